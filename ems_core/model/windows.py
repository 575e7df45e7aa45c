"""Cuts a long program into stretches of time, each a small program of its own."""

from dataclasses import dataclass, replace

import numpy as np

from ems_core.model.one_way import OneWays
from ems_core.model.program import Program, ranges
from ems_core.series.timeline import Array, Ints, Mask

TIMELESS = -1
_HOPS = 4  # rows between a bus and the farthest column that still gets a step
_LONGEST = 300  # steps in a window


@dataclass(frozen=True)
class Clock:
    """What ties a program to time."""

    balances: slice
    """One row for each step."""
    day: int
    """Steps in a day."""

    @property
    def steps(self) -> int:
        return int(self.balances.stop - self.balances.start)

    def steps_of(self, program: Program) -> Ints:
        """Each column's step: the first of the rows that it is in, where a row is as late as its latest column.

        A column that reaches over more than a day or so, such as a month's peak, is `TIMELESS`.
        """
        of_row, of_column = np.full(len(program.row_low), TIMELESS), np.full(len(program.cost), TIMELESS)
        of_row[self.balances] = np.arange(self.steps)
        unseen = np.ones(len(program.cost), dtype=bool)
        for _ in range(_HOPS):
            timed = unseen[program.columns] & (of_row[program.rows] != TIMELESS)
            columns, steps = program.columns[timed], of_row[program.rows[timed]]
            first, last = np.full(len(unseen), self.steps), np.full(len(unseen), TIMELESS)
            np.minimum.at(first, columns, steps)
            np.maximum.at(last, columns, steps)
            unseen[columns] = False
            of_column = np.where((last != TIMELESS) & (last - first <= 1.1 * self.day), first, of_column)
            np.maximum.at(of_row, program.rows, of_column[program.columns])
        return of_column


def cuts(choices: Ints, undecided: Ints, clock: Clock, size: int, first: float = 1.0) -> list[int]:
    """The edges of windows that hold about `size` choices, given their sorted steps, or the `first` share of that.

    Each cut is as far as it can be from the steps in `undecided`: there a store's worth is steady, so little is lost.
    A window ends early in any six hours without a choice, since two nights take far longer to search than one.
    """
    steps, lulls = clock.steps, np.flatnonzero(np.diff(choices) > clock.day / 4)
    breaks = np.r_[(choices[lulls] + choices[lulls + 1] + 1) // 2, steps]
    before = np.r_[0, np.cumsum(np.bincount(choices, minlength=steps))]
    marks, edges = np.r_[-steps, np.unique(undecided), 2 * steps], np.arange(steps + 1)
    after = np.searchsorted(marks, edges)
    calm = np.minimum(marks[after] - edges, edges - 1 - marks[after - 1])
    found, wanted = [0], size * first
    while True:
        start = found[-1]
        latest = min(int(np.searchsorted(before, before[start] + 1.25 * wanted, "right")) - 1, start + _LONGEST)
        early = int(breaks[np.searchsorted(breaks, start, "right")])
        if early <= latest and early < steps:
            found.append(early)
            continue
        if latest >= steps:
            return [*found, steps]
        latest = max(latest, start + 1)
        earliest = min(int(np.searchsorted(before, before[start] + 0.6 * wanted)), (start + latest + 1) // 2)
        found.append(latest - int(calm[max(earliest, start + 1) : latest + 1][::-1].argmax()))
        wanted = size


@dataclass(frozen=True)
class Window:
    program: Program
    one_ways: OneWays
    columns: Ints
    rows: Ints
    pairs: Ints
    """Like `columns` and `rows`, where its own are in the whole."""


class Windows:
    """Takes parts out of a program, in a time that depends only on the size of the part."""

    def __init__(self, program: Program, one_ways: OneWays, steps: Ints) -> None:
        self._program, self._ways, self.steps = program, one_ways, steps
        self._by_step = np.argsort(steps, kind="stable")
        self._by_column = np.argsort(program.columns, kind="stable")
        self._column_starts = np.r_[0, np.cumsum(np.bincount(program.columns, minlength=len(steps)))]
        self._row_starts = np.searchsorted(program.rows, np.arange(len(program.row_low) + 1))
        self._pairs_by_step = np.argsort(steps[one_ways.forward], kind="stable")
        self._sorted_steps, self._pair_steps = np.sort(steps), np.sort(steps[one_ways.forward])
        self._is_slack = np.zeros(len(steps), dtype=bool)
        self._is_slack[one_ways.slacks] = True

    def crossing(self, edges: list[int]) -> Mask:
        """The rows that tie a window to another, or to a timeless column."""
        program = self._program
        window = np.searchsorted(edges, self.steps, "right")[program.columns]
        differs = (program.rows[1:] == program.rows[:-1]) & (window[1:] != window[:-1])
        return np.bincount(program.rows[1:][differs], minlength=len(program.row_low)) > 0

    def held(self, start: int, end: int, x: Array) -> Window:
        """The steps from `start` to `end`, with every other column held at `x`."""
        window, program = self._part(start, end, None), self._program
        part = window.program
        row, entry = ranges(self._row_starts[window.rows], self._row_starts[window.rows + 1])
        whole = np.bincount(row, program.entries[entry] * x[program.columns[entry]], len(window.rows))
        others = whole - np.bincount(part.rows, part.entries * x[window.columns][part.columns], len(window.rows))
        return replace(window, program=replace(part, row_low=part.row_low - others, row_high=part.row_high - others))

    def freed(self, start: int, end: int, crossing: Mask, cost: Array) -> Window:
        """The same steps without the `crossing` rows, and at other costs."""
        window = self._part(start, end, crossing)
        return replace(window, program=replace(window.program, cost=cost[window.columns]))

    def _part(self, start: int, end: int, left_out: Mask | None) -> Window:
        program, ways = self._program, self._ways
        columns = np.sort(self._by_step[slice(*np.searchsorted(self._sorted_steps, [start, end]))])
        entries = np.sort(self._by_column[ranges(self._column_starts[columns], self._column_starts[columns + 1])[1]])
        if left_out is not None:
            entries = entries[~left_out[program.rows[entries]]]
        rows, own_rows = np.unique(program.rows[entries].astype(np.int64), return_inverse=True)
        part = Program(
            program.cost[columns],
            program.low[columns],
            program.high[columns],
            program.integer[columns],
            program.row_low[rows],
            program.row_high[rows],
            own_rows.astype(np.int32),
            np.searchsorted(columns, program.columns[entries]).astype(np.int32),
            program.entries[entries],
        )
        pairs = self._pairs_by_step[slice(*np.searchsorted(self._pair_steps, [start, end]))]
        pairs = pairs[np.isin(ways.backward[pairs], columns)]
        forward, backward = (np.searchsorted(columns, flows[pairs]) for flows in (ways.forward, ways.backward))
        return Window(part, OneWays(forward, backward, np.flatnonzero(self._is_slack[columns])), columns, rows, pairs)
