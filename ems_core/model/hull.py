"""Rows that tighten the relaxation of a direction binary z, which is 1 where the forward flow may run.

With only `forward ≤ M·z` and `backward ≤ M·(1 − z)`, a relaxed site buys and sells at once and pockets the difference.
These rows let it do only what it could by switching within the step, through a store and with that store's losses.
They are the part of the disjunction's convex hull that limits the flows (Balas's disjunctive programming).
"""

import numpy as np

from ems_core.model.program import Growing, Program
from ems_core.series.timeline import Array, Ints


def split_balances(grown: Growing, program: Program, forward: Ints, backward: Ints, binary: Ints) -> None:
    """Each equality `forward − β·backward = r + Σ w·x` must hold for the forward part of the step alone.

    That is `forward ≤ (r + Σ w·low)·z + Σ w·y`, where y is the share of `x − low` that falls in that part.
    """
    pair, own = program.entries_of(forward)
    equal = (program.row_low == program.row_high)[program.rows[own]]
    pair, own = pair[equal], own[equal]
    case, entry = program.beside(own)
    column, weight = program.columns[entry], -program.entries[entry] / program.entries[own][case]
    partner = column == backward[pair][case]
    usable = np.bincount(case, partner & (weight > 0), len(own)) > 0
    usable &= np.bincount(case, np.isinf(program.low[column]), len(own)) == 0
    kept = usable[case] & ~partner & (weight != 0)
    pair, own = pair[usable], own[usable]
    case, column, weight = (np.cumsum(usable) - 1)[case[kept]], column[kept], weight[kept]

    low, span, z = program.low[column], (program.high - program.low)[column], binary[pair]
    at_low = program.row_low[program.rows[own]] / program.entries[own] + np.bincount(case, weight * low, len(own))
    endless, draws, supplies = np.isinf(span) & (weight > 0), weight > 0, weight < 0
    unshifted = np.bincount(case, weight * low * endless, len(own)).astype(float)
    limit = grown.rows(-unshifted, (forward[pair], 1.0), (z, -at_low))
    grown.add(limit[case[endless]], column[endless], -weight[endless])
    for side in (draws, supplies):
        at = side & (span > 0) & np.isfinite(span)
        x, its_z, y = column[at], z[case[at]], grown.columns(span[at])
        grown.add(limit[case[at]], y, -weight[at])
        if side is draws:
            grown.rows(-low[at], (y, 1.0), (x, -1.0))
            grown.rows(np.zeros(len(y)), (y, 1.0), (its_z, -span[at]))
        else:
            grown.rows(low[at] + span[at], (x, 1.0), (y, -1.0), (its_z, span[at]))


def scale_limits(grown: Growing, program: Program, flows: Ints, binary: Ints, most: Array, runs_at: int) -> Array:
    """A limit such as `import − excess ≤ 6` holds only for the part of the step in which the flow runs.

    Returns `most`, lowered to what the limits allow. A flow runs while its binary is `runs_at`.
    """
    pair, own = program.entries_of(flows)
    limits = (np.isinf(program.row_low) & np.isfinite(program.row_high))[program.rows[own]] & (program.entries[own] > 0)
    pair, own = pair[limits], own[limits]
    case, entry = program.beside(own)
    column, weight, high = program.columns[entry], program.entries[entry], program.row_high[program.rows[own]]
    ends = weight * program.low[column], weight * program.high[column]
    least, greatest = (np.bincount(case, pick(*ends), len(own)).astype(float) for pick in (np.minimum, np.maximum))
    most = most.copy()
    np.minimum.at(most, pair, np.maximum((high - least) / program.entries[own], 0.0))

    room = high - greatest  # what the row has to spare while the flow is idle
    gains = (room > 0) & (room < program.entries[own] * most[pair])
    bound, on_binary = (greatest, -room) if runs_at else (high, room)
    rows = grown.rows(
        bound[gains], (flows[pair[gains]], program.entries[own[gains]]), (binary[pair[gains]], on_binary[gains])
    )
    kept = gains[case]
    grown.add(rows[(np.cumsum(gains) - 1)[case[kept]]], column[kept].astype(np.int64), weight[kept])
    return most
