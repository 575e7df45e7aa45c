"""Forecasts round the times when nobody is home: a demand falls to its base level, and those days teach nothing."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ems_core.contracts.forecaster import Evidence
from ems_core.series.timeline import DAY, Array, Mask

Spans = Sequence[tuple[float, float]]
Absences = Mapping[str, Spans]
"""By series, each absence as its start and end in epoch seconds."""

_BASE_QUANTILE, _BASE_DAYS = 0.1, 28  # the quietest tenth of ordinary days is when everybody is out or asleep
_TELLING_S = 6 * 3600.0  # of an absence, after which its own readings are the better guide


def _absent(evidence: Evidence, spans: Spans) -> Mask:
    middles = evidence.timeline.times + evidence.timeline.step / 2
    return np.asarray(np.any([(start <= middles) & (middles < end) for start, end in spans], axis=0))


def at_home(evidence: Evidence, spans: Spans) -> Evidence:
    """The evidence without the absences, unless nothing else is known."""
    values = np.where(_absent(evidence, spans), np.nan, evidence.values)
    return replace(evidence, values=values) if np.isfinite(values).any() else evidence


def lowered(rows: Array, evidence: Evidence, spans: Spans) -> Array:
    """Scenarios with the base level in the absences: the median of the last day away, or else a low quantile."""
    absent, now, step = _absent(evidence, spans), evidence.now, evidence.timeline.step
    lately = slice(max(now - _BASE_DAYS * DAY // step, 0), now)
    past, known = evidence.values[lately], np.isfinite(evidence.values[lately])
    away = past[known & absent[lately]][-DAY // step :]
    if len(away) * step >= _TELLING_S:
        base = np.median(away)
    else:
        base = np.quantile(past[known] if known.any() else rows.mean(axis=0), _BASE_QUANTILE)
    return np.where(absent[now:], base, rows)
