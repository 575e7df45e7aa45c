"""Solar panels."""

from collections.abc import Mapping
from math import inf
from typing import Annotated, Any, ClassVar

from pydantic import Field, model_validator

from ems_core import (
    Array,
    Block,
    Builder,
    Command,
    Device,
    DevicePlan,
    Inputs,
    Outcome,
    Outlook,
    Rank,
    Reading,
    Refitting,
    SeriesRef,
    Situation,
    Stage,
    State,
    Text,
    Tick,
    Uses,
    mistake,
    pyo,
)
from ems_plugins.basics import refitting
from ems_plugins.basics.inverter import over_rating_kw

_PAID_TO_BUY = Text("Switched off: importing earns {price:.3g} a kWh.")
_PAYS_TO_SELL = Text("Curtailed to what the site can use: exporting would cost {price:.3g} a kWh.")
_AS_PLANNED = Text("Curtailed to {kw:.2f} kW, as planned.")


class Pv(Device):
    """Solar panels: give `power`, or `irradiance` and `peak_kw`. What can be neither used nor sold is curtailed."""

    kind: ClassVar[str] = "pv"
    stands_for: ClassVar = {"sample_solar": {"irradiance": "sun", "peak_kw": 4}}
    stage: ClassVar[int] = Stage.SUPPLY
    modes: ClassVar[tuple[str, ...]] = ("auto", "limit", "no_export")

    power: Annotated[SeriesRef | None, Uses("solar")] = None
    """Available output in kW."""
    irradiance: Annotated[SeriesRef | None, Uses("irradiance")] = None
    """Sunlight on the panels in W/m2."""
    peak_kw: float | None = Field(None, ge=0)
    """Rated power at 1,000 W/m2."""
    performance_ratio: float = Field(0.82, gt=0, le=1.5)
    """Output as a share of what the rating and the sunlight promise."""
    curtailable: bool = True
    """Whether the inverter can be told to turn down when prices are negative."""

    @model_validator(mode="after")
    def _one_description(self) -> "Pv":
        if (self.power is None) == (self.irradiance is None):
            raise mistake("", "the output needs one description", "Give either `power`, or `irradiance` and `peak_kw`.")
        if self.irradiance is not None and self.peak_kw is None:
            raise mistake("irradiance", "the panels' size is missing", "Add `peak_kw`.")
        if any(isinstance(given, float) and given < 0 for given in (self.power, self.irradiance)):
            raise mistake("", "the output cannot be negative", "Give a positive number or a series.")
        return self

    @property
    def needs_plan(self) -> bool:
        return False  # but for a plan made with hindsight, it goes by the prices alone

    def available_kw(self, series: Outlook | Tick) -> Any:
        """Output before curtailment, over an outlook or in one step."""
        if self.power is not None:
            return series[self.power]
        return series[self.irradiance or 0.0] * ((self.peak_kw or 0.0) * self.performance_ratio / 1000)

    def build(self, block: Block, model: Builder) -> None:
        block.available = model.series()
        block.output = pyo.Var(model.steps, bounds=lambda b, t: (0, b.available[t]))
        if not self.curtailable:  # it still stops when nothing can take its output
            block.passing, block.lost = model.series(), pyo.Var(model.steps, bounds=(0, None))
            block.all_used = pyo.Constraint(model.steps, rule=lambda b, t: b.output[t] + b.lost[t] >= b.passing[t])
            model.soft(block.lost, Rank.PREFERENCE, kwh_per_unit=0.101 * model.hours)  # just over the top price
        model.supply("electricity", block.output)
        model.tally("solar", block.output)
        model.publish("output_kw", block.output)

    def inputs(self, state: State, situation: Situation) -> Inputs:
        available, devices = self.available_kw(situation.outlook), situation.site.devices
        over = {} if self.curtailable else over_rating_kw(situation)
        clipped = sum(kw for name, kw in over.items() if devices[name] is self)
        return {"available": available, "passing": available - clipped}

    def passive_kw(self, outlook: Outlook) -> Mapping[str, Array | float]:
        return {"electricity": self.available_kw(outlook)}

    def curtailable_kw(self, outlook: Outlook) -> Array | float:
        return self.available_kw(outlook) if self.curtailable else 0.0

    def command(self, state: State, plan: DevicePlan, situation: Situation) -> Command:
        if plan.exact and self.curtailable:
            planned = max(float(plan["output_kw"][0]), 0.0)
            if planned < self.available_kw(situation.outlook.part(0, 1))[0] - 1e-7:
                return Command("limit", {"limit_kw": planned}, _AS_PLANNED(kw=planned))
        elif self.curtailable and not situation.islanded:
            buy, sell = float(situation.prices.buy[0]), float(situation.prices.sell[0])
            if buy < 0 and sell <= 0:
                values = {"limit_kw": 0.0} | ({"import_kw": situation.free_peak_kw} if situation.peak else {})
                return Command("limit", values, _PAID_TO_BUY(price=-buy))
            if sell < 0:
                return Command("no_export", {}, _PAYS_TO_SELL(price=-sell))
        return self.safe_default()

    def act(self, state: State, command: Command, tick: Tick) -> Outcome:
        available = self.available_kw(tick)
        needed = -tick.electricity.surplus_kw - min(tick.import_limit_kw, command.values.get("import_kw", inf))
        if tick.islanded:
            needed = inf
        output = min(available, max(command.values.get("limit_kw", inf), needed))
        tick.electricity.supply(output)
        tick.solar_kw += output
        if command.mode == "no_export":
            tick.unwanted_solar_kw += output
        return Outcome({"output_kw": output, "curtailed_kw": available - output})

    def settle(self, outcome: Outcome, tick: Tick) -> None:
        others_first = 0.0 if self.curtailable else tick.unwanted_solar_kw
        cut = min(tick.electricity.surplus_kw - others_first, outcome.quantities["output_kw"])
        if cut > 0:
            outcome.quantities["output_kw"] -= cut
            outcome.quantities["curtailed_kw"] += cut
            tick.electricity.supply(-cut)
            tick.solar_kw -= cut
            if self.curtailable:
                tick.unwanted_solar_kw = max(tick.unwanted_solar_kw - cut, 0.0)

    def refitting(self) -> Refitting | None:
        if isinstance(self.irradiance, str) and self.peak_kw:
            return refitting.of_panels(self.irradiance, self.peak_kw, self.performance_ratio)
        return None  # a series of the output is learnt by its forecaster

    def readings(self) -> tuple[Reading, ...]:
        return (Reading("power", "kW", "Power generated", low=-0.5),)
