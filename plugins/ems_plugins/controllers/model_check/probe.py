"""A site's model in which devices can be pushed by a price, or held to a power."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ems_core import Array, Block, Builder, Problem, Site, Situation, pyo

_HOLDING = 5000.0  # times the top price: above every soft limit, but under the buses' last resorts
_GAP = 1e-4  # differences between solves are what counts, so each must be close


@dataclass(frozen=True)
class Steering:
    """For one device in each step: a net supply, whether it is held to that, and else a price on supplying more."""

    supply_kw: Array
    held: Array | float = 0.0
    price: Array | float = 0.0


class Probe:
    """The model of a site, with each named device steered and a load added."""

    def __init__(self, site: Site, names: Sequence[str], seconds: float) -> None:
        self._names, self._seconds = list(names), seconds
        self.components: set[str] = set()
        """The names of the variables and constraints that the site's devices and tariff have."""
        self.problem = Problem(site, extend=self._build)

    def _build(self, block: Block, model: Builder) -> None:
        self.components = {it.local_name for it in block.model().component_objects((pyo.Var, pyo.Constraint))}
        places = [(index, t) for index in range(len(self._names)) for t in model.steps]
        block.aim, block.over_price, block.under_price = (
            pyo.Param(places, mutable=True, initialize=0.0) for _ in range(3)
        )
        block.over, block.under = (pyo.Var(places, bounds=(0, None)) for _ in range(2))
        block.apart = pyo.Constraint(
            places,
            rule=lambda b, i, t: (
                model.quantity(self._names[i], "supply_kw", t) - b.over[i, t] + b.under[i, t] == b.aim[i, t]
            ),
        )
        for at in places:
            model.cost(model.hours * (block.over_price[at] * block.over[at] + block.under_price[at] * block.under[at]))
        block.load = model.series()
        model.draw("electricity", block.load)

    def solve(
        self, situation: Situation, steering: Mapping[str, Steering], load_kw: Array, relaxed: bool = True
    ) -> tuple[float, dict[str, Array]]:
        """The least cost, without the penalty for missing a held power, and each steered device's net supply."""
        hours, none = situation.timeline.hours, np.zeros(situation.timeline.steps)
        given = [steering[name] for name in self._names]
        aim, price = np.array([it.supply_kw for it in given]), np.array([it.price + none for it in given])
        scale = situation.prices.top + sum(peak.cost_per_kw for peak in situation.peaks) / hours / 100
        penalty = _HOLDING * scale * np.array([it.held + none for it in given])
        inputs = {"aim": aim, "over_price": penalty + price, "under_price": penalty - price, "load": load_kw}
        plan = self.problem.solve(situation, inputs, seconds=self._seconds, gap=_GAP, relaxed=relaxed)
        supply = {name: plan.quantities[name]["supply_kw"] for name in self._names}
        missed = np.abs(np.array(list(supply.values())) - aim)
        return plan.objective - hours * float((penalty * missed).sum()), supply
