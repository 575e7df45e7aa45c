"""A tank with its own heater: an EcoCute, a heat-pump cylinder or an immersion heater."""

from collections.abc import Mapping
from functools import partial
from math import inf
from typing import ClassVar

import numpy as np

from ems_core import (
    Block,
    Builder,
    Command,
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
from ems_plugins.smart_house import draw_record, tank_fit, tank_gauge, water_heater_model
from ems_plugins.smart_house.clock import DAY, daily_windows
from ems_plugins.smart_house.switched_load import has_room
from ems_plugins.smart_house.tank_levels import FULL, FULL_HEAT, is_heated_through
from ems_plugins.smart_house.tank_overrides import tank_overrides
from ems_plugins.smart_house.water_heater_settings import WaterHeaterSettings

_THERMOSTAT_ON = 0.8  # of the tank, under which its own thermostat starts
_REHEAT = 0.15  # of the tank, that a reheat adds to the floor
_QUIET_S = 7200.0  # of heating, for a coarse level to move by a step; a temperature takes longer, at rest
_TINY = 1e-6

_BY_ITSELF = Text("Left to its own thermostat.")
_HEATING = Text("Heating: a kWh of heat costs {price:.3g}.")
_WAITING = Text("Waiting: the tank is at {fill:.0%}, and reheats at once under {least:.0%}.")
_RATIONED = Text("Off, to save stored energy while there is no grid.")
_LOW = Text("Heating: the tank is down to {fill:.0%}.")
_FINISHING = Text("Heating until its least run is over.")
_DONE = Text("Off: it has made the heat planned for now.")
_COLD = Text("hot water ran out: {kw:.2f} kW could not be served")
_UNMET = Measure("unmet_kwh", Text("kWh of cold water"))
_STARTS = Measure("starts", Text("starts"), wear=True)


class WaterHeater(WaterHeaterSettings):
    """A tank with a heat pump or an element, set up from its label. It learns the household's draws."""

    kind: ClassVar[str] = "water_heater"
    modes: ClassVar[tuple[str, ...]] = ("auto", "on", "off")
    own_rule: ClassVar[str] = "thermostat"

    def initial_state(self) -> State:
        """`tepid_kwh` is heat too cool to use; `ran_s` the length of the run under way; `refilling` says that a low
        level began it. `guessed_s` is the time for which it has had neither a sensor nor a series of draws.
        `draw_record` and `tank_gauge` add keys of their own."""
        energy = self.initial_fill * self.capacity_kwh
        return {"energy_kwh": energy, "tepid_kwh": 0.0, "since_full_s": 0.0, "ran_s": 0.0, "refilling": 0.0}

    def build(self, block: Block, model: Builder) -> None:
        water_heater_model.build(self, block, model)

    def inputs(self, state: State, situation: Situation) -> Inputs:
        return water_heater_model.inputs(self, state, situation)

    def _fill(self, state: State, kwh: float) -> float:
        return max(kwh - state["tepid_kwh"], 0.0) / (self.capacity_kwh - state["tepid_kwh"])

    def level_scale(self, state: State, timeline: Timeline) -> LevelScale:
        return LevelScale(self.capacity_kwh, empty=state["tepid_kwh"])

    def command(self, state: State, plan: DevicePlan, situation: Situation) -> Command:
        step, cop = situation.timeline.step, float(self.cop_in(situation.outlook.part(0, 1))[0])
        least = 0.0 if situation.islanded else float(plan["floor_kwh"][0])
        values = {"exact": 1.0} if plan.exact else {"least_kwh": least}
        seconds = float(plan["duty"][0]) * step if plan.exact else self._worth_running(state, plan, situation, cop)
        fill = self._fill(state, state["energy_kwh"])
        if seconds < 1e-4:
            waiting = _WAITING(fill=fill, least=self._fill(state, least))
            return Command("off", values, _RATIONED if situation.islanded else waiting)
        if seconds < step:
            values["until"] = situation.now + seconds
        price = float(min(plan.marginal["electricity"][0], situation.prices.buy[0])) / cop  # more is a penalty
        is_full_heat = plan["full_kwh"][: _run_steps(plan)].any()
        return Command("on", values, FULL_HEAT if is_full_heat else _HEATING(price=price))

    def _worth_running(self, state: State, plan: DevicePlan, situation: Situation, cop: float) -> float:
        """The seconds to run in this step: no run so short that it only wears the heater, and no pause within one."""
        step, duty, count = situation.timeline.step, plan["duty"], _run_steps(plan)
        seconds, ends_full = float(duty[0]) * step, plan["full_kwh"][:count].any()
        if not count or (not state["ran_s"] and not ends_full and duty[:count].sum() * step < self.min_run):
            return 0.0
        if (count > 1 or ends_full) and has_room(plan, situation, (1 - duty[0]) * self.output_kw / cop):
            return step if state["ran_s"] or ends_full or duty[0] >= 0.5 else 0.0
        return step if seconds > step - 1 else seconds

    def safe_default(self) -> Command:
        return Command(reason=_BY_ITSELF)

    def _reheat_kwh(self, state: State, command: Command) -> tuple[float, float]:
        """The level under which it starts whatever the command's mode, and the level at which it then stops."""
        least = command.values.get("least_kwh", self.level_kwh(state, self.reheat_below))
        if least and 0 < self.full_every <= state["since_full_s"] and command.mode != "auto":
            return self.capacity_kwh, self.capacity_kwh
        more = _REHEAT * (self.capacity_kwh - state["tepid_kwh"]) if least else 0.0
        return least, min(least + more, self.capacity_kwh)

    def guard(self, state: State, command: Command, now: float) -> Command:
        values, energy = command.values, state["energy_kwh"]
        if command.mode == "auto" or "exact" in values or (command.mode == "on" and now < values.get("until", inf)):
            return command
        least, enough = self._reheat_kwh(state, command)
        kept = {"least_kwh": values.get("least_kwh", self.level_kwh(state, self.reheat_below))}
        if energy < (enough if state["refilling"] else least) - _TINY:
            why = FULL_HEAT if least >= self.capacity_kwh else _LOW(fill=self._fill(state, energy))
            return Command("on", kept | {"until": now + max(self.seconds_to(state, enough), 60.0)}, why)
        if least and 0 < state["ran_s"] < self.min_run:
            return Command("on", kept | {"until": now + self.min_run - state["ran_s"]}, _FINISHING)
        return command if command.mode == "off" else Command("off", kept, _DONE)

    def act(self, state: State, command: Command, tick: Tick) -> Outcome:
        capacity, hours, step = self.capacity_kwh, tick.hours, tick.timeline.step
        held, power = min(state["energy_kwh"], capacity) * self.kept(hours), self.output_kw / float(self.cop_in(tick))
        is_away = "away" in command.values
        drawn = 0.0 if is_away and self.draw is None else self._draw_kw(state, tick) * hours
        duty, is_running, is_refilling = self._heating(state, command, tick, held, drawn)
        if tick.islanded and "exact" not in command.values:
            spare = max(tick.electricity.surplus_kw + tick.electricity.can_supply_kw, 0.0) / power
            duty, is_running = min(duty, spare), is_running and duty <= spare
        made = duty * self.output_kw * hours
        served = min(drawn, held + made)
        energy, unmet_kw = held + made - served, (drawn - served) / hours
        tick.electricity.draw(duty * power)
        if unmet_kw > 1e-5 and "read_kwh" not in state:  # with a sensor, the draw is only assumed
            tick.warn(_COLD(kw=unmet_kw), unmet_kw)

        is_overdue, filling_s = state["since_full_s"] >= self.full_every, 3600 * capacity / self.output_kw
        is_through = is_heated_through(energy / capacity, is_overdue, state["ran_s"], filling_s)
        after = {
            **state,
            "energy_kwh": energy,
            "since_full_s": 0.0 if is_through else state["since_full_s"] + step,
            "ran_s": state["ran_s"] + duty * step if is_running else 0.0,
            "refilling": float(is_refilling),
        }
        if is_away or "away" in state:
            after["away"] = float(is_away)
        if "read_kwh" in state:
            after["made_kwh"] += made * (command.mode != "auto")  # its own control may do anything
            after["assumed_kwh"] += served
        elif self.draw is None:
            after["guessed_s"] = state.get("guessed_s", 0.0) + step
        elif not tick.expected:
            after = draw_record.noted(after, tick.now, tick.timeline.end, served)
        flows = {
            "load_kw": duty * power,
            "heat_kw": made / hours,
            "drawn_heat_kw": served / hours,
            "unmet_kw": unmet_kw,
        }
        return Outcome({"on": float(duty > 1e-9), **flows, "energy_kwh": energy}, after, duty=duty)

    def _draw_kw(self, state: State, tick: Tick) -> float:
        if self.draw is None:
            return draw_record.usual_kw(state, tick.timeline, self.guess_kwh)
        return max(tick[self.draw], 0.0)

    def _heating(
        self, state: State, command: Command, tick: Tick, held: float, drawn: float
    ) -> tuple[float, bool, bool]:
        """The share of the step in which it runs, and whether at the end it still runs, and is still refilling."""
        values, whole, capacity = command.values, self.output_kw * tick.hours, self.capacity_kwh
        timed = 0.0
        if command.mode == "on" and values:
            timed = min(max((values.get("until", inf) - tick.now) / tick.timeline.step, 0.0), 1.0)
        timed = min(timed, (capacity - held + drawn) / whole)
        left = held + timed * whole - drawn
        (least, enough), share = self._reheat_kwh(state, command), 1.0
        if allowed := self._thermostat_share(command, tick):
            share = 1.0 if left < least else allowed
            least, enough = max(least, self.level_kwh(state, _THERMOSTAT_ON)), capacity
        is_low = state["refilling"] or min(held, left) < least - _TINY
        if "exact" in values or not (least and is_low) or left >= enough - _TINY:
            return timed, timed > 1 - 1e-9 and left < capacity - _TINY, False
        begins = 0.0 if state["refilling"] or held < least else (held + timed * whole - least) / drawn
        wanted, possible = (enough - left) / whole, max(min(1 - max(begins, timed), share), 0.0)
        return timed + min(wanted, possible), wanted > possible, wanted > possible

    def _thermostat_share(self, command: Command, tick: Tick) -> float:
        """How much of the step its own thermostat is in charge: by its own timer, or by a plain `on`."""
        if command.mode != "auto":
            return float(command.mode == "on" and not command.values)
        if self.night_from is None or self.night_to is None:
            return 1.0
        nights = daily_windows(tick.timeline, self.night_from, self.night_to)
        return sum(float(tick.timeline.share_within(*night)[0]) for night in nights)

    def figures(self, state: State) -> Mapping[str, float]:
        if "read_kwh" not in state:
            return {}
        return {"days_learnt": draw_record.days_known(state), "days_since_full_heat": state["since_full_s"] / DAY}

    def stock(self, situation: Situation) -> Stock | None:
        return Stock("energy_kwh", situation.prices.buy / self.cop_in(situation.outlook))

    def service(self, before: State, outcome: Outcome, tick: Tick) -> Mapping[Measure, float]:
        """Keeping a full tank full is no start: a live site's short ticks would each count as one."""
        stays_full = min(before["energy_kwh"], outcome.state["energy_kwh"]) >= FULL * self.capacity_kwh
        starts = outcome.quantities["on"] * (not before["ran_s"] and not stays_full)
        return {_UNMET: outcome.quantities["unmet_kw"] * tick.hours, _STARTS: starts}

    def timer(self) -> tuple[Command, Command] | None:
        return Command("on"), Command("off")  # it still stops when the tank is full, and reheats when it is low

    def overrides(self, tick: Tick) -> tuple[Override, ...]:
        return tank_overrides(Command("off", {"least_kwh": 0.0}), self.draw)

    def safety(self) -> Safety:
        return Safety(self.power_kw, "power_kw", Shed.HEATING, least_run_s=self.min_run * self.has_compressor)

    def refitting(self) -> Refitting | None:
        fit, error = partial(tank_fit.fit_heater, self), partial(tank_fit.heater_error, self)
        return Refitting(tank_fit.heater_keys(self), fit, error, tank_fit.UNIT, ("power",), tank_fit.STEP_S)

    def readings(self) -> tuple[Reading, ...]:
        levels = ("tank", "litres", "temperature")
        return (
            Reading("tank", "%", "Hot water left", 0, 100, required=True, alternatives=levels, quiet_s=_QUIET_S),
            Reading(
                "litres",
                "L",
                "Litres of hot water left",
                0,
                3 * self.litres,
                required=True,
                alternatives=levels,
                quiet_s=_QUIET_S,
            ),
            Reading(
                "temperature",
                "°C",
                "The tank's temperature",
                1,
                100,
                required=True,
                alternatives=levels,
                quiet_s=3 * _QUIET_S,
            ),
            Reading("power", "kW", "Power drawn", low=0),
            Reading("outdoor", "°C", "Outdoor temperature", low=-60, high=60),
        )

    def observe(self, state: State, readings: Mapping[str, float], now: float) -> State:
        after = tank_gauge.observed(self, state, readings, now)
        return {**after, "since_full_s": 0.0} if after["energy_kwh"] >= FULL * self.capacity_kwh else after


def _run_steps(plan: DevicePlan) -> int:
    """For how many steps from now the plan heats without a pause."""
    return int(np.argmin(np.append(plan["duty"], 0.0) > _TINY))
