"""A typical year, laid on the years that a site needs."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ems_core import Array, Series

_DAY = 86400
_LEAP_DAY = 59  # counted from 0


def _years(start: float, end: float) -> range:
    first, last = np.array([start, end], dtype=np.int64).astype("datetime64[s]").astype("datetime64[Y]").astype(int)
    return range(1970 + int(first), 1971 + int(last))


def laid_on(series: Series, span: tuple[float, float] | None) -> Series:
    """Each value at its date and time throughout a span or, with none, in the year of the file's first month.

    Where the typical year has no 29 February, the 28th is repeated.
    """
    offset = _offset(series.starts)
    local = series.starts + offset
    days = (local // _DAY).astype("datetime64[D]")
    own = days.astype("datetime64[Y]").astype(int) + 1970
    day = (days - days.astype("datetime64[Y]")).astype(int)
    day += (day >= _LEAP_DAY) & ~_is_leap(own)  # as in a leap year
    place = day * _DAY + local % _DAY
    rows = np.unique(place, return_index=True)[1]
    place, years = place[rows], _years(*span) if span else range(own[rows[0]], own[rows[0]] + 1)
    if _LEAP_DAY not in day and _LEAP_DAY + 1 in day:
        eve = place // _DAY == _LEAP_DAY - 1
        order = np.argsort(place := np.append(place, place[eve] + _DAY))
        rows, place = np.append(rows, rows[eve])[order], place[order]

    laid, taken = [], []
    for year in years:
        short = not _is_leap(np.array(year))
        kept = ~(short & (place // _DAY == _LEAP_DAY))
        opening = np.datetime64(f"{year:04d}", "s").astype(np.int64) - offset
        laid.append((opening + place - _DAY * (short & (place // _DAY > _LEAP_DAY)))[kept])
        taken.append(rows[kept])
    starts, rows = np.concatenate(laid), np.concatenate(taken)
    if span and (wanted := starts >= span[0]).any():
        starts, rows = starts[wanted], rows[wanted]
    ends = np.minimum(starts + (series.ends - series.starts)[rows], np.append(starts[1:], np.inf))
    first, last = years[0], years[-1]
    note = f"a typical year, laid on {first} to {last}" if last > first else f"a typical year, laid on {first}"
    return replace(series, starts=starts, ends=ends, values=series.values[rows], notes=(*series.notes, note))


def _offset(starts: Array) -> float:
    """East of UTC, in seconds, of the clock by which the file's days begin."""
    return float((_DAY / 2 - starts[0] // 3600 * 3600) % _DAY - _DAY / 2) if len(starts) else 0.0


def _is_leap(years: NDArray[np.int64]) -> NDArray[np.bool_]:
    return np.asarray((years % 4 == 0) & ((years % 100 != 0) | (years % 400 == 0)))
