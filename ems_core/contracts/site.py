"""The site file's model."""

import copy
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import datetime, time
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    Field,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from ems_core.contracts.controller import Controller
from ems_core.contracts.coverage import common_coverage
from ems_core.contracts.device import Device, Stage
from ems_core.contracts.parts import standing_for
from ems_core.contracts.safety import SharedLimit
from ems_core.contracts.source import SeriesRequest, Source
from ems_core.contracts.tariff import Tariff
from ems_core.contracts.tick import Tick
from ems_core.documents.overrides import Changes, apply_changes
from ems_core.documents.validation import explain
from ems_core.documents.yaml_text import Lines
from ems_core.errors import EmsError, InputError, suggest
from ems_core.registry import Chosen, Registry, installed
from ems_core.series.holidays import country_of, holidays_of
from ems_core.series.timeline import DAY, Timeline
from ems_core.settings import ROLE_UNITS, Duration, Role, Settings, Window, format_duration, mistake

SITE_FORMAT = 1
MAX_DEVICES, MAX_SERIES = 200, 200
MAX_HORIZON_STEPS, MAX_PERIOD_STEPS = 5000, 1_100_000
_UNCHOSEN: Any = object()


def load_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggest(name, available_timezones())
        cure = hint if hint.startswith("Did") else "Use a name such as Asia/Tokyo or Europe/Berlin."
        raise ValueError(f"'{name}' is not a time zone. {cure}") from None


def _plain_name(name: str) -> str:
    if not name.strip() or "." in name or len(name) > 100 or not name.replace("\u3000", " ").isprintable():
        raise ValueError("this cannot be a name. Use 1 to 100 printable characters and no dot.")
    return name


Name = Annotated[str, AfterValidator(_plain_name)]


class Site(Settings):
    """A home or a building: its series, tariff, devices and controller. Build one with `load_site` or `parse_site`."""

    version: int = SITE_FORMAT
    """The format of this file."""
    name: str = Field("Site", coerce_numbers_to_str=True)
    """Shown in reports and on the dashboard."""
    timezone: str
    """The zone of every time without an offset, such as Asia/Tokyo."""
    currency: str = Field("JPY", min_length=1, max_length=8)
    """The currency of every price."""
    country: str | None = None
    """Whose public holidays apply, such as JP or DE-BE; by default, the time zone's country."""
    latitude: float | None = Field(None, ge=-90, le=90)
    """Degrees north, for weather services."""
    longitude: float | None = Field(None, ge=-180, le=180)
    """Degrees east."""
    step: Duration = 1800.0
    """The length of one step."""
    horizon: Duration = 48 * 3600.0
    """How far ahead each plan looks."""
    forecast_every: Duration | None = None
    """How often forecasts are renewed, besides when prices arrive; by default 2h, or a twelfth of a short horizon."""
    period: Window | None = None
    """What `ems simulate` replays; by default, the time that all the files in use cover."""
    solver: Literal["highs", "glpk"] = "highs"
    """The optimiser; `glpk` needs the extra of that name."""
    series: dict[Name, Chosen[Source]] = Field(default_factory=dict, max_length=MAX_SERIES)
    """Load, weather and prices, by name."""
    tariff: Chosen[Tariff]
    """What energy costs."""
    devices: dict[Name, Chosen[Device]] = Field(default_factory=dict, max_length=MAX_DEVICES)
    """What the site has, by name."""
    controller: Chosen[Controller] = Field(default_factory=lambda: _UNCHOSEN, validate_default=True)
    """The controller that decides what the devices do."""
    outages: tuple[Window, ...] = ()
    """When the grid is down in a replay."""
    outage_controller: Chosen[Controller] | None = None
    """What decides while the grid is down; by default, the installed controller made for that."""
    runtime: dict[str, Any] = Field(default_factory=dict)
    """Links, drivers and the dashboard of a live site."""

    _document: dict[str, Any] = PrivateAttr(default_factory=dict)
    _file: Path | None = PrivateAttr(None)
    _folder: Path = PrivateAttr(Path())
    _lines: Lines = PrivateAttr(default_factory=dict)
    _registry: Registry | None = PrivateAttr(None)
    _coverage: dict[str, tuple[float, float] | None] = PrivateAttr(default_factory=dict)
    _caveats: tuple[str, ...] = PrivateAttr(())

    @field_validator("version")
    @classmethod
    def _known_version(cls, version: int) -> int:
        if version != SITE_FORMAT:
            raise ValueError(f"this release reads version {SITE_FORMAT}, not {version}. Upgrade EMS Core, or mend it.")
        return version

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        return load_zone(name).key

    @field_validator("country")
    @classmethod
    def _known_country(cls, code: str | None) -> str | None:
        if code is not None and holidays_of(code.upper(), 2026) is None:
            raise ValueError(f"no holidays are known for '{code}'. Use a code such as JP, DE or DE-BE.")
        return code and code.upper()

    @field_validator("controller", mode="before")
    @classmethod
    def _default_controller(cls, given: Any, info: ValidationInfo) -> Any:
        registry = (info.context or {}).get("registry") or installed()
        try:
            return standing_for(registry, "controllers", "default") if given is _UNCHOSEN else given
        except EmsError as error:
            raise ValueError(str(error)) from None

    @field_validator("series", "devices", "runtime", mode="before")
    @classmethod
    def _empty_section(cls, given: Any) -> Any:
        return {} if given is None else given

    @model_validator(mode="after")
    def _times_fit(self) -> "Site":
        step = format_duration(self.step)
        if self.step < 1 or self.step % 1 or DAY % self.step:
            raise mistake("step", f"{step} does not divide a day", "Use a step such as 10min, 30min or 1h.")
        for demand in self.tariff.demands:
            if self.step < demand.seconds and demand.seconds % self.step:
                spans = {"15min": "quarter hours", "30min": "half hours", "1h": "hours"}[demand.interval]
                raise mistake("step", f"{step} does not divide the {spans} of the demand charge", "Use 15min or 30min.")
        if not 1 <= self.horizon / self.step <= MAX_HORIZON_STEPS or self.horizon > 28 * DAY:
            cure = f"Use 1 to {MAX_HORIZON_STEPS:,} steps, and at most 28d."
            raise mistake("horizon", f"the horizon is {self.horizon / self.step:,.1f} steps of {step}", cure)
        if self.period:
            steps = (self.period.end.timestamp() - self.period.start.timestamp()) / self.step
            if steps > MAX_PERIOD_STEPS:
                cure = f"The limit is {MAX_PERIOD_STEPS:,}: shorten it or lengthen the step."
                raise mistake("period", f"the period has {steps:,.0f} steps", cure)
        return self

    @model_validator(mode="after")
    def _series_exist(self) -> "Site":
        units: dict[str, str] = {}
        for key, name, role in self._uses():
            if name not in self.series:
                raise mistake(key, f"no series is named '{name}'", suggest(name, self.series))
            if units.setdefault(name, ROLE_UNITS[role]) != ROLE_UNITS[role]:
                raise mistake(key, f"'{name}' is in {units[name]} elsewhere, not {ROLE_UNITS[role]}", "Name another.")
        for name, source in self.series.items():
            others = set(self.series) - {name}
            if source.forecast is not None and source.forecast not in others:
                problem = f"no other series is named '{source.forecast}'"
                raise mistake(f"series.{name}.forecast", problem, suggest(source.forecast, others))
        return self

    @model_validator(mode="after")
    def _limits_are_shared_once(self) -> "Site":
        fit = [name for name, it in self.devices.items() if it.is_storage or it.stage == Stage.SUPPLY]
        behind: dict[str, str] = {}
        for owner, limit in self.shared_limits.items():
            key = f"devices.{owner}.devices"
            for name in limit.devices:
                if name not in self.devices:
                    raise mistake(key, f"no device is named '{name}'", suggest(name, fit))
                if name not in fit:
                    raise mistake(key, f"'{name}' is neither panels nor a stationary battery", "Leave it out.")
                if name in behind:
                    raise mistake(key, f"'{name}' is behind '{behind[name]}' already", "Name it once.")
                behind[name] = owner
        return self

    @model_validator(mode="after")
    def _parts_exist(self) -> "Site":
        for name, source in self.series.items():
            for key, part in source.made_of().items():
                if part not in self.series:
                    raise mistake(f"series.{name}.{key}", f"no series is named '{part}'", suggest(part, self.series))
        for name, source in self.series.items():
            if name in self.with_parts(source.made_of().values()):
                raise mistake(f"series.{name}", "it is made of itself", "Name only series that do not depend on it.")
        return self

    def with_parts(self, names: Iterable[str]) -> list[str]:
        """The named series, and all that they are made of."""
        found = list(dict.fromkeys(names))
        for name in found:
            found += [part for part in dict.fromkeys(self.series[name].made_of().values()) if part not in found]
        return found

    def _uses(self) -> Iterator[tuple[str, str, Role]]:
        owners = {"tariff": self.tariff, "controller": self.controller}
        for place, settings in (owners | {f"devices.{name}": device for name, device in self.devices.items()}).items():
            yield from ((f"{place}.{key}", name, role) for key, name, role in settings.series_used())

    @property
    def file(self) -> Path | None:
        """The file that it was loaded from, if any."""
        return self._file

    @property
    def folder(self) -> Path:
        """What its relative paths start from."""
        return self._folder

    @property
    def registry(self) -> Registry:
        """The plugins that it was built with."""
        return self._registry or installed()

    @cached_property
    def zone(self) -> ZoneInfo:
        """Its time zone."""
        return ZoneInfo(self.timezone)

    @cached_property
    def holiday_country(self) -> str | None:
        """Whose public holidays apply: `country`, else the time zone's."""
        return self.country or country_of(self.timezone)

    @property
    def horizon_steps(self) -> int:
        """The steps in the horizon, rounded up."""
        return int(-(-self.horizon // self.step))

    @cached_property
    def forecast_interval(self) -> float:
        """The seconds between fresh forecasts, in whole steps."""
        wanted = min(2 * 3600, self.horizon / 12) if self.forecast_every is None else self.forecast_every
        return max(min(wanted, self.horizon) // self.step, 1) * self.step

    @property
    def history_steps(self) -> int:
        """How much past a forecaster is shown: a year, or less at fine steps."""
        return int(min(371 * DAY / self.step, max(20_000, 14 * DAY / self.step), 200_000))

    @cached_property
    def roles(self) -> dict[str, Role]:
        """The use of each series that the tariff, the controller or a device names."""
        return {name: role for _, name, role in self._uses()}

    @cached_property
    def acting_order(self) -> list[tuple[str, Device]]:
        """Each name and device, sorted by `Stage`."""
        return sorted(self.devices.items(), key=lambda item: item[1].stage)

    @cached_property
    def shared_limits(self) -> dict[str, SharedLimit]:
        """By the device that sets it, each limit that other devices share."""
        return {name: limit for name, device in self.devices.items() if (limit := device.shared_limit())}

    @cached_property
    def has_grid(self) -> bool:
        """Whether one of its devices is a grid."""
        return any(device.is_grid for device in self.devices.values())

    @property
    def import_limit_kw(self) -> float:
        """What its connections may import together while the grid is up; infinite if they have no limit."""
        return self.connection().import_limit_kw

    def connection(self) -> Tick:
        """Internal. A tick that holds nothing but the limits that its connections offer while the grid is up."""
        tick = Tick(Timeline(0, int(self.step), 1, self.zone), lambda _: 0.0)
        for device in self.devices.values():
            if device.is_grid:
                device.offer(device.initial_state(), device.safe_default(), tick)
        return tick

    def islanded_at(self, now: float) -> bool:
        """Whether it is without a grid at a time: in one of its `outages`, or always if no device is a grid."""
        return not self.has_grid or any(outage.holds(now) for outage in self.outages)

    def controller_when(self, islanded: bool) -> Controller:
        """A site that never has a grid keeps its own controller, as does one that plans the outage with hindsight."""
        return self._islanded_controller if islanded and self.has_grid else self.controller

    @cached_property
    def _islanded_controller(self) -> Controller:
        if self.outage_controller:
            return self.outage_controller
        made_for_it = [cls for cls in self.registry.classes("controllers").values() if cls.for_outages]
        keeps_charge = self.controller.for_outages or self.controller.hindsight or not self.controller.plans
        return self.controller if keeps_charge or not made_for_it else made_for_it[0]()

    def timeline(self, start: float | None = None, end: float | None = None) -> Timeline:
        """The site's steps that cover a stretch of time, by default its period."""
        if start is None or end is None:
            if self.period is None:
                return self._covered_timeline()
            start, end = self.period.start.timestamp(), self.period.end.timestamp()
        midnight = datetime.combine(datetime.fromtimestamp(start, self.zone), time(), self.zone)
        grid = Timeline(int((self.period.start if self.period else midnight).timestamp()), int(self.step), 0, self.zone)
        first = grid.index(start)
        return grid.part(first, int(-((grid.start - end) // grid.step)) - first)

    def _covered_timeline(self) -> Timeline:
        """The whole steps that every file in use covers. Changed copies of the site share what was read."""
        sources = {name: self.series[name] for name in self.with_parts(self.roles)}
        if (key := repr((self.timezone, sources))) not in self._coverage:
            request = SeriesRequest(0, 0, 0, 0, self.zone, self.currency, whole=True, registry=self._registry)
            self._coverage[key] = common_coverage(sources, self.roles, request)
        if (span := self._coverage[key]) is None:
            raise self.error("period", "there is none", "Add `period: {start: 2026-04-01, end: 2026-05-01}`.")
        around = self.timeline(*span)
        first = int(around.start < span[0])
        steps = around.steps - first - int(around.end > span[1])
        if steps < 1:
            raise self.error(
                "period", "there is none, and the files share no step", "See their times with `ems check`."
            )
        if steps > MAX_PERIOD_STEPS:
            raise self.error("period", f"the files cover {steps:,} steps", "Add a `period`, or lengthen the `step`.")
        return around.part(first, steps)

    def document(self) -> dict[str, Any]:
        """A copy of the plain data that it was built from."""
        return copy.deepcopy(self._document)

    def changed(self, changes: Mapping[str, Any]) -> "Site":
        """A new site with dotted keys set as `--set` would; None removes a key."""
        site = build_site(self.document(), changes, self._folder, self._file, self._lines, self._registry)
        site._coverage, site._caveats = self._coverage, self._caveats
        return site

    def error(self, key: str, problem: str, cure: str = "") -> InputError:
        """An error that points at the line of a dotted key."""
        path = tuple(key.split("."))
        line = next((self._lines[path[:n]] for n in range(len(path), 0, -1) if path[:n] in self._lines), None)
        return InputError(problem, cure=cure, file=self._file, line=line, key=key)


def _forget_removed(document: dict[str, Any], changed: list[str]) -> None:
    """A device that a change has removed is also taken out of the `devices` that others list."""
    devices = document.get("devices")
    if not isinstance(devices, dict):
        return
    removed = [name for name in changed if name not in devices]
    for settings in devices.values():
        if removed and isinstance(settings, dict) and isinstance(settings.get("devices"), list | tuple):
            settings["devices"] = [name for name in settings["devices"] if name not in removed]


def build_site(
    document: dict[str, Any],
    changes: Changes,
    folder: Path,
    file: Path | None,
    lines: Lines,
    registry: Registry | None,
) -> Site:
    """Validate a document, after any changes to it. A mistake names its line in `file`."""
    changed = apply_changes(document, changes)
    _forget_removed(document, [path[1] for path in changed if len(path) == 2 and path[0] == "devices"])
    zone = ZoneInfo("UTC")
    with suppress(ValueError):  # validation reports it, with the other mistakes
        zone = load_zone(str(document.get("timezone")))
    country = str(document.get("country") or "").upper() or country_of(zone.key)
    try:
        context: dict[str, Any] = {"folder": folder, "zone": zone, "country": country, "registry": registry}
        context["series"] = tuple(named) if isinstance(named := document.get("series"), dict) else ()
        site = Site.model_validate(document, context=context)
    except ValidationError as error:
        raise explain(error, file, lines, changed) from None
    site._document, site._folder, site._file, site._lines, site._registry = document, folder, file, lines, registry
    return site
