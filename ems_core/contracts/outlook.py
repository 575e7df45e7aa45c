"""The series over a horizon, as a planner may see them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ems_core.series.timeline import Array, Mask, Timeline


@dataclass(frozen=True)
class Outlook:
    """`outlook[name]` is the expected value in each step; a number gives a constant. Treat arrays as read-only."""

    timeline: Timeline
    """The steps that it covers."""
    country: str | None
    """Whose public holidays apply."""
    _scenarios: Callable[[str], Array]
    _known: Callable[[str, Timeline], Array]
    issued_at: float = 0.0
    """When its forecasts were made; they serve for several steps."""
    _offset: int = 0
    _view: Callable[[Array], Array] | None = None
    _means: dict[str, Array] = field(default_factory=dict)
    _mean_of: Callable[[str], Array] | None = None

    def __getitem__(self, series: str | float) -> Array:
        """A series' expected value in each step; a number gives a constant."""
        if not isinstance(series, str):
            return np.full(self.timeline.steps, float(series))
        if self._view:
            return self._view(self.scenarios(series))
        if series not in self._means:
            self._means[series] = self._mean_of(series) if self._mean_of else self._scenarios(series).mean(axis=0)
        return self._means[series][self._offset : self._offset + self.timeline.steps]

    def scenarios(self, series: str | float) -> Array:
        """Equally likely futures, a row each; one row if the series is certain. Row i goes with row i of the others."""
        if not isinstance(series, str):
            return self[series][None]
        return self._scenarios(series)[:, self._offset : self._offset + self.timeline.steps]

    def quantile(self, series: str | float, share: float) -> Array:
        """The value in each step that this share of outcomes is expected to stay under."""
        ranked = np.sort(self.scenarios(series), axis=0)  # `np.quantile` spends longer than this on setting out
        place = min(max(share * (len(ranked) + 1) - 1, 0), len(ranked) - 1)  # Weibull's plotting position
        under, over = ranked[math.floor(place)], ranked[math.ceil(place)]
        return np.asarray(under + (over - under) * (place % 1), dtype=float)

    def known(self, series: str | float) -> Mask:
        """Which steps are published rather than estimated."""
        if not isinstance(series, str):
            return np.ones(self.timeline.steps, dtype=bool)
        return np.isfinite(self._known(series, self.timeline))

    def every_scenario(self) -> "Outlook":
        """The same outlook, with `[name]` giving all the scenarios."""
        return self._seen_as(self.timeline, self._offset, lambda rows: rows)

    def scenario(self, index: int) -> "Outlook":
        """The same outlook, with `[name]` giving one scenario."""
        return self._seen_as(self.timeline, self._offset, lambda rows: rows[index % len(rows)])

    def part(self, first: int, steps: int) -> "Outlook":
        """Some of its steps, as foreseen at the same moment."""
        return self._seen_as(self.timeline.part(first, steps), self._offset + first, self._view)

    def _seen_as(self, timeline: Timeline, offset: int, view: Callable[[Array], Array] | None) -> "Outlook":
        sources = self._scenarios, self._known
        return Outlook(timeline, self.country, *sources, self.issued_at, offset, view, self._means, self._mean_of)

    def past(self, steps: int) -> "Outlook":
        """The steps just before it, with NaN for whatever is not known."""
        timeline = self.timeline.part(-steps, steps)
        return Outlook(timeline, self.country, lambda name: self._known(name, timeline)[None], self._known)
