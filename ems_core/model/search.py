"""Finds a program's optimum by the cheapest route: the relaxation first, integers only if it needs them."""

import time
from dataclasses import dataclass, replace

import numpy as np

from ems_core.errors import NoPlanError
from ems_core.model.branching import Proof
from ems_core.model.decomposition import Decomposition
from ems_core.model.one_way import OneWays
from ems_core.model.program import Backend, Program, Solution
from ems_core.model.rounding import Rounding, fractional
from ems_core.model.windows import Clock
from ems_core.series.timeline import Array, Mask

_POLISH_SECONDS = 10.0
_LAZY_ROUNDS = 2
_FEW_PAIRS = 600
_SHORT = 100  # steps that are searched all at once, if they are no more than a day
_EXACTING = 1e-4  # a gap under this asks for a search of the whole period, if the windows prove nothing
_FEW_CHOICES = 40  # up to here a search is about as quick as rounding
_SMALL = 2_000  # columns up to which hundreds of hot-started solves are cheap
_SOLVES = 500  # for a proof; by then the solver's own search would have been as quick
_ROLLING_SOLVES = 150  # later ones only prove what has been found
_MOST_ROUNDED = 20_000  # columns
_RELAXATION_SLACK = 10  # in gaps: most of a rounded plan's distance from the relaxation is the relaxation's optimism
_PENALTY = 5.0  # costs are in units of the top price, so one above this is no price of energy


@dataclass
class Search:
    """One solve. Its result has duals, because the integers found are fixed and the rest solved again."""

    backend: Backend
    program: Program
    one_ways: OneWays
    seconds: float
    gap: float
    """A share of the cost or, where earnings offset it, of all the money that changes hands."""
    rolling: bool = False
    """The plan will soon be made again, so a good one need not be proved."""
    clock: Clock | None = None
    """With it, a long period is solved a window of time after another."""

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
        if self.clock and self.clock.steps > min(self.clock.day, _SHORT) and self.program.squares is None:
            return self._in_windows(self.clock, start)
        return self._at_once(self.relaxed(), start)

    def _in_windows(self, clock: Clock, start: Array | None) -> Solution:
        parts = Decomposition(self.backend, self.program, self.one_ways, clock, self._deadline)
        relaxed, found = parts.relaxed, None
        if not self.one_ways.broken(relaxed.x).any() and not fractional(self.program, relaxed.x).size:
            return self.settled(relaxed.x, parts.pairs) if parts.pairs.any() else relaxed
        turnover = self._turnover(relaxed.x)
        # A start comes from a device's own exact method, which windows would not better.
        has_parts = start is None and (parts.pairs.any() or parts.choices > _FEW_CHOICES)
        if relaxed.proven and (has_parts or self.one_ways.tempting(self.program).any()):
            if start is None and parts.has_machines:
                rounded = self._rounded(self.relaxed() if parts.pairs.any() else relaxed, parts.pairs, turnover)
                start = rounded.x if rounded else None
            found = parts.solve(lambda x: self.settled(x, parts.pairs), self.gap * turnover, start)
        if found is None:
            return self._at_once(self.relaxed() if parts.pairs.any() else relaxed, start)
        is_small = parts.choices <= (_FEW_PAIRS if self.gap < _EXACTING else _FEW_CHOICES)
        if found.proven or self._left <= 0 or (parts.outdoes_whole_search() and not is_small):
            return found
        searched = self._searched(found, parts.pairs, found.x, self._offset(relaxed.x))
        return replace(searched, bound=max(searched.bound, found.bound))

    def _at_once(self, solution: Solution, start: Array | None) -> Solution:
        pairs = self.one_ways.broken(solution.x)
        if not pairs.any() and not fractional(self.program, solution.x).size:
            return solution
        if self.program.squares is not None:  # no solver here takes squares with integers
            return replace(self.settled(solution.x, pairs), proven=solution.proven)

        bound, turnover = self.program.objective(solution.x), self._turnover(solution.x)
        slack = self.gap * turnover * (_RELAXATION_SLACK if self.rolling else 1)
        if start is None and (branched := self._branched(pairs, turnover)):
            if branched.proven or self.program.objective(branched.x) <= branched.bound + slack:
                return replace(branched, proven=True)
            start = branched.x
        rounded = self._rounded(solution, pairs, turnover) if start is None else None
        start = rounded.x if rounded else start
        if start is not None and solution.proven and self.program.objective(start) <= bound + slack:
            return rounded or self.settled(start, pairs)
        found = self._searched(solution, pairs, start, self._offset(solution.x))
        return replace(found, bound=max(found.bound, bound)) if solution.proven else found

    def _offset(self, x: Array) -> float:
        cost, turnover = self.program.objective(x), self._turnover(x)
        return turnover - cost if turnover > abs(cost) else 0.0

    def _turnover(self, x: Array) -> float:
        sizes = np.abs(self.program.cost)
        return float(np.where(sizes < _PENALTY, sizes, 0.0) @ np.abs(x))

    def _choices(self, pairs: Mask) -> int:
        return int(np.count_nonzero(self.program.integer & (self.program.low < self.program.high)) + pairs.sum())

    def _branched(self, pairs: Mask, turnover: float) -> Solution | None:
        """The answer to a few choices, as a rule `proven` in less time than the solver spends on cuts at its root.

        Where buying to sell at once pays, rounding cannot tell a good plan, so a rolling one of any size comes here.
        """
        ways, program, tempting = self.one_ways, self.program, self.one_ways.tempting(self.program)
        trades, columns = np.count_nonzero(pairs & tempting) > 1, len(program.cost)
        is_small = self._choices(pairs) <= _FEW_CHOICES and columns <= _SMALL
        if not is_small and not (trades and self.rolling and columns < _MOST_ROUNDED):
            return None
        if trades:  # the hull's rows slow each solve, and shrink the tree far more
            program = ways.enforced(program, tempting, tight=True)
        proof = Proof(self.backend, program, self._deadline - self._left / 2, self.gap * turnover, ways)
        if (found := proof.best(_ROLLING_SOLVES if self.rolling else _SOLVES)) is None:
            return None
        x = found.x[:columns]
        settled = self.settled(x, tempting | (x[ways.forward] + x[ways.backward] > 0))
        return replace(settled, proven=found.proven, bound=found.bound)

    def _rounded(self, relaxed: Solution, pairs: Mask, turnover: float) -> Solution | None:
        choices = self._choices(pairs)
        if len(self.program.cost) >= _MOST_ROUNDED or (choices <= _FEW_CHOICES and not self.rolling):
            return None
        deadline, negligible = self._deadline - self._left / 4, turnover * max(self.gap, 1e-4) / choices
        return Rounding(self.backend, self.program, self.one_ways, deadline, negligible).of(relaxed)

    def _searched(self, solution: Solution, pairs: Mask, start: Array | None, offset: float) -> Solution:
        """Branch and bound, with direction binaries added as they prove necessary."""
        columns, rounds, ways = len(self.program.cost), 0, self.one_ways
        while True:
            program = _with_constant(ways.enforced(self.program, pairs), offset)
            warm = None if start is None else np.r_[start, start[ways.forward[pairs]] > start[ways.backward[pairs]], 1]
            try:
                found = self.backend.integral(program, self._left, self.gap, warm)
            except NoPlanError:
                if self.program.integer.any() and not rounds:
                    raise
                return replace(self.settled(solution.x, pairs), proven=False)
            solution, rounds = replace(found, x=found.x[:columns]), rounds + 1
            broken = ways.broken(solution.x) & ~pairs
            if not broken.any() or not found.proven:
                settled = self.settled(solution.x, pairs)
                if start is not None and self.program.objective(start) < self.program.objective(settled.x) - 1e-9:
                    settled = self.settled(start, pairs)
                return replace(settled, proven=found.proven, bound=found.bound - offset)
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


def _with_constant(program: Program, cost: float) -> Program:
    """Solvers measure their gap against the objective, which is near zero where sales offset purchases."""
    low, high, integer = np.r_[program.low, 1.0], np.r_[program.high, 1.0], np.r_[program.integer, False]
    return replace(program, cost=np.r_[program.cost, cost], low=low, high=high, integer=integer)
