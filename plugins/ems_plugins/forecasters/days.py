"""Lays a series out as a table of days, and averages over neighbouring steps and earlier days."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ems_core import Array, Evidence, Timeline

DAY = 86400
DAYS_USED = 120  # more steadies the estimates, but costs time and reaches into other seasons
_TABLE_DAYS = DAYS_USED + 8  # with the days of a horizon
_MOST_STEPS = 12_000  # bounds a forecast's time on short steps

_Result = TypeVar("_Result")


def steps_into_day(evidence: Evidence) -> int:
    moment = evidence.timeline.moment(evidence.now)
    return (3600 * moment.hour + 60 * moment.minute + moment.second) // evidence.timeline.step


def recent(evidence: Evidence) -> Evidence:
    """The same evidence without the distant past, which says little and costs time."""
    per_day = DAY // evidence.timeline.step
    kept = per_day * min(max(_MOST_STEPS // per_day, 14), DAYS_USED) + steps_into_day(evidence)
    first = max(evidence.now - kept, 0)

    def cut(values: Array | None) -> Array | None:
        return None if values is None else values[first:]

    return replace(
        evidence,
        timeline=evidence.timeline.part(first, len(evidence.timeline) - first),
        now=evidence.now - first,
        values=evidence.values[first:],
        outside=cut(evidence.outside),
        related=lambda role: cut(evidence.related(role)),
    )


@lru_cache(maxsize=2)
def _cells(timeline: Timeline, by_the_sun: bool) -> tuple[NDArray[np.int64], bool]:
    """Each step's cell in a flattened table of days, and whether they follow each other without a change of clocks."""
    if by_the_sun:
        return int(timeline.clock[0]) // timeline.step + np.arange(len(timeline)), True
    cells = (timeline.days - timeline.days[0]) * (DAY // timeline.step) + timeline.clock // timeline.step
    return cells, bool((np.diff(cells) == 1).all())


class Days:
    """Maps between a timeline and a table with a row a day."""

    def __init__(self, timeline: Timeline, *, by_the_sun: bool = False) -> None:
        """People keep the local clock when it changes; the sun does not."""
        self.per_day, steps = DAY // timeline.step, len(timeline)
        whole_days = timeline.part(0, steps + -steps % self.per_day)  # so that a day's forecasts share one calendar
        cells, unbroken = _cells(whole_days, by_the_sun)
        self._cells = cells[:steps]
        self._places = slice(int(cells[0]), int(cells[0]) + steps) if unbroken else self._cells
        self.count = int(self._cells[-self.per_day :].max()) // self.per_day + 1

    def row(self, step: int) -> int:
        return int(self._cells[step]) // self.per_day

    def table(self, values: Array, elsewhere: float = np.nan) -> Array:
        cells = np.full(self.count * self.per_day, elsewhere)
        cells[self._places] = values
        return cells.reshape(self.count, self.per_day)

    def series(self, table: Array) -> Array:
        """The inverse of `table`, perhaps as a view of it; a single column stands for whole days."""
        return (table.ravel() if table.shape[1] == self.per_day else table.repeat(self.per_day))[self._places]


def decay_weights(count: int, half_life: float) -> Array:
    """Exponential forgetting: w[d, e] = 0.5^((d − e) / half_life) for each day e before d, else 0."""
    # One table serves every count, or a live site would keep a larger one for each new day of its history.
    return _decay_table(max(count, _TABLE_DAYS), half_life)[:count, :count]


@lru_cache(maxsize=8)
def _decay_table(count: int, half_life: float) -> Array:
    age = np.arange(count)[:, None] - np.arange(count)
    return np.where(age > 0, 0.5 ** (np.abs(age) / half_life), 0.0)


def weighted_mean(weights: Array, table: Array) -> Array:
    """Each row of weights applied to the days that have a value; NaN where none has."""
    return _mean(*_weighted_sums(weights, table))


def _weighted_sums(weights: Array, table: Array) -> tuple[Array, Array]:
    """Of the values, and of the weights of the days that have one."""
    present = np.isfinite(table)
    if present.all():
        return weights @ table, weights.sum(axis=1, keepdims=True)
    return weights @ np.where(present, table, 0.0), weights @ present.astype(float)


class EarlierDays:
    """`weighted_mean` for weights that look only at earlier days, and for tables that change only from today on."""

    def __init__(self, weights: Array, today: int) -> None:
        self.weights, self._today = weights, today
        self._memory: dict[str, Any] = {}

    def mean(self, name: str, table: Array) -> Array:
        """The part that the days before today add is worked out again only if they change."""
        today, count = self._today, len(table)

        def of_the_past() -> tuple[Array, Array, Array]:
            total, weight = _weighted_sums(self.weights[:, :today], table[:today])
            return _mean(total, weight), total, weight

        means, total, weight = remembered(self._memory, name, table[:today].tobytes(), of_the_past)
        later = slice(today + 1, count)
        more_total, more_weight = _weighted_sums(self.weights[later, today:count], table[today:])
        return np.concatenate([means[: today + 1], _mean(total[later] + more_total, weight[later] + more_weight)])


def remembered(memory: dict[str, Any], name: str, basis: object, work: Callable[[], _Result]) -> _Result:
    """The result of `work`, which is done again only when `basis`, all that it depends on, has changed."""
    if name not in memory or memory[name][0] != basis:
        memory[name] = basis, work()
    result: _Result = memory[name][1]
    return result


def known_steps(values: Array) -> int:
    """How many steps there are up to and with the last known value."""
    return np.isfinite(values).tobytes().rfind(1) + 1


def padded(values: Array, steps: int) -> Array:
    """The values, followed by NaN up to a length."""
    return np.concatenate([values, np.full(steps - len(values), np.nan)])


def ratio(top: Array, bottom: Array, otherwise: float = np.nan) -> Array:
    """top / bottom, or `otherwise` where the bottom is not positive."""
    positive = bottom > 0
    quotient: Array = top / np.where(positive, bottom, np.nan)
    return quotient if math.isnan(otherwise) else np.where(positive, quotient, otherwise)


def _mean(total: Array, weight: Array) -> Array:
    with np.errstate(invalid="ignore"):  # where nothing has weight, 0 / 0 gives the NaN that is wanted
        return total / weight


def window_sum(values: NDArray[np.floating[Any]], back: int, ahead: int) -> Array:
    """Sums over each step and its neighbours along the first axis.

    Sums of 2, 4, 8 … neighbours are each made from the last, and those that are the width's binary digits are added up.
    """
    steps, width = len(values), back + ahead + 1
    sums = np.zeros((steps + width - 1, *values.shape[1:]), values.dtype)
    sums[back : back + steps] = values
    parts, span = [], 1
    while True:
        if width & span:
            parts.append(sums[width % span :][:steps])
        if 2 * span > width:
            return sum(parts[1:], parts[0])
        sums, span = sums[:-span] + sums[span:], 2 * span


def window_mean(values: Array, back: int, ahead: int) -> Array:
    """The mean of the known values round each step; NaN where there is none."""
    known = np.isfinite(values)
    counts = window_sum(known.astype(np.float32), back, ahead)
    return _mean(window_sum(np.where(known, values, 0.0), back, ahead), counts)
