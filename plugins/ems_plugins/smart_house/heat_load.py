"""The taps, baths and radiators."""

from collections.abc import Mapping
from typing import Annotated, ClassVar

from pydantic import model_validator

from ems_core import (
    Array,
    Block,
    Builder,
    Command,
    Device,
    Inputs,
    Measure,
    Outcome,
    Outlook,
    Override,
    Reading,
    SeriesRef,
    Situation,
    Stage,
    State,
    Text,
    Tick,
    Uses,
    mistake,
)

_COLD = Text("hot water ran out: {kw:.2f} kW could not be served")
_UNMET = Measure("unmet_kwh", Text("kWh of cold water"))


class HeatLoad(Device):
    """Demand for heat, such as hot water."""

    kind: ClassVar[str] = "heat_load"
    stage: ClassVar[int] = Stage.DEMAND

    heat: Annotated[SeriesRef, Uses("heat")]
    """Demand in kW of heat. A litre heated by 40 K is 0.0465 kWh."""

    @model_validator(mode="after")
    def _draws(self) -> "HeatLoad":
        if isinstance(self.heat, float) and self.heat < 0:
            raise mistake("heat", "a demand cannot be negative", "Give a positive number or a series.")
        return self

    def build(self, block: Block, model: Builder) -> None:
        block.heat = model.series()
        model.draw("heat", block.heat)
        model.publish("heat_kw", block.heat)

    def inputs(self, state: State, situation: Situation) -> Inputs:
        return {"heat": situation.outlook[self.heat]}

    def passive_kw(self, outlook: Outlook) -> Mapping[str, Array | float]:
        return {"heat": -outlook[self.heat]}

    def act(self, state: State, command: Command, tick: Tick) -> Outcome:
        tick.heat.draw(tick[self.heat])
        return Outcome({"heat_kw": tick[self.heat], "unmet_kw": 0.0})

    def settle(self, outcome: Outcome, tick: Tick) -> None:
        unmet = min(-tick.heat.surplus_kw, outcome.quantities["heat_kw"])
        if unmet > 1e-5:
            outcome.quantities["heat_kw"] -= unmet
            outcome.quantities["unmet_kw"] = unmet
            tick.heat.draw(-unmet)
            tick.warn(_COLD(kw=unmet), unmet)

    def service(self, before: State, outcome: Outcome, tick: Tick) -> Mapping[Measure, float]:
        return {_UNMET: outcome.quantities["unmet_kw"] * tick.hours}

    def overrides(self, tick: Tick) -> tuple[Override, ...]:
        return (Override.away(idle_series=(self.heat,)),) if isinstance(self.heat, str) else ()

    def readings(self) -> tuple[Reading, ...]:
        return (Reading("heat", "kW", "Heat drawn", low=0),)
