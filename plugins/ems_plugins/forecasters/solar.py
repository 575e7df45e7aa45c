"""Forecasts sunlight or PV output by its clear-sky index: the share of what a clear day would bring."""

from datetime import timedelta
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ems_core import Array, Evidence, Forecaster, Role
from ems_plugins.forecasters.days import (
    DAY,
    Days,
    decay_weights,
    known_steps,
    padded,
    ratio,
    recent,
    remembered,
    weighted_mean,
)
from ems_plugins.forecasters.regression import Climatology, bounded, scenarios

_ENVELOPE_DAYS = 21  # more are likelier to hold a clear day, and lag further behind the season
_USUAL_CLEARNESS = 0.6  # the prior of the clear-sky index, which counts as one day of evidence
_USUAL_ANOMALY = 0.25  # as a share of the envelope; it brings anomalies to order one, as the regression expects
_ABOVE_ENVELOPE = 1.1  # a day may be brighter than any of the last weeks


def _clear_sky(evidence: Evidence) -> Array:
    """Clear-sky global horizontal irradiance, 1050 × cos(z)^1.15 W/m2, with cos z = sin φ sin δ + cos φ cos δ cos h.

    φ is the latitude, h the hour angle, and δ the declination: the earth's tilt of 23.44° at the solstice, day 172.
    The power over 1 dims a low sun. It is rough, as it serves only until the site's own days give an envelope.
    Without a place, it takes the equator, dimmed, and the zone's own meridian.
    """
    timeline, moment = evidence.timeline, evidence.horizon.moment()
    longitude = evidence.longitude
    if longitude is None:
        longitude = ((moment.utcoffset() or timedelta()) - (moment.dst() or timedelta())) / timedelta(minutes=4)
    latitude = np.radians(evidence.latitude or 0.0)
    days = (timeline.times + timeline.step / 2) / DAY
    declination = np.radians(23.44) * np.cos(2 * np.pi * (days % 365.25 - 172) / 365.25)
    hour_angle = 2 * np.pi * (days % 1 - 0.5) + np.radians(longitude)
    height = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    return np.asarray((800 if evidence.latitude is None else 1050) * np.maximum(height, 0) ** 1.15, dtype=float)


def _seasonal_drift(table: Array, brightest: Array) -> Array:
    """How the last few days' shape departs from the envelope's, as dawn and dusk move with the season."""
    both = np.isfinite(table + brightest)
    weights = decay_weights(len(table), 3.0)
    got, possible = weights @ np.where(both, table, 0.0), weights @ np.where(both, brightest, 0.0)
    expected = possible * ratio(got.sum(axis=1, keepdims=True), possible.sum(axis=1, keepdims=True), 0.0)
    low_sun = 1 - ratio(possible, possible.max(axis=1, keepdims=True), 1.0)
    return np.asarray(np.clip(ratio(got, expected, 1.0), 0, 1.5) ** (low_sun**2), dtype=float)


def _share_of_clear(days: Array) -> Array:
    """How bright the brightest of a few days is expected to be, as a share of the brightest of a full window.

    The highest of n draws from an even spread over (a, 1) is a + (1 − a) · n / (n + 1) on average, and a is set so that
    one day has the usual clearness. Without this, a first dull day would pass for the best that the sun can do.
    """
    dullest = 2 * _USUAL_CLEARNESS - 1
    few, full = (dullest + (1 - dullest) * count / (count + 1) for count in (days, _ENVELOPE_DAYS))
    return np.asarray(few / full, dtype=float)


def _brightest(table: Array) -> Array:
    """For each day and step, the most that the same time brought in the weeks before."""
    before = np.vstack([np.full((_ENVELOPE_DAYS, table.shape[1]), np.nan), table[:-1]])
    brightest: Array = np.fmax.reduce(sliding_window_view(before, len(table), axis=0), axis=0).T.copy()
    for day in np.flatnonzero(np.isnan(brightest[1:]).any(axis=1)) + 1:  # bridge a long gap with the last known
        brightest[day] = np.where(np.isnan(brightest[day]), brightest[day - 1], brightest[day])
    seen = np.isfinite(before).any(axis=1)
    brightest /= _share_of_clear(sliding_window_view(seen, _ENVELOPE_DAYS).sum(axis=1))[:, None]
    return brightest * _seasonal_drift(table, brightest)


def _envelope(evidence: Evidence, days: Days) -> Array:
    """What a clear day would bring in each step. It learns tilt, shade and clipping from the site's own days."""
    table, today = days.table(evidence.values), days.row(evidence.now)
    basis = evidence.timeline.start, today, np.count_nonzero(np.isfinite(table[:today]))
    brightest = remembered(evidence.memory, "envelope", basis, lambda: _brightest(table[: today + 1]))
    envelope = days.series(brightest.take(np.arange(days.count), axis=0, mode="clip"))
    if np.isfinite(envelope[evidence.now :]).all():
        return np.where(np.isnan(envelope), 0.0, envelope)

    sky = _clear_sky(evidence)
    if evidence.role != "irradiance":  # the panels' size is unknown until they, or a forecast of them, show it
        shown = evidence.values if evidence.outside is None else np.fmax(evidence.values, evidence.outside)
        sky = sky * float(np.fmax.reduce(shown / np.maximum(sky, 200), initial=0.0))
    return np.where(np.isnan(envelope), sky, envelope)


def _price_covariates(evidence: Evidence, price: Array, envelope: Array, days: Days) -> list[Array]:
    """A day-ahead market has read the weather forecast: its sunny hours are cheap before a bright day.

    `envelope` is a table of days. Only days with all their prices count.
    """
    table = days.table(price)
    count = known_steps(table[:, -1])
    table, envelope = table[:count], envelope[:count]

    def scaled() -> Array:
        level, size, sun = table.mean(axis=1), np.abs(table).mean(axis=1), envelope**2
        sunny = ratio(np.vecdot(table, sun), sun.sum(axis=1))
        daily, weights = np.array([ratio(sunny - level, size), sunny]).T, decay_weights(count, 14.0)
        anomaly = daily - weighted_mean(weights, daily)
        return ratio(anomaly, weighted_mean(weights, np.abs(anomaly))).T

    by_day = remembered(evidence.memory, "price", (table.tobytes(), envelope.tobytes()), scaled)
    return [days.series(padded(each, days.count)[:, None]) for each in by_day]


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
        got, possible = (days.table(np.where(measured, x, 0.0), 0.0).sum(axis=1) for x in (evidence.values, envelope))
        weights, prior = decay_weights(days.count, 20.0), float(envelope.sum()) / days.count
        clearness = ratio(weights @ got + prior * _USUAL_CLEARNESS, weights @ possible + prior, _USUAL_CLEARNESS)

        table, price = days.table(envelope, 0.0), evidence.related("price")
        height = days.series(table * ratio(np.ones(1), table.max(axis=1, keepdims=True), 0.0))
        usual = Climatology(
            baseline=envelope * days.series(np.minimum(clearness, 1)[:, None]),
            scale=envelope * _USUAL_ANOMALY,
            covariates=[] if price is None else _price_covariates(evidence, price, table, days),
            weight=height,
        )
        expected, errors = scenarios(evidence, usual)
        loose = 1 + 0.25 * (1 - height[now:]) ** 4  # round dawn and dusk the envelope itself is uncertain
        return bounded(expected, errors * loose, _ABOVE_ENVELOPE * loose * envelope[now:])
