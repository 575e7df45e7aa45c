"""Backward induction over a grid of levels, with kernel weights between the scenarios."""

from collections.abc import Sequence

import numpy as np

from ems_core import Array, Store
from ems_plugins.controllers.scenario_dp.scenarios import Scenarios
from ems_plugins.controllers.scenario_dp.trades import Trades

_RECALL_HOURS = 4.0  # cloud and occupancy last a few hours, so an older difference says little of what comes next
_BANDWIDTH = 1.0  # in standard deviations; a narrower kernel leaves a scenario alone with its own future


def level_grid(store: Store, count: int) -> Array:
    """Levels that lie closer together near empty and near full, where the worth of a kWh changes fastest.

    They are Chebyshev–Lobatto points, blended with 30% of an even grid so that no two come too close at the ends.
    """
    even = np.arange(count) / (count - 1)
    return np.asarray(store.ceiling_kwh * (0.3 * even + 0.7 * (1 - np.cos(np.pi * even)) / 2), dtype=float)


def scenario_weights(scenarios: Scenarios) -> Array | None:
    """Weights for non-anticipativity, shaped (step, scenario, scenario); rows add up to one. None for one scenario.

    A Gaussian kernel, w[t, i, j] ∝ exp(−|x[t, i] − x[t, j]|² / 2), where x is the exponentially weighted past of net
    load and price, in standard deviations. Scenarios with like pasts then take like decisions.
    """
    count = len(scenarios.need_kw)
    if count == 1:
        return None
    clock = np.cumsum(scenarios.hours[0])
    age = clock[:, None] - clock
    recall = np.where(age >= 0, np.exp(-np.abs(age) / _RECALL_HOURS), 0.0)
    past = np.array([recall @ (series - series.mean(axis=0)).T for series in (scenarios.need_kw, scenarios.buy)])
    past /= _BANDWIDTH * np.sqrt(np.vecdot(past, past) / count)[..., None] + 1e-6
    # −|a − b|² / 2 = a · b − |a|² / 2 − |b|² / 2, which is one product if each side has two more columns.
    half, ones = (past**2).sum(axis=0) / -2, np.ones(past.shape[1:])
    left, right = (np.array([*past, *more], np.float32) for more in ((half, ones), (ones, half)))
    weights: Array = np.exp(left.transpose(1, 2, 0) @ right.transpose(1, 0, 2)).astype(float)
    weights *= 1 / (weights @ np.ones((count, 1)))
    return weights


def backward_induction(
    lists: Sequence[Trades], levels: Array, final: Array, weights: Array | None = None
) -> tuple[Array, Array]:
    """The value of each level at each step's start and after the last, and the move from it in each step.

    Both are shaped (step, scenario, level). This is the package's recursion. The value is taken to be concave in the
    level, so each trade goes on until the slope of the weighted value meets the trade's price, and the trades of a
    list are taken independently of each other.
    """
    steps, count = lists[0].entry.shape
    values, moved = np.empty((steps + 1, count, len(levels))), np.empty((steps, count, len(levels)))
    values[steps] = final
    knots = levels + 2 * levels[-1] * np.arange(count)[:, None]  # end to end, so that one interpolation serves them all
    line, low, high = knots.ravel(), knots[:, :1].repeat(len(levels), 1), knots[:, -1:].repeat(len(levels), 1)
    tiled = np.tile(levels, (count, 1))
    entries = [each.entry[..., None] if each.entry.any() else None for each in lists]
    open_at = [np.asarray(np.isfinite(each.entry).any(axis=1)) for each in lists]

    def best_of(which: int, t: int, expected: Array) -> tuple[Array, Array]:
        """The level reached by one list of trades, and its cost."""
        trades, entry = lists[which], entries[which]
        offered = trades.table[:, trades.firsts[t] : trades.firsts[t + 1], :, None]
        price, least, most = offered[:3].repeat(len(levels), axis=3)  # numpy is slower on arrays that it broadcasts
        aim = levels[(expected - price * tiled).argmax(axis=2, keepdims=True)] - offered[3]
        moves = aim.repeat(len(levels), axis=2) - tiled
        np.minimum(np.maximum(moves, least, out=moves), most, out=moves)
        level = np.minimum(np.maximum(knots + np.add.reduce(moves), low), high)
        cost = np.add.reduce(moves * price)
        return level, cost if entry is None else cost + entry[t]

    for t in range(steps - 1, -1, -1):
        later = values[t + 1]
        expected = later if weights is None else weights[t].dot(later)
        level, cost = best_of(0, t, expected)
        for which in range(1, len(lists)):
            if open_at[which][t]:
                other, its_cost = best_of(which, t, expected)
                gain = np.interp(other, line, expected.ravel()) - np.interp(level, line, expected.ravel())
                better = gain > its_cost - cost
                level, cost = np.where(better, other, level), np.where(better, its_cost, cost)
        np.subtract(np.interp(level, line, later.ravel()), cost, out=values[t])
        np.subtract(level, knots, out=moved[t])
    return values, moved


def forward_pass(moved: Array, levels: Array, energy_kwh: float) -> Array:
    """The moves of a store that starts from a level, shaped (scenario, step)."""
    steps, count, _ = moved.shape
    apart = 2 * levels[-1] * np.arange(count)
    line, level, path = (levels + apart[:, None]).ravel(), apart + energy_kwh, np.empty((count, steps))
    for t in range(steps):
        path[:, t] = np.interp(level, line, moved[t].ravel())
        level = level + path[:, t]
    return path
