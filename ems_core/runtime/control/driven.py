"""One device that has a driver: its actuator, what it really draws, and how protection and people see it."""

import json
import zlib
from dataclasses import replace

from ems_core.contracts.command import Command, mode_name
from ems_core.contracts.device import Device
from ems_core.contracts.link import Connection
from ems_core.contracts.safety import PhaseLimit
from ems_core.runtime.control.actuator import Actuator
from ems_core.runtime.control.calibration import Calibration, Look
from ems_core.runtime.protection.facts import Load, Order
from ems_core.runtime.settings import Wiring
from ems_core.runtime.status import Alert
from ems_core.storage.device import Storage
from ems_core.storage.intents import between
from ems_core.text import Text

_RUNNING_SHARE = 0.3  # of the rating, above which a compressor runs rather than a lamp or a fan
_ONE_PHASE_A = 16.0  # a device that needs more is usually wired to three phases
_OVER_LABEL = {True: 1.25, False: 1.7}  # for a store; for a compressor, whose power also follows the weather
_UNDER_LABEL, _SHORT_FOR_S = 0.7, 600.0
_SCALED_KEYS = ("power_kw", "setpoint_kw")

_SCALED = Text("it draws {scale:.2g} times what it is told, and its commands now allow for that. {cure}")
_OPTION = Text("Its driver's option `{key}` is probably {value:.3g}.")
_UNIT = Text("Check the unit of its driver's power entity.")
_MISLABELLED = Text("it draws {kw:.3g} kW flat out, and not {rated:.3g} kW. Its `{key}` is probably {value:.3g}.")
_GOES_ON = Text("the equipment ignores the command to stop: it draws {kw:.2g} kW")
_BY_HAND = Text("Changed at the device, and left so for now.")
_NOT_FOLLOWING = Text("It is not following its command, which is '{mode}'.")
_UNHEARD = Text("It cannot be reached, so what it is doing is not known.")
_IDLE = Text("It is allowed to run, but draws no power.")


def fingerprint(wiring: Wiring) -> int:
    """Changes whenever the way in which a device is driven does."""
    assert wiring.driver
    parts = wiring.link, wiring.driver.model_dump(mode="json"), wiring.driver.spec.model_dump(mode="json")
    return zlib.crc32(json.dumps(parts, sort_keys=True).encode())


class Driven:
    def __init__(self, actuator: Actuator, wiring: Wiring, link: Connection, scale: float) -> None:
        assert wiring.driver
        self.actuator, self.driver, self._link, self._phases = actuator, wiring.driver, link, wiring.phases
        self.fingerprint = fingerprint(wiring)
        self.calibration = Calibration(scale, self.driver.spec.confirm_within)
        self._is_capped = False
        self._looked_under_kw: float | None = None

    def use(self, device: Device) -> None:
        self._device, self.actuator.safety = device, device.safety()
        self._is_store = isinstance(device, Storage)
        self._gives_kw = device.discharge_kw if isinstance(device, Storage) else 0.0

    @property
    def told_kw(self) -> float | None:
        """What its last command should really draw."""
        return None if self.actuator.told_kw is None else self.actuator.told_kw * self.calibration.scale

    def look(
        self, now: float, measured_kw: float | None, rest_kw: float | None, soc: float | None, is_capped: bool
    ) -> None:
        """`is_capped`: its inverter is at its limit, so its power says nothing of how it follows commands."""
        self.actuator.look(now)
        told_kw = self.actuator.told_kw if self.actuator.is_reachable and not is_capped else None
        self._is_capped, self._looked_under_kw, safety = is_capped, self.actuator.told_kw, self.actuator.safety
        tapers = soc is not None and soc >= 100 * safety.tapers_from_soc and (told_kw or 0.0) > 0
        self.calibration.note(Look(now, told_kw, measured_kw, rest_kw, tapers), _RUNNING_SHARE * safety.rated_kw)

    def load(self, seen: Load, now: float, fuses: PhaseLimit | None, connecting: bool) -> Load:
        """Complete what the sensors show of it."""
        actuator, scale = self.actuator, self.calibration.scale
        most_kw = max(seen.safety.rated_kw, self.calibration.most_kw, 0.1)
        switched_at = actuator.switch.since
        if not actuator.switch.is_off and self.calibration.running_since is not None:
            switched_at = max(switched_at, self.calibration.running_since)  # its own thermostat started it
        phases = self._phases or round((self.driver.phases(actuator.mode) or 0) * scale)
        if fuses and not phases:
            phases = fuses.phases if seen.is_stationary or 1000 * most_kw > _ONE_PHASE_A * fuses.volts * 1.05 else 1
        return replace(
            seen,
            wish=self._within_its_means(seen.wish),
            mode=actuator.mode,
            most_kw=most_kw,
            least_kw=self.driver.least_charging_kw(self._link.reading) * scale if self._is_store else 0.0,
            is_late=actuator.is_late,
            gives_kw=self._gives_kw,
            is_store=self._is_store,
            adjustable=self._is_store and self.driver.takes_a_power,
            phases=min(max(phases, 1), fuses.phases if fuses else 3),
            told_kw=self.told_kw,
            is_off=actuator.switch.is_off,
            switched_at=switched_at,
            untouched=not actuator.owes,
            by_hand=actuator.yields(now),
            steerable=connecting or (actuator.is_reachable and self._ignored_kw is None),
        )

    def scaled(self, order: Order) -> Order:
        """The order in the driver's terms."""
        values, scale = order.command.values, self.calibration.scale
        if scale == 1 or not self._is_store:
            return order
        told = {key: values[key] / scale for key in _SCALED_KEYS if key in values}
        return replace(order, command=replace(order.command, values={**values, **told}))

    def doing(self, command: Command, now: float) -> Command:
        """What the equipment is doing, which may not be what it was told."""
        actuator, told_mode = self.actuator, command.mode
        if actuator.is_unheard:  # equipment usually stays as it was last told
            return Command(actuator.mode if actuator.mode in self._device.modes else command.mode, {}, _UNHEARD)
        if not actuator.obeys(now) or actuator.is_late or self._ignored_kw is not None:
            shown = actuator.shown_mode if self._ignored_kw is None else None
            reason = _BY_HAND if actuator.yields(now) else _NOT_FOLLOWING(mode=mode_name(command.mode))
            return Command(shown if shown in self._device.modes else "auto", {}, reason)
        if command.mode in ("charge", "discharge") and (kw := command.values.get("setpoint_kw")) is not None:
            command = replace(command, mode=between(kw, kw).mode)  # a limit may have turned it round
        runs = command.mode == "on" or (command.mode == "charge" and command.values.get("setpoint_kw", 0) > 0.1)
        steady_kw = self._steady_kw() if runs and actuator.shows(told_mode) else None
        if steady_kw is not None and abs(steady_kw) < 0.05 * actuator.safety.rated_kw:
            return replace(command, reason=_IDLE)
        return command

    def alerts(self, soc: float | None) -> list[Alert]:
        name, safety, calibration = self.actuator.name, self.actuator.safety, self.calibration
        if self._ignored_kw is not None:
            return [Alert("command_ignored", name, _GOES_ON(kw=self._ignored_kw))]
        if self._is_store and calibration.scale != 1:
            return [Alert("wrong_power", name, _SCALED(scale=calibration.scale, cure=self._likely_option()))]
        real_kw = calibration.most_kw if calibration.most_kw > _OVER_LABEL[self._is_store] * safety.rated_kw else None
        steady_kw, told_kw = self._steady_kw(_SHORT_FOR_S), self.told_kw
        falls_short = (
            steady_kw and told_kw and 0.1 * told_kw < steady_kw <= calibration.most_kw < _UNDER_LABEL * told_kw
        )
        if falls_short and soc is not None and soc < 100 * safety.tapers_from_soc and not self._is_capped:
            real_kw = calibration.most_kw
        if real_kw and safety.rated_kw and safety.rated_by:
            value = getattr(self._device, safety.rated_by) * real_kw / safety.rated_kw
            text = _MISLABELLED(kw=real_kw, rated=safety.rated_kw, key=safety.rated_by, value=value)
            return [Alert("wrong_power", name, text)]
        return []

    def _steady_kw(self, seconds: float = 0.0) -> float | None:
        """What it draws in answer to its command. A reading from before the last write answers the one before."""
        return self.calibration.steady_kw(seconds) if self._looked_under_kw == self.actuator.told_kw else None

    @property
    def _ignored_kw(self) -> float | None:
        """What it goes on drawing, well after it has been told to stop."""
        kw, rated_kw = self._steady_kw(), self.actuator.safety.rated_kw
        goes_on = kw is not None and kw > max(min(0.3, rated_kw / 2), 0.05 * rated_kw) > 0
        stopped = self.actuator.told_kw == 0 and self.actuator.is_reachable and not self._is_capped
        return kw if goes_on and stopped else None

    def _likely_option(self) -> Text:
        scale, phases = self.calibration.scale, self.driver.option("phases")
        if phases and any(abs(phases * scale - whole) < 0.12 * whole for whole in (1, 2, 3) if whole != phases):
            return _OPTION(key="phases", value=round(phases * scale))
        for key in ("volts", "rated_kw"):
            if value := self.driver.option(key):
                return _OPTION(key=key, value=value * scale)
        return _UNIT

    def _within_its_means(self, wish: Command) -> Command:
        if "import_only_kw" in wish.values and wish.mode == "discharge" and not self.driver.takes_a_power:
            held = between(0.0, 0.0)  # flat out, it would also feed what it may not
            return Command(held.mode, {**held.values, "setpoint_kw": 0.0}, wish.reason)
        return self._at_least_its_minimum(wish)

    def _at_least_its_minimum(self, wish: Command) -> Command:
        """A power that the plan takes to be possible must not be scaled to under the equipment's lowest setting."""
        scale, kw = self.calibration.scale, wish.values.get("setpoint_kw", 0.0)
        if scale <= 1 or wish.mode != "charge":
            return wish
        least = self.driver.least_charging_kw(self._link.reading)
        if not least <= kw < least * scale:
            return wish
        return replace(wish, values={**wish.values, **dict.fromkeys(_SCALED_KEYS, least * scale * 1.001)})
