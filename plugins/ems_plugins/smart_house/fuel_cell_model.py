"""A fuel cell's block: unit commitment, with one binary a step.

    start[t] ≥ on[t] − on[t − 1],    Σ start ≤ on[t] over the last `run` steps,
    Σ start ≤ 1 − on[t − rest] over the last `rest` steps

These minimum up and down time rows are the convex hull of the schedules that keep them.
"""

from math import ceil
from typing import Any

import numpy as np

from ems_core import Block, Builder, Inputs, State, Timeline, pyo
from ems_plugins.smart_house.fuel_cell_settings import FuelCellSettings


def _steps_in(seconds: float, step: float) -> int:
    return max(ceil(seconds / step - 1e-9), 0)


def starts_today(state: State, now: float) -> float:
    return state["starts_today"] if now < state["day_ends"] else 0.0


def build(cell: FuelCellSettings, block: Block, model: Builder) -> None:
    steps = model.steps
    block.was_on, block.must, block.may = model.number(), model.series(), model.series()
    block.on = on = pyo.Var(
        steps, within=pyo.Binary, bounds=lambda b, t: (0, 1) if model.cyclic else (b.must[t], b.may[t])
    )
    block.start = pyo.Var(steps, bounds=(0, 1))
    block.above_least = pyo.Var(steps, bounds=(0, cell.gas_max_kw - cell.gas_min_kw))
    block.rules = pyo.ConstraintList()

    def gas(t: int) -> Any:
        return cell.gas_min_kw * on[t] + block.above_least[t]

    def started_within(count: int, t: int) -> Any:
        first = t - count + 1
        return sum(block.start[k % len(steps)] for k in range(first if model.cyclic else max(first, 0), t + 1))

    run, rest = (min(max(_steps_in(least, model.step), 1), len(steps)) for least in (cell.min_run, cell.min_rest))
    for t in steps:
        on_before_rest = on[(t - rest) % len(steps)] if model.cyclic or t >= rest else block.was_on
        block.rules.add(block.above_least[t] <= (cell.gas_max_kw - cell.gas_min_kw) * on[t])
        block.rules.add(block.start[t] >= on[t] - model.before(on, t, block.was_on))
        if run > 1:
            block.rules.add(started_within(run, t) <= on[t])
        if rest > 1:
            block.rules.add(started_within(rest, t) + on_before_rest <= 1)
        model.cost(cell.start_cost * block.start[t])
    if cell.max_starts_per_day is not None:
        block.used, block.same_day = model.number(), model.series()
        block.starts = pyo.Var(steps, bounds=(0, cell.max_starts_per_day))
        for t in steps:
            earlier = block.same_day[t] * block.starts[t - 1] if t else block.used
            block.rules.add(block.starts[t] >= earlier + block.start[t])

    model.supply("electricity", lambda t: cell.output_at(gas(t), on[t]))
    model.supply("heat", lambda t: cell.heat_at(gas(t), on[t]))
    model.draw("gas", gas)
    model.publish("on", on)
    model.publish("gas_kw", gas)
    model.publish("output_kw", lambda t: cell.output_at(gas(t), on[t]))
    model.publish("heat_kw", lambda t: cell.heat_at(gas(t), on[t]))
    model.publish("cost", lambda t: cell.start_cost * block.start[t])
    if model.cyclic:
        model.publish("step_s", lambda _: model.step)


def inputs(cell: FuelCellSettings, state: State, timeline: Timeline) -> Inputs:
    on = state["on"]
    bound = np.arange(timeline.steps) < _steps_in(
        (cell.min_run if on else cell.min_rest) - state["held_s"], timeline.step
    )
    return {
        "was_on": on,
        "must": bound * on,
        "may": np.where(bound, on, 1.0),
        "used": min(starts_today(state, timeline.start), cell.max_starts_per_day or 0),
        "same_day": (np.diff(timeline.days, prepend=0) == 0).astype(float),
    }
