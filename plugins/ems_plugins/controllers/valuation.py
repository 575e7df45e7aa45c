"""Values stored energy at every level and step, by working backwards through the scenarios."""

from dataclasses import dataclass

import numpy as np

from ems_core import Array, Store
from ems_plugins.controllers.futures import Futures

_RECALL_HOURS = 4.0
_LIKENESS_WIDTH = 1.0  # in standard deviations of the scenarios


@dataclass(frozen=True)
class Trades:
    """What a store could do in each step: stretches of energy, each at one price. Shaped (step, trade, scenario)."""

    price: Array
    """Per stored kWh."""
    start: Array
    """How far the level has moved before this trade begins."""
    least: Array
    most: Array

    @classmethod
    def of(cls, store: Store, futures: Futures, cap_kw: Array | float, over_cap: float) -> "Trades":
        """Import is free of charges up to `cap_kw`; beyond it, each kWh costs `over_cap` more."""
        need, room, buy, sell = futures.need_kw, futures.export_room_kw, futures.buy, futures.sell
        # Where selling pays more than buying, only the side that the site is on counts.
        sell = np.where(buy < 0, buy, np.maximum(sell, 0))
        buy, sell = np.where(need < 0, np.maximum(buy, sell), buy), np.where(need < 0, sell, np.minimum(buy, sell))
        nothing = np.zeros_like(need)
        out = np.clip([nothing, need - cap_kw, need, need + room], 0, store.discharge_kw)
        into = np.clip(
            [nothing, -need - room, -need, cap_kw - need if store.grid_charging else -need], 0, store.charge_kw
        )
        out, into = out * futures.hours / store.discharge_efficiency, into * futures.hours * store.charge_efficiency
        earned = (np.array([buy + over_cap, buy, sell]) - store.wear_per_kwh) * store.discharge_efficiency
        paid = np.array([np.minimum(buy, 0), sell, buy]) / store.charge_efficiency
        none = np.zeros_like(earned)
        parts = (earned, paid), (-out[:-1], into[:-1]), (out[:-1] - out[1:], none), (none, into[1:] - into[:-1])
        return cls(*(np.ascontiguousarray(np.concatenate(pair).transpose(2, 0, 1)) for pair in parts))


def levels_of(store: Store, count: int) -> Array:
    """Closer together near empty and near full, where the worth of a kWh changes fastest."""
    even = np.linspace(0, 1, count)
    return store.ceiling_kwh * (0.3 * even + 0.7 * (1 - np.cos(np.pi * even)) / 2)


def likeness(futures: Futures) -> Array | None:
    """For each step, how alike every two scenarios have looked until then. Rows add up to one."""
    count = len(futures.need_kw)
    if count == 1:
        return None
    clock = np.cumsum(futures.hours[0])
    age = clock[:, None] - clock
    recall = np.where(age >= 0, np.exp(-np.abs(age) / _RECALL_HOURS), 0.0)
    felt = np.stack([recall @ (series - series.mean(axis=0)).T for series in (futures.need_kw, futures.buy)], axis=2)
    felt = (felt / (_LIKENESS_WIDTH * felt.std(axis=1, keepdims=True) + 1e-6)).astype(np.float32)
    half = (felt**2).sum(axis=2) / 2
    weights = np.exp(felt @ felt.transpose(0, 2, 1) - half[:, :, None] - half[:, None, :])
    return np.asarray(weights / weights.sum(axis=2, keepdims=True, dtype=float), dtype=float)


def work_back(trades: Trades, levels: Array, final: Array, alike: Array | None = None) -> Array:
    """The value of each level at each step's start, and after the last; shaped (steps + 1, scenario, level).

    A scenario may not act on its own future: it trades by the mean value over those that have looked `alike` so far,
    and then lives with the result.
    """
    steps, _, count = trades.price.shape
    values = np.empty((steps + 1, count, len(levels)))
    values[steps] = final
    apart = 2 * levels[-1] * np.arange(count)[:, None]
    knots = (levels + apart).ravel()  # the scenarios end to end, so that one interpolation serves them all
    low, high = apart, apart + levels[-1]
    offered = np.asarray((trades.most > trades.least).any(axis=2))
    table = np.stack([trades.price, trades.start, trades.least, trades.most], axis=1)[..., None]
    for t in range(steps - 1, -1, -1):
        believed = values[t + 1] if alike is None else alike[t] @ values[t + 1]
        price, start, least, most = table[t].compress(offered[t], axis=1)
        moves = levels[(believed - price * levels).argmax(axis=2, keepdims=True)] - start - levels
        np.minimum(np.maximum(moves, least, out=moves), most, out=moves)
        reached = np.minimum(np.maximum(knots.reshape(count, -1) + moves.sum(axis=0), low), high)
        moves *= price
        np.subtract(np.interp(reached, knots, values[t + 1].ravel()), moves.sum(axis=0), out=values[t])
    return values
