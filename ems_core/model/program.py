"""A linear or mixed-integer program as plain arrays, and what solves one."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ems_core.series.timeline import Array, Ints, Mask

Index = NDArray[np.int32]
Key = tuple[str, str]
"""The name of a block's owner, and of a component inside the block."""


@dataclass(frozen=True)
class Program:
    """Minimise cost·x + squares·x² with row_low ≤ Ax ≤ row_high. A is given by entries, sorted by row."""

    cost: Array
    low: Array
    high: Array
    integer: Mask
    row_low: Array
    row_high: Array
    rows: Index
    columns: Index
    entries: Array
    squares: Array | None = None

    def objective(self, x: Array) -> float:
        return float(self.cost @ x + (0.0 if self.squares is None else self.squares @ x**2))

    def admits(self, x: Array, integral: bool) -> bool:
        """Check a solution that a solver did not prove."""
        activity = np.bincount(self.rows, self.entries * x[self.columns], len(self.row_low))
        breaches = [self.low - x, x - self.high, self.row_low - activity, activity - self.row_high]
        if integral:
            breaches.append(np.abs(x - x.round())[self.integer])
        return all((breach <= 1e-5).all() for breach in breaches)

    def fixed(self, columns: Ints, values: Array) -> "Program":
        low, high = self.low.copy(), self.high.copy()
        low[columns] = high[columns] = values
        return replace(self, low=low, high=high)


@dataclass(frozen=True)
class Solution:
    x: Array
    duals: Array
    """For each row, how the objective rises with its bound; zeros from an integer search."""
    proven: bool = True
    """False if the time limit cut the search short."""


class Backend(Protocol):
    """Both methods raise `NoPlanError` rather than return an unchecked solution."""

    def relaxed(self, program: Program, seconds: float) -> Solution:
        """Solve without integrality, hot-started if the last program had the same `rows` and `columns` objects."""

    def integral(self, program: Program, seconds: float, gap: float, start: Array | None = None) -> Solution:
        """Solve to a relative gap; the result is no worse than a feasible `start`."""


def backend(name: str) -> Backend:
    if name == "glpk":
        from ems_core.model.glpk import Glpk

        return Glpk()
    from ems_core.model.highs import Highs

    return Highs()
