"""Forecasters for series that keep a daily and weekly rhythm: load, prices and temperature."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import ClassVar

import numpy as np

from ems_core import Array, Evidence, Forecaster, Role, Timeline, public_holidays
from ems_plugins.forecasters.days import (
    DAY,
    Days,
    EarlierDays,
    decay_weights,
    known_steps,
    padded,
    ratio,
    recent,
    remembered,
    steps_into_day,
    weighted_mean,
    window_mean,
)
from ems_plugins.forecasters.regression import Climatology, bounded, scenarios

_HALF_LIVES = (3.0, 8.0, 24.0)  # days; a short one follows a change, and a long one averages out noise
# The weights of a day of the other kind (working or free) and of another weekday: from no weekly rhythm to much.
_DAY_TYPE_WEIGHTS = ((1.0, 1.0), (0.25, 1.0), (0.01, 1.0), (0.01, 0.3))
_SCORED_DAYS = 56  # whole weeks; more tell the kernels apart better, and notice a new routine later
_BASE_C = 18.0  # the customary base temperature of heating and cooling degree days


def _kernels(evidence: Evidence, count: int) -> Iterator[Array]:
    """A kernel for each half-life and pair of day-type weights, shaped (day, earlier day).

    They come one at a time, as all together they would raise a live site's memory with the square of its history.
    """
    timeline = evidence.timeline
    noons = Timeline(timeline.start - int(timeline.part(0, 1).clock[0]) + DAY // 2, DAY, count, timeline.zone)
    weekday = np.where(public_holidays(noons, evidence.country), 6, noons.weekdays)
    same_kind, same_day = (np.arange(7) >= 5)[:, None] == (np.arange(7) >= 5), np.eye(7, dtype=bool)
    other_kind, other_day = np.array(_DAY_TYPE_WEIGHTS).T[..., None, None]
    by_weekday = np.where(same_day, 1, np.where(same_kind, other_day, other_kind * other_day))
    for life, by_type in product(_HALF_LIVES, by_weekday):
        yield decay_weights(count, life) * by_type.take(weekday, axis=1).take(weekday, axis=0)


def _blended_kernel(evidence: Evidence, days: Days, count: int) -> Array:
    """How much each earlier day says about each of `count` days: an exponentially weighted forecast combination.

    A kernel's share is ∝ exp(−n × (E / min E − 1)), where E is its absolute error over the last n days, so the blend
    narrows to the best as evidence grows.
    """
    today, kernels = days.row(evidence.now), _kernels(evidence, count)
    scored, table = slice(max(today - _SCORED_DAYS, 0), today), days.table(evidence.values)[:today]
    misses = (np.abs(weighted_mean(kernel[scored, :today], table) - table[scored]) for kernel in kernels)
    errors = np.array([np.fmax(miss, 0.0).sum() for miss in misses])
    shares = np.exp(-min(today, _SCORED_DAYS) * (errors / errors.min() - 1)) if errors.min() > 0 else errors == 0
    blend = np.zeros((count, count))
    for share, kernel in zip(shares / shares.sum(), _kernels(evidence, count), strict=True):
        blend += share / np.maximum(kernel.sum(axis=1, keepdims=True), 1e-300) * kernel
    return blend


@dataclass(frozen=True)
class _DayWeights:
    for_means: EarlierDays
    for_sizes: EarlierDays
    """The square roots of those, as sizes need more days than means do."""


def _day_weights(evidence: Evidence, days: Days) -> _DayWeights:
    """Chosen once a day, and for as many days as the horizon can reach from it."""
    today = days.row(evidence.now)
    count = today + 3 + (len(evidence.values) - evidence.now) // days.per_day

    def chosen() -> _DayWeights:
        weights = _blended_kernel(evidence, days, count)
        return _DayWeights(EarlierDays(weights, today), EarlierDays(np.sqrt(weights), today))

    return remembered(evidence.memory, "weights", (evidence.timeline.moment().date(), today, count), chosen)


def _baseline_and_scale(evidence: Evidence, days: Days, weights: _DayWeights, unknown: float) -> tuple[Array, Array]:
    """The weighted mean of earlier days, and of their absolute errors; `unknown` is for a series never yet seen."""
    values, hour = evidence.values, max(3600 // evidence.timeline.step, 1)
    table = days.table(values)
    baseline = weights.for_means.mean("values", table)
    miss = days.table(window_mean(days.series(np.abs(table - baseline)), hour, hour))
    miss[np.isnan(table)] = np.nan
    baseline, scale = days.series(baseline), days.series(weights.for_sizes.mean("misses", miss))

    seen = values[np.isfinite(values)]
    if not seen.size and evidence.outside is not None:
        seen = evidence.outside[np.isfinite(evidence.outside)]
    level = float(seen[-days.per_day :].mean()) if seen.size else unknown
    guess = 0.3 * float(np.abs(seen).mean()) if seen.size else 0.3 * abs(unknown)
    unscaled = np.isnan(scale)
    typical = guess if unscaled.all() else float(scale[~unscaled].mean())
    baseline[np.isnan(baseline)], scale[unscaled] = level, typical
    return baseline, scale + max(0.15 * typical, 0.01 * guess, 1e-9)


def _price_covariate(evidence: Evidence, price: Array, days: Days, weights: EarlierDays, width: int) -> Array:
    """The price's departure from its own baseline, smoothed and scaled to order one."""
    known = known_steps(price)

    def scaled() -> Array:
        anomaly = price - days.series(weights.mean("price", days.table(price)))
        smooth = np.where(np.isnan(anomaly), np.nan, window_mean(anomaly, width, width))
        return ratio(smooth, window_mean(np.abs(smooth), 28 * days.per_day, 0))[:known]

    return padded(remembered(evidence.memory, "price", (weights, price[:known].tobytes()), scaled), len(price))


def _degree_covariates(temperature: Array, days: Days, weights: EarlierDays, hour: int) -> list[Array]:
    """Heating and cooling degrees where they are forecast, and the latest day's to go on where they are not."""
    covariates = []
    for name, excess in (("heating", _BASE_C - temperature), ("cooling", temperature - _BASE_C)):
        degrees = np.maximum(excess, 0)
        anomaly = (degrees - days.series(weights.mean(name, days.table(degrees)))) / 2
        day_before = np.concatenate([np.full(days.per_day, np.nan), window_mean(anomaly, 3 * hour, 0)])[: len(anomaly)]
        covariates += [anomaly, np.where(np.roll(np.isfinite(anomaly), days.per_day), day_before, np.nan)]
    return covariates


class LoadProfile(Forecaster):
    """Learns a load from weekdays, public holidays, its recent level, published prices and outdoor temperature."""

    kind: ClassVar[str] = "load"
    default_for: ClassVar[tuple[Role | None, ...]] = ("load", "heat")

    def forecast(self, evidence: Evidence) -> Array:
        evidence = recent(evidence)
        days, hour = Days(evidence.timeline), max(3600 // evidence.timeline.step, 1)
        weights, covariates = _day_weights(evidence, days), []
        if (price := evidence.related("price")) is not None:  # the market has read the weather forecast
            covariates.append(_price_covariate(evidence, price, days, weights.for_means, 3 * hour))
        if (temperature := evidence.related("temperature")) is not None:
            covariates += _degree_covariates(temperature, days, weights.for_means, hour)
        return bounded(
            *scenarios(evidence, Climatology(*_baseline_and_scale(evidence, days, weights, 0.0), covariates))
        )


def _without_covariates(evidence: Evidence, unknown: float) -> Array:
    days = Days(evidence.timeline)
    expected, errors = scenarios(
        evidence, Climatology(*_baseline_and_scale(evidence, days, _day_weights(evidence, days), unknown))
    )
    return expected + errors


def _prices(evidence: Evidence) -> Array:
    rows = _without_covariates(evidence, 0.0)
    return rows if (evidence.values < 0).any() else np.maximum(rows, 0)  # some markets have a floor


class PriceProfile(Forecaster):
    """Continues prices past the last published slot, from their weekly rhythm and latest level."""

    kind: ClassVar[str] = "price"
    default_for: ClassVar[tuple[Role | None, ...]] = ("price",)

    def forecast(self, evidence: Evidence) -> Array:
        evidence = recent(evidence)
        values, now = evidence.values, evidence.now
        wait = max(DAY // evidence.timeline.step - 1 - steps_into_day(evidence), 0)
        is_out = now + wait < len(values) and not np.isnan(values[now : now + wait + 1]).any()
        # A short record is filled up with noise, which the errors of tonight's longer leads would make too wide.
        is_short = now * evidence.timeline.step < (evidence.count + 7) * DAY
        if evidence.outside is not None or not is_out or is_short:
            return _prices(evidence)

        # Today's prices are out, so nothing is learnt until more are: a forecast from today's last step serves all day.
        longer = evidence.timeline.part(0, len(values) + wait)
        tonight = replace(evidence, timeline=longer, now=now + wait, values=padded(values, len(longer)))
        basis = longer, tonight.now, evidence.count, tonight.values.tobytes()
        rows = remembered(evidence.memory, "tonight", basis, lambda: _prices(tonight))
        return np.hstack([np.tile(values[now : now + wait], (len(rows), 1)), rows[:, : len(values) - now - wait]])


class TemperatureProfile(Forecaster):
    """Continues a temperature from its daily rhythm and latest level."""

    kind: ClassVar[str] = "temperature"
    default_for: ClassVar[tuple[Role | None, ...]] = ("temperature",)

    def forecast(self, evidence: Evidence) -> Array:
        return _without_covariates(recent(evidence), 15.0)
