"""Public holidays, and the country that a time zone implies."""

from datetime import date
from functools import cache
from importlib.resources import files

import numpy as np

from ems_core.series.timeline import Mask, Timeline, day_to_date


@cache
def country_of(zone_name: str) -> str | None:
    for row in files("tzdata").joinpath("zoneinfo", "zone.tab").read_text(encoding="utf-8").splitlines():
        cells = row.split("\t")
        if len(cells) > 2 and cells[2] == zone_name:
            return cells[0]
    return None


@cache
def holidays_of(country: str, year: int) -> frozenset[int] | None:
    """Day numbers of a year's holidays; None for a country, or `DE-BE` region, that the library lacks."""
    import holidays

    code, _, region = country.partition("-")
    try:
        dates = holidays.country_holidays(code, subdiv=region or None, years=year)
    except (NotImplementedError, TypeError, AttributeError):
        return None
    return frozenset((day - date(1970, 1, 1)).days for day in dates)


def public_holidays(timeline: Timeline, country: str | None) -> Mask:
    """Whether each step falls on a public holiday."""
    if country is None or not timeline.steps:
        return np.zeros(timeline.steps, dtype=bool)
    days = timeline.days
    first, last = int(days.min()), int(days.max())
    flags = [day in (holidays_of(country, day_to_date(day).year) or ()) for day in range(first, last + 1)]
    return np.array(flags, dtype=bool)[days - first]
