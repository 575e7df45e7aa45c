"""A gas boiler."""

from math import inf
from typing import ClassVar

from pydantic import Field

from ems_core import Block, Builder, Command, Device, DevicePlan, Outcome, Situation, Stage, State, Text, Tick, pyo

_ON_DEMAND = Text("Makes whatever heat is lacking.")


class Boiler(Device):
    """Burns gas for whatever heat the other devices leave unmet."""

    kind: ClassVar[str] = "boiler"
    stage: ClassVar[int] = Stage.BACKUP

    efficiency: float = Field(0.9, ge=0.1, le=1.2)
    """Heat from each kWh of gas."""
    heat_kw: float | None = Field(None, ge=0)
    """Highest heat output; by default, enough for any demand."""

    @property
    def most_kw(self) -> float:
        return inf if self.heat_kw is None else self.heat_kw

    def build(self, block: Block, model: Builder) -> None:
        block.heat = pyo.Var(model.steps, bounds=(0, self.heat_kw))
        model.supply("heat", block.heat)
        model.tally("boiler_heat", block.heat)
        model.draw("gas", lambda t: block.heat[t] / self.efficiency)
        model.publish("heat_kw", block.heat)
        model.publish("gas_kw", lambda t: block.heat[t] / self.efficiency)

    def command(self, state: State, plan: DevicePlan, situation: Situation) -> Command:
        if plan.exact:  # leave to another boiler what the plan gives to it
            return Command("auto", {"most_kw": max(float(plan["heat_kw"][0]), 0.0)}, _ON_DEMAND)
        return self.safe_default()

    def safe_default(self) -> Command:
        return Command(reason=_ON_DEMAND)

    def act(self, state: State, command: Command, tick: Tick) -> Outcome:
        outcome = Outcome({"gas_kw": 0.0, "heat_kw": 0.0})
        self._burn(outcome, tick, min(self.most_kw, command.values.get("most_kw", inf)))
        return outcome

    def settle(self, outcome: Outcome, tick: Tick) -> None:
        self._burn(outcome, tick, self.most_kw - outcome.quantities["heat_kw"])

    def _burn(self, outcome: Outcome, tick: Tick, most_kw: float) -> None:
        heat = max(min(-tick.heat.surplus_kw, most_kw), 0.0)
        tick.heat.supply(heat)
        tick.gas.draw(heat / self.efficiency)
        outcome.quantities["heat_kw"] += heat
        outcome.quantities["gas_kw"] += heat / self.efficiency
