"""Reads a site's series from their sources and lays them on its steps."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ems_core.contracts.coverage import wait_for as wait_for
from ems_core.contracts.site import Site
from ems_core.contracts.source import SeriesRequest
from ems_core.errors import InputError
from ems_core.series.gaps import MOST_FILLED, estimate_gaps, fill_short_gaps, short_gap_share
from ems_core.series.record import Record
from ems_core.series.series import Series
from ems_core.series.timeline import Timeline
from ems_core.settings import ROLE_UNITS, Role, format_duration
from ems_core.site.doubts import sun_counted_twice
from ems_core.site.links import open_links


def usual_timeline(site: Site) -> Timeline:
    """The site's period or, if it has none, the next horizon."""
    return site.timeline() if site.period else site.timeline(time.time(), time.time() + site.horizon)


def role_of(site: Site, name: str) -> Role | None:
    """A series' use; an outside forecast has that of the series that it forecasts."""
    targets = (other for other, source in site.series.items() if source.forecast == name)
    return next((site.roles[user] for user in (name, *targets) if user in site.roles), None)


async def read_series(
    site: Site,
    name: str,
    timeline: Timeline,
    now: float | None = None,
    links: Mapping[str, Any] | None = None,
    history_start: float | None = None,
) -> Series:
    """One series, checked against its use, with short gaps filled and the time at which each value became known."""
    return await _read(site, name, _request(site, timeline, now, links, history_start), {}, replay=now is None)


def _request(
    site: Site, timeline: Timeline, now: float | None, links: Mapping[str, Any] | None, history_start: float | None
) -> SeriesRequest:
    return SeriesRequest(
        start=timeline.start,
        end=timeline.end,
        history_start=timeline.start - site.history_steps * site.step if history_start is None else history_start,
        now=time.time() if now is None else now,
        zone=site.zone,
        currency=site.currency,
        latitude=site.latitude,
        longitude=site.longitude,
        country=site.holiday_country,
        links=links or {},
        registry=site.registry,
    )


async def _read(site: Site, name: str, request: SeriesRequest, done: dict[str, Series], *, replay: bool) -> Series:
    """`done` holds the series that have been read, so that none is read twice."""
    if name in done:
        return done[name]
    source, role = site.series[name], role_of(site, name)
    parts = {part: await _read(site, part, request, done, replay=replay) for part in source.made_of().values()}
    try:
        series = await source.read(replace(request, role=role, parts=parts))
    except InputError as error:
        if error.file is None:
            raise site.error(".".join(filter(None, ("series", name, error.key))), error.problem, error.cure) from None
        raise
    if source.published_at is not None and series.known_at is None:
        series = series.published(source.published_at, site.zone)
    series = _fit_for(role, series, site, name)
    if source.fill_gaps:
        period = site.timeline() if site.period and replay else None
        series = estimate_gaps(series, site.zone, period, zero=source.fill_gaps == "zero")
    elif source.refresh_s is None and series.unit == "kW" and (share := short_gap_share(series)) > MOST_FILLED:
        cure = "If a blank means none, add `fill_gaps: zero`; to estimate them, add `fill_gaps: like_days`."
        raise site.error(f"series.{name}", f"{share:.0%} of it lies in short gaps, too much to fill unasked", cure)
    done[name] = fill_short_gaps(series, site.zone, np.inf if request.whole else request.end)
    return done[name]


def _fit_for(role: Role | None, series: Series, site: Site, name: str) -> Series:
    if role is None:
        return series
    wanted = site.currency + ROLE_UNITS[role] if role == "price" else ROLE_UNITS[role]
    if series.unit and series.unit.casefold() != wanted.casefold():
        problem = f"is in {series.unit}, but is used as {role}, in {wanted}"
        raise site.error(f"series.{name}", problem, "Check its `unit` and `column`, and the site's `currency`.")
    negative = series.values < 0
    if role in ("price", "temperature") or not negative.any():
        return series
    warning = f"{negative.sum():,} negative values (down to {series.values[negative].min():.4g}) are taken as 0"
    if role == "load" and not site.series[name].made_of():
        lost = -float((series.values * (series.ends - series.starts))[negative].sum()) / 3600
        warning += f", {lost:,.4g} kWh in all. If they are a meter's exports, `ems init --from` keeps them"
    return replace(series, values=np.maximum(series.values, 0), warnings=(*series.warnings, warning))


async def read_all(
    site: Site, timeline: Timeline, names: Iterable[str] | None = None, *, whole: bool = False
) -> dict[str, Series]:
    """The named series, by default all, through the site's links if it has any."""
    async with open_links(site) as links:
        request, done = replace(_request(site, timeline, None, links, None), whole=whole), dict[str, Series]()
        return {name: await _read(site, name, request, done, replay=True) for name in names or site.series}


def lay_out(site: Site, series: Mapping[str, Series], timeline: Timeline) -> Record:
    """A record of a timeline, the history that the series hold before it, and one horizon after it."""
    earliest = min((float(each.starts[0]) for each in series.values() if len(each.starts)), default=timeline.start)
    behind = int(np.clip(-timeline.index(earliest), 0, site.history_steps))
    record = Record(timeline.part(-behind, behind + timeline.steps + site.horizon_steps))
    record.warnings += [*site._caveats, *site.tariff.caveats()]
    warned: dict[str, list[str]] = {}
    for name, each in series.items():
        record.put(name, each)
        of_parts = {warning for part in parts_of(site, name, series) for warning in part.warnings}
        own = [warning for warning in each.warnings if warning not in of_parts]
        for warning in dict.fromkeys((*own, *_hints(site, name, each))):
            warned.setdefault(warning, []).append(name)
    record.warnings += [f"data for {', '.join(names)}: {warning}" for warning, names in warned.items()]
    record.warnings += sun_counted_twice(site, series, record)
    return record


def parts_of(site: Site, name: str, series: Mapping[str, Series]) -> list[Series]:
    """Those of `series` that one is made of. It inherits their notes and warnings, which need to be said only once."""
    return [series[part] for part in site.series[name].made_of().values() if part in series]


def _hints(site: Site, name: str, series: Series) -> list[str]:
    hints = []
    width = float(np.median(series.ends - series.starts)) if len(series.starts) else site.step
    if site.roles.get(name) == "price" and width < site.step and site.controller.plans:
        step = format_duration(width)
        hints.append(
            f"prices change every {step} and are averaged over each step; a finer `step: {step}` would earn more"
        )
    forecasts_another = any(source.forecast == name for source in site.series.values())
    wanted_ahead = forecasts_another or site.roles.get(name) == "price"
    if wanted_ahead and series.known_at is None and site.controller.plans and not site.controller.hindsight:
        hints.append("no value is known in advance; if they are published the day before, give `published_at`")
    return hints


def load_record(site: Site, timeline: Timeline | None = None) -> Record:
    """Read every series for a timeline, by default the site's period."""
    timeline = timeline or site.timeline()
    return lay_out(site, wait_for(read_all(site, timeline)), timeline)


def require_complete(site: Site, record: Record, timeline: Timeline) -> None:
    """A bill needs every step of every series in use."""
    for name in site.roles:
        missing = np.flatnonzero(np.isnan(record.truth(name, timeline)))
        if missing.size:
            first, last = (f"{timeline.moment(index):%Y-%m-%d %H:%M}" for index in (missing[0], missing[-1] + 1))
            problem = f"has a gap: no value for {missing.size:,} steps of the period, between {first} and {last}"
            cure = "A bill needs them all: add the data, change `period`, or estimate them with `fill_gaps: like_days`."
            raise site.error(f"series.{name}", problem, cure)
