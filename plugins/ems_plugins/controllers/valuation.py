"""Values stored energy at every level and step, by working backwards through the scenarios."""

import os
from dataclasses import dataclass

import numpy as np

from ems_core import Array, Store
from ems_plugins.controllers.futures import Futures


def K(name, default):
    return float(os.environ.get(name, default))


_SIGNS = np.array([-1.0, -1.0, -1.0, 1.0, 1.0, 1.0])[:, None]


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
    recall = np.where(age >= 0, np.exp(-np.abs(age) / K("RECALL", 4)), 0.0)
    felt = np.stack([recall @ (series - series.mean(axis=0)).T for series in (futures.need_kw, futures.buy)], axis=2)
    felt = (felt / (K("BW", 1.0) * felt.std(axis=1, keepdims=True) + 1e-6)).astype(np.float32)
    half = (felt**2).sum(axis=2) / 2
    weights = np.exp(felt @ felt.transpose(0, 2, 1) - half[:, :, None] - half[:, None, :])
    return np.asarray(weights / weights.sum(axis=2, keepdims=True, dtype=float), dtype=float)


def work_back(trades: Trades, levels: Array, final: Array, alike: Array | None = None) -> Array:
    """The value of each level at each step's start, and after the last; shaped (steps + 1, scenario, level).

    A scenario may not act on its own future: it trades by the mean value over those that have looked `alike` so far.
    """
    steps, _, count = trades.price.shape
    values = np.empty((steps + 1, count, len(levels)))
    values[steps] = final
    widths, apart = np.diff(levels), 2 * levels[-1] * np.arange(count)[:, None]
    knots = (levels + apart).ravel()  # the scenarios end to end, so that one interpolation serves them all
    offered = (trades.most > trades.least).any(axis=2)
    own = K("OWN", 0)
    for t in range(steps - 1, -1, -1):
        believed = values[t + 1] if alike is None else alike[t] @ values[t + 1]
        used = offered[t]
        price = trades.price[t, used, :, None]
        target = ((believed[:, 1:] - believed[:, :-1] > price * widths) @ widths - trades.start[t, used])[..., None]
        moves = np.minimum(np.maximum(target - levels, trades.least[t, used, :, None]), trades.most[t, used, :, None])
        reached = levels + moves.sum(axis=0)
        after = np.interp(
            (np.clip(reached, 0, levels[-1]) + apart).ravel(), knots, (values[t + 1] if own else believed).ravel()
        )
        values[t] = after.reshape(reached.shape) - (price * moves).sum(axis=0)
    return values
