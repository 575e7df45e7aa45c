"""One reading of one device: in the right unit, fresh and believable, or else refused with the reason."""

from math import inf, isfinite

from ems_core.contracts.device import Reading
from ems_core.contracts.link import Connection, Sample
from ems_core.drivers.orders import spelling
from ems_core.errors import InputError
from ems_core.runtime.sensing.doubts import Ceiling, FlatLevel, FlatMeter, Sign, UnusableError, is_error_code
from ems_core.runtime.settings import OWN_UNITS, Sensor
from ems_core.tables.units import parse_unit
from ems_core.text import Text

_MEASURED = "current_temperature"  # the attribute in which a thermostat, whose state is its mode, shows a temperature
_GAPS_KEPT, _GAPS_MISSED = 20, 3
_COUNTER_SPAN_S, _COUNTER_IDLE_S = 60.0, 900.0
_SLACK = {"%": 3.0, "°C": 2.0}  # rounding and recalibration, which no rate of change covers
_ON = {"on", "true", "yes", "home", "connected", "pluggedin", "charging", "running", "online", "ongrid"}
_OFF = {"off", "false", "no", "nothome", "away", "disconnected", "unplugged", "stopped", "offline", "offgrid"}

_MISSING = Text("{address} has no value")
_STALE = Text("{address} has been silent for {minutes:.0f} min")
_UNIT = Text("{address} is in '{unit}', but {wanted} is needed. Pick another sensor, or give its `unit`.")
_NO_UNIT = Text("{address} has no unit. Give the one that it reports in, as in `unit: {example}`.")
_WORD = Text("{address} reads '{value}', which is not understood")
_RANGE = Text("{address} reads {value:.4g} {unit}, which cannot be; it is set aside")
_LEAP = Text("{address} leapt from {before:.4g} to {value:.4g} {unit}; it is set aside")
_RESET = Text("the counter {address} went backwards; that is set aside")
_RETAINED = Text("{address} has only a retained value of unknown age; it is used once it is reported anew")
_REVERSED = Text("{address} falls when devices draw more, so its sign is reversed. Set `invert` on this reading.")


class _Counter:
    """The power behind an energy counter."""

    def __init__(self, kwh: float, now: float) -> None:
        self._kwh, self._at = kwh, now
        self._kw: float | None = None

    def power(self, kwh: float, now: float, address: str) -> float | None:
        if kwh < self._kwh:
            self._kwh, self._at, self._kw = kwh, now, None
            raise UnusableError("reading_implausible", _RESET(address=address), address)
        if now - self._at >= (_COUNTER_SPAN_S if kwh > self._kwh else _COUNTER_IDLE_S):
            self._kwh, self._at, self._kw = kwh, now, (kwh - self._kwh) * 3600 / (now - self._at)
        return self._kw


class Gauge:
    def __init__(self, reading: Reading, sensor: Sensor, connection: Connection, stale_after: float) -> None:
        self.reading, self.sensor, self.connection = reading, sensor, connection
        usual = stale_after and max(stale_after, reading.quiet_s)
        self._stale_after = usual if sensor.stale_after is None else sensor.stale_after
        self._stamps: dict[str, tuple[float, object]] = {}
        self._silent: dict[str, float] = {}
        self._counters: dict[str, _Counter] = {}
        self._looked: float | None = None
        self._repeats = 0
        self.ceiling = Ceiling(reading.unit)
        self.flat_level = FlatLevel(reading.unit) if reading.level and reading.unit in ("°C", "%", "kWh") else None
        self.last: tuple[float, float] | None = None
        """The latest value that was believed, and when it was reported."""
        self.failing_since: float | None = None
        self.is_news = self.is_doubted = False

    def read(self, now: float, active: bool) -> float | None:
        """None while a counter has yet to move. `active` says whether the device is moving energy."""
        elapsed, self._looked = max(now - (self._looked or now), 0.0), now
        samples = {address: self._sample(address) for address in self.sensor.addresses}
        reported = [self._age(address, sample, now, elapsed, active) for address, sample in samples.items()]
        parts = {address: self._number(address, sample, now) for address, sample in samples.items()}
        if None in parts.values():
            return None
        value = sum(-part if address in self.sensor.subtract else part for address, part in parts.items() if part)
        if self.reading.states:
            value = float(value)
        elif not self.reading.unit:
            value = float(bool(value) != self.sensor.invert)
        elif self.sensor.invert:
            value = -value
        value = self._plausible(value + 0.0, now)
        self._doubt(value, any(reported), now)
        self.is_news = any(reported) or not self.last or value != self.last[0] or self.failing_since is not None
        self._repeats += any(reported) and self.last is not None and value == self.last[0]
        if any(reported) or not self.last or value != self.last[0]:
            self.last = value, now - (0.0 if self.last else min(self._silent.values()))
        return value

    def is_overdue(self, now: float) -> bool:
        """Whether a sensor that repeats its state, or has a `stale_after` of its own, has been silent for too long."""
        is_regular = self._repeats >= _GAPS_MISSED or self.sensor.stale_after is not None
        return is_regular and self.last is not None and now - self.last[1] > self._longest_silence()

    def understands(self, word: str) -> bool:
        """Whether an on/off reading could be told from this state."""
        sample = Sample.parse(word, 0)
        try:
            return sample.value is None or isfinite(self._truth("", sample))
        except UnusableError:
            return False

    def retained(self) -> float | None:
        """A retained percentage, as a first guess where nothing else is known."""
        sample = self.connection.reading(self.sensor.address)
        plain = self.reading.unit == "%" and len(self.sensor.addresses) == 1 and self.sensor.unit in (None, "%")
        return sample.number if plain and sample.retained and 0 <= (sample.number or 0) <= 100 else None

    def _sample(self, address: str) -> Sample:
        """A retained copy is as old as the report that it repeats. An on/off state holds until it changes."""
        sample = self.connection.reading(address)
        if self.reading.unit == "°C" and isinstance(sample.value, str) and _MEASURED in sample.attributes:
            sample = Sample.parse(sample.attributes[_MEASURED], sample.at, sample.unit)
        if not sample.retained or not self.reading.unit or sample.value is None:
            return sample
        at, value = self._stamps.get(address, (0.0, None))
        if value != sample.value:
            raise UnusableError("reading_doubted", _RETAINED(address=address), address)
        return Sample(sample.value, sample.unit, sample.attributes, at)

    def _doubt(self, value: float, is_report: bool, now: float) -> None:
        self.ceiling.check(value, self.sensor.address)
        if self.flat_level:
            self.flat_level.check(value, self.sensor.address)

    def _longest_silence(self) -> float:
        return self._stale_after or inf

    def _age(self, address: str, sample: Sample, now: float, elapsed: float, active: bool) -> bool:
        """Many sensors report only changes, so silence counts only while a change is to be expected."""
        if sample.value is None:
            return False
        unit, stamp = self.reading.unit, (sample.at, sample.value)
        should_move = active if unit in ("%", "kWh", "L") else sample.number != 0 if unit in ("kW", "A") else bool(unit)
        before, self._stamps[address] = self._stamps.get(address), stamp
        if before is None:
            self._silent[address] = max(now - sample.at, 0.0) if should_move and sample.at else 0.0
        else:
            self._silent[address] = self._silent[address] + elapsed * should_move if stamp == before else 0.0
        return stamp != before

    def _number(self, address: str, sample: Sample, now: float) -> float | None:
        wanted, written = self.reading.unit, sample.unit if self.sensor.unit is None else self.sensor.unit
        if sample.value is None:
            raise UnusableError("reading_missing", _MISSING(address=address), address)
        if not wanted:
            return self._truth(address, sample)
        if sample.number is None:
            raise UnusableError("reading_implausible", _WORD(address=address, value=str(sample.value)[:40]), address)
        if is_error_code(sample.number) and wanted != "kWh" and "h" not in written.lower():
            raise UnusableError(
                "reading_implausible", _RANGE(address=address, value=sample.number, unit=written), address
            )
        if self._silent[address] > self._longest_silence() and address not in self._counters:
            raise UnusableError("reading_stale", _STALE(address=address, minutes=self._silent[address] / 60), address)
        if factor := OWN_UNITS.get(wanted, {}).get(written or wanted):
            return sample.number * factor
        return self._converted(address, sample.number, written, now)

    def _converted(self, address: str, number: float, written: str, now: float) -> float | None:
        wanted = self.reading.unit
        try:
            unit = parse_unit(written or ("%" if wanted == "%" else ""))
        except InputError:
            unit = None
        if unit and (unit.name, wanted) == ("kWh", "kW"):
            kwh = unit.convert(number)
            return self._counters.setdefault(address, _Counter(kwh, now)).power(kwh, now, address)
        if unit and (unit.name, wanted) == ("", "%"):  # a fraction
            return 100 * number
        if not written and (unit is None or unit.name != wanted):
            example = "W" if wanted == "kW" else wanted
            raise UnusableError("reading_unit", _NO_UNIT(address=address, example=example), address)
        if unit is None or unit.name != wanted:
            raise UnusableError("reading_unit", _UNIT(address=address, unit=written, wanted=wanted), address)
        return unit.convert(number)

    def _truth(self, address: str, sample: Sample) -> float:
        word = spelling(sample.value if sample.number is None else f"{sample.number:g}")
        if self.reading.states:
            return next((index for index, it in enumerate(self.reading.states) if spelling(it) == word), -1.0)
        if self.sensor.true_when:
            return float(word in map(spelling, self.sensor.true_when))
        if sample.number is not None:
            return float(sample.number != 0)
        if word not in _ON | _OFF:
            raise UnusableError("reading_implausible", _WORD(address=address, value=str(sample.value)[:40]), address)
        return float(word in _ON)

    def _plausible(self, value: float, now: float) -> float:
        reading, address = self.reading, self.sensor.address
        if self.sensor.subtract or (reading.unit == "kW" and value > reading.low - 0.05):
            value = max(value, reading.low)  # meters that are read at different moments, or an offset at rest
        if not (isfinite(value) and reading.low <= value <= reading.high):
            text = _RANGE(address=address, value=value, unit=reading.unit)
            raise UnusableError("reading_implausible", text, address)
        if self.last:
            before, at = self.last
            if abs(value - before) > reading.per_hour * max(now - at, 1.0) / 3600 + _SLACK.get(reading.unit, 0.0):
                text = _LEAP(address=address, before=before, value=value, unit=reading.unit)
                raise UnusableError("reading_implausible", text, address)
        return value


class MeterGauge(Gauge):
    """The grid's power, on which the bill and the demand peak rest."""

    def __init__(self, gauge: Gauge, timeout: float) -> None:
        super().__init__(gauge.reading, gauge.sensor, gauge.connection, gauge._stale_after)
        self._timeout, self._flat = timeout, FlatMeter()
        self._gaps: list[float] = []
        self.others_kw, self.is_reversed = 0.0, False
        self.unmeasured_supply_kw, self._sign = inf, Sign()
        """The most that the devices without a meter of their own can supply."""

    def _doubt(self, value: float, is_report: bool, now: float) -> None:
        address = self.sensor.address
        if is_report and self.last and self.failing_since is None and now > self.last[1]:
            self._gaps = [*self._gaps[1 - _GAPS_KEPT :], now - self.last[1]]
        super()._doubt(value, is_report, now)
        if self.is_reversed:
            raise UnusableError("reading_doubted", _REVERSED(address=address), address)
        self._sign.check(value, max(self.unmeasured_supply_kw - self.others_kw, 0.0), now, address)
        if not self._counters:
            self._flat.check(value, is_report, self.others_kw, now, address)

    def _longest_silence(self) -> float:
        """Once its pace is known, a few missed reports are enough: an old value must not be billed."""
        usual = max(_GAPS_MISSED * max(self._gaps), self._timeout) if len(self._gaps) >= _GAPS_MISSED else inf
        return min(super()._longest_silence(), usual) if self.sensor.stale_after is None else super()._longest_silence()
