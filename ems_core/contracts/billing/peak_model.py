"""A `Peak` in the model of a rolling horizon, and the mean over a metering interval that any demand charge goes by."""

from collections.abc import Callable
from math import inf
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ems_core.contracts.billing.peak import Peak, into_interval
from ems_core.contracts.builder import Block, Builder, Inputs
from ems_core.contracts.modelling import pyo
from ems_core.contracts.situation import Situation
from ems_core.series.timeline import Mask, Timeline


def any_step(model: Builder) -> Timeline:
    """A rolling model serves any time, so any will do to ask a tariff for the shape of its peaks."""
    return Timeline(0, model.step, 1, ZoneInfo("UTC"))


def build_means(block: Block, model: Builder, interval: int) -> Callable[[int], Any]:
    """What each step brings its interval's mean import up to."""
    block.share, block.goes_on, block.carried_kw = model.series(), model.series(), model.number()
    if model.step >= interval:
        return lambda t: block.share[t] * model.total("import", t)
    block.mean = pyo.Var(model.steps)
    block.running_sum = pyo.Constraint(  # it restarts with each interval, wherever a plan begins
        model.steps,
        rule=lambda b, t: (
            b.mean[t] == (b.goes_on[t] * b.mean[t - 1] if t else b.carried_kw) + b.share[t] * model.total("import", t)
        ),
    )
    return lambda t: block.mean[t]


def mean_inputs(situation: Situation, interval: int, counts: Mask, carried_kw: float) -> dict[str, Any]:
    timeline, into = situation.timeline, into_interval(situation.timeline, interval)
    share = np.full(timeline.steps, min(1.0, timeline.step / interval))
    if situation.whole_period and timeline.step < interval:  # a run may open or close inside an interval
        _, which, sizes = np.unique(timeline.times - into, return_inverse=True, return_counts=True)
        share = 1 / sizes[which]
    billed = counts & (timeline.times < (situation.closes_at or inf))
    return {"share": share * billed, "goes_on": (into > 0).astype(float), "carried_kw": carried_kw * counts[0]}


def beyond_reach_kw(situation: Situation, level_kw: float) -> float:
    """An import that no plan needs, as the bound of a step that has none."""
    return 100 * max(level_kw, float(np.abs(situation.passive_kw()).max()), 1.0)


def build_peak(block: Block, model: Builder, peak: Peak) -> None:
    """Two rises: of the peak that binds now, and of the next if that starts afresh. `peak` gives only the shape."""
    mean = build_means(block, model, peak.interval)
    block.free_kw, block.afresh, block.cost_per_kw = model.series(), model.series(), model.number()
    block.rise, block.next_rise = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    model.cost(block.cost_per_kw * (block.rise + block.next_rise))
    rise = block.rise
    if peak.steps:  # the next step is bought whole, and only then is there a price for each kW beyond it
        block.step_kw, block.step_cost, block.most_kw = model.number(), model.number(), model.number()
        block.stepped = pyo.Var(within=pyo.Binary)
        block.step_first = pyo.Constraint(expr=block.rise <= block.most_kw * block.stepped)
        model.cost(block.step_cost * block.stepped)
        rise = rise + block.step_kw * block.stepped
    block.under_peak = pyo.Constraint(
        model.steps, rule=lambda b, t: mean(t) <= b.free_kw[t] + (1 - b.afresh[t]) * rise + b.afresh[t] * b.next_rise
    )


def peak_inputs(situation: Situation, peak: Peak, accepted_kw: float) -> Inputs:
    exempt, afresh = peak.exempt(situation.outlook), situation.timeline.times >= peak.binds_until
    paid = max(peak.paid_kw, accepted_kw)
    free = np.maximum(exempt, np.where(afresh, max(peak.afresh_kw, accepted_kw), paid))
    counts, most = np.isfinite(free), beyond_reach_kw(situation, paid if paid < inf else 0.0) if peak.steps else 0.0
    bought = max((cost for kw, cost in peak.steps if kw <= paid), default=0.0)
    step_kw, step_cost = next(((min(kw - paid, most), cost - bought) for kw, cost in peak.steps if kw > paid), (0, 0))
    return mean_inputs(situation, peak.interval, counts, peak.carried_kw) | {
        "free_kw": np.where(counts, free, 0.0),
        "afresh": afresh.astype(float),
        "cost_per_kw": peak.cost_per_kw,
        "step_kw": step_kw,
        "step_cost": step_cost,
        "most_kw": most or 1e6,
    }
