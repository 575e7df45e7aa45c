"""Replays the site on the recorder's history, beside its devices' own rules and timers, or under other tariffs."""

import threading
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import partial
from typing import Any

import numpy as np

from ems_core import Comparison, EmsError, InputError, Series, Site, Text, alternatives, lay_out, simulate
from ems_plugins.tariffs.ranking import Ranking, preset_tariffs, records_for, replay, under_each

from .coordinator import SiteCoordinator
from .history import async_read_series

_Study = Callable[[Site, dict[str, Series], Callable[[], None]], dict[str, Any]]


async def async_backtest(coordinator: SiteCoordinator, start: date, end: date) -> dict[str, Any]:
    return await _async_on_history(coordinator, start, end, _compare)


async def async_compare_tariffs(
    coordinator: SiteCoordinator, start: date, end: date, presets: Sequence[str], tariffs: Mapping[str, Any]
) -> dict[str, Any]:
    return await _async_on_history(coordinator, start, end, partial(_rank, presets, tariffs))


async def _async_on_history(coordinator: SiteCoordinator, start: date, end: date, study: _Study) -> dict[str, Any]:
    in_executor = coordinator.hass.async_add_executor_job
    period = {"start": start.isoformat(), "end": end.isoformat()}
    site = await in_executor(coordinator.runtime.site.changed, {"period": period, **_floors(coordinator.runtime.site)})
    series = {name: await async_read_series(coordinator, site, name) for name in site.series}
    abandoned = threading.Event()

    def go_on() -> None:
        if coordinator.stopped or abandoned.is_set():
            raise EmsError("the site was stopped during the backtest")

    try:
        found = await in_executor(study, site, series, go_on)
    finally:
        abandoned.set()
    for key in ("warnings", "worse_service"):
        if key in found:
            found[key] = [Text(sentence).render(coordinator.language) for sentence in found[key]]
    return found | {"headline": Text(found["headline"]).render(coordinator.language)}


def _floors(site: Site) -> dict[str, float]:
    """No form asks for the charge at the start of a replay, so a store starts no lower than its floor."""
    return {
        f"devices.{name}.initial_soc": max(
            getattr(device, key, 0.0) for key in ("initial_soc", "min_soc", "reserve_soc")
        )
        for name, device in site.devices.items()
        if hasattr(device, "initial_soc")
    }


def _compare(asked: Site, series: dict[str, Series], go_on: Callable[[], None]) -> dict[str, Any]:
    site = _on_recorded_days(asked, series)
    record = lay_out(site, series, site.timeline())
    run = simulate(site, record, progress=go_on)
    others = alternatives(site, record, progress=go_on)
    others.pop("optimal", None)  # too slow for a small host
    comparison = Comparison(run, {key: simulate(other, record, progress=go_on) for key, other in others.items()})
    summary = run.summary() | comparison.as_json()
    return {
        "period": summary["period"],
        "shortened": site is not asked,
        "currency": site.currency,
        "saving": round(float(comparison.saving or 0.0), 2),
        "headline": comparison.findings(plain=True)[0],
        **{key: summary[key] for key in ("baseline", "timers", "worse_service", "service")},
        "stored_value": round(float(run.cost["total"] - run.net_cost), 2),
        "net_cost": round(float(run.net_cost), 2),
        **{f"net_cost_{key}": round(float(other.net_cost), 2) for key, other in comparison.others.items()},
        "cost": round(float(run.cost["total"]), 2),
        **{f"cost_{key}": round(float(other.cost["total"]), 2) for key, other in comparison.others.items()},
        **{key: round(float(summary[key]), 2) for key in ("import_kwh", "export_kwh", "peak_import_kw")},
        "warnings": summary["warnings"],
    }


def _rank(
    presets: Sequence[str],
    tariffs: Mapping[str, Any],
    asked: Site,
    series: dict[str, Series],
    go_on: Callable[[], None],
) -> dict[str, Any]:
    site = _on_recorded_days(asked, series)
    sites = under_each(site, {**(preset_tariffs(site, presets) if presets or not tariffs else {}), **tariffs})
    records = records_for(sites, lambda each: lay_out(each, series, each.timeline()))
    tasks = [(each, records[name], managed) for name, each in sites.items() for managed in (False, True)]
    ranking = Ranking.of(sites, replay(tasks, progress=lambda _: go_on()))
    return ranking.as_json() | {"shortened": site is not asked, "headline": " ".join(ranking.findings(plain=True))}


def _on_recorded_days(site: Site, series: dict[str, Series]) -> Site:
    """A bill needs every step, so take the longest stretch in which no series has a gap."""
    timeline = site.timeline()
    known = {name: np.isfinite(series[name].resample(timeline)[0]) for name in site.roles}
    whole = np.logical_and.reduce([np.ones(timeline.steps, dtype=bool), *known.values()])
    if whole.all():
        return site
    stretches = np.flatnonzero(np.diff(np.r_[0, whole, 0])).reshape(-1, 2).tolist()
    first, last = max(stretches, key=lambda stretch: stretch[1] - stretch[0], default=(0, 0))
    if (last - first) * timeline.hours < 24:
        poorest = min(known, key=lambda name: int(known[name].sum()))
        cure = "Pick other dates, or give the device a sensor that has long-term statistics."
        raise InputError(f"'{poorest}' has less than a day of unbroken history in that period", cure=cure)
    return site.changed(
        {"period": {"start": timeline.moment(first).isoformat(), "end": timeline.moment(last).isoformat()}}
    )
