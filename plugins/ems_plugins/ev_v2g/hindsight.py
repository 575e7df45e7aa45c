"""The most steps in which a load could have been served, knowing the weather and the cars' real trips."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from ems_core import (
    Block,
    Builder,
    Command,
    Controller,
    NoPlanError,
    Notice,
    Plan,
    Policy,
    Problem,
    Site,
    Situation,
    pyo,
)
from ems_plugins.ev_v2g.availability import ranked_loads, unpriced

_PER_STEP = 0.1  # far above the devices' tie-breaks, and far below the least kWh of a critical load
_SECONDS = 20.0


class MostAvailable(Controller):
    """Serves one load as often as it can be, after the promises of those that rank with it or before it."""

    kind: ClassVar[str] = "hindsight"
    hindsight: ClassVar[bool] = True

    load: str
    """The intermittent load."""

    def start(self, site: Site) -> Policy:
        return _Hindsight(self.load)


@dataclass
class _Hindsight(Policy):
    load: str
    whole: Plan | None = None

    def plan(self, situation: Situation) -> Sequence[Notice]:
        if self.whole:
            return ()
        loads, hours = ranked_loads(situation.site), situation.timeline.hours
        before = [name for name, it in loads.items() if name != self.load and it.priority <= loads[self.load].priority]
        names = [*before, self.load]
        counted = [situation.outlook[loads[name].power] > 0 for name in names]

        def build(block: Block, model: Builder) -> None:
            places = range(len(names))
            block.least, block.most, block.worth = (pyo.Param(places, mutable=True, initialize=0.0) for _ in range(3))
            block.served = pyo.Var(places, within=pyo.Integers)
            block.counts = pyo.ConstraintList()
            for place, name in enumerate(names):
                on = sum(model.quantity(name, "on", t) for t in model.steps if counted[place][t])
                block.counts.add(block.served[place] <= on)
                block.counts.add(block.served[place] >= block.least[place])
                block.counts.add(block.served[place] <= block.most[place])
                model.cost(-block.worth[place] * block.served[place])

        problem = Problem(situation.site, period=situation.timeline, billed=False, extend=build)
        least = [0.0] * len(names)
        most = [loads[name].owed(situation.states[name], counted[at].sum(), hours) for at, name in enumerate(before)]
        most.append(float(counted[-1].sum()))
        for place, name in enumerate(names):
            inputs = {"least": least, "most": most, "worth": [_PER_STEP * (other == name) for other in names]}
            gap = 0.2 / max(most[place], 1)  # a fifth of one step
            self.whole = problem.solve(unpriced(situation), inputs, seconds=_SECONDS, gap=gap)  # type: ignore[arg-type]
            least[place] = min(float(self.whole.quantities[name]["on"].round() @ counted[place]), most[place])
        return self.whole.notices if self.whole else ()

    def commands(self, situation: Situation) -> Mapping[str, Command]:
        if self.whole is None:
            raise NoPlanError("the solver found none")
        return self.whole.commands(replace(situation, outlook=situation.outlook.part(0, 1)))
