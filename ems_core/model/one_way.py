"""Pairs of flows that may not both run in one step, enforced by binaries only where a solution breaks the rule."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ems_core.errors import NoPlanError
from ems_core.model.program import Program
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

    def enforced(self, program: Program, pairs: Mask) -> Program:
        """The program with a binary for each chosen pair, appended after its own columns and rows."""
        forward, backward = self.forward[pairs], self.backward[pairs]
        count = len(forward)
        forward_most, backward_most = self._most(program, forward), self._most(program, backward)
        binary = len(program.cost) + np.arange(count)
        rows = len(program.row_low) + np.arange(2 * count).repeat(2)
        columns = np.column_stack([forward, binary, backward, binary]).ravel()
        entries = np.column_stack([np.ones(count), -forward_most, np.ones(count), backward_most]).ravel()
        return Program(
            cost=np.r_[program.cost, np.zeros(count)],
            low=np.r_[program.low, np.zeros(count)],
            high=np.r_[program.high, np.ones(count)],
            integer=np.r_[program.integer, np.ones(count, dtype=bool)],
            row_low=np.r_[program.row_low, np.full(2 * count, -np.inf)],
            row_high=np.r_[program.row_high, np.column_stack([np.zeros(count), backward_most]).ravel()],
            rows=np.r_[program.rows, rows].astype(np.int32),
            columns=np.r_[program.columns, columns].astype(np.int32),
            entries=np.r_[program.entries, entries],
        )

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
