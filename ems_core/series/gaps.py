"""Fills the short gaps of a series."""

from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from ems_core.series.series import Series

LONGEST_FILLED = 2 * 3600


def fill_short_gaps(series: Series, zone: ZoneInfo) -> Series:
    """Draw a straight line across each gap of up to two hours. It is known only once both of its ends are."""
    present = np.isfinite(series.values)
    starts, ends, values = series.starts[present], series.ends[present], series.values[present]
    gaps = starts[1:] - ends[:-1]
    short = np.flatnonzero((gaps > 0) & (gaps <= LONGEST_FILLED))
    if not short.size:
        return series

    pieces = np.clip(np.round(gaps[short] / (ends - starts)[short]), 1, 120).astype(int)
    before, count = short.repeat(pieces), pieces.repeat(pieces)
    place = np.arange(len(before)) - (np.cumsum(pieces) - pieces).repeat(pieces)
    known = ends if series.known_at is None else series.known_at[present]
    first = datetime.fromtimestamp(ends[short[0]], zone)
    warning = f"short gaps filled by a straight line: {short.size:,}, the first at {first:%Y-%m-%d %H:%M}"
    line = values[before] + (values[before + 1] - values[before]) * (place + 1) / (count + 1)
    return replace(
        series,
        starts=np.insert(starts, before + 1, ends[before] + gaps[before] * place / count),
        ends=np.insert(ends, before + 1, ends[before] + gaps[before] * (place + 1) / count),
        values=np.insert(values, before + 1, line),
        known_at=np.insert(known, before + 1, np.maximum(known[before], known[before + 1])),
        warnings=(*series.warnings, warning),
    )
