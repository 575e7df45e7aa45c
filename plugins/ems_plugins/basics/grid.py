"""The connection to the grid."""

from collections.abc import Mapping
from math import inf
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field, model_validator

from ems_core import (
    Block,
    Builder,
    Command,
    Device,
    Inputs,
    Measure,
    Outcome,
    PhaseLimit,
    Rank,
    Reading,
    Safety,
    Situation,
    Stage,
    State,
    Text,
    Tick,
    Uses,
    mistake,
    pyo,
)

_OVER = Text("import is {amount:.2f} kW over the limit")
_PLANNED_OVER = Text("the plan exceeds the import limit by {amount:.2f} kW")
_HOURS_OVER = Measure("over_limit_h", Text("hours over the import limit"))
_KWH_OVER = Measure("over_limit_kwh", Text("kWh over the import limit"))


class Grid(Device):
    """Buys what the site lacks and sells what it may. A site without one is an island."""

    kind: ClassVar[str] = "grid"
    stands_for: ClassVar = {"sample_grid": {}}
    stage: ClassVar[int] = Stage.BACKUP
    is_grid: ClassVar[bool] = True

    import_limit_kw: float | None = Field(None, ge=0)
    """The contract or breaker limit. If load forces it, it is exceeded as little as possible, with a warning."""
    import_limit_a: float | None = Field(None, gt=0, le=1e5)
    """The main fuse or breaker of each phase, in amperes. It needs `volts` and `phases`."""
    volts: float | None = Field(None, ge=50, le=40_000)
    """From a phase to neutral, such as 230. For a Japanese contract in amperes it is 100, with one phase."""
    phases: int | None = Field(None, ge=1, le=3)
    """How many phases the connection has."""
    export_limit_kw: float | None = Field(None, ge=0)
    """The most that may be exported."""
    export: Literal["none", "pv_only", "all"] = "pv_only"
    """What may be sold: nothing, no more than the step's PV output, or anything."""
    metered_import: Annotated[str | None, Uses("load")] = None
    """The series of a meter's own import. With `metered_export`, a replay bills what ran both ways within a step."""
    metered_export: Annotated[str | None, Uses("load")] = None
    """The series of the same meter's export, for a replay."""

    @model_validator(mode="after")
    def _amperes_make_a_power(self) -> "Grid":
        examples = {"volts": "230, or 100 for a Japanese contract", "phases": "1 or 3, and 1 for a Japanese contract"}
        for key, example in examples.items():
            if self.import_limit_a is not None and getattr(self, key) is None:
                raise mistake("import_limit_a", f"`{key}` is needed to turn this into a power", f"Add it: {example}.")
        return self

    @model_validator(mode="after")
    def _meter_has_two_ways(self) -> "Grid":
        if (self.metered_import is None) != (self.metered_export is None):
            raise mistake("", "only one direction of the meter is named", "Give `metered_import` and `metered_export`.")
        return self

    @property
    def _fuses(self) -> PhaseLimit | None:
        if self.import_limit_a is None or self.volts is None or self.phases is None:
            return None
        return PhaseLimit(self.import_limit_a, self.volts, self.phases)

    @property
    def _import_limit(self) -> float:
        """Plans take the phases to be evenly loaded; a live site's protection goes by the current in each."""
        by_fuses = fuses.amperes * fuses.volts * fuses.phases / 1000 if (fuses := self._fuses) else inf
        return min(inf if self.import_limit_kw is None else self.import_limit_kw, by_fuses)

    @property
    def _export_limit(self) -> float:
        return 0.0 if self.export == "none" else inf if self.export_limit_kw is None else self.export_limit_kw

    def build(self, block: Block, model: Builder) -> None:
        steps = model.steps
        block.most_in, block.most_out = model.series(), model.series()
        block.bought = pyo.Var(steps, bounds=lambda b, t: (0, b.most_in[t]))
        block.sold = pyo.Var(steps, bounds=lambda b, t: (0, b.most_out[t]))
        if self._import_limit < inf:
            block.over = pyo.Var(steps, bounds=(0, None))
            block.limit = pyo.Constraint(steps, rule=lambda b, t: b.bought[t] - b.over[t] <= self._import_limit)
            model.soft(block.over, Rank.CONTRACT, _PLANNED_OVER)
        if self.export == "pv_only":
            model.tally("solar_export", block.sold)
            block.solar_only = pyo.Constraint(
                steps, rule=lambda _, t: model.total("solar_export", t) <= model.total("solar", t)
            )
        for other in model.peers("grid", block):  # one meter: no connection buys while another sells
            model.one_way(block.bought, other.sold)
            if other is not block:
                model.one_way(other.bought, block.sold)
        model.supply("electricity", lambda t: block.bought[t] - block.sold[t])
        model.tally("import", block.bought)
        model.tally("export", block.sold)
        model.publish("import_kw", block.bought)
        model.publish("export_kw", block.sold)
        if model.uses("switched_import"):
            self._pay_for_switching(block, model)

    def _pay_for_switching(self, block: Block, model: Builder) -> None:
        """What switched loads buy while on, beyond the step's net import, is sold again while they are off."""
        block.spread, block.resold = model.series(), pyo.Var(model.steps, bounds=(0, None))
        block.switched = pyo.Constraint(
            model.steps, rule=lambda b, t: b.bought[t] + b.resold[t] >= model.total("switched_import", t)
        )
        for t in model.steps:
            model.cost(model.hours * block.spread[t] * block.resold[t])

    def inputs(self, state: State, situation: Situation) -> Inputs:
        up, prices = ~situation.grid_down, situation.prices
        return {
            "most_in": np.where(up, inf, 0.0),
            "most_out": np.where(up, self._export_limit, 0.0),
            "spread": up * np.maximum(prices.buy - prices.sell * (self._export_limit > 0), 0.0),
        }

    def offer(self, state: State, command: Command, tick: Tick) -> None:
        if not tick.islanded:
            tick.import_limit_kw += self._import_limit
            if self.export == "pv_only":
                tick.solar_export_limit_kw += self._export_limit
            else:
                tick.export_limit_kw += self._export_limit

    def act(self, state: State, command: Command, tick: Tick) -> Outcome:
        bought = sold = 0.0
        if not tick.islanded:
            surplus = tick.electricity.surplus_kw
            bought = min(max(-surplus, 0.0), self._import_limit)
            allowed = tick.solar_kw - tick.export_kw if self.export == "pv_only" else inf
            sold = max(min(surplus - tick.unwanted_solar_kw, self._export_limit, allowed), 0.0)
        tick.electricity.supply(bought - sold)
        tick.import_kw += bought
        tick.export_kw += sold
        return Outcome({"import_kw": bought, "export_kw": sold})

    def settle(self, outcome: Outcome, tick: Tick) -> None:
        over = -tick.electricity.surplus_kw
        if over > 0 and not tick.islanded:
            outcome.quantities["import_kw"] += over
            tick.electricity.supply(over)
            tick.import_kw += over
            if over > 1e-4:
                tick.warn(_OVER(amount=over), over)
        if self.metered_import and self.metered_export and not tick.islanded:
            # The means of a step net out what a passing cloud or a kettle made the meter count in both directions.
            both = min(tick[self.metered_import], tick[self.metered_export], self._export_limit)
            outcome.quantities["import_kw"] += both
            outcome.quantities["export_kw"] += both
            tick.import_kw += both
            tick.export_kw += both

    def service(self, before: State, outcome: Outcome, tick: Tick) -> Mapping[Measure, float]:
        if (limit := self._import_limit) == inf:
            return {}
        over_kw = max(outcome.quantities["import_kw"] - limit, 0.0)
        return {_HOURS_OVER: tick.hours * (over_kw > 1e-4), _KWH_OVER: tick.hours * over_kw}

    def safety(self) -> Safety:
        return Safety(fuses=self._fuses)

    def readings(self) -> tuple[Reading, ...]:
        return (
            Reading("power", "kW", "Power from the grid; negative when exporting"),
            Reading("available", "", "On while the grid is up", low=0, high=1),
            *(Reading(f"current_l{phase}", "A", f"Current in phase {phase}") for phase in (1, 2, 3)),
        )
