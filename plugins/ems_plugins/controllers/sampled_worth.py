"""Values any other store by a sample average: the duals of the site's own model, solved for some of the scenarios."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ems_core import Array, Block, Builder, Inputs, Plan, Problem, Situation, Storage, pyo

_SAMPLED = 6  # each is a solve of the whole model
_EXCHANGE = 1e-6  # of the top price, and so under the devices' own tie-breaks: a trade that can wait for news does


@dataclass(frozen=True)
class SampledWorth:
    """By device, in each step from `start`: a stored unit's mean worth, and its excess over the expected plan's."""

    start: int = 0
    worth: Mapping[str, Array] = field(default_factory=dict)
    premium: Mapping[str, Array] = field(default_factory=dict)

    def inputs(self, situation: Situation) -> Inputs:
        """For `add_premiums`. A `Storage` gets none, as its own command goes by the worth."""
        step, top = max(-situation.timeline.index(self.start), 0), situation.prices.top
        premiums = np.zeros(len(situation.site.devices))
        for index, (name, device) in enumerate(situation.site.devices.items()):
            if step < len(self.premium.get(name, ())) and not isinstance(device, Storage):
                premiums[index] = np.clip(self.premium[name][step], -top, top)
        return {"premium": premiums, "exchange": _EXCHANGE * top * bool(self.premium)}

    def applied_to(self, plan: Plan) -> Plan:
        """The plan, with these values for the steps that they cover."""
        quantities = dict(plan.quantities)
        for name, worth in self.worth.items():
            covered = worth[max(-plan.timeline.index(self.start), 0) :]
            own = quantities[name]["worth"]
            quantities[name] = {**quantities[name], "worth": np.r_[covered, own[len(covered) :]]}
        return replace(plan, quantities=quantities)


def add_premiums(names: Sequence[str], block: Block, model: Builder) -> None:
    """Tilt the joint plan's cost-to-go, so that each level after the first step has its worth over the scenarios."""
    block.premium = pyo.Param(range(len(names)), mutable=True, initialize=0.0)
    block.exchange = model.number()
    model.cost(block.exchange * model.hours * (model.total("import", 0) + model.total("export", 0)))
    for index, name in enumerate(names):
        with suppress(KeyError):  # it holds no energy
            model.cost(-block.premium[index] * model.quantity(name, "energy_kwh", 0))


def sample_worth(problem: Problem, situation: Situation, devices: Sequence[str], seconds: float) -> SampledWorth:
    """Average the `worth` that devices publish over scenarios that span the range of the site's need."""
    spread = replace(situation, outlook=situation.outlook.every_scenario())
    need = np.atleast_2d(spread.passive_kw() + spread.passive_kw("heat"))
    if len(need) == 1 or not devices:
        return SampledWorth()
    sampled = np.argsort(need.sum(axis=1))[((np.arange(_SAMPLED) + 0.5) * len(need) / _SAMPLED).astype(int)]
    futures = [replace(situation, outlook=situation.outlook.scenario(int(row))) for row in sampled]
    plans = [problem.solve(each, SampledWorth().inputs(each), seconds=seconds, relaxed=True) for each in futures]
    plan = problem.solve(situation, SampledWorth().inputs(situation), seconds=seconds, relaxed=True)
    means = {name: np.mean([each.quantities[name]["worth"] for each in plans], axis=0) for name in devices}
    return SampledWorth(situation.now, means, {name: means[name] - plan.quantities[name]["worth"] for name in devices})
