"""Finds a program's optimum by the cheapest route: the relaxation first, integers only if it needs them."""

import time
from dataclasses import dataclass, replace

import numpy as np

from ems_core.errors import NoPlanError
from ems_core.model.one_way import OneWays
from ems_core.model.program import Backend, Program, Solution
from ems_core.series.timeline import Array, Mask

_POLISH_SECONDS = 10.0
_LAZY_ROUNDS = 2
_FEW_PAIRS = 600


@dataclass
class Search:
    """One solve. Its result has duals, because the integers found are fixed and the rest solved again."""

    backend: Backend
    program: Program
    one_ways: OneWays
    seconds: float
    gap: float

    def __post_init__(self) -> None:
        self._deadline = time.monotonic() + self.seconds
        self.program = replace(self.program, high=self.one_ways.upper_bounds(self.program))

    @property
    def _left(self) -> float:
        return self._deadline - time.monotonic()

    def relaxed(self) -> Solution:
        return self.backend.relaxed(self.program, self._left)

    def best(self, start: Array | None = None) -> Solution:
        """The optimum or, at the time limit, the best checked solution. `start` is a known feasible one."""
        solution = self.relaxed()
        pairs = self.one_ways.broken(solution.x)
        integers = solution.x[self.program.integer]
        if not pairs.any() and np.abs(integers - integers.round()).max(initial=0) < 1e-7:
            return solution
        if self.program.squares is not None:  # no solver here takes squares with integers
            return replace(self.settled(solution.x, pairs), proven=solution.proven)

        columns, rounds = len(self.program.cost), 0
        while True:
            warm = None if start is None else np.r_[start, start[self.one_ways.forward[pairs]] > 0]
            try:
                found = self.backend.integral(self.one_ways.enforced(self.program, pairs), self._left, self.gap, warm)
            except NoPlanError:
                if self.program.integer.any() and not rounds:
                    raise
                return replace(self.settled(solution.x, pairs), proven=False)
            solution, rounds = replace(found, x=found.x[:columns]), rounds + 1
            broken = self.one_ways.broken(solution.x) & ~pairs
            if not broken.any() or not found.proven:
                return replace(self.settled(solution.x, pairs), proven=found.proven)
            pairs = pairs | broken | (rounds >= _LAZY_ROUNDS and len(pairs) <= _FEW_PAIRS)

    def settled(self, x: Array, pairs: Mask) -> Solution:
        """The best solution with the integers of `x`, and with its directions wherever a flow would run both ways."""
        integers = np.flatnonzero(self.program.integer)
        program = self.program.fixed(integers, x[integers].round())
        while True:
            closed = self.one_ways.closed(x, pairs)
            program = program.fixed(closed, np.zeros(len(closed)))
            solution = self.backend.relaxed(program, max(self._left, _POLISH_SECONDS))
            x, pairs = solution.x, self.one_ways.broken(solution.x)
            if not pairs.any():
                return solution
