"""A load that is served whenever it can be."""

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

_SHED = Text("{kw:.2f} kW could not be served")
_UNSERVED = Measure("unserved_kwh", Text("kWh not served"))


class Load(Device):
    """Electricity demand that nothing controls."""

    kind: ClassVar[str] = "load"
    stands_for: ClassVar = {"sample_load": {"power": "load"}}
    stage: ClassVar[int] = Stage.DEMAND

    power: Annotated[SeriesRef, Uses("load")]
    """Demand in kW, without the devices that are controlled."""

    @model_validator(mode="after")
    def _draws(self) -> "Load":
        if isinstance(self.power, float) and self.power < 0:
            raise mistake("power", "a load cannot be negative", "Describe a supply as a `pv` device.")
        return self

    def build(self, block: Block, model: Builder) -> None:
        block.power = model.series()
        model.draw("electricity", block.power)
        model.publish("load_kw", block.power)

    def inputs(self, state: State, situation: Situation) -> Inputs:
        return {"power": situation.outlook[self.power]}

    def passive_kw(self, outlook: Outlook) -> Mapping[str, Array | float]:
        return {"electricity": -outlook[self.power]}

    def act(self, state: State, command: Command, tick: Tick) -> Outcome:
        tick.electricity.draw(tick[self.power])
        return Outcome({"load_kw": tick[self.power]})

    def settle(self, outcome: Outcome, tick: Tick) -> None:
        shed = min(-tick.electricity.surplus_kw, outcome.quantities["load_kw"])
        if shed > 1e-6:
            outcome.quantities["load_kw"] -= shed
            tick.electricity.draw(-shed)
            tick.warn(_SHED(kw=shed), shed)

    def service(self, before: State, outcome: Outcome, tick: Tick) -> Mapping[Measure, float]:
        return {_UNSERVED: (tick[self.power] - outcome.quantities["load_kw"]) * tick.hours} if tick.islanded else {}

    def overrides(self, tick: Tick) -> tuple[Override, ...]:
        return (Override.away(idle_series=(self.power,)),) if isinstance(self.power, str) else ()

    def readings(self) -> tuple[Reading, ...]:
        return (Reading("power", "kW", "Power drawn", low=0),)
