"""An appliance's block: a deferrable load, with done[t] = done[t − 1] + work[t] + missed[t] between bounds.

`done` counts the work since the horizon began, so moving windows change only those bounds.
"""

from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np

from ems_core import Array, Block, Builder, Rank, Text, Timeline, pyo

_MISSED = Text("the plan cannot fit a run into its window")


@dataclass(frozen=True)
class Job:
    """What is left of the run of one window."""

    opens: float
    closes: float
    left_s: float
    started: bool = False
    """It is under way, and may not be interrupted."""
    asked: float = 0.0
    """When it was loaded, if it runs on demand."""
    starts: float = 0.0
    """Its starts so far."""


@dataclass(frozen=True)
class Cycling:
    """The limits on a run that may be split. They cost a binary in each step."""

    min_run_s: float
    most_starts: int | None


def limits(jobs: list[Job], timeline: Timeline, split: bool) -> dict[str, Array]:
    """Work is in steps of running if the run may be split, else in starts."""
    allowed, settled, least, most, excused = np.zeros((5, timeline.steps))
    times, step = timeline.times, timeline.step
    for job in jobs:
        if split:
            room, work = timeline.share_within(job.opens, job.closes), job.left_s / step
            due = min(work - max(job.closes - timeline.end, 0) / step, float(room.sum()))
        else:
            room, work = ((times >= job.opens) & (times + job.left_s <= job.closes)).astype(float), 1.0
            due = float(timeline.end + job.left_s > job.closes)
            if job.started or not room.any():  # nothing to choose: it runs on, or starts at the last moment
                start = timeline.start if job.started else max(job.closes - job.left_s, timeline.start)
                settled += timeline.share_within(start, min(start + job.left_s, job.closes))
                continue
        if room.any():
            first, last = np.flatnonzero(room)[[0, -1]]
            allowed += room
            least[last:] += max(due, 0.0)
            most[first:] += work
            excused[last] += max(due, 0.0)
    return {"allowed": np.minimum(allowed, 1.0), "settled": settled, "least": least, "most": most, "excused": excused}


def cycling_limits(jobs: list[Job], timeline: Timeline, cycling: Cycling, ran_s: float) -> dict[str, Array]:
    """`ran_s` is the length of the run under way. `spared` is the part of a step that a run need not fill."""
    opening, spared, owed, was_on = np.zeros((4, timeline.steps))
    starts_left, was_on[0] = np.full(timeline.steps, float(cycling.most_starts or 0)), ran_s > 0
    for job in jobs:
        room = timeline.share_within(job.opens, job.closes)
        if not room.any():
            continue
        first, goes_on = int(np.flatnonzero(room)[0]), ran_s > 0 and job.opens <= timeline.start
        opening[first] = 1.0
        starts_left[room > 0] = max((cycling.most_starts or 0) - job.starts, 0 if goes_on else 1)
        spared[first] = 1 - room[first]
        if job.left_s < cycling.min_run_s and not goes_on:  # a remnant, as after an outage
            spared[room > 0] = 1.0
        if goes_on and ran_s < cycling.min_run_s:
            until = min(timeline.start + min(cycling.min_run_s - ran_s, job.left_s), job.closes)
            owed += timeline.share_within(timeline.start, until)
    return {"opening": opening, "spared": spared, "owed": owed, "was_on": was_on, "starts_left": starts_left}


def _series(block: Block, model: Builder, names: str, given: dict[str, Array] | None, shift: int) -> dict[str, Any]:
    series: dict[str, Any] = {}
    for name in names.split():
        if given:
            series[name] = np.roll(given[name], shift).tolist()
        else:
            series[name] = model.series()
            block.add_component(name, series[name])
    return series


def build_cycling(block: Block, model: Builder, cycling: Cycling, given: dict[str, Array] | None, shift: int) -> None:
    """A run begins with a step, and only its last step may be partly used.

    These are the turn-on inequalities of unit commitment, whose relaxation is nearly whole.
    """
    steps, count, work = model.steps, len(model.steps), block.work
    limit = _series(block, model, "opening spared owed was_on starts_left", given, shift)
    block.on, block.start = pyo.Var(steps, within=pyo.Binary), pyo.Var(steps, bounds=(0, 1))
    on, start, length = block.on, block.start, cycling.min_run_s / model.step

    def was_on(t: int) -> Any:
        return model.before(on, t, limit["was_on"][0])

    def least_run(_: Block, t: int) -> Any:
        ages = range(min(ceil(length), count if model.cyclic else t + 1))
        due = sum(min(length - age, 1.0) * start[(t - age) % count] for age in ages)
        return work[t] + limit["spared"][t] >= due

    block.runs_only_when_on = pyo.Constraint(steps, rule=lambda _, t: work[t] <= on[t])
    block.starting = pyo.Constraint(steps, rule=lambda _, t: start[t] >= on[t] - was_on(t))
    block.starts_from_rest = pyo.Constraint(steps, rule=lambda _, t: start[t] <= 1 - was_on(t))
    block.starts_into_a_run = pyo.Constraint(steps, rule=lambda _, t: start[t] <= on[t])
    block.no_pause = pyo.Constraint(
        steps if model.cyclic else steps[:-1],
        rule=lambda _, t: work[t] + limit["spared"][t] >= on[(t + 1) % count] - start[(t + 1) % count],
    )
    block.least_run = pyo.Constraint(steps if length else (), rule=least_run)
    block.cut_short = pyo.Var(steps, bounds=(0, 1))
    block.run_under_way = pyo.Constraint(steps, rule=lambda b, t: work[t] + b.cut_short[t] >= limit["owed"][t])
    model.soft(block.cut_short, Rank.PREFERENCE)
    if cycling.most_starts:
        most = cycling.most_starts
        block.starts = starts = pyo.Var(steps, bounds=lambda _, t: (0, limit["starts_left"][t]))
        block.counting_starts = pyo.Constraint(
            steps, rule=lambda _, t: starts[t] >= model.before(starts, t, 0) + start[t] - most * limit["opening"][t]
        )
        block.first_start = pyo.Constraint(steps, rule=lambda _, t: starts[t] >= start[t])


def build(
    block: Block, model: Builder, power_kw: float, run_s: float, split: bool, given: dict[str, Array] | None, shift: int
) -> None:
    """`given` are the limits of a cyclic period, whose count begins at step `shift` and wraps round."""
    steps, count = model.steps, len(model.steps)
    bounds = _series(block, model, "allowed settled least most excused", given, shift)
    block.nudge = model.number()
    block.work = pyo.Var(
        steps, within=pyo.Reals if split else pyo.Binary, bounds=lambda _, t: (0, bounds["allowed"][t])
    )
    block.missed = pyo.Var(steps, bounds=lambda _, t: (0, bounds["excused"][t]))
    block.done = pyo.Var(steps, bounds=lambda _, t: (bounds["least"][t], bounds["most"][t]))
    block.counting = pyo.Constraint(
        steps, rule=lambda b, t: b.done[t] == (0 if t == shift else b.done[(t - 1) % count]) + b.work[t] + b.missed[t]
    )
    length = 1.0 if split else run_s / model.step
    kwh = power_kw * model.hours * length
    model.soft(block.missed, Rank.RESERVE, _MISSED, kwh_per_unit=kwh)
    for t in steps:  # among equal plans, the earliest
        model.cost(block.nudge * kwh * ((t - shift) % count) / count * block.work[t])

    def running(t: int) -> Any:
        ages = range(min(ceil(length), count if model.cyclic else t + 1))
        return bounds["settled"][t] + sum(min(length - age, 1.0) * block.work[(t - age) % count] for age in ages)

    model.draw("electricity", lambda t: power_kw * running(t))
    model.publish("load_kw", lambda t: power_kw * running(t))
    if split:  # part of a step in weak sun is still run at full power
        block.bought = model.series()
        model.tally("switched_import", lambda t: block.bought[t] * block.work[t])
    model.publish("work", block.work)
    if given:
        model.publish("carried_s", lambda t: model.step * running(t))
