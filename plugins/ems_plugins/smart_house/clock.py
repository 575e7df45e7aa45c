"""Hours of the local day, as moments."""

from collections.abc import Iterator
from datetime import datetime, time, timedelta

from ems_core import Timeline

DAY = 86400


def daily_windows(timeline: Timeline, opens: int, closes: int) -> Iterator[tuple[float, float]]:
    """Every window between two times of day that overlaps a timeline. It may run past midnight, or for a whole day."""
    length = (closes - opens) % DAY or DAY
    midnight = datetime.combine(timeline.moment().date() - timedelta(days=1), time(), timeline.zone)
    while (start := (midnight + timedelta(seconds=opens % DAY)).timestamp()) < timeline.end:
        end = (midnight + timedelta(seconds=opens % DAY + length)).timestamp()
        if end > max(timeline.start, start):
            yield start, end
        midnight += timedelta(days=1)


def next_midnight(timeline: Timeline) -> float:
    return next(daily_windows(timeline, 0, DAY))[1]
