"""Pairs of flows that may not both run in one step, enforced by binaries only where a solution breaks the rule."""

from dataclasses import dataclass

import numpy as np

from ems_core.errors import NoPlanError
from ems_core.model.program import Program
from ems_core.series.timeline import Array, Ints, Mask

_FLOWING_KW = 1e-6


@dataclass(frozen=True)
class OneWays:
    forward: Ints
    backward: Ints
    slacks: Ints
    """The buses' last-resort columns, which are taken as zero when a flow's bound is worked out."""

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
        forward_most, backward_most = self._most(program, forward, backward), self._most(program, backward, forward)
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
        for flows, partners in ((self.forward, self.backward), (self.backward, self.forward)):
            free = np.isinf(high[flows])
            if free.any():
                high[flows[free]] = self._implied(program, flows[free], partners[free])
        return high

    def _most(self, program: Program, flows: Ints, partners: Ints) -> Array:
        most = np.minimum(program.high[flows], self._implied(program, flows, partners))
        if np.isinf(most).any():
            raise NoPlanError("a flow that must run one way has no upper bound")
        return most

    def _implied(self, program: Program, flows: Ints, partners: Ints) -> Array:
        """The bound that an equality puts on each flow while its partner is zero."""
        rows, columns, entries = program.rows, program.columns, program.entries
        count = len(program.row_low)
        pair_of = np.full(len(program.cost), -1)
        pair_of[flows] = np.arange(len(flows))
        own = np.flatnonzero((pair_of[columns] >= 0) & (program.row_low == program.row_high)[rows] & (entries != 0))
        pair, row = pair_of[columns[own]], rows[own]

        idle = np.zeros(len(program.cost), dtype=bool)
        idle[self.slacks] = idle[partners] = True
        ignored = idle[columns] | (entries == 0)
        ignored[own] = True
        low, high = np.where(ignored, 0.0, program.low[columns]), np.where(ignored, 0.0, program.high[columns])
        least = np.bincount(rows, entries * np.where(entries > 0, low, high), count)
        most = np.bincount(rows, entries * np.where(entries > 0, high, low), count)
        bound = (program.row_low[row] - np.where(entries[own] > 0, least[row], most[row])) / entries[own]

        implied = np.full(len(flows), np.inf)
        np.minimum.at(implied, pair, np.maximum(bound, 0.0))
        return implied
