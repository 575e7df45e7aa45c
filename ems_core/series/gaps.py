"""Fills the gaps of a series: short ones by a line, and any when the user asks."""

from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from ems_core.series.series import Series
from ems_core.series.timeline import DAY, Array, Timeline, local_seconds

LONGEST_FILLED = 2 * 3600
MOST_FILLED = 0.1
_LIKE_DAYS = 4
_MOST_SLOTS = 2_000_000


def short_gap_share(series: Series) -> float:
    """The share of a series that `fill_short_gaps` would make up; zero if it has only a few gaps."""
    present = np.isfinite(series.values)
    starts, ends = series.starts[present], series.ends[present]
    gaps = starts[1:] - ends[:-1]
    short = gaps[(gaps > 0) & (gaps <= LONGEST_FILLED)]
    return float(short.sum() / (short.sum() + (ends - starts).sum())) if len(short) > 3 else 0.0


def fill_short_gaps(series: Series, zone: ZoneInfo, used_until: float = np.inf) -> Series:
    """Draw a straight line across each gap of up to two hours. It is known only once both of its ends are.

    The warning counts only the gaps before `used_until`.
    """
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
    used = int((ends[short] < used_until).sum())
    warning = f"short gaps filled by a straight line: {used:,}, the first at {first:%Y-%m-%d %H:%M}"
    line = values[before] + (values[before + 1] - values[before]) * (place + 1) / (count + 1)
    return replace(
        series,
        starts=np.insert(starts, before + 1, ends[before] + gaps[before] * place / count),
        ends=np.insert(ends, before + 1, ends[before] + gaps[before] * (place + 1) / count),
        values=np.insert(values, before + 1, line),
        known_at=np.insert(known, before + 1, np.maximum(known[before], known[before + 1])),
        warnings=(*series.warnings, warning) if used else series.warnings,
    )


def estimate_gaps(series: Series, zone: ZoneInfo, period: Timeline | None, *, zero: bool = False) -> Series:
    """Fill every gap inside the series, and inside `period`, from like days or with `zero`."""
    present = np.isfinite(series.values)
    if not present.any():
        return series
    starts, ends, values = series.starts[present], series.ends[present], series.values[present]
    known = ends if series.known_at is None else series.known_at[present]
    first, last = (series.starts[0], series.ends[-1]) if zero else (starts[0], ends[-1])
    first, last = (min(first, period.start), max(last, period.end)) if period else (first, last)
    step = max(min(float(np.median(ends - starts)), DAY), 60.0, (last - first) / _MOST_SLOTS)
    holes = zip(np.append(first, ends), np.append(starts, last), strict=True)
    edges = [np.linspace(start, end, max(round((end - start) / step), 1) + 1) for start, end in holes if end > start]
    if not edges:
        return series
    opens, closes = np.concatenate([each[:-1] for each in edges]), np.concatenate([each[1:] for each in edges])
    guess, learnt = np.zeros(len(opens)), closes
    if not zero:
        guess, learnt = _like_days(Series(starts, ends, values, series.unit, known), (opens + closes) / 2, step, zone)

    hours = (closes - opens) * np.isfinite(guess) / 3600
    total, share = round(hours.sum(), 2), hours.sum() * 3600 / (last - first)
    when = datetime.fromtimestamp(opens[0], zone)
    how = "taken as 0" if zero else "estimated from like days"
    if series.unit == "kW" and not zero:
        how = f"estimated from like days, {np.nansum(guess * hours):,.2f} kWh in all"
    warning = f"{total:,g} h ({share:.1%} of its time) are {how}, the first at {when:%Y-%m-%d %H:%M}"
    order = np.argsort(np.append(starts, opens))
    return replace(
        series,
        starts=np.append(starts, opens)[order],
        ends=np.append(ends, closes)[order],
        values=np.append(values, guess)[order],
        known_at=np.append(known, learnt if series.known_at is not None else np.maximum(learnt, closes))[order],
        warnings=(*series.warnings, warning),
    )


def _like_days(series: Series, times: Array, step: float, zone: ZoneInfo) -> tuple[Array, Array]:
    """For each time, the mean at that time of day on the nearest like days, and when the last of those was known.

    Weekdays are like weekdays and weekends like weekends; where there is no like day, any day serves.
    """
    assert series.known_at is not None
    grid = np.arange(series.starts[0] + step / 2, series.ends[-1], step)
    rows = np.searchsorted(series.starts, grid, side="right") - 1
    inside = grid < series.ends[rows]
    rows, have, want = rows[inside], local_seconds(grid[inside], zone), local_seconds(times, zone)
    have_slot, want_slot = have % DAY // step, want % DAY // step
    have_weekend, want_weekend = (have // DAY + 3) % 7 >= 5, (want // DAY + 3) % 7 >= 5
    guess, learnt = np.full(len(times), np.nan), times.copy()
    for slot, weekend in set(zip(want_slot.tolist(), want_weekend.tolist(), strict=True)):
        same = have_slot == slot
        like = same & (have_weekend == weekend)
        if not (donors := np.flatnonzero(like if like.any() else same)).size:
            continue
        targets = np.flatnonzero((want_slot == slot) & (want_weekend == weekend))
        width = min(2 * _LIKE_DAYS, len(donors))
        lowest = np.clip(np.searchsorted(have[donors], want[targets]) - _LIKE_DAYS, 0, len(donors) - width)
        near = donors[lowest[:, None] + np.arange(width)]
        nearest = np.argsort(np.abs(have[near] - want[targets, None]), axis=1, kind="stable")[:, :_LIKE_DAYS]
        chosen = rows[np.take_along_axis(near, nearest, axis=1)]
        guess[targets], learnt[targets] = series.values[chosen].mean(axis=1), series.known_at[chosen].max(axis=1)
    return guess, learnt
