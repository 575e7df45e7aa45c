"""The base of every settings model, and the field types that site files share."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainSerializer,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import PydanticCustomError

from ems_core.errors import suggest

Role = Literal["load", "heat", "solar", "irradiance", "price", "temperature"]
"""What a series is used for, which fixes its unit."""
ROLE_UNITS: dict[Role, str] = {
    "load": "kW",
    "heat": "kW",
    "solar": "kW",
    "irradiance": "W/m2",
    "price": "/kWh",
    "temperature": "°C",
}
Part = Literal[
    "default", "own_rules", "hindsight", "bound", "truth", "free", "sample_grid", "sample_load", "sample_solar"
]
"""What the core asks a plugin for: the default controller and the devices' own rules, hindsight for the bill and
the `bound` that also values what is left in stores, the forecaster that is never wrong, a tariff that costs nothing,
and the devices of the site on which `ems_core.testing` tries a plugin."""
_SECONDS = {"d": 86400, "h": 3600, "min": 60, "s": 1}


@dataclass(frozen=True)
class Uses:
    """Marks a field as naming a series. The role fixes its unit and picks its default forecaster."""

    role: Role
    """What the series is used for."""


class Settings(BaseModel):
    """Immutable settings in which an unknown key is an error."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        validate_by_name=True,
        serialize_by_alias=True,
        coerce_numbers_to_str=False,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in known and key not in cls.model_fields:
                    raise mistake(str(key), "unknown key", suggest(str(key), known))
        return given

    def series_used(self) -> Iterator[tuple[str, str, Role]]:
        """Yield (key, series name, role) for every series that these settings name."""
        for key, field in type(self).model_fields.items():
            value = getattr(self, key)
            uses = next((mark for mark in field.metadata if isinstance(mark, Uses)), None)
            if uses and isinstance(value, str):
                yield key, value, uses.role
            children = enumerate(value) if isinstance(value, list | tuple) else [(None, value)]
            for index, child in children:
                if isinstance(child, Settings):
                    prefix = key if index is None else f"{key}.{index}"
                    yield from ((f"{prefix}.{inner}", name, role) for inner, name, role in child.series_used())


def forgo_descriptions() -> None:
    """Speed up the import of every later settings model, in a process that will show no field's description.

    Pydantic finds the descriptions by parsing each class's source, which takes a third of a short command's time.
    """
    for base in (Settings, Component):
        base.model_config["use_attribute_docstrings"] = False


class Component(Settings):
    """Settings of a registered class; `kind` is what a site file writes as its `type`."""

    kind: ClassVar[str]
    """Its name in a site file."""
    stands_for: ClassVar[Mapping[Part, Mapping[str, Any]]] = {}
    """The parts that it plays for the core, such as the default controller, each with the settings to use."""


def mistake(key: str, problem: str, cure: str) -> PydanticCustomError:
    """An error for a validator to raise, pointing at the line of a dotted `key` below the model."""
    return PydanticCustomError("ems", "{problem}. {cure}", {"key": key, "problem": problem, "cure": cure})


def parse_duration(given: object) -> float:
    """Seconds in `30s`, `10min`, `48h` or `7d`."""
    if given == 0:
        return 0.0
    match = re.fullmatch(r"\s*(\d{1,9}(?:\.\d+)?)\s*(s|min|h|d)\s*", given) if isinstance(given, str) else None
    if not match:
        raise ValueError(f"'{given}' is not a duration. Write a number and a unit, such as 30s, 10min, 48h or 7d.")
    return float(match[1]) * _SECONDS[match[2]]


def format_duration(seconds: float) -> str:
    """The inverse of `parse_duration`."""
    unit = next((unit for unit in ("h", "min") if seconds and seconds % _SECONDS[unit] == 0), "s")
    return f"{seconds / _SECONDS[unit]:.10g}{unit}"


def format_clock(seconds: int) -> str:
    return f"{seconds // 3600:02d}:{seconds % 3600 // 60:02d}"


def _parse_clock(given: object) -> int:
    match = re.fullmatch(r"(\d{1,2}):([0-5]\d)(?::00)?", given.strip()) if isinstance(given, str) else None
    if not match or (seconds := int(match[1]) * 3600 + int(match[2]) * 60) > 86400:
        raise ValueError(f"'{given}' is not a time of day. Write it as HH:MM, such as 07:30.")
    return seconds


def moment_from(given: object, zone: tzinfo | None) -> datetime:
    """A date or a time; one without an offset is in `zone`."""
    try:
        text = given.isoformat() if isinstance(given, date) else " ".join(str(given).split())
        if parts := re.fullmatch(r"(\d{4})[-/.年](\d\d?)[-/.月](\d\d?)日?(?:[ T](\d\d?)(:.*))?", text):
            text = f"{parts[1]}-{parts[2]:0>2}-{parts[3]:0>2}" + (f"T{parts[4]:0>2}{parts[5]}" if parts[4] else "")
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"'{given}' is not a date or time. Write 2026-04-01 or 2026-04-01T08:30.") from None
    if not 1971 <= moment.year <= 2200:
        raise ValueError(f"the year {moment.year} is out of range. Use a year from 1971 to 2200.")
    if moment.tzinfo is None and zone is None:
        raise ValueError(f"'{given}' has no time zone. Add an offset, such as +09:00.")
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)


def _parse_moment(given: object, info: ValidationInfo) -> datetime:
    return moment_from(given, (info.context or {}).get("zone"))


def _beside_site(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    if "\0" in str(path):
        raise ValueError("a path cannot hold a NUL character. Type it again.")
    try:
        return folder / path.expanduser()
    except RuntimeError:  # a name that merely starts with a tilde
        return folder / path


def _series_or_number(given: object, info: ValidationInfo) -> object:
    if isinstance(given, bool) or not (given is None or isinstance(given, str | int | float)):
        raise ValueError("this is neither a number nor a series. Give a number, or a name defined under `series`.")
    quoted = isinstance(given, str) and re.fullmatch(r"\s*[-+]?(\d{1,30}\.?\d*|\.\d+)([eE][-+]?\d\d?)?\s*", given)
    return float(quoted[0]) if quoted and given not in (info.context or {}).get("series", ()) else given


def _text_schema(format_name: str, example: str) -> WithJsonSchema:
    return WithJsonSchema({"type": "string", "format": format_name, "examples": [example]})


Duration = Annotated[
    float, BeforeValidator(parse_duration), PlainSerializer(format_duration), _text_schema("ems-duration", "10min")
]
"""Written `10min`; held as seconds."""

ClockTime = Annotated[
    int,
    BeforeValidator(_parse_clock),
    PlainSerializer(format_clock),
    _text_schema("ems-clock", "07:30"),
]
"""Written `07:30`; held as seconds after local midnight."""

Moment = Annotated[datetime, BeforeValidator(_parse_moment), _text_schema("ems-moment", "2026-04-01T08:30")]
"""A date or a time, in the site's zone unless it has an offset."""

SitePath = Annotated[Path, AfterValidator(_beside_site)]
"""A path relative to the site file."""

SeriesRef = Annotated[float | str, BeforeValidator(_series_or_number)]
"""The name of a series, or a constant. Annotate it with `Uses(role)`."""


class Window(Settings):
    """A stretch of time that includes its start and excludes its end."""

    start: Moment
    """First moment inside."""
    end: Moment
    """First moment outside."""

    @model_validator(mode="after")
    def _runs_forward(self) -> "Window":
        if self.end.timestamp() <= self.start.timestamp():
            raise mistake("end", "the end is not after the start", "The end is excluded: for one day, give the next.")
        return self

    def holds(self, time: float) -> bool:
        """Whether a time, in epoch seconds, lies inside."""
        return self.start.timestamp() <= time < self.end.timestamp()
