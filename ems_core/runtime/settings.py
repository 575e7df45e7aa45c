"""The site file's `runtime` section."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidationError,
    field_validator,
    model_serializer,
    model_validator,
)

from ems_core.contracts.link import Link
from ems_core.contracts.site import Site
from ems_core.drivers.driver import Driver
from ems_core.errors import InputError, suggest
from ems_core.registry import Chosen
from ems_core.runtime.status import RuntimeMode
from ems_core.secret import Secret
from ems_core.settings import Duration, Settings, SitePath
from ems_core.site.links import runtime_section
from ems_core.tables.units import parse_unit

_Several = Annotated[tuple[str, ...], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)]


def _word(given: object) -> object:
    """YAML written by other programs turns `on` and `off` into booleans."""
    return ("on" if given else "off") if isinstance(given, bool) else given


OWN_UNITS = {  # those that no series has
    "A": {"A": 1.0, "mA": 1e-3},
    "L": {"L": 1.0, "l": 1.0, "ℓ": 1.0, "mL": 1e-3, "m³": 1e3, "m3": 1e3, "gal": 3.785},
}


class Sensor(Settings):
    """Where a reading comes from: an entity id or a topic, or these keys."""

    address: str = Field(min_length=1)
    """The entity or topic."""
    add: _Several = ()
    """Others to add to it, such as a second inverter."""
    subtract: _Several = ()
    """Others to take away, such as a charger that the house's meter includes."""
    unit: str | None = None
    """Its unit, where it reports none or a wrong one."""
    invert: bool = False
    """Whether to reverse its sign, or swap on and off."""
    true_when: _Several = ()
    """The states that mean on, where they are not the usual words."""
    stale_after: Duration | None = None
    """How long it may stay silent; 0 for ever. By default, the runtime's."""
    link: str | None = None
    """Which link, if not the device's."""

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        return {"address": given} if isinstance(given, str) else given

    @model_serializer(mode="wrap")
    def _to_text(self, dump: Any) -> Any:
        return self.address if self.model_fields_set == {"address"} else dump(self)

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str | None) -> str | None:
        try:
            parse_unit("" if any(unit in each for each in OWN_UNITS.values()) else unit or "")
        except InputError as error:
            raise ValueError(str(error)) from None
        return unit

    @property
    def addresses(self) -> tuple[str, ...]:
        return (self.address, *self.add, *self.subtract)


class Wiring(Settings):
    """How one device is measured and driven."""

    link: str | None = None
    """Which link, if there are several."""
    readings: dict[Annotated[str, BeforeValidator(_word)], Sensor] = Field(default_factory=dict)
    """The sensor for each reading that the device lists."""
    driver: Driver | None = None
    """How its commands reach it. Without one, its plan is only advice."""
    phases: int | None = Field(None, ge=1, le=3)
    """On how many phases it draws, for a limit in amperes. By default this is judged from its driver and its power."""
    pinned: _Several = ()
    """The settings that are never fitted to its record, or `all`."""

    def pinned_of(self, keys: Collection[str]) -> tuple[str, ...]:
        """Those of some settings that are pinned."""
        return tuple(key for key in keys if {key, "all"} & {*self.pinned})


class Dashboard(Settings):
    """The web page and the JSON API."""

    host: str = Field("127.0.0.1", min_length=1)
    """The address to listen on. Any but loopback needs a token."""
    port: int = Field(8480, ge=0, le=65535)
    """The port to listen on; 0 picks a free one."""
    token: Secret | None = None
    """Where the access token is kept; by default the variable EMS_TOKEN, if it is set."""
    names: _Several = ()
    """Host names by which it is reached, besides addresses, localhost and this machine's own name."""


class Webhook(Settings):
    """A web address to which urgent alerts are posted."""

    url: Secret
    """Where the address is kept. Whoever knows such an address can use it, so it is a secret."""
    format: Literal["json", "ntfy", "slack", "discord"] | None = None
    """What is posted. By default it is told from the address for ntfy.sh, Slack and Discord, and is else `json`."""
    token: Secret | None = None
    """Where a bearer token is kept, if the service wants one."""


class RuntimeSettings(Settings):
    """Links, drivers and the dashboard of a live site."""

    mode: Annotated[RuntimeMode, BeforeValidator(_word)] = "observe"
    """The mode at first. A switch made while running is kept until this key is changed."""
    links: dict[str, Chosen[Link]] = Field(default_factory=dict)
    """The ways to reach equipment, by name."""
    devices: dict[str, Wiring] = Field(default_factory=dict)
    """Sensors and a driver for each device that has them."""
    database: SitePath | None = None
    """The SQLite file; by default, the site file's name with the ending .db."""
    dashboard: Dashboard = Dashboard()
    """The web page and the JSON API."""
    webhooks: dict[str, Webhook] = Field(default_factory=dict)
    """Where urgent alerts are posted, by name."""
    language: str = Field("en", pattern=r"^[a-z]{2,3}([-_][A-Za-z0-9]+)?$")
    """The language of what links and webhooks carry. If it is given, the `ems` command follows it too."""
    guard_every: Duration = Field(10.0, ge=0.1, le=1800)
    """How often readings and limits are checked between plans."""
    headroom: float = Field(0.05, ge=0, le=0.5)
    """The share of the import limit that is kept free for loads that start between checks."""
    meter_timeout: Duration = Field(45.0, ge=5)
    """How long the grid's meter may stay silent, under an import limit, before charging is held back."""
    blind_share: float = Field(0.25, ge=0, le=1)
    """The share of the import limit that cars may take together while that meter gives no fresh value."""
    stop_within: Duration = Field(0.0, le=3600)
    """How long a stop may wait for a compressor's least rest before it switches the compressor back on."""
    stale_after: Duration = 1800.0
    """How long a sensor may stay silent before it counts as missing; 0 for ever."""
    yield_for: Duration = 7200.0
    """How long a device is left alone after a person changes it."""
    plan_timeout: Duration = Field(120.0, ge=0.1)
    """How long one plan may take before it is abandoned."""

    @field_validator("links", "devices", "dashboard", "webhooks", mode="before")
    @classmethod
    def _empty_section(cls, given: Any) -> Any:
        return {} if given is None else given


def runtime_settings(site: Site, other_links: Collection[str] = ()) -> RuntimeSettings:
    """The site's `runtime` section, checked against its devices. It may read driver files."""
    settings = runtime_section(site, RuntimeSettings, site.runtime)
    links = {*settings.links, *other_links}
    for name, wiring in settings.devices.items():
        _check_wiring(site, name, wiring, links)
    return settings


def database_of(section: object, file: Path | None, folder: Path) -> Path | None:
    """Where a site keeps its database. It asks nothing else of the `runtime` section, which may be invalid."""
    given = section.get("database") if isinstance(section, Mapping) else None
    if isinstance(given, str | Path):
        with suppress(ValidationError):
            return TypeAdapter[Path](SitePath).validate_python(given, context={"folder": folder})
    return file and file.absolute().with_suffix(".db")


def link_of(named: str | None, links: Mapping[str, object]) -> str:
    """The link that is meant, where the only one needs no naming."""
    return named or next(iter(links))


def _check_wiring(site: Site, name: str, wiring: Wiring, links: Collection[str]) -> None:
    place = f"runtime.devices.{name}"
    if name not in site.devices:
        raise site.error(place, f"no device is named '{name}'", suggest(name, site.devices))
    device = site.devices[name]
    listed = {reading.name: reading for reading in device.readings()}
    for key, sensor in wiring.readings.items():
        if key not in listed:
            raise site.error(f"{place}.readings.{key}", f"a {device.kind} has no such reading", suggest(key, listed))
        _check_link(
            site, f"{place}.readings.{key}.link" if sensor.link else f"{place}.link", sensor.link or wiring.link, links
        )
    for key in {*wiring.pinned} - {*type(device).model_fields, "all"}:
        fitted = ("all", *(refitting.keys if (refitting := device.refitting()) else ()))
        raise site.error(f"{place}.pinned", f"a {device.kind} has no setting '{key}'", suggest(key, fitted))
    if wiring.driver is None:
        return
    _check_link(site, f"{place}.link", wiring.link, links)
    if len(device.modes) == 1:
        raise site.error(f"{place}.driver", f"a {device.kind} takes no commands", "Remove `driver`.")
    for key, reading in listed.items():
        names = dict.fromkeys((key, *reading.alternatives))
        if reading.required and not names.keys() & wiring.readings.keys():
            problem = f"a {device.kind} cannot be driven without the reading `{'` or `'.join(names)}`"
            raise site.error(f"{place}.readings", problem, f"Add its sensor: {reading.description}.")


def _check_link(site: Site, key: str, named: str | None, links: Collection[str]) -> None:
    if not links:
        raise site.error(key, "there is no link to reach it by", "Add one under `runtime.links`.")
    if named not in links and (named or len(links) > 1):
        problem = f"no link is named '{named}'" if named else "it is not clear which link to use"
        raise site.error(key, problem, suggest(named or "", links))
