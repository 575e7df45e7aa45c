"""The default controller: it plans a horizon ahead, acts on the first step, and plans again."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from pydantic import Field

from ems_core import Command, Controller, Duration, NoPlanError, Notice, Plan, Policy, Problem, Site, Situation


class Mpc(Controller):
    """Plans against forecast scenarios, with nothing to tune."""

    kind: ClassVar[str] = "mpc"

    time_limit: Duration = 10.0
    """The longest that the solver may search for one plan."""
    gap: float = Field(2e-3, ge=0, lt=1)
    """How near to the optimum, as a share of the cost, is near enough."""

    def start(self, site: Site) -> Policy:
        return _Receding(self, site)


class _Receding(Policy):
    def __init__(self, settings: Mpc, site: Site) -> None:
        self._settings, self._problem = settings, Problem(site)
        self._plan: Plan | None = None

    def plan(self, situation: Situation) -> Sequence[Notice]:
        self._plan = self._problem.solve(situation, seconds=self._settings.time_limit, gap=self._settings.gap)
        return self._plan.notices

    def commands(self, situation: Situation) -> Mapping[str, Command]:
        if self._plan is None:
            raise NoPlanError("the solver found none")
        return self._plan.commands(situation)
