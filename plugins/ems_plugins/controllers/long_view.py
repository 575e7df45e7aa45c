"""Looks past the horizon, by supposing that the coming weeks will be like the last ones."""

from dataclasses import replace

import numpy as np

from ems_core import Array, Situation, Store
from ems_plugins.controllers.futures import Futures
from ems_plugins.controllers.peaks import worthwhile_peak_kw
from ems_plugins.controllers.valuation import K, Trades, work_back

_DAY, _WEEK = 86400, 7 * 86400
_WEEKS_BACK = int(K("WB", 4))
_COARSE = 3 * 3600


class LongView:
    """Made once a day, and only where it matters: under a demand charge, or for a store that lasts over a day."""

    def __init__(self) -> None:
        self.peak_kw = 0.0
        """The demand peak that the last weeks would have repaid."""
        self._day: int | None = None
        self._after: Futures | None = None
        self._after_start = 0
        self._values: tuple[object, Array] | None = None

    def update(self, situation: Situation, store: Store, futures: Futures, others_kw: Array | float) -> None:
        timeline, peak = situation.timeline, situation.peak
        if timeline.days[0] == self._day:
            return
        self._day, self._after, self._values = int(timeline.days[0]), None, None
        if not peak and store.ceiling_kwh < 24 * np.abs(futures.need_kw).mean():
            return
        week, coarse = _WEEK // timeline.step, max(_COARSE // timeline.step, 1)
        past = Futures.of(situation, situation.outlook.past(_WEEKS_BACK * week), float(np.mean(others_kw))).bridged()
        if peak and past.steps * timeline.step >= K("MIND", 3) * _DAY:
            hours_left = max((peak.binds_until - situation.now) / 3600, 1.0)
            sample = past.merged(max(coarse // 3, 1) * int(K("MG", 2)))
            self.peak_kw = worthwhile_peak_kw(store, sample, peak, hours_left, situation.import_limit_kw)
        if past.steps >= week and K("TAIL", 1):
            weeks_ago = np.arange(min(past.steps // week, int(K("WEEKS", 2))))[:, None] + 1
            same_weekdays = past.steps - week * weeks_ago + (timeline.steps + np.arange(week + week // 7)) % week
            self._after, self._after_start = past[0][same_weekdays].merged(coarse), timeline.end

    def _first_after(self, time: float) -> int:
        assert self._after
        return min(round((time - self._after_start) / 3600 / self._after.hours[0, 0]), self._after.steps - 1)

    def continued(self, futures: Futures, end: float) -> Futures:
        """Scenarios that end at `end`, each followed by one of the last weeks."""
        if self._after is None:
            return futures
        count = max(len(futures.need_kw), len(self._after.need_kw))
        return futures.repeated(count).then(self._after[:, self._first_after(end) :].repeated(count))

    def value_after(self, situation: Situation, store: Store, levels: Array, cap_kw: float, over_cap: float) -> Array:
        """The value of each level at the horizon's end."""
        final = levels * max(situation.prices.later - store.wear_per_kwh, 0.0) * store.discharge_efficiency
        if self._after is None:
            return final
        basis = (cap_kw, len(levels), replace(store, energy_kwh=0.0))
        if self._values is None or self._values[0] != basis:
            self._values = basis, work_back(Trades.of(store, self._after, cap_kw, over_cap), levels, final).mean(axis=1)
        return np.asarray(self._values[1][self._first_after(situation.timeline.end)], dtype=float)
