"""A hot-water tank."""

from collections.abc import Mapping
from functools import partial
from typing import ClassVar

import numpy as np
from pydantic import Field, model_validator

from ems_core import (
    Block,
    Builder,
    Command,
    Device,
    DevicePlan,
    Inputs,
    Outcome,
    Rank,
    Reading,
    Refitting,
    Situation,
    Stage,
    State,
    Stock,
    Text,
    Tick,
    mistake,
    pyo,
)
from ems_plugins.smart_house import tank_fit
from ems_plugins.smart_house.hot_water import HotWater

_BY_ITSELF = Text("Stores spare heat and serves the taps.")
_KEEPING = Text("Kept at {kwh:.1f} kWh or more, for the draws ahead.")
_UNDER_RESERVE = Text("the plan leaves the tank {amount:.2f} kWh under its reserve")


class HeatTank(Device):
    """Stores heat. What does not fit is dumped."""

    kind: ClassVar[str] = "heat_tank"
    stage: ClassVar[int] = Stage.STORE

    capacity_kwh: float = Field(gt=0, le=1e7)
    """Heat from empty to full. 370 litres heated by 50 K hold 21.5 kWh."""
    initial_kwh: float = Field(0.0, ge=0)
    """Heat at the start of a replay."""
    loss_per_day: float = Field(0.0, ge=0, lt=1)
    """Share of the stored heat that is lost in a day."""
    reserve_kwh: float = Field(0.0, ge=0)
    """Heat that plans leave in the tank. The taps get it only when nothing else can serve them."""

    @model_validator(mode="after")
    def _levels_fit(self) -> "HeatTank":
        for key in ("initial_kwh", "reserve_kwh"):
            if getattr(self, key) > self.capacity_kwh:
                raise mistake(key, "this is more than the tank holds", "Lower it, or raise `capacity_kwh`.")
        return self

    def initial_state(self) -> State:
        return {"energy_kwh": self.initial_kwh}

    def _kept(self, hours: float) -> float:
        return float((1 - self.loss_per_day) ** (hours / 24))

    def build(self, block: Block, model: Builder) -> None:
        steps, kept = model.steps, self._kept(model.hours)
        block.start, block.end_value = model.number(), model.number()
        block.energy = energy = pyo.Var(steps, bounds=(0, self.capacity_kwh))
        model.supply("heat", lambda t: (kept * model.before(energy, t, block.start) - energy[t]) / model.hours)
        model.cost(-block.end_value * energy[steps[-1]])
        model.publish("energy_kwh", energy)
        if self.reserve_kwh:
            block.under = pyo.Var(steps, bounds=(0, None))
            block.reserve = pyo.Constraint(steps, rule=lambda b, t: energy[t] + b.under[t] >= self.reserve_kwh)
            model.soft(block.under, Rank.TARGET, _UNDER_RESERVE)
        block.floor, block.low = model.series(), pyo.Var(steps, bounds=(0, None))
        block.safe = pyo.Constraint(steps, rule=lambda b, t: b.energy[t] + b.low[t] >= b.floor[t])
        model.soft(block.low, Rank.TARGET)
        if model.period is None:
            self._build_margins(block, model)

    def _build_margins(self, block: Block, model: Builder) -> None:
        """The plan follows the expected draws; these keep it ready for the others."""
        steps = model.steps
        block.heavy_day, block.heavy_day_price = model.series(), model.number()
        block.short = pyo.Var(bounds=(0, None))
        block.ready = pyo.Constraint(steps, rule=lambda b, t: b.energy[t] + b.short >= b.heavy_day[t])
        model.cost(block.heavy_day_price * block.short)
        model.publish("floor_kwh", block.floor)
        model.publish("boiler_kw", lambda t: model.total("boiler_heat", t))
        model.tally("tank_floor", block.floor)
        model.tally("tank_capacity", lambda _: self.capacity_kwh)

    def inputs(self, state: State, situation: Situation) -> Inputs:
        all_kwh = sum(it.capacity_kwh for it in situation.site.devices.values() if isinstance(it, HeatTank))
        water, share = HotWater(situation, all_kwh), self.capacity_kwh / all_kwh
        floor, price = share * water.floor_kwh(), water.heavy_day_price()
        heavy_day = np.maximum(floor, self.reserve_kwh) + share * water.heavy_day_kwh() if price else 0.0
        return {
            "start": state["energy_kwh"],
            "end_value": water.terminal_value(),
            "floor": floor,
            "heavy_day": np.minimum(heavy_day, self.capacity_kwh),
            "heavy_day_price": price,
        }

    def command(self, state: State, plan: DevicePlan, situation: Situation) -> Command:
        planned = min(max(float(plan["energy_kwh"][0]), 0.0), self.capacity_kwh)
        if plan.exact:
            return Command("auto", {"least_kwh": planned, "most_kwh": planned}, _BY_ITSELF)
        if "floor_kwh" not in plan:
            return self.safe_default()
        least, gas = max(float(plan["floor_kwh"][0]), self.reserve_kwh), situation.prices.gas
        if plan["boiler_kw"][0] > 1e-6 and gas[0] < gas.max():
            least = max(least, planned)
        return Command("auto", {"least_kwh": least}, _KEEPING(kwh=least)) if least else self.safe_default()

    def safe_default(self) -> Command:
        return Command(reason=_BY_ITSELF)

    def _held_kwh(self, state: State, tick: Tick) -> float:
        return state["energy_kwh"] * self._kept(tick.hours)

    def offer(self, state: State, command: Command, tick: Tick) -> None:
        held = self._held_kwh(state, tick)
        tick.heat.can_supply_kw += held / tick.hours
        tick.heat.can_absorb_kw += (self.capacity_kwh - held) / tick.hours

    def act(self, state: State, command: Command, tick: Tick) -> Outcome:
        """It asks a boiler for what it lacks of its least level; `settle` gives back what no boiler made."""
        held, values = self._held_kwh(state, tick), command.values
        energy = max(held + tick.heat.surplus_kw * tick.hours, values.get("least_kwh", self.reserve_kwh))
        energy = min(energy, values.get("most_kwh", self.capacity_kwh))
        tick.heat.supply((held - energy) / tick.hours)
        return Outcome({"energy_kwh": energy}, {"energy_kwh": energy})

    def settle(self, outcome: Outcome, tick: Tick) -> None:
        given = min(-tick.heat.surplus_kw * tick.hours, outcome.state["energy_kwh"])
        if given > 0:
            tick.heat.supply(given / tick.hours)
            outcome.quantities["energy_kwh"] -= given
            outcome.state = dict(outcome.quantities)

    def stock(self, situation: Situation) -> Stock | None:
        return Stock("energy_kwh", HotWater(situation, self.capacity_kwh).heat_prices())

    def refitting(self) -> Refitting | None:
        error = partial(tank_fit.tank_error, self.loss_per_day)
        return Refitting(("loss_per_day",), tank_fit.fit_tank, error, tank_fit.UNIT, ("soc",), tank_fit.STEP_S)

    def readings(self) -> tuple[Reading, ...]:
        return (Reading("soc", "%", "Hot water left", low=0, high=100),)

    def observe(self, state: State, readings: Mapping[str, float], now: float) -> State:
        return {"energy_kwh": readings["soc"] / 100 * self.capacity_kwh} if "soc" in readings else state
