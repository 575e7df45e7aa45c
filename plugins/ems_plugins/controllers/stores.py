"""Plans a site's stores against all scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ems_core import Array, NoPlanError, Situation, Store, Worth
from ems_plugins.controllers.futures import Futures, pooled
from ems_plugins.controllers.long_view import LongView
from ems_plugins.controllers.peaks import least_peak_kw
from ems_plugins.controllers.valuation import K, Trades, levels_of, likeness, work_back


@dataclass(frozen=True)
class StorePlan:
    """What the pooled stores' energy is worth at the end of each step, and the demand peak that goes with it."""

    ends: Array
    shares: Array
    """The levels, as shares of the usable energy."""
    per_kwh: Array
    peak_kw: float

    def worth(self, store: Store, now: float) -> Worth:
        step = int(np.searchsorted(self.ends, now, side="right"))
        if step == len(self.ends):
            raise NoPlanError("the last plan has run out")
        return Worth(store.floor_kwh + self.shares * (store.ceiling_kwh - store.floor_kwh), self.per_kwh[step])


class StorePlanner:
    def __init__(self) -> None:
        self._long_view = LongView()

    def plan(self, situation: Situation, stores: Sequence[Store], others_kw: Array | float) -> StorePlan:
        store, timeline, peak = pooled(stores), situation.timeline, situation.peak
        futures = Futures.of(situation, situation.outlook, others_kw)
        self._long_view.update(situation, store, futures, others_kw)
        certain = len(futures.need_kw) == 1
        if not certain:
            futures = futures.coarser_ahead()
        levels = levels_of(store, 161 if certain else int(K("L", 25)))

        cap, over_cap, accepted = situation.import_limit_kw, 20 * situation.prices.top, 0.0
        if peak:
            whole = self._long_view.continued(futures, timeline.end)
            billed = timeline.start + 3600 * (np.cumsum(whole.hours[0]) - whole.hours[0]) < peak.binds_until
            free = max(peak.paid_kw, self._long_view.peak_kw)
            accepted = min(float(np.quantile(least_peak_kw(store, whole[:, billed], free), K("Q", 0.8))), cap)
            if accepted < cap:
                cap, over_cap = accepted, peak.cost_per_kw / K("DUR", 6)
        alike = likeness(futures)
        if peak and not certain:
            mean = futures.need_kw.mean(axis=0)
            stretch = np.where(np.arange(len(futures.need_kw)) % 4 == 0, K("STRESS", 1.5), 1.0)[:, None]
            futures = replace(futures, need_kw=mean + (futures.need_kw - mean) * stretch)

        final = self._long_view.value_after(situation, store, levels, cap, over_cap)
        values = work_back(Trades.of(store, futures, cap, over_cap), levels, final, alike)[1:].mean(axis=1)
        per_kwh = -np.sort(-np.diff(values, axis=1) / np.diff(levels), axis=1)
        middles = (levels[1:] + levels[:-1]) / 2 / levels[-1]
        ends = timeline.start + np.round(3600 * np.cumsum(futures.hours[0]))
        return StorePlan(
            ends, np.r_[0, middles, 1], np.column_stack([per_kwh[:, 0], per_kwh, per_kwh[:, -1]]), accepted
        )
