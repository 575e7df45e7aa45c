"""The `hvac` device."""

from collections.abc import Mapping
from functools import partial
from math import inf
from typing import ClassVar

import numpy as np

from ems_core import (
    Block,
    Builder,
    Command,
    Device,
    DevicePlan,
    Inputs,
    LevelScale,
    Measure,
    Outcome,
    Override,
    Reading,
    Refitting,
    Safety,
    Shed,
    Situation,
    State,
    Stock,
    Text,
    Tick,
    Timeline,
)
from ems_plugins.smart_house.hvac import block as linear
from ems_plugins.smart_house.hvac.building import Building
from ems_plugins.smart_house.hvac.comfort import COOLING, HEATING, Targets, local_starts
from ems_plugins.smart_house.hvac.fit import fit_building, prediction_error_k
from ems_plugins.smart_house.hvac.rooms import UNIT_MODES, WAYS, Rooms
from ems_plugins.smart_house.hvac.settings import HvacSettings

_SETPOINT_K = 0.5  # what most thermostats can be set to
_TRUSTED_K = 0.75
_UNNOTICED_K = 0.5  # outside the band: it counts as discomfort, but raises no warning
_METERED_S = 600.0  # for how long a measured power stands
_QUIET_S = 3 * 3600.0  # many thermometers report only changes, and the unit has one of its own
_SETBACK_K = 5.0  # outside the comfort band while nobody is home: far from frost and damp
_FROST_C = 8.0  # what paused rooms are still heated to
_FROST_WATCH_C = 10.0  # under this the unit is on, so that its own thermostat holds the other
_LEAST_REST_S = 180.0  # after protection has switched it off; otherwise the unit looks after its compressor
_WEEK_S = 7 * 86400

_OWN = Text("Left to its own thermostat.")
_LEARNING = Text("Left to its own thermostat until the room's temperature is predicted well.")
_NOT_SET = Text("Left alone: the unit is not set to heat or to cool.")
_AHEAD = {
    HEATING: Text("Heating ahead to {celsius:.1f} °C while a kWh costs {price:.3g}."),
    COOLING: Text("Cooling ahead to {celsius:.1f} °C while a kWh costs {price:.3g}."),
}
_HOLDING = Text("Set to {celsius:.1f} °C, as comfort needs.")
_COASTING = Text("Resting, unless the room reaches {celsius:.1f} °C.")
_RATIONED = Text("Off, to save stored energy while there is no grid.")
_FROST = Text("Paused, but set to {celsius:.0f} °C against frost.")
_TOO_COLD = Measure("too_cold_kh", Text("degree-hours too cold"))
_TOO_WARM = Measure("too_warm_kh", Text("degree-hours too warm"))


class Hvac(HvacSettings, Device):
    """Rooms that a heat pump or an air conditioner heats or cools, ahead of need while power is cheap."""

    kind: ClassVar[str] = "hvac"
    modes: ClassVar[tuple[str, ...]] = ("auto", "heat", "cool", "off")
    own_rule: ClassVar[str] = "thermostat"

    def initial_state(self) -> State:
        celsius = (self.min_c + self.max_c) / 2 if self.initial_c is None else self.initial_c
        return {"temperature_c": celsius, "mass_c": celsius}

    def _rooms(self, state: State, situation: Situation) -> Rooms:
        return Rooms.of(self, state, float(situation.outlook[self.outdoor][0]), real=situation.whole_period)

    def _unit_mode(self, state: State) -> str:
        """`ours` while it is set to something that it may be steered in, else `off` or `other`."""
        if "mode" not in state:
            return "ours"
        mode = _named(state["mode"])
        return mode if mode not in WAYS else "ours" if self.does in ("both", mode) else "other"

    def _why_not_steered(self, state: State, situation: Situation) -> Text | None:
        mode = self._unit_mode(state)
        if mode == "other" or (mode == "off" and not _in_outage(situation)):  # in an outage, protection has stopped it
            return _NOT_SET
        return _LEARNING if self.trusted is False else None

    # Planning

    def build(self, block: Block, model: Builder) -> None:
        linear.build(self, block, model)

    def inputs(self, state: State, situation: Situation) -> Inputs:
        is_steered = self._why_not_steered(state, situation) is None
        stays_off = not is_steered and (self._unit_mode(state) == "off" or _in_outage(situation))
        return linear.inputs(self._rooms(state, situation), situation, 0.0 if stays_off else self.power_kw, is_steered)

    def command(self, state: State, plan: DevicePlan, situation: Situation) -> Command:
        if why := self._why_not_steered(state, situation):
            return Command("off", reason=_RATIONED) if _in_outage(situation) else Command(reason=why)
        way, step = self._rooms(state, situation).way, situation.timeline.part(0, 1)
        targets = self.comfort.targets(local_starts(step)[0], step.step, way)
        celsius, runs = float(plan["temperature_c"][0]), plan["load_kw"][0] > 1e-6
        if _in_outage(situation) and not runs:
            return Command("off", reason=_RATIONED)
        to_the_letter = plan.exact or situation.islanded
        if not runs and (not to_the_letter or way * celsius >= way * targets.thermostat_c):
            celsius = targets.thermostat_c
        elif not to_the_letter:
            celsius = _setpoint_c(celsius, targets)
        price = float(plan.marginal.get("electricity", situation.prices.buy)[0])
        is_ahead = way * (celsius - targets.thermostat_c) > 1e-3
        reason = _COASTING if not runs else _AHEAD[way] if is_ahead else _HOLDING
        return Command(_mode(way), {"target_c": celsius}, reason(celsius=celsius, price=price + 0.0))

    # Physics

    def act(self, state: State, command: Command, tick: Tick) -> Outcome:
        outdoor, sun, hours = tick[self.outdoor], tick[self.sun], tick.hours
        rooms = Rooms.of(self, state, outdoor, real=not tick.expected)
        way = WAYS.get(command.mode, rooms.way)
        kw = self._drawn_kw(rooms, way, state, command, tick)
        tick.electricity.draw(kw)
        after = rooms.after(kw, way, outdoor, sun, hours)

        levels = {"temperature_c": after.air_c, "mass_c": after.mass_c}
        noted = {"season_c": after.season_c}
        if tick.expected and "estimated_mass_c" in state:
            noted["estimated_mass_c"] = after.mass_c
        elif not tick.expected and self.replay.model_fields_set:
            estimate, air = state.get("estimated_mass_c", rooms.mass_c), (rooms.air_c + after.air_c) / 2
            noted["estimated_mass_c"] = self.building().mass_after(estimate, air, sun, hours)
        short_k = self._outside_k(after.air_c, tick)[way == COOLING]
        if short_k > _UNNOTICED_K and self._unit_mode(state) == "ours" and "away" not in command.values:
            tick.warn(linear.OUTSIDE(amount=short_k), short_k)
        return Outcome({"load_kw": kw, "temperature_c": after.air_c}, {**state, **levels, **noted})

    def _drawn_kw(self, rooms: Rooms, way: int, state: State, command: Command, tick: Tick) -> float:
        if command.mode == "off":
            return 0.0
        if not tick.expected and 0 <= tick.now - state.get("metered_at", -inf) < _METERED_S:
            return state["metered_kw"]
        if self._unit_mode(state) == "off" and command.mode == "auto":
            return 0.0
        targets = self.comfort.targets(local_starts(tick.timeline)[0], tick.timeline.step, way)
        own_c = targets.furthest_c if command.values.get("ahead") else targets.thermostat_c
        kw = rooms.kw_to_reach(
            command.values.get("target_c", own_c), way, tick[self.outdoor], tick[self.sun], tick.hours
        )
        knows_no_limit = command.mode == "auto" and not tick.islanded
        return kw if knows_no_limit else max(min(kw, tick.spare_kw), 0.0)

    def _outside_k(self, celsius: float, tick: Tick) -> tuple[float, float]:
        """How far under the band it is, and how far over."""
        low, high = self.comfort.band(local_starts(tick.timeline)[0])
        return max(low - celsius, 0.0), max(celsius - high, 0.0)

    # Comparisons

    def stock(self, situation: Situation) -> Stock:
        """The heat or the cold in the walls and floors, by the season in which the situation ends."""
        outdoor = situation.outlook[self.outdoor]
        last_week_c = float(outdoor[-_WEEK_S // situation.timeline.step :].mean())
        way = Rooms.of(self, self.initial_state(), last_week_c, real=True).way
        prices = situation.prices.buy / abs(self.heat_per_kwh(way, outdoor))
        empty_c = self.min_c if way == HEATING else self.max_c
        return Stock("mass_c", prices, way * self.building(real=True).mass_kwh_per_k, empty_c)

    def service(self, before: State, outcome: Outcome, tick: Tick) -> Mapping[Measure, float]:
        under_k, over_k = self._outside_k(outcome.state["temperature_c"], tick)
        return {_TOO_COLD: under_k * tick.hours, _TOO_WARM: over_k * tick.hours}

    def timer(self) -> tuple[Command, Command] | None:
        return (Command(values={"ahead": 1.0}, reason=_OWN), self.safe_default()) if self.shift_k else None

    # Live use

    def safe_default(self) -> Command:
        return Command(reason=_OWN)

    def guard(self, state: State, command: Command, now: float) -> Command:
        """A set-point for heating would chill the house if the unit had since been set to cool."""
        if "away" in command.values:
            away = Rooms.of(self, state, self.changeover_c, real=False).way
            celsius = (self.min_c if away == HEATING else self.max_c) - away * _SETBACK_K
            command = Command(_mode(away), {"away": 1.0, "target_c": celsius}, command.reason)
        heats = self.does != "cool" and state.get("way", HEATING) == HEATING
        if "paused" in command.values and heats and state["temperature_c"] < _FROST_WATCH_C:
            command = Command("heat", {"target_c": _FROST_C}, _FROST(celsius=_FROST_C))
        way = WAYS.get(command.mode)
        if way and (self._unit_mode(state) == "other" or state.get("way", way) != way):
            return self.safe_default()
        return command

    def overrides(self, tick: Tick) -> tuple[Override, ...]:
        setback = Command("heat", {"away": 1.0})  # the guard knows whether it is the season to heat or to cool
        recovery_s = 3600 * (2 * _SETBACK_K / self.recovery_k_per_h + 1)  # the walls are slower than the air
        return Override.pause(Command("off", {"paused": 1.0})), Override.away(setback, released_before_s=recovery_s)

    def level_scale(self, state: State, timeline: Timeline) -> LevelScale:
        low, high = np.array([self.comfort.band(local) for local in local_starts(timeline)]).T
        return LevelScale(low=low if self.does != "cool" else None, high=high if self.does != "heat" else None)

    def safety(self) -> Safety:
        return Safety(self.power_kw, "power_kw", Shed.HEATING, least_rest_s=_LEAST_REST_S)

    def refitting(self) -> Refitting:
        needs = ("temperature", "power", *(["mode"] if self.does == "both" else []))
        fit, error = partial(fit_building, self), partial(prediction_error_k, self)
        return Refitting(Building._fields, fit, error, "K", needs, 900, "trusted", _TRUSTED_K)

    def readings(self) -> tuple[Reading, ...]:
        return (
            Reading("temperature", "°C", "Room temperature", -30, 60, required=True, quiet_s=_QUIET_S),
            Reading(
                "mode", "", "Whether it is set to heat or to cool", required=self.does == "both", states=UNIT_MODES
            ),
            Reading("power", "kW", "Power drawn", low=0),
            Reading("outdoor", "°C", "Outdoor temperature", -70, 60),
        )

    def observe(self, state: State, readings: Mapping[str, float], now: float) -> State:
        noted: dict[str, float] = {}
        if "temperature" in readings:
            noted |= {"temperature_c": readings["temperature"], "measured_at": now}
            noted |= {} if "measured_at" in state else {"mass_c": readings["temperature"]}
        if "power" in readings:
            noted |= {"metered_kw": readings["power"], "metered_at": now}
        if "mode" in readings:
            noted["mode"] = readings["mode"]
            if way := WAYS.get(_named(readings["mode"])):
                noted["way"] = float(way)
        return {**state, **noted}


def _in_outage(situation: Situation) -> bool:
    return situation.islanded and situation.site.has_grid


def _named(reading: float) -> str:
    return UNIT_MODES[int(reading)] if reading >= 0 else "other"


def _mode(way: int) -> str:
    return "heat" if way == HEATING else "cool"


def _setpoint_c(planned_c: float, targets: Targets) -> float:
    """Never further out than the thermostat's, so that a wrong model or forecast costs money and not comfort."""
    low, high = sorted((targets.thermostat_c, targets.furthest_c))
    return min(max(round(planned_c / _SETPOINT_K) * _SETPOINT_K, low), high)
