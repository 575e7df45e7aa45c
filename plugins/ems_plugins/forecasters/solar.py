"""Forecasts sunlight or PV output as a share of what a clear day would bring."""

from datetime import timedelta
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ems_core import Array, Evidence, Forecaster, Role
from ems_plugins.forecasters.days import DAY, Days, earlier_days, ratio, recent, weighted_mean
from ems_plugins.forecasters.regression import Expectation, bounded, scenarios

_ENVELOPE_DAYS = 21
_USUAL_CLEARNESS, _USUAL_ANOMALY = 0.6, 0.25
_ABOVE_ENVELOPE = 1.1


def _geometry(evidence: Evidence) -> Array:
    """Clear-sky W/m2 on the level. Without a place, it takes the equator, dimmed, and the zone's own meridian."""
    timeline, moment = evidence.timeline, evidence.horizon.moment()
    longitude = evidence.longitude
    if longitude is None:
        longitude = ((moment.utcoffset() or timedelta()) - (moment.dst() or timedelta())) / timedelta(minutes=4)
    latitude = np.radians(evidence.latitude or 0.0)
    days = (timeline.times + timeline.step / 2) / DAY
    tilt = np.radians(23.44) * np.cos(2 * np.pi * (days % 365.25 - 172) / 365.25)
    angle = 2 * np.pi * (days % 1 - 0.5) + np.radians(longitude)
    height = np.sin(latitude) * np.sin(tilt) + np.cos(latitude) * np.cos(tilt) * np.cos(angle)
    return np.asarray((800 if evidence.latitude is None else 1050) * np.maximum(height, 0) ** 1.15, dtype=float)


def _drift(table: Array, brightest: Array) -> Array:
    """How the last few days' shape departs from the envelope's, as dawn and dusk move with the season."""
    both = np.isfinite(table + brightest)
    weights = earlier_days(len(table), 3.0)
    got, possible = weights @ np.where(both, table, 0.0), weights @ np.where(both, brightest, 0.0)
    expected = possible * ratio(got.sum(axis=1, keepdims=True), possible.sum(axis=1, keepdims=True), 0.0)
    low_sun = 1 - ratio(possible, possible.max(axis=1, keepdims=True), 1.0)
    return np.asarray(np.clip(ratio(got, expected, 1.0), 0, 1.5) ** (low_sun**2), dtype=float)


def _envelope(evidence: Evidence, days: Days) -> Array:
    """For each step, the most that the same time brought in the weeks before: it learns tilt, shade and clipping."""
    table, today = days.table(evidence.values), days.row(evidence.now)
    key = (evidence.timeline.start, today, days.count, int(np.isfinite(table[:today]).sum()))
    if evidence.memory.get("day") != key:
        before = np.vstack([np.full((_ENVELOPE_DAYS, days.per_day), np.nan), table[:today]])
        brightest = np.fmax.reduce(sliding_window_view(before, _ENVELOPE_DAYS, axis=0), axis=2)
        for day in range(1, today + 1):  # bridge a long gap with the last that was known
            brightest[day] = np.where(np.isnan(brightest[day]), brightest[day - 1], brightest[day])
        brightest *= _drift(table[: today + 1], brightest)
        evidence.memory.update(day=key, envelope=brightest[np.minimum(np.arange(days.count), today)])
    envelope = days.series(evidence.memory["envelope"])
    if np.isfinite(envelope[evidence.now :]).all():
        return np.nan_to_num(envelope)

    sky = _geometry(evidence)
    if evidence.role != "irradiance":  # the panels' size is unknown until they, or a forecast of them, show it
        shown = evidence.values if evidence.outside is None else np.fmax(evidence.values, evidence.outside)
        sky = sky * float(np.fmax.reduce(shown / np.maximum(sky, 200), initial=0.0))
    return np.where(np.isnan(envelope), sky, envelope)


def _price_clues(price: Array, envelope: Array, days: Days) -> list[Array]:
    """A day-ahead market has read the weather forecast: its sunny hours are cheap before a bright day."""
    table, sun = days.table(price), np.nan_to_num(days.table(envelope)) ** 2
    level, size = table.mean(axis=1, keepdims=True), np.abs(table).mean(axis=1, keepdims=True)
    sunny = ratio((table * sun).sum(axis=1, keepdims=True), sun.sum(axis=1, keepdims=True))
    weights = earlier_days(days.count, 14.0)
    clues = []
    for daily in (ratio(sunny - level, size), sunny):
        anomaly = daily - weighted_mean(weights, daily)
        clues.append(days.series(ratio(anomaly, weighted_mean(weights, np.abs(anomaly)))))
    return clues


class Solar(Forecaster):
    """A clear-sky envelope from recent weeks, dimmed by today's clouds so far and by what prices say of tomorrow's."""

    kind: ClassVar[str] = "solar"
    default_for: ClassVar[tuple[Role | None, ...]] = ("solar", "irradiance")

    def forecast(self, evidence: Evidence) -> Array:
        evidence = recent(evidence)
        days, now = Days(evidence.timeline, by_the_sun=True), evidence.now
        envelope = _envelope(evidence, days)
        if evidence.outside is not None:  # a few dull days must not cap a bright forecast
            envelope = np.fmax(envelope, evidence.outside)

        measured = np.isfinite(evidence.values) & (envelope > 0)
        got, possible = (np.nansum(days.table(np.where(measured, x, 0.0)), axis=1) for x in (evidence.values, envelope))
        weights, prior = earlier_days(days.count, 20.0), float(envelope.sum()) / days.count
        clearness = ratio(weights @ got + prior * _USUAL_CLEARNESS, weights @ possible + prior, _USUAL_CLEARNESS)

        brightest = np.fmax.reduce(days.table(envelope), axis=1, keepdims=True)
        height, price = ratio(envelope, days.series(brightest), 0.0), evidence.related("price")
        usual = Expectation(
            baseline=envelope * days.series(np.minimum(clearness, 1)[:, None]),
            scale=envelope * _USUAL_ANOMALY,
            clues=[] if price is None else _price_clues(price, envelope, days),
            weight=height,
        )
        expected, errors = scenarios(evidence, usual)
        loose = 1 + 0.25 * (1 - height[now:]) ** 4  # round dawn and dusk the envelope itself is uncertain
        return bounded(expected, errors * loose, _ABOVE_ENVELOPE * loose * envelope[now:])
