"""Forecasters for series that keep a daily and weekly rhythm: load, prices and temperature."""

from itertools import product
from typing import ClassVar

import numpy as np

from ems_core import Array, Evidence, Forecaster, Role, public_holidays
from ems_plugins.forecasters.days import Days, earlier_days, ratio, recent, weighted_mean, window_mean
from ems_plugins.forecasters.regression import Expectation, bounded, scenarios

_HALF_LIVES = (3.0, 8.0, 24.0)
_LIKENESS = ((1.0, 1.0), (0.25, 1.0), (0.01, 1.0), (0.01, 0.3))  # of a day of the other kind, and of another weekday
_JUDGED_DAYS = 56
_COMFORT_C = 18.0


def _day_weights(evidence: Evidence, days: Days) -> Array:
    """How much each earlier day says about each day: a blend of the recipes that have been forecasting best."""
    today, timeline = days.row(evidence.now), evidence.timeline
    key = (int(timeline.days[0]), today, days.count)
    if evidence.memory.get("day") != key:
        off_days = np.nanmax(days.table(public_holidays(timeline, evidence.country).astype(float)), axis=1) > 0
        weekday = np.where(off_days, 6, (timeline.weekdays[0] + np.arange(days.count)) % 7)
        same_kind, same_day = (weekday >= 5)[:, None] == (weekday >= 5), weekday[:, None] == weekday
        recipes = np.array(
            [
                earlier_days(days.count, life)
                * np.where(same_day, 1, np.where(same_kind, other_day, other_kind * other_day))
                for life, (other_kind, other_day) in product(_HALF_LIVES, _LIKENESS)
            ]
        )
        recipes /= np.maximum(recipes.sum(axis=2, keepdims=True), 1e-300)
        judged, table = slice(max(today - _JUDGED_DAYS, 0), today), days.table(evidence.values)
        errors = np.array(
            [np.nansum(np.abs(weighted_mean(recipe[judged], table) - table[judged])) for recipe in recipes]
        )
        trust = np.exp(-min(today, _JUDGED_DAYS) * (errors / errors.min() - 1)) if errors.min() > 0 else errors == 0
        evidence.memory.update(day=key, weights=np.tensordot(trust / trust.sum(), recipes, 1))
    return evidence.memory["weights"]  # type: ignore[no-any-return]


def _usual(evidence: Evidence, days: Days, weights: Array, unknown: float) -> tuple[Array, Array]:
    """The baseline and the size of a usual anomaly; `unknown` stands in for a series never yet seen."""
    values, hour = evidence.values, max(3600 // evidence.timeline.step, 1)
    table = days.table(values)
    baseline = weighted_mean(weights, table)
    miss = days.table(window_mean(days.series(np.abs(table - baseline)), hour, hour))
    slower = weights**0.5  # sizes need more days than means do
    baseline, scale = days.series(baseline), days.series(weighted_mean(slower, np.where(np.isnan(table), np.nan, miss)))

    seen = values[np.isfinite(values)]
    if not seen.size and evidence.outside is not None:
        seen = evidence.outside[np.isfinite(evidence.outside)]
    level = float(seen[-days.per_day :].mean()) if seen.size else unknown
    guess = 0.3 * float(np.abs(seen).mean()) if seen.size else 0.3 * abs(unknown)
    typical = float(np.nanmean(scale)) if np.isfinite(scale).any() else guess
    least = max(0.15 * typical, 0.01 * guess, 1e-9)
    return np.where(np.isnan(baseline), level, baseline), np.where(np.isnan(scale), typical, scale) + least


def _anomaly(values: Array, days: Days, weights: Array, width: int) -> Array:
    """Another series' departure from its own baseline, smoothed and scaled to order one."""
    anomaly = values - days.series(weighted_mean(weights, days.table(values)))
    smooth = np.where(np.isnan(anomaly), np.nan, window_mean(anomaly, width, width))
    size = window_mean(np.abs(smooth), 28 * days.per_day, 0)
    return ratio(smooth, size)


def _weather_clues(temperature: Array, days: Days, weights: Array, hour: int) -> list[Array]:
    """Heating and cooling degrees where they are forecast, and the latest day's to go on where they are not."""
    clues = []
    for degrees in (np.maximum(_COMFORT_C - temperature, 0), np.maximum(temperature - _COMFORT_C, 0)):
        anomaly = (degrees - days.series(weighted_mean(weights, days.table(degrees)))) / 2
        day_before = np.r_[np.full(days.per_day, np.nan), window_mean(anomaly, 3 * hour, 0)][: len(anomaly)]
        clues += [anomaly, np.where(np.roll(np.isfinite(anomaly), days.per_day), day_before, np.nan)]
    return clues


class LoadProfile(Forecaster):
    """Learns a load from weekdays, public holidays, its recent level, published prices and outdoor temperature."""

    kind: ClassVar[str] = "load"
    default_for: ClassVar[tuple[Role | None, ...]] = ("load", "heat")

    def forecast(self, evidence: Evidence) -> Array:
        evidence = recent(evidence)
        days, hour = Days(evidence.timeline), max(3600 // evidence.timeline.step, 1)
        weights, clues = _day_weights(evidence, days), []
        if (price := evidence.related("price")) is not None:  # the market has read the weather forecast
            clues.append(_anomaly(price, days, weights, 3 * hour))
        if (temperature := evidence.related("temperature")) is not None:
            clues += _weather_clues(temperature, days, weights, hour)
        return bounded(*scenarios(evidence, Expectation(*_usual(evidence, days, weights, 0.0), clues)))


def _plain(evidence: Evidence, unknown: float) -> Array:
    evidence = recent(evidence)
    days = Days(evidence.timeline)
    expected, errors = scenarios(evidence, Expectation(*_usual(evidence, days, _day_weights(evidence, days), unknown)))
    return expected + errors


class PriceProfile(Forecaster):
    """Continues prices past the last published slot, from their weekly rhythm and latest level."""

    kind: ClassVar[str] = "price"
    default_for: ClassVar[tuple[Role | None, ...]] = ("price",)

    def forecast(self, evidence: Evidence) -> Array:
        rows, seen = _plain(evidence, 0.0), evidence.values[np.isfinite(evidence.values)]
        never_negative = not seen.size or seen.min() >= 0  # some markets have a floor
        return np.maximum(rows, 0) if never_negative else rows


class TemperatureProfile(Forecaster):
    """Continues a temperature from its daily rhythm and latest level."""

    kind: ClassVar[str] = "temperature"
    default_for: ClassVar[tuple[Role | None, ...]] = ("temperature",)

    def forecast(self, evidence: Evidence) -> Array:
        return _plain(evidence, 15.0)
