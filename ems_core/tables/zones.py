"""From the wall clock to real time, across both changes of the clocks."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from ems_core.series.timeline import DAY, Array, Mask
from ems_core.tables.cells import plain, words

_NAMED = {
    **dict.fromkeys(("cet", "cest", "mez", "mesz"), "Europe/Brussels"),
    **dict.fromkeys(("eet", "eest"), "Europe/Helsinki"),
    "wet": "Europe/Lisbon",
    "bst": "Europe/London",
    "jst": "Asia/Tokyo",
    "日本時間": "Asia/Tokyo",
}


def zone_in(heading: str) -> tzinfo | None:
    """The zone that a heading such as `MTU (CET/CEST)` or `Time (UTC+9)` names."""
    if fixed := re.search(r"(?:utc|gmt) ?([-+])(1[0-4]|0?\d)(?::?([0-5]\d))?", plain(heading).lower()):
        return timezone(int(f"{fixed[1]}1") * timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0)))
    said = words(heading)
    named = next((ZoneInfo(_NAMED[word]) for word in said if word in _NAMED), None)
    return named or (UTC if "utc" in said or "gmt" in said else None)


def _offset(zone: tzinfo, wall: float, fold: int = 0) -> float:
    moment = (datetime(1970, 1, 1) + timedelta(seconds=wall)).replace(tzinfo=zone, fold=fold)
    return (moment.utcoffset() or timedelta()).total_seconds()


def localise(wall: Array, zone: tzinfo, values: Array | None = None) -> tuple[Array, Mask]:
    """Epoch seconds, and which times the clocks skipped. The order of rows settles the hour that comes twice."""
    times, skipped = wall.copy(), np.zeros(len(wall), dtype=bool)
    rows = np.flatnonzero(np.isfinite(wall))
    days, which = np.unique(wall[rows] // DAY, return_inverse=True)
    opening = np.array([_offset(zone, day * DAY) for day in days])
    closing = np.array([_offset(zone, (day + 1) * DAY, 1) for day in days])
    times[rows] -= opening[which]
    newest_first = np.sign(np.diff(wall[rows])).sum() < 0

    for day in np.flatnonzero(opening != closing):
        twice: dict[float, list[int]] = {}
        for row in rows[which == day][:: -1 if newest_first else 1]:
            early, late = _offset(zone, wall[row]), _offset(zone, wall[row], 1)
            times[row], skipped[row] = wall[row] - early, early < late
            if early > late:
                twice.setdefault(wall[row], []).append(row)
        for row in _second_pass(twice, values):
            times[row] = wall[row] - _offset(zone, wall[row], 1)
    return times, skipped


def _second_pass(twice: dict[float, list[int]], values: Array | None) -> list[int]:
    """The rows of the repeated hour that belong to its second time round."""
    if all(len(rows) == 1 for rows in twice.values()):  # irregular times: from where the clock goes back
        walls = list(twice)
        back = next((at for at in range(1, len(walls)) if walls[at] < walls[at - 1]), len(walls))
        return [twice[wall][0] for wall in walls[back:]]
    later: list[int] = []
    for rows in twice.values():
        differing = [] if values is None else [row for row in rows[1:] if values[row] != values[rows[0]]]
        later += differing or rows[1::2]
    return later
