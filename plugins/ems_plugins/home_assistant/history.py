"""Turns the recorder's statistics and states into a series."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ems_core import InputError, Sample, Series, parse_unit

_Interval = tuple[float, float, float]


def to_series(
    rows: Sequence[Mapping[str, Any]], states: Sequence[tuple[float, str]], start: float, end: float, unit: str
) -> Series:
    """Join statistics and the states from `start` to `end` that follow them. A counter becomes kW."""
    kwh = _kwh_in(unit)
    points = [(min(max(at, start), end), Sample.parse(state, at).number) for at, state in states]
    key = "change" if kwh else "mean"
    intervals = [(row["start"], row["end"], row[key]) for row in rows if row.get(key) is not None]
    intervals += _increases(points, end) if kwh else _held(points, end)
    starts, ends, values = np.array(intervals, dtype=float).reshape(-1, 3).T
    if not kwh:
        return Series(starts, ends, values, unit)
    resets = values < 0
    warnings = (f"the counter ran backwards {resets.sum()} times; those intervals are set aside",) * bool(resets.any())
    return Series(
        starts, ends, np.where(resets, np.nan, values * kwh * 3600 / (ends - starts)), "kW", warnings=warnings
    )


def _kwh_in(unit: str) -> float | None:
    try:
        parsed = parse_unit(unit)
    except InputError:
        return None
    return parsed.factor if parsed.name == "kWh" else None


def _held(points: Sequence[tuple[float, float | None]], end: float) -> list[_Interval]:
    """A state lasts until the next one."""
    pairs = pairwise([*points, (end, None)])
    return [(at, until, value) for (at, value), (until, _) in pairs if value is not None and until > at]


def _increases(points: Sequence[tuple[float, float | None]], end: float) -> list[_Interval]:
    """What a counter gained between reports. A drop is set aside, and so is a leap back from a false zero."""
    counts = [(at, value) for at, value in dict(points).items() if value is not None]
    if counts and points[-1][1] is not None:
        counts.append((end, counts[-1][1]))
    gains, before_drop = [], None
    for (at, low), (until, high) in pairwise(counts):
        leapt_back = before_drop is not None and high >= before_drop
        before_drop = low if high < low else None
        if until > at and not leapt_back:
            gains.append((at, until, high - low))
    return gains
