"""Solves a long period's integer program a window of time after another, and bounds what that may have missed.

Branch and bound multiplies the choices of days that hardly touch each other, so three days can take longer than a year
of single ones. Here the whole period is solved only as a linear program. Each window is then made whole in turn, with
the time after it still relaxed (relax and fix), and later windows that straddle the first cuts are searched again (fix
and optimise). The relaxation is a lower bound. So is the sum of the windows' own optima when the rows between them are
priced at the relaxation's duals (Lagrangian decomposition), and that is usually close enough to prove the plan.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ems_core.errors import NoPlanError
from ems_core.model.branching import Branching, Proof
from ems_core.model.one_way import NO_WAYS, OneWays
from ems_core.model.program import Backend, Program, Solution
from ems_core.model.rounding import Rounding, fractional
from ems_core.model.windows import TIMELESS, Clock, Window, Windows, cuts
from ems_core.series.timeline import Array, Ints, Mask

_CHOICES = 16  # steps with something to choose, in a window
_SOLVES, _NODES = 16, 200  # the work for one window: at first, and in a full search
_FEW_WINDOWS = 64  # a period with more gets quick passes, and no proof beyond its relaxation
_PASSES = 4
_TIE = 1e-6
_LAZY_ROUNDS = 3
_WINDOW_SECONDS = 2.0  # for a solver that cannot count nodes
_OTHER_PEAKS: tuple[float, ...] = (1.2, 1.5, 0.8, 1.1, 1.35, 1.8, 2.5)  # in relaxed peaks; a long period tries two


@dataclass
class Decomposition:
    backend: Backend
    program: Program
    one_ways: OneWays
    clock: Clock
    deadline: float

    def __post_init__(self) -> None:
        self._steps = self.clock.steps_of(self.program)
        self.pairs = self.one_ways.tempting(self.program)
        """Those that get a binary from the start."""
        self.relaxed = self._relax(self.program)
        """The solution of the whole period's tight relaxation."""
        program, ways, steps, x = self.program, self.one_ways, self._steps, self.relaxed.x
        broken = ways.broken(x)
        # A store that runs both ways only because the grid does needs no binary of its own.
        self.pairs |= broken & ~np.isin(steps[ways.forward], steps[ways.forward[self.pairs]])
        choices = np.r_[np.flatnonzero(program.integer & (program.low < program.high)), ways.forward[self.pairs]]
        undecided = np.r_[fractional(program, x), ways.forward[broken]]
        self.choices = len(choices)
        self._marks = np.unique(_timed(steps[choices])), _timed(steps[undecided])
        self._negligible, self._few = 0.0, len(self._edges()) <= _FEW_WINDOWS
        self.has_machines = bool((program.integer & (steps != TIMELESS))[choices].any())
        """Whether devices have integers of their own. Unlike directions, those seldom leave a calm place to cut."""
        self._margin = self.clock.day if self.has_machines else self.clock.day // 4

    @property
    def _left(self) -> float:
        return self.deadline - time.monotonic()

    def _relax(self, program: Program) -> Solution:
        tight = self.one_ways.enforced(program, self.pairs, tight=True) if self.pairs.any() else program
        solution = self.backend.relaxed(tight, self._left)
        return replace(solution, x=solution.x[: len(program.cost)], duals=solution.duals[: len(program.row_low)])

    def _edges(self, first: float = 1.0) -> list[int]:
        return cuts(*self._marks, self.clock, _CHOICES, first)

    def solve(self, settle: Callable[[Array], Solution], tolerance: float, start: Array | None) -> Solution | None:
        """A solution with its `bound`, which is `proven` if that is within `tolerance`. None at a dead end.

        `settle` solves the whole period for the choices in a solution. `start` is one that keeps every rule.
        """
        program, edges = self.program, self._edges()
        self._windows = Windows(program, self.one_ways, self._steps)
        self._negligible = tolerance / (4 * len(edges))
        best = None
        for x in self._first_guesses(edges) if start is None else [start]:
            with suppress(NoPlanError):
                best = min(filter(None, (best, settle(self._repriced(x)))), key=lambda each: program.objective(each.x))
        if best is None:
            return None

        cost, bound = program.objective(best.x), program.objective(self.relaxed.x)
        if cost > bound + tolerance and self._few:
            bound = max(bound, self._lagrangian_bound(edges, best.x, tolerance))
        for turn in range(_PASSES if self._few else int(self.has_machines)):
            if cost <= bound + tolerance or self._left <= 0:
                break
            before = cost
            with suppress(NoPlanError):
                better = settle(self._improved(self._edges(1.0 if turn % 2 else 0.5), best.x))
                if program.objective(better.x) < cost:
                    best, cost = better, program.objective(better.x)
            if before - cost <= max(tolerance / 4, 1e-9):
                break
        return replace(best, proven=cost <= bound + tolerance + 1e-9, bound=min(bound, cost))

    def outdoes_whole_search(self) -> bool:
        """Whether a solver's own search of the whole would spend minutes without bettering what `solve` found.

        So it is with directions that pay, and with machines that start and stop. With integers that each touch only
        their own step, such as a least power, the solver's heuristics do find better plans.
        """
        program, over_time = self.program, self._windows.crossing(list(range(self.clock.steps + 1)))
        free = program.integer & (program.low < program.high) & (self._steps != TIMELESS)
        return bool(self.one_ways.tempting(program).any() or free[program.columns[over_time[program.rows]]].any())

    def _first_guesses(self, edges: list[int]) -> list[Array]:
        """A relaxed site buys for only a part of each step, so it misjudges its peak. Others are tried too."""
        program, x, timeless = self.program, self.relaxed.x, self._steps == TIMELESS
        if timeless[fractional(program, x)].any():
            try:
                columns = np.flatnonzero(program.integer & timeless)
                x = self._relax(program.fixed(columns, self._with_timeless_integers(program)[columns])).x
            except NoPlanError:
                return []
        peaks = timeless & ~program.integer & (x > 0)
        peaks[program.columns[np.isfinite(program.row_low + program.row_high)[program.rows]]] = False
        factors = _OTHER_PEAKS if peaks.any() and self.one_ways.tempting(program).any() else ()
        factors = factors if self._few else factors[:2]
        starts = [np.where(peaks, np.clip(factor * x, program.low, program.high), x) for factor in (1.0, *factors)]
        return [fixed for each in starts if (fixed := self._fixed_in_turn(edges, each, bool(factors))) is not None]

    def _fixed_in_turn(self, edges: list[int], x: Array, hurried: bool) -> Array | None:
        """Relax and fix. At the time limit, the rest is left to be settled as it stands."""
        solver = self._rounded if hurried or self.has_machines or not self._few else self._searched
        for start, end in pairwise(edges):
            for ahead in (self._margin, 3 * self.clock.day):
                window = self._windows.held(start, end + ahead, x)
                with suppress(NoPlanError):
                    due = self._steps[window.columns] < end
                    x[window.columns] = self._fixed(window, due, x[window.columns], solver)
                    break
            else:
                return None if self._left > 0 else x
        return x

    def _fixed(self, window: Window, due: Mask, x: Array, solver: Callable[[Program], Solution]) -> Array:
        """A window's solution that keeps every rule in its `due` columns."""
        ways, program = window.one_ways, replace(window.program, integer=window.program.integer & due)
        pairs, is_due = self.pairs[window.pairs], due[ways.forward]
        if not fractional(program, x).size and not (ways.broken(x) & is_due).any():
            return x
        for _ in range(_LAZY_ROUNDS):
            tight = ways.enforced(program, pairs, tight=True)
            tight.integer[len(x) : len(x) + pairs.sum()] = is_due[pairs]
            found = solver(tight)
            x, broken = found.x[: len(x)], ways.broken(found.x) & is_due & ~pairs
            if not broken.any():
                break
            pairs = pairs | broken
            self.pairs[window.pairs[broken]] = True
        return x

    def _rounded(self, program: Program) -> Solution:
        """Rounding and a short search err in different places, so this takes the better of the two."""
        means = self.deadline, self._negligible
        rounded = Rounding(self.backend, program, NO_WAYS, *means).of(self.backend.relaxed(program, self._left))
        found = Branching(self.backend, program, *means).best(0 if self.has_machines else _SOLVES, rounded)
        if found is None:
            raise NoPlanError("the solver found none")
        return found

    def _with_timeless_integers(self, program: Program) -> Array:
        """The best solution in which only the timeless integers, such as a demand charge's steps, are whole."""
        integer = program.integer & (self._steps == TIMELESS)
        x = self.backend.integral(replace(program, integer=integer), self._left / 4, 1e-4).x
        return np.where(integer, x.round(), x)

    def _repriced(self, x: Array) -> Array:
        """The same choices in every step, with the timeless integers that suit them best."""
        timeless = self._steps == TIMELESS
        if not (self.program.integer & timeless).any():
            return x
        kept = np.r_[np.flatnonzero(self.program.integer & ~timeless), self.one_ways.closed(x, self.pairs)]
        return self._with_timeless_integers(self.program.fixed(kept, x[kept].round()))

    def _searched(self, program: Program) -> Solution:
        return self.backend.integral(program, min(self._left, _WINDOW_SECONDS), 1e-6, nodes=_NODES)

    def _improved(self, edges: list[int], x: Array) -> Array:
        """Fix and optimise: each window's choices are searched, while the flows on both sides of it may adapt."""
        x, margin = x.copy(), self._margin
        for start, end in pairwise(edges):
            if self._left <= 0:
                break
            window = self._windows.held(max(start - margin, 0), end + margin, x)
            own, ways, steps = x[window.columns], window.one_ways, self._steps[window.columns]
            due, pairs = (steps >= start) & (steps < end), self.pairs[window.pairs]
            kept = np.r_[np.flatnonzero(window.program.integer & ~due), ways.closed(own, pairs & ~due[ways.forward])]
            program = window.program.fixed(kept, own[kept].round())
            with suppress(NoPlanError):
                tight = ways.enforced(program, pairs & due[ways.forward], tight=True)
                x[window.columns] = self._bettered(tight, ways, own)
        return x

    def _bettered(self, tight: Program, ways: OneWays, x: Array) -> Array:
        """The best for a window that now has the solution `x`. The solver searches only what is not quickly proved."""
        known = Solution(np.pad(x, (0, len(tight.cost) - len(x))), np.zeros(len(tight.row_low)))  # for its cost alone
        best = Proof(self.backend, tight, self.deadline, _TIE, ways).best(_NODES, known) or known
        if not best.proven:
            with suppress(NoPlanError):
                found = self._searched(tight)
                if tight.objective(found.x) < tight.objective(best.x) and not ways.broken(found.x).any():
                    best = found
        return best.x[: len(x)]

    def _lagrangian_bound(self, edges: list[int], x: Array, tolerance: float) -> float:
        """Once the windows so far show that it cannot prove the solution `x`, the rest are only relaxed."""
        program, crossing = self.program, self._windows.crossing(edges)
        side = np.where(self.relaxed.duals > 0, program.row_low, program.row_high)
        priced = crossing & np.isfinite(side)
        duals = self.relaxed.duals * priced
        cost = program.net_costs(duals)
        bound = float(duals[priced] @ side[priced] + cost @ x)  # each window takes off what it could save on `x`
        for start, end in pairwise([TIMELESS, *edges]):
            window = self._windows.freed(start, end, crossing, cost)
            if window.columns.size:
                tight = window.one_ways.enforced(window.program, self.pairs[window.pairs], tight=True)
                try:
                    relaxed = self.backend.relaxed(tight, self._left)
                    least = tight.objective(relaxed.x) if relaxed.proven else -np.inf
                    if fractional(tight, relaxed.x).size and program.objective(x) - bound <= tolerance:
                        least = max(least, self._searched(tight).bound)
                except NoPlanError:  # it is unbounded, or time is up
                    return -np.inf
                bound += least - window.program.objective(x[window.columns])
        return bound


def _timed(steps: Ints) -> Ints:
    return np.extract(steps != TIMELESS, steps)
