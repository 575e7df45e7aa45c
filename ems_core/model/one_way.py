"""Pairs of flows that may not both run in one step, enforced by binaries only where a solution breaks the rule."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ems_core.errors import NoPlanError
from ems_core.model.hull import scale_limits, split_balances
from ems_core.model.program import Growing, Program
from ems_core.series.timeline import Array, Ints, Mask

_FLOWING_KW = 1e-6
_WIDTH = np.int64(2**31)  # more than any column's number


@dataclass(frozen=True)
class OneWays:
    forward: Ints
    backward: Ints
    slacks: Ints
    """The buses' last-resort columns, which are taken as zero when a flow's bound is worked out."""

    @cached_property
    def _opposed(self) -> Ints:
        """Each pair, both ways round, as one sorted number."""
        return np.sort(np.r_[self.forward * _WIDTH + self.backward, self.backward * _WIDTH + self.forward])

    def broken(self, x: Array) -> Mask:
        return np.minimum(x[self.forward], x[self.backward]) > _FLOWING_KW

    def closed(self, x: Array, pairs: Mask) -> Ints:
        """Of each chosen pair, the column that `x` uses less."""
        forward, backward = self.forward[pairs], self.backward[pairs]
        return np.where(x[forward] < x[backward], forward, backward)

    def tempting(self, program: Program) -> Mask:
        """The pairs that are paid for running both ways, as where export earns more than import costs."""
        both_can_run = np.minimum(program.high[self.forward], program.high[self.backward]) > 0
        return both_can_run & (program.cost[self.forward] + program.cost[self.backward] < 0)

    def enforced(self, program: Program, pairs: Mask, tight: bool = False) -> Program:
        """The program with a binary for each chosen pair, appended after its own columns and rows.

        If `tight`, more columns and rows follow, which bring its relaxation close to its optimum.
        """
        forward, backward, grown = self.forward[pairs], self.backward[pairs], Growing(program)
        forward_most, backward_most = self._most(program, forward), self._most(program, backward)
        binary = grown.columns(np.ones(len(forward)), integer=True)
        if tight:
            split_balances(grown, program, forward, backward, binary)
            forward_most = scale_limits(grown, program, forward, binary, forward_most, runs_at=1)
            backward_most = scale_limits(grown, program, backward, binary, backward_most, runs_at=0)
        grown.rows(np.zeros(len(binary)), (forward, 1.0), (binary, -forward_most))
        grown.rows(backward_most, (backward, 1.0), (binary, backward_most))
        return grown.program()

    def upper_bounds(self, program: Program) -> Array:
        """The program's upper bounds, with a finite one for each paired flow: else buying to sell may be unbounded."""
        high = program.high.copy()
        for flows in (self.forward, self.backward):
            free = np.isinf(high[flows])
            if free.any():
                high[flows[free]] = self._implied(program, flows[free])
        return high

    def _most(self, program: Program, flows: Ints) -> Array:
        most = np.minimum(program.high[flows], self._implied(program, flows))
        if np.isinf(most).any():
            raise NoPlanError("a flow that must run one way has no upper bound")
        return most

    def _implied(self, program: Program, flows: Ints) -> Array:
        """The bound that an equality puts on each flow while its partner is zero."""
        rows, columns, entries = program.rows, program.columns, program.entries
        count = len(program.row_low)
        in_equality = (program.row_low == program.row_high)[rows] & (entries != 0)
        pair_of = np.full(len(program.cost), -1)
        pair_of[flows] = np.arange(len(flows))
        own = np.flatnonzero((pair_of[columns] >= 0) & in_equality)
        pair, row = pair_of[columns[own]], rows[own]

        # Only its own partners are idle: the grid's import must still leave room for a battery's charging.
        first, sizes = np.searchsorted(rows, row), np.bincount(rows, minlength=count)[row]
        case = np.repeat(np.arange(len(own)), sizes)
        entry = np.arange(len(case)) + np.repeat(first - np.cumsum(sizes) + sizes, sizes)
        column, weight = columns[entry], entries[entry] / entries[own][case]
        keys, slack = flows[pair][case] * _WIDTH + column, np.zeros(len(program.cost), dtype=bool)
        slack[self.slacks] = True
        ignored = self._opposed[np.searchsorted(self._opposed[:-1], keys)] == keys
        ignored |= (entry == own[case]) | slack[column] | (weight == 0)
        extreme = np.where(ignored, 0.0, np.where(weight > 0, program.low[column], program.high[column]))
        bound = program.row_low[row] / entries[own] - np.bincount(case, weight * extreme, len(own))

        implied = np.full(len(flows), np.inf)
        np.minimum.at(implied, pair, np.maximum(bound, 0.0))
        return np.asarray(implied[pair_of[flows]], dtype=float)


NO_WAYS = OneWays(*np.empty((3, 0), dtype=np.int64))
