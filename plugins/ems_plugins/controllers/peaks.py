"""Decides how high a demand peak to pay for."""

import numpy as np

from ems_core import Array, Peak, Store
from ems_plugins.controllers.futures import Futures
from ems_plugins.controllers.valuation import K, Trades, levels_of, work_back


def least_peak_kw(store: Store, futures: Futures, lowest_kw: float) -> Array:
    """For each scenario, the lowest import from `lowest_kw` up that the store can hold throughout."""
    need, hours = futures.need_kw[:, None], futures.hours[:, None]
    low = np.maximum(futures.need_kw.max(axis=1) - store.discharge_kw, lowest_kw)
    span = np.maximum(futures.need_kw.max(axis=1) - low, 0)

    def holds(caps: Array) -> Array:
        spare = caps[..., None] - need
        into = np.clip(spare if store.grid_charging else -need, 0, store.charge_kw) * store.charge_efficiency
        level = store.energy_kwh + np.cumsum(
            hours * np.where(spare < 0, spare / store.discharge_efficiency, into), axis=2
        )
        overflow = np.maximum.accumulate(np.maximum(level - store.ceiling_kwh, 0), axis=2)
        return np.asarray((level - overflow).min(axis=2) >= -1e-9)

    safe = holds(low[:, None])[:, 0]
    if safe.all():
        return low
    span = np.where(safe, 0.0, span)
    for _ in range(6):
        span = span / 4
        low = low + span * (~holds(low[:, None] + span[:, None] * np.arange(1, 4))).sum(axis=1)
    return np.asarray(low + span, dtype=float)


def worthwhile_peak_kw(store: Store, futures: Futures, peak: Peak, hours_left: float, limit_kw: float) -> float:
    """The peak that pays best if the time it binds is like `futures`: a higher one lets more be bought when cheap."""
    need = futures.need_kw[0]
    highest = min(float(need.max()) + store.charge_kw, limit_kw)
    if highest <= peak.paid_kw:
        return 0.0
    caps = peak.paid_kw + (highest - peak.paid_kw) * np.linspace(0, 1, 32) ** 2
    rows = futures[np.zeros(len(caps), dtype=int)]
    share = float(futures.hours[0].sum()) / hours_left
    over_cap = peak.cost_per_kw * share / K("DUR2", 8) + 2 * float(np.abs(futures.buy).mean())
    levels = levels_of(store, 25)
    trades = Trades.of(store, rows, caps[:, None], over_cap)
    values = work_back(trades, levels, np.zeros(len(levels)))
    # Going round twice, and counting the second, leaves out what the opening and closing levels are worth.
    gain = (work_back(trades, levels, values[0])[0] - values[0]).mean(axis=1)
    gain -= over_cap * (np.maximum(need - caps[:, None], 0) * rows.hours).sum(axis=1)
    return float(caps[np.argmax(gain - peak.cost_per_kw * share * caps)])
