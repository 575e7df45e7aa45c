"""A linear or mixed-integer program as plain arrays, and what solves one."""

from dataclasses import dataclass, replace
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from ems_core.series.timeline import Array, Ints, Mask

Index = NDArray[np.int32]
Key = tuple[str, str]
"""The name of a block's owner, and of a component inside the block."""
_SIDES: tuple[Literal["left", "right"], ...] = ("left", "right")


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

    def is_optimal(self, solution: "Solution") -> bool:
        """Whether a solution is feasible, and its duals prove it to be the relaxation's optimum."""
        x, duals = solution.x, solution.duals
        if not np.isfinite(x).all() or not self.admits(x, integral=False):
            return False
        activity = np.bincount(self.rows, self.entries * x[self.columns], len(self.row_low))
        sides = (self.net_costs(duals), x, self.low, self.high), (duals, activity, self.row_low, self.row_high)
        return not any(
            (((price > 1e-6) & (value > low + 1e-6)) | ((price < -1e-6) & (value < high - 1e-6))).any()
            for price, value, low, high in sides
        )

    def net_costs(self, duals: Array) -> Array:
        """Each column's reduced cost."""
        return self.cost - np.bincount(self.columns, self.entries * duals[self.rows], len(self.cost))

    def fixed(self, columns: Ints, values: Array) -> "Program":
        low, high = self.low.copy(), self.high.copy()
        low[columns] = high[columns] = values
        return replace(self, low=low, high=high)

    def entries_of(self, columns: Ints) -> tuple[Ints, Ints]:
        """Every entry other than zero in some columns: which of them it is in, and its place."""
        wanted = np.zeros(len(self.cost), dtype=bool)
        wanted[columns] = True
        entries = np.flatnonzero(wanted[self.columns] & (self.entries != 0))
        entries = entries[np.argsort(self.columns[entries], kind="stable")]
        which, place = ranges(*(np.searchsorted(self.columns[entries], columns, side) for side in _SIDES))
        return which, entries[place]

    def beside(self, entries: Ints) -> tuple[Ints, Ints]:
        """Every other entry but zeros in the rows of some entries: which of them it is beside, and its place."""
        which, place = ranges(*(np.searchsorted(self.rows, self.rows[entries], side) for side in _SIDES))
        others = (place != entries[which]) & (self.entries[place] != 0)
        return which[others], place[others]


def ranges(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """All the numbers in several ranges: the range that each is from, and the number."""
    sizes = ends - starts
    which = np.repeat(np.arange(len(sizes)), sizes)
    return which, np.arange(len(which)) + (starts - np.cumsum(sizes) + sizes)[which]


class Growing:
    """Appends columns and rows to a program. New columns start at zero and cost nothing; new rows are upper limits."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._high, self._integer, self._row_high = [program.high], [program.integer], [program.row_high]
        self._entries: list[tuple[Ints, Ints, Array]] = []

    def columns(self, high: Array, integer: bool = False) -> Ints:
        first = sum(map(len, self._high))
        self._high.append(high)
        self._integer.append(np.full(len(high), integer))
        return first + np.arange(len(high))

    def rows(self, high: Array, *terms: tuple[Ints, Array | float]) -> Ints:
        """Each term is a column for each row, and its factor."""
        rows = sum(map(len, self._row_high)) + np.arange(len(high))
        self._row_high.append(high)
        for columns, factors in terms:
            self.add(rows, columns, factors)
        return rows

    def add(self, rows: Ints, columns: Ints, factors: Array | float) -> None:
        """Put more terms into new rows."""
        self._entries.append((rows, columns, np.broadcast_to(factors, len(rows))))

    def program(self) -> Program:
        old, high, row_high = self._program, np.concatenate(self._high), np.concatenate(self._row_high)
        rows, columns, entries = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        order, zeros = np.argsort(rows, kind="stable"), np.zeros(len(high) - len(old.high))
        return Program(
            cost=np.concatenate([old.cost, zeros]),
            low=np.concatenate([old.low, zeros]),
            high=high,
            integer=np.concatenate(self._integer),
            row_low=np.concatenate([old.row_low, np.full(len(row_high) - len(old.row_high), -np.inf)]),
            row_high=row_high,
            rows=np.concatenate([old.rows, rows[order].astype(np.int32)]),
            columns=np.concatenate([old.columns, columns[order].astype(np.int32)]),
            entries=np.concatenate([old.entries, entries[order]]),
        )


@dataclass(frozen=True)
class Solution:
    x: Array
    duals: Array
    """For each row, how the objective rises with its bound; zeros from an integer search."""
    proven: bool = True
    """False if the time limit cut the search short."""
    bound: float = -np.inf
    """What an integer search has shown that no solution costs less than."""


class Backend(Protocol):
    """Both methods raise `NoPlanError` rather than return an unchecked solution."""

    def relaxed(self, program: Program, seconds: float) -> Solution:
        """Solve without integrality, hot-started if the last program had the same `rows` and `columns` objects."""

    def integral(
        self, program: Program, seconds: float, gap: float, start: Array | None = None, nodes: int | None = None
    ) -> Solution:
        """Solve to a relative gap, in about `nodes` nodes at most; the result is no worse than a feasible `start`."""


def backend(name: str) -> Backend:
    if name == "glpk":
        from ems_core.model.glpk import Glpk

        return Glpk()
    from ems_core.model.highs import Highs

    return Highs()
