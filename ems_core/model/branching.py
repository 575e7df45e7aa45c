"""Branch and bound by hot-started linear programs, for a small program and a fixed amount of work.

A solver's own search spends longer on setting out than this takes to find the optimum of a dozen choices.
"""

import heapq
import time
from dataclasses import dataclass, field, replace

import numpy as np

from ems_core.errors import NoPlanError
from ems_core.model.program import Backend, Program, Solution
from ems_core.model.rounding import fractional

_MOST_SOLVES = 500  # without finding any whole solution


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
        """The best whole solution, which may be the known `best`. With one, no dive begins after so many `solves`."""
        nodes, solved = [_Node(-np.inf, self.program)], 0
        while nodes and solved < (solves if best else _MOST_SOLVES):
            cutoff = self.program.objective(best.x) - self.negligible if best else np.inf
            node = heapq.heappop(nodes)
            while node.bound < cutoff:
                solution, solved = self._solved(node.program), solved + 1
                if solution is None or (cost := self.program.objective(solution.x)) >= cutoff:
                    break
                if not (open_ := fractional(self.program, x := solution.x)).size:
                    best = solution
                    break
                column = int(open_[np.abs(x[open_] % 1 - 0.5).round(6).argmin()])
                node, farther = (_Node(cost, side) for side in _sides(node.program, column, x[column]))
                heapq.heappush(nodes, farther)
        return best

    def _solved(self, program: Program) -> Solution | None:
        seconds = self.deadline - time.monotonic()
        try:
            solution = self.backend.relaxed(program, seconds) if seconds > 0 else None
        except NoPlanError:
            return None
        return solution if solution and solution.proven else None


def _sides(program: Program, column: int, value: float) -> tuple[Program, Program]:
    """The program with a column under a value and over it, the nearer side first."""
    low, high = program.low.copy(), program.high.copy()
    low[column], high[column] = np.ceil(value), np.floor(value)
    under, over = replace(program, high=high), replace(program, low=low)
    return (over, under) if value % 1 > 0.5 else (under, over)
