"""Reads a community's houses. One that cannot be used is set aside with the reason."""

from collections import Counter
from dataclasses import dataclass
from functools import cache

from ems_core import (
    EmsError,
    Record,
    Site,
    Timeline,
    format_duration,
    load_record,
    load_site,
    progress_bar,
    with_hindsight,
)
from ems_plugins.smart_house.community.file import Community


@dataclass(frozen=True)
class Household:
    site: Site
    record: Record

    @property
    def terms(self) -> tuple[Timeline, str]:
        """What houses must share for their flows and bills to add up."""
        return self.record.timeline, self.site.currency


def read_houses(community: Community) -> tuple[dict[str, Household], dict[str, str]]:
    """The usable houses, and why each other one is left out."""
    houses, left_out, read = {}, {}, cache(load_site)
    with progress_bar("Reading houses", len(community.houses)) as advance:
        for name, house in community.houses.items():
            try:
                houses[name] = _household(read(house.site or community.site).changed(community.changes | house.changes))
            except EmsError as error:
                left_out[name] = str(error)
            advance()
    for usual, _ in Counter(house.terms for house in houses.values()).most_common(1):
        for name in [name for name, house in houses.items() if house.terms != usual]:
            odd = houses.pop(name)
            problem = f"it covers {_described(*odd.terms)}, and the other houses {_described(*usual)}"
            cure = "Give all the same `period`, `step`, `timezone` and `currency`, under the community's `set`."
            left_out[name] = str(odd.site.error("period", problem, cure))
    return houses, left_out


def _household(site: Site) -> Household:
    if not site.has_grid:
        raise site.error("devices", "it has no grid to trade on", "Add `grid: {type: grid}`.")
    record = load_record(site)
    record.move_to(site.timeline())  # hindsight needs no history
    with_hindsight(site, record)
    return Household(site, record)


def _described(timeline: Timeline, currency: str) -> str:
    start = f"{timeline.moment():%Y-%m-%d %H:%M} {timeline.zone}"
    return f"{timeline.steps:,} steps of {format_duration(timeline.step)} from {start} in {currency}"
