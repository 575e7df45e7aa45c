"""The best that could have been done, with hindsight."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from typing import ClassVar

from pydantic import Field

from ems_core import (
    Block,
    Builder,
    Command,
    Controller,
    Duration,
    NoPlanError,
    Notice,
    Plan,
    Policy,
    Problem,
    Site,
    Situation,
    State,
)


class Optimal(Controller):
    """Plans the whole period at once, knowing everything, for the lowest bill."""

    kind: ClassVar[str] = "optimal"
    # Proving the last fraction of an integer plan can take minutes.
    stands_for: ClassVar = {"hindsight": {"gap": 5e-4}, "bound": {"gap": 5e-4, "value_stored": True}}
    hindsight: ClassVar[bool] = True

    cyclic: bool = False
    """Free the initial states, and make every device end as it began."""
    count_wear: bool = False
    """Also weigh costs that are on no bill, such as a battery's wear."""
    value_stored: bool = False
    """Also credit the energy left in stores at the end, as a comparison does."""
    time_limit: Duration = 300.0
    """The longest that the solver may search."""
    gap: float = Field(1e-6, ge=0, lt=1)
    """How near to the optimum, as a share of the cost, is near enough."""

    @property
    def is_cyclic(self) -> bool:
        return self.cyclic

    @property
    def longest_search_s(self) -> float:
        return self.time_limit

    def start(self, site: Site) -> Policy:
        return _Hindsight(self)


def _credit_stocks(situation: Situation, block: Block, model: Builder) -> None:
    """The terminal value of what each device holds."""
    for name, device in situation.site.devices.items():
        if (stock := device.stock(situation)) and (name, stock.level) in model.published:
            per_unit = stock.per_kwh(situation.timeline) * stock.kwh_per_unit
            model.cost(-per_unit * model.quantity(name, stock.level, model.steps[-1]))


@dataclass
class _Hindsight(Policy):
    settings: Optimal
    whole: Plan | None = None
    opening: Mapping[str, State] | None = None
    failure: str = ""

    def plan(self, situation: Situation) -> Sequence[Notice]:
        if self.whole or self.failure:
            return ()
        settings = self.settings
        valued = settings.value_stored and not settings.cyclic and situation.site.has_grid
        goal = replace(situation, bill_only=not settings.count_wear, values_stock=valued)
        extend = partial(_credit_stocks, goal) if valued else None
        problem = Problem(situation.site, period=situation.timeline, cyclic=settings.cyclic, extend=extend)
        try:
            self.whole = problem.solve(goal, seconds=settings.time_limit, gap=settings.gap)
        except NoPlanError as error:
            self.failure = str(error)
            raise
        self.opening = self.whole.closing_states(situation) if settings.cyclic else None
        return self.whole.notices

    def commands(self, situation: Situation) -> Mapping[str, Command]:
        if self.whole is None:
            raise NoPlanError(self.failure)
        # Devices see one horizon, so that a step costs the same however long the period is.
        steps = min(situation.site.horizon_steps, situation.timeline.steps)
        return self.whole.commands(replace(situation, outlook=situation.outlook.part(0, steps)))

    def figures(self) -> Mapping[str, float]:
        return {"optimality_gap": self.whole.gap} if self.whole and 0 < self.whole.gap < inf else {}

    def opening_states(self) -> Mapping[str, State] | None:
        return self.opening
