"""Solves a long linear program in overlapping stretches, so that the solver's memory does not grow with the period.

A few days from its ends, a stretch's solution no longer depends on them. So neighbours are joined at a step where they
agree. The joined solution is used only if it meets the optimality conditions of the whole program.
"""

import time
from dataclasses import dataclass

import numpy as np

from ems_core.errors import NoPlanError
from ems_core.model.one_way import NO_WAYS
from ems_core.model.program import Backend, Program, Solution
from ems_core.model.windows import TIMELESS, Clock, Windows
from ems_core.series.timeline import Array, Ints, Mask

_STRETCH_DAYS, _OVERLAP_DAYS = 24, 4
_USUAL_DAY = 48  # steps; with more, stretches are shorter, since the simplex method's time grows faster than the steps
_LEAST_COLUMNS = 40_000
_ALIKE = 1e-7


@dataclass(frozen=True)
class Stitching:
    """A back end that hands the other one a whole program only where stretches do not give its optimum."""

    backend: Backend
    clock: Clock

    @property
    def _lengths(self) -> tuple[int, int]:
        """The steps from one stretch to the next, and those that two share."""
        day, usual = self.clock.day, min(self.clock.day, _USUAL_DAY)
        return max(_STRETCH_DAYS * usual, 4 * day), max(_OVERLAP_DAYS * usual, 2 * day)

    def relaxed(self, program: Program, seconds: float) -> Solution:
        deadline = time.monotonic() + seconds
        is_long = len(program.cost) >= _LEAST_COLUMNS and self.clock.steps > 2 * self._lengths[0]
        if is_long and program.squares is None:
            try:
                solution = self._stitched(program, deadline)
            except NoPlanError:
                solution = None
            if solution and program.is_optimal(solution):
                return solution
        return self.backend.relaxed(program, deadline - time.monotonic())

    def integral(
        self, program: Program, seconds: float, gap: float, start: Array | None = None, nodes: int | None = None
    ) -> Solution:
        return self.backend.integral(program, seconds, gap, start, nodes)

    def _stitched(self, program: Program, deadline: float) -> Solution | None:
        steps = self.clock.steps_of(program)
        stretch, overlap = self._lengths
        if (steps[program.columns] == TIMELESS).any():
            return None
        first, last = np.full(len(program.row_low), self.clock.steps), np.zeros(len(program.row_low), dtype=np.int64)
        np.minimum.at(first, program.rows, steps[program.columns])
        np.maximum.at(last, program.rows, steps[program.columns])
        carries = np.bincount(program.columns, (first < last)[program.rows], len(steps)) > 0
        # A column that is in no row has no step, and takes its cheaper bound.
        x = np.where(program.cost == 0, np.clip(0.0, program.low, program.high), program.low)
        x, duals = np.where(program.cost < 0, program.high, x), np.zeros(len(first))
        windows = Windows(program, NO_WAYS, steps)
        for start in range(0, self.clock.steps - overlap, stretch):
            end = start + stretch + overlap
            window = windows.freed(start, end, (first < start) | (last >= end), program.cost)
            found = self.backend.relaxed(window.program, deadline - time.monotonic())
            shared = range(start, start + overlap)
            if not _join(x, window.columns, found.x, steps, carries, shared):
                return None
            if not _join(duals, window.rows, found.duals, last, first < last, shared):
                return None
        return Solution(x, duals)


def _join(whole: Array, places: Ints, values: Array, steps: Ints, carries: Mask, shared: range) -> bool:
    """Write a stretch's values from the `shared` step that is farthest from any disagreement on what time carries."""
    steps, seam = steps[places], 0
    if shared.start:
        differ = carries[places] & (steps < shared.stop) & (np.abs(whole[places] - values) > _ALIKE)
        marks = np.unique(np.r_[shared.start, steps[differ], shared.stop - 1])
        widest = int(np.diff(marks).argmax())
        if marks[widest + 1] - marks[widest] < 3:
            return False
        seam = (marks[widest] + marks[widest + 1] + 1) // 2
    whole[places[steps >= seam]] = values[steps >= seam]
    return True
