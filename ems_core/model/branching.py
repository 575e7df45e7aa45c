"""Branch and bound by hot-started linear programs, for a small program and a fixed amount of work.

A solver's own search spends longer on setting out than this takes to find the optimum of a dozen choices.
"""

import heapq
import time
from dataclasses import dataclass, field, replace

import numpy as np

from ems_core.model.one_way import OneWays
from ems_core.model.program import Backend, Program, Solution
from ems_core.model.rounding import fractional, proven_relaxation
from ems_core.series.timeline import Array, Ints

_MOST_SOLVES = 500  # without finding any whole solution
_REACH = 8  # steps beyond which a fixed integer has little hold on another


@dataclass(frozen=True, order=True)
class _Node:
    bound: float
    program: Program = field(compare=False)


@dataclass
class Branching:
    """Dives from the open node with the lowest bound: on the most fractional integer, and to its nearer side."""

    backend: Backend
    program: Program
    deadline: float
    negligible: float
    """A difference in cost that is not worth another solve."""

    def best(self, solves: int, best: Solution | None = None) -> Solution | None:
        """The best whole solution, which may be the known `best`. With one, no dive begins after so many `solves`.

        It is `proven` if every node was dealt with, and its `bound` is that of the lowest one still open.
        """
        nodes, solved = [_Node(-np.inf, self.program)], 0
        while nodes and solved < (solves if best else _MOST_SOLVES):
            cutoff = self.program.objective(best.x) - self.negligible if best else np.inf
            node = heapq.heappop(nodes)
            while node.bound < cutoff:
                solution, solved = self._solved(node.program), solved + 1
                if solution is None or (cost := self.program.objective(solution.x)) >= cutoff:
                    break
                if not (sides := self._sides(node.program, solution.x, cost)):
                    best = solution
                    break
                node = sides[0]
                heapq.heappush(nodes, sides[1])
        if best is None or time.monotonic() >= self.deadline:  # a node that was cut short is neither open nor done
            return best and replace(best, proven=False, bound=-np.inf)
        cost = self.program.objective(best.x) - self.negligible
        bound = min(cost, nodes[0].bound) if nodes else cost
        return replace(best, proven=bound >= cost, bound=bound)

    def _column(self, program: Program, x: Array, open_: Ints) -> int:
        return int(open_[np.abs(x[open_] % 1 - 0.5).round(6).argmin()])

    def _sides(self, program: Program, x: Array, cost: float) -> list[_Node]:
        """The program with an integer under its value and over it, the nearer side first; none if all are whole."""
        if not (open_ := fractional(program, x)).size:
            return []
        column, low, high = self._column(program, x, open_), program.low.copy(), program.high.copy()
        low[column], high[column] = np.ceil(x[column]), np.floor(x[column])
        under, over = _Node(cost, replace(program, high=high)), _Node(cost, replace(program, low=low))
        return [over, under] if x[column] % 1 > 0.5 else [under, over]

    def _solved(self, program: Program) -> Solution | None:
        return proven_relaxation(self.backend, program, self.deadline)


@dataclass
class Proof(Branching):
    """Searches the whole tree of a few dozen choices, and branches on opposed flows once the integers are whole.

    A device's integers follow each other in time, and a start's cost ties each to its neighbours. So it prefers one
    that is far from those already fixed, which settles more of the schedule.
    """

    one_ways: OneWays

    def _column(self, program: Program, x: Array, open_: Ints) -> int:
        fixed, parts = np.flatnonzero(program.integer & (program.low == program.high)), x[open_] % 1
        distance = np.abs(open_[:, None] - fixed).min(axis=1, initial=_REACH)
        return int(open_[(distance * parts * (1 - parts)).round(6).argmax()])

    def _sides(self, program: Program, x: Array, cost: float) -> list[_Node]:
        sides, ways = super()._sides(program, x, cost), self.one_ways
        if sides or not ways.broken(x).any():
            return sides
        pair = np.minimum(x[ways.forward], x[ways.backward]).argmax()
        flows = sorted((ways.forward[pair], ways.backward[pair]), key=lambda flow: float(x[flow]))
        return [_Node(cost, program.fixed(np.array([flow]), np.zeros(1))) for flow in flows]
