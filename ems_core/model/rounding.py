"""Turns a relaxed solution into a good whole one, by a series of hot-started linear programs.

Where a generator may run at a fraction of "on", a solver finds a good plan late and spends far longer proving it.
"""

import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ems_core.errors import NoPlanError
from ems_core.model.one_way import OneWays
from ems_core.model.program import Backend, Program, Solution
from ems_core.series.timeline import Array, Ints

_AT_ONCE = 0.08  # of the fractional integers, fixed in each round
_PASSES = 3


def fractional(program: Program, x: Array) -> Ints:
    return np.flatnonzero(program.integer & (np.abs(x - x.round()) > 1e-7))


def proven_relaxation(backend: Backend, program: Program, deadline: float) -> Solution | None:
    """The relaxation's optimum, or None if it has none or the time is up."""
    seconds = deadline - time.monotonic()
    try:
        solution = backend.relaxed(program, seconds) if seconds > 0 else None
    except NoPlanError:
        return None
    return solution if solution and solution.proven else None


@dataclass(frozen=True)
class _Point:
    program: Program
    solution: Solution
    cost: float

    @cached_property
    def net_costs(self) -> Array:
        """The least that the cost changes for each unit that a column moves."""
        return self.program.net_costs(self.solution.duals)


@dataclass
class Rounding:
    backend: Backend
    program: Program
    one_ways: OneWays
    deadline: float
    negligible: float
    """A difference in cost that is not worth another solve."""

    def of(self, relaxed: Solution) -> Solution | None:
        """A solution that keeps every rule, or None if rounding ran into a dead end or out of time."""
        point = self._dive(_Point(self.program, relaxed, self.program.objective(relaxed.x)))
        if point is None:
            return None
        integers = np.flatnonzero(self.program.integer)
        point = self._one_way(self._solved(point.program.fixed(integers, point.solution.x[integers].round())))
        for _ in range(_PASSES):
            if point is None or (better := self._improved(point)) is point:
                break
            point = better
        return point.solution if point else None

    def _solved(self, program: Program) -> _Point | None:
        solution = proven_relaxation(self.backend, program, self.deadline)
        return _Point(program, solution, program.objective(solution.x)) if solution else None

    def _one_way(self, point: _Point | None) -> _Point | None:
        """Close the lesser of every two opposed flows."""
        while point and (pairs := self.one_ways.broken(point.solution.x)).any():
            closed = self.one_ways.closed(point.solution.x, pairs)
            point = self._solved(point.program.fixed(closed, np.zeros(len(closed))))
        return point

    def _dive(self, start: _Point) -> _Point | None:
        """Fix the integers nearest to their next value, up or down as costs less, until none is fractional."""
        point = self._one_way(start)
        while point and (open_ := fractional(self.program, x := point.solution.x)).size:
            ranked = open_[np.argsort(-(x[open_] % 1).round(6), kind="stable")]
            batch = ranked[: max(int(_AT_ONCE * len(ranked)), 1)]
            up = self._solved(point.program.fixed(batch, np.ceil(x[batch])))
            if up is None and len(batch) > 1:
                batch = batch[:1]
                up = self._solved(point.program.fixed(batch, np.ceil(x[batch])))
            if up is None or up.cost > point.cost + self.negligible:
                down = self._solved(point.program.fixed(batch, np.floor(x[batch])))
                up = min(filter(None, (up, down)), key=lambda each: each.cost, default=None)
            point = self._one_way(up)
        return point

    def _improved(self, point: _Point) -> _Point:
        """Move the end of each run by a step, and reverse each closed flow, where the duals leave room for a gain."""
        whole, ways = self.program, self.one_ways
        free = np.flatnonzero(whole.integer & (whole.high - whole.low == 1))
        switches = np.flatnonzero(np.diff(point.program.low[free]))
        for place, away in [(int(at) + side, 2 * side - 1) for at in switches for side in (0, 1)]:
            while 0 <= place < len(free):  # an end that gains by moving may gain by moving on
                column = free[place : place + 1]
                other = whole.low[column] + whole.high[column] - point.program.low[column]
                change = float(point.net_costs[column] @ (other - point.program.low[column]))
                tried = self._better(point, point.program.fixed(column, other)) if change < -self.negligible else None
                if tried is None:
                    break
                point, place = tried, place + away
        for flows, partners in ((ways.forward, ways.backward), (ways.backward, ways.forward)):
            for pair in np.flatnonzero(point.program.high[flows] < whole.high[flows]):
                flow = flows[pair]
                if point.net_costs[flow] * whole.high[flow] < -self.negligible:
                    reversed_ = point.program.fixed(partners[pair : pair + 1], np.zeros(1))
                    reversed_.high[flow] = whole.high[flow]
                    point = self._better(point, reversed_) or point
        return point

    def _better(self, point: _Point, program: Program) -> _Point | None:
        tried = self._solved(program)
        tried = self._one_way(tried) if tried and tried.cost < point.cost else None
        return tried if tried and tried.cost < point.cost - 1e-9 else None
