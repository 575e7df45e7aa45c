"""A heat-pump water heater, such as an EcoCute. It may run for part of a step, so its plans need no binaries."""

from collections.abc import Mapping
from math import inf
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from ems_core import (
    Block,
    Builder,
    ClockTime,
    Command,
    Device,
    DevicePlan,
    Duration,
    Inputs,
    Measure,
    Outcome,
    Outlook,
    Override,
    Reading,
    Safety,
    SeriesRef,
    Shed,
    Situation,
    State,
    Text,
    Tick,
    Uses,
    pyo,
)
from ems_plugins.smart_house.clock import DAY, daily_windows
from ems_plugins.smart_house.switched_load import bought_kw
from ems_plugins.smart_house.tank_levels import FULL, FULL_HEAT, FullEvery, is_heated_through
from ems_plugins.smart_house.tank_overrides import tank_overrides

_BY_ITSELF = Text("Filling the tank at night, and reheating if it runs low.")
_HEATING = Text("Heating for {minutes:.0f} min: at a COP of {cop:.1f}, a kWh of heat costs {price:.3g}.")
_WAITING = Text("Waiting: the tank lasts until heat is cheaper than {price:.3g} a kWh.")
_RATIONED = Text("Off, to save stored energy while there is no grid.")
_LOW = Text("Heating: the tank is down to {fill:.0%}.")
_FINISHING = Text("Heating until its least run is over.")
_DONE = Text("Off: it has made the heat planned for now.")
_STARTS = Measure("starts", Text("compressor starts"), wear=True)


class HeatPump(Device):
    """Heats the site's `heat_tank` with electricity."""

    kind: ClassVar[str] = "heat_pump"
    modes: ClassVar[tuple[str, ...]] = ("auto", "on", "off")
    own_rule: ClassVar[str] = "night-time heating"

    heat_kw: float = Field(gt=0, le=1e6)
    """Heat output while it runs; 4.5 kW is usual in a home."""
    outdoor: Annotated[SeriesRef | None, Uses("temperature")] = None
    """Outdoor temperature in °C. Without it the COP is constant."""
    cop: float = Field(3.0, ge=1, le=15)
    """Heat from each kWh of electricity, at `cop_at_c`."""
    cop_at_c: float = Field(7.0, ge=-50, le=60)
    """The outdoor temperature at which `cop` holds."""
    cop_per_k: float = Field(0.07, ge=0, le=1)
    """How much the COP rises with each degree outdoors. It never falls under 1."""
    min_run: Duration = 600.0
    """The shortest run that `mpc` commands."""
    night_from: ClockTime = Field("23:00", validate_default=True)
    """When it starts to fill the tank, left to itself."""
    night_to: ClockTime = Field("07:00", validate_default=True)
    """When it stops, full or not."""
    reheat_below: float = Field(0.25, ge=0, le=1)
    """Share of the tank under which it heats at any hour. Without a boiler, plans keep at least as much."""
    full_every: FullEvery = 7.0 * DAY
    """The longest time between two full heats of the tank, against legionella; 0 for no limit."""

    def cop_in(self, series: Outlook | Tick) -> Any:
        """The COP over an outlook, or in one step."""
        outdoor = series[self.cop_at_c if self.outdoor is None else self.outdoor]
        return np.maximum(self.cop + self.cop_per_k * (outdoor - self.cop_at_c), 1.0)

    def initial_state(self) -> State:
        """`fill` is the tank's share as last seen; `ran_s` the length of the run that is under way, and `told_s`
        the time for which it has been told to heat."""
        return {"fill": 1.0, "ran_s": 0.0, "told_s": 0.0, "since_full_s": 0.0}

    def build(self, block: Block, model: Builder) -> None:
        block.power, block.bought, block.nudge = model.series(), model.series(), model.number()
        block.on = pyo.Var(model.steps, bounds=(0, 1))
        model.supply("heat", lambda t: self.heat_kw * block.on[t])
        model.draw("electricity", lambda t: block.power[t] * block.on[t])
        model.tally("switched_import", lambda t: block.bought[t] * block.on[t])
        for t in model.steps:  # among equal plans, the earliest
            model.cost(block.nudge * model.hours * (1 + t / len(model.steps)) * block.on[t])
        model.publish("duty", block.on)
        model.publish("heat_kw", lambda t: self.heat_kw * block.on[t])
        model.publish("load_kw", lambda t: block.power[t] * block.on[t])
        model.publish("floor_kwh", lambda t: model.total("tank_floor", t))
        model.publish("tank_kwh", lambda t: model.total("tank_capacity", t))

    def inputs(self, state: State, situation: Situation) -> Inputs:
        nudge = situation.prices.top * (1e-6 if situation.whole_period else 1e-4)
        power = self.heat_kw / self.cop_in(situation.outlook)
        return {"power": power, "bought": bought_kw(situation, power), "nudge": nudge}

    def command(self, state: State, plan: DevicePlan, situation: Situation) -> Command:
        step, cop = situation.timeline.step, float(self.cop_in(situation.outlook)[0])
        price = float(min(plan.marginal["electricity"][0], situation.prices.buy[0])) / cop  # more is a penalty
        seconds = float(plan["duty"][0]) * step
        if plan.exact:
            values = {"exact": 1.0}
        elif plan["tank_kwh"][0]:
            values = {"least_fill": float(plan["floor_kwh"][0] / plan["tank_kwh"][0])}
            wanted, seconds = seconds, self._worth_running(seconds, step, state)
            if situation.islanded:  # it takes no more than the plan can spare, however low the tank runs
                values, seconds = {"least_fill": 0.0}, seconds if seconds <= wanted + 1 else 0.0
        else:
            return self.safe_default()  # with no tank there is nothing to shift
        if seconds < 1e-4:
            return Command("off", values, _RATIONED if situation.islanded else _WAITING(price=price))
        if seconds < step:
            values["until"] = situation.now + seconds
        return Command("on", values, _HEATING(minutes=seconds / 60, cop=cop, price=price))

    def _worth_running(self, seconds: float, step: float, state: State) -> float:
        """Neither a run nor a pause so short that it only wears the compressor."""
        least = min(max(self.min_run - state["ran_s"], 0.0), step)
        if seconds < least / 2 or seconds < 1:
            return 0.0
        seconds = max(seconds, least)
        return step if step - seconds < self.min_run / 2 else seconds

    def safe_default(self) -> Command:
        return Command(reason=_BY_ITSELF)

    def guard(self, state: State, command: Command, now: float) -> Command:
        values = command.values
        if command.mode == "auto" or "exact" in values or (command.mode == "on" and now < values.get("until", inf)):
            return command
        least = values.get("least_fill", self.reheat_below)
        if values.get("least_fill", 1.0) and 0 < self.full_every <= state["since_full_s"]:
            return Command("on", {"least_fill": least}, FULL_HEAT)
        if (fill := min(state["fill"], state.get("read_fill", 1.0))) < least - 1e-6:
            why = FULL_HEAT if least >= FULL else _LOW(fill=fill)
            return Command("on", {"least_fill": least, "until": now + self.min_run}, why)
        if 0 < state["ran_s"] < self.min_run and state["fill"] < 1:
            return Command("on", {"least_fill": least, "until": now + self.min_run - state["ran_s"]}, _FINISHING)
        return command if command.mode == "off" else Command("off", {"least_fill": least}, _DONE)

    def act(self, state: State, command: Command, tick: Tick) -> Outcome:
        heat, values, step = tick.heat, command.values, tick.timeline.step
        power, tank_kw = self.heat_kw / float(self.cop_in(tick)), heat.can_supply_kw + heat.can_absorb_kw
        on = self._timed_share(command, tick)
        if "exact" not in values:
            left_kw = heat.can_supply_kw + heat.surplus_kw
            if command.mode == "auto" or tank_kw:  # as `guard` does between the plans of a live site
                least = values.get("least_fill", self.reheat_below)
                on = max(on, (least * tank_kw - left_kw) / self.heat_kw if least or command.mode == "auto" else 0.0)
            on = min(on, (tank_kw - left_kw) / self.heat_kw, 1.0)
            if tick.islanded:
                on = min(on, (tick.electricity.surplus_kw + tick.electricity.can_supply_kw) / power)
        on = max(on, 0.0)
        heat.supply(on * self.heat_kw)
        tick.electricity.draw(on * power)
        fill = min(max((heat.can_supply_kw + heat.surplus_kw) / tank_kw, 0.0), 1.0) if tank_kw else 1.0
        after = {"fill": fill, "ran_s": state["ran_s"] + step if on > 1 - 1e-9 else 0.0}
        if "read_fill" in state and not tick.expected:  # the modelled tank may have no sensor to correct it
            after["read_fill"] = state["read_fill"]
        is_overdue, filling_s = state["since_full_s"] >= self.full_every, tank_kw * step / self.heat_kw
        is_through = is_heated_through(after.get("read_fill", fill), is_overdue, state["told_s"], filling_s)
        after["since_full_s"] = 0.0 if is_through else state["since_full_s"] + step
        after["told_s"] = state["told_s"] + step if command.mode == "on" else 0.0
        return Outcome({"on": float(on > 1e-9), "load_kw": on * power, "heat_kw": on * self.heat_kw}, after, duty=on)

    def _timed_share(self, command: Command, tick: Tick) -> float:
        """How much of the step the command, or its own clock, has it run."""
        if command.mode == "auto":
            nights = daily_windows(tick.timeline, self.night_from, self.night_to)
            return sum(float(tick.timeline.share_within(*night)[0]) for night in nights)
        until = command.values.get("until", inf) if command.mode == "on" else tick.now
        return min(max((until - tick.now) / tick.timeline.step, 0.0), 1.0)

    def service(self, before: State, outcome: Outcome, tick: Tick) -> Mapping[Measure, float]:
        """A live site's ticks are short, so a string of part-loaded ones counts as a start for each `min_run`."""
        step = tick.timeline.step
        runs = 1.0 if outcome.state["ran_s"] else outcome.quantities["on"] * step / max(self.min_run, step)
        return {_STARTS: runs * (not before["ran_s"])}

    def timer(self) -> tuple[Command, Command] | None:
        return Command("on"), Command("off")  # it still stops when the tank is full, and reheats when it is low

    def overrides(self, tick: Tick) -> tuple[Override, ...]:
        return tank_overrides(Command("off", {"least_fill": 0.0}))

    def safety(self) -> Safety:
        return Safety(self.heat_kw / self.cop, "heat_kw", Shed.HEATING, least_run_s=self.min_run)

    def readings(self) -> tuple[Reading, ...]:
        return (
            Reading("tank", "%", "Hot water left; without it the heater is never held off", 0, 100, required=True),
            Reading("power", "kW", "Power drawn", low=0),
            Reading("outdoor", "°C", "Outdoor temperature", low=-60, high=60),
        )

    def observe(self, state: State, readings: Mapping[str, float], now: float) -> State:
        if "tank" not in readings:
            return state
        return {**state, "fill": readings["tank"] / 100, "read_fill": readings["tank"] / 100}
