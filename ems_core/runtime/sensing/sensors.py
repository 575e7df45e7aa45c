"""All of a site's readings, and how far each can be trusted."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from math import inf

from ems_core.contracts.link import Connection
from ems_core.contracts.site import Site
from ems_core.runtime.sensing.doubts import UnusableError
from ems_core.runtime.sensing.gauge import Gauge, MeterGauge
from ems_core.runtime.settings import RuntimeSettings, link_of
from ems_core.runtime.status import Alert
from ems_core.text import Text

GRACE_S = 120.0
"""A sensor that is back within this time changes no command."""
POWER, AVAILABLE = "power", "available"
"""The readings of a device's power, and of whether a grid is up."""
_TIMES_RATED = 4.0  # a label may be wrong by a factor of three
_ANY_HOME_KW = 50.0  # where no limit says how large the site is
_GRID_IS_BACK_KW = 0.2
_STILL_DOWN = Text(
    "{address} has been silent for {minutes:.0f} min, so the outage is taken to go on. If the grid is back, check it."
)


@dataclass
class Readings:
    """By device, then by the reading's name."""

    values: dict[str, dict[str, float]] = field(default_factory=dict)
    """All that can be trusted now."""
    blind: set[str] = field(default_factory=set)
    """The devices that lack a required reading, for longer than anything can stand in for it."""
    missing: set[str] = field(default_factory=set)
    """The devices that lack a required reading at all."""
    grid_down: bool = False
    is_unmetered: bool = False
    """The grid has a meter, which cannot be believed now."""
    alerts: list[Alert] = field(default_factory=list)


class Sensors:
    def __init__(self, site: Site, settings: RuntimeSettings, connections: Mapping[str, Connection]) -> None:
        self._gauges: dict[tuple[str, str], Gauge] = {}
        self._grids = [name for name, device in site.devices.items() if device.is_grid]
        for name, wiring in settings.devices.items():
            for reading in site.devices[name].readings():
                if sensor := wiring.readings.get(reading.name):
                    connection = connections[link_of(sensor.link or wiring.link, connections)]
                    gauge = Gauge(reading, sensor, connection, settings.stale_after)
                    is_meter = name in self._grids and reading.name == POWER
                    self._gauges[name, reading.name] = MeterGauge(gauge, settings.meter_timeout) if is_meter else gauge
        self._by_device = {
            device: {key: gauge for (name, key), gauge in self._gauges.items() if name == device}
            for device in site.devices
        }
        self._news: dict[str, dict[str, float]] = {}
        self.grid_down = False
        """As last known: a sensor that has lost its own power does not mean that the grid is back."""
        self.seen_at: dict[str, float] = {}
        """By device, when its required reading was last believed."""

    def use(self, site: Site) -> None:
        """Take the ranges and ratings of a site's present settings."""
        rated = {name: device.safety().rated_kw for name, device in site.devices.items()}
        limit_kw = site.import_limit_kw
        site_kw = (_TIMES_RATED - 1) * (sum(rated.values()) + limit_kw) if limit_kw < inf else _ANY_HOME_KW
        site_kw = max(site_kw, _TIMES_RATED * sum(rated.values()))
        for (name, key), gauge in self._gauges.items():
            gauge.reading = next((it for it in site.devices[name].readings() if it.name == key), gauge.reading)
            if gauge.reading.unit == "kW":
                own = key == POWER and rated[name] and not site.devices[name].is_storage
                gauge.ceiling.by_settings = _TIMES_RATED * rated[name] + 2 if own else site_kw
            elif gauge.reading.unit == "A" and (fuses := site.devices[name].safety().fuses):
                gauge.ceiling.by_settings = 2 * _TIMES_RATED * fuses.amperes

    @property
    def meters(self) -> list[MeterGauge]:
        """One for each grid connection, or none unless every connection has one."""
        meters = [gauge for gauge in self._gauges.values() if isinstance(gauge, MeterGauge)]
        return meters if len(meters) == len(self._grids) else []

    def gauges(self, device: str) -> dict[str, Gauge]:
        return self._by_device.get(device, {})

    def addresses(self, connection: Connection, units: Collection[str] | None = None) -> set[str]:
        """Those of one link, by default all, or else those of the readings in some units."""
        gauges = (gauge for gauge in self._gauges.values() if gauge.connection is connection)
        return {a for gauge in gauges if units is None or gauge.reading.unit in units for a in gauge.sensor.addresses}

    def expect(self, device: str, changes: Mapping[str, float], seconds: float) -> None:
        """Note how far a device's levels must have moved, each in its reading's unit."""
        for key, change in changes.items():
            if (gauge := self._gauges.get((device, key))) and gauge.flat_level:
                gauge.flat_level.expect(change, seconds)

    def repeat(self, devices: Iterable[str]) -> None:
        """Make news of some devices' last readings, which mean another state under new settings."""
        for device in devices:
            lasts = {key: gauge.last[0] for key, gauge in self.gauges(device).items() if gauge.last}
            self._news.setdefault(device, {}).update(lasts)

    def take_news(self, readings: Readings) -> dict[str, dict[str, float]]:
        """The readings, less levels that have not been reported since the last call: physics knows those better."""
        news, self._news = self._news, {}
        for (device, key), gauge in self._gauges.items():
            own, value = news.setdefault(device, {}), readings.values.get(device, {}).get(key)
            if value is None:
                own.pop(key, None)
                if device not in self.seen_at and gauge.reading.carried_s and (guess := gauge.retained()) is not None:
                    own[key], self.seen_at[device] = guess, gauge.failing_since or 0.0
            elif gauge.reading.unit in ("kW", ""):
                own[key] = value
        return news

    def read(self, now: float, active: Collection[str]) -> Readings:
        readings, switched = Readings(), set()
        for (device, key), gauge in self._gauges.items():
            before = gauge.last
            try:
                value = gauge.read(now, device in active)
            except UnusableError as error:
                self._failed(device, gauge, error, readings, now)
                continue
            gauge.failing_since, gauge.is_doubted = None, False
            if value is None:
                continue
            readings.values.setdefault(device, {})[key] = value
            if gauge.reading.required:
                self.seen_at[device] = now
            if gauge.is_news:
                self._news.setdefault(device, {})[key] = value
            if not gauge.reading.unit and before and before[0] != value:
                switched.add(device)
        for device in switched:  # as when a car is plugged in: its level counts again, reported anew or not
            self._news.setdefault(device, {}).update(readings.values[device])
        self._follow_grid(readings)
        readings.alerts += self._silent_in_outage(readings, now) if self.grid_down else ()
        return readings

    def _failed(self, device: str, gauge: Gauge, error: UnusableError, readings: Readings, now: float) -> None:
        since = gauge.failing_since = min(gauge.failing_since or now, now)
        gauge.is_doubted = error.kind == "reading_doubted" and gauge.last is not None
        lasting = now - since >= GRACE_S or not gauge.last or error.kind in ("reading_stale", "reading_doubted")
        if gauge.reading.required:
            readings.missing.add(device)
            carried = device in self.seen_at and now - self.seen_at[device] < gauge.reading.carried_s
            if lasting and not carried:
                readings.blind.add(device)
        lasting |= gauge.reading.unit == "A"  # a fuse is being watched by it
        if gauge.connection.connected and (lasting or error.kind != "reading_missing"):
            readings.alerts.append(Alert(error.kind, f"{device}.{gauge.reading.name}", error.text, error.address))

    def _silent_in_outage(self, readings: Readings, now: float) -> Iterator[Alert]:
        """Many on/off sensors report only changes, so silence is a fault only where a report is to be expected."""
        for name in self._grids:
            gauge, meter = map(self.gauges(name).get, (AVAILABLE, POWER))
            if not (gauge and gauge.last and AVAILABLE in readings.values.get(name, {})):
                continue
            heard_at, address = gauge.last[1], gauge.sensor.address
            kw, metered_at = meter.last if meter and meter.last else (0.0, heard_at)
            if gauge.is_overdue(now) or (abs(kw) > _GRID_IS_BACK_KW and metered_at - heard_at >= GRACE_S):
                text = _STILL_DOWN(address=address, minutes=(now - heard_at) / 60)
                yield Alert("reading_stale", f"{name}.{AVAILABLE}", text, address)

    def _follow_grid(self, readings: Readings) -> None:
        grids = [readings.values.get(name, {}) for name in self._grids]
        states = [each.get(AVAILABLE) for each in grids]
        if grids and all(state == 0 for state in states):
            self.grid_down = True
        elif (
            any(states)
            or not any((name, AVAILABLE) in self._gauges for name in self._grids)
            or any(meter.is_news and each.get(POWER, 0.0) > _GRID_IS_BACK_KW for meter in self.meters for each in grids)
        ):
            self.grid_down = False
        readings.grid_down = self.grid_down
        readings.is_unmetered = bool(self.meters) and any(POWER not in each for each in grids)
