"""Ridge regression of anomalies, with scenarios from its errors on earlier days: the engine behind the forecasters.

A forecaster gives a baseline and a scale, and the anomaly is y = (value − baseline) / scale. Each lead time has its own
regression (a direct multi-step forecast), with a row for the same time of day on each earlier day:

    β = (XᵀWX + λI)⁻¹ XᵀWy

X holds a constant, the mean anomaly of the last step, three hours and day, that of the same time yesterday, and the
covariates that are known in advance. W forgets old days. The errors on earlier days, taken as whole paths, become the
scenarios: so they keep a day's shape, and row i of every series comes from the same day.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ems_core import Array, Evidence
from ems_plugins.forecasters.days import DAY, known_steps, ratio, window_sum

_HALF_LIFE_DAYS = 60  # of W; less follows the seasons sooner, with noisier coefficients
_RIDGE_DAYS = 4.0  # λ: the prior that a covariate says nothing counts as this many days of evidence
_BURN_IN_DAYS = 4  # errors from the first days of a record overstate today's
_SPREAD_PER_MEAN_ERROR = 1.15  # 1.25 for normal errors; real ones keep more of their size in the tails
_STALE = 2 * DAY  # after a longer silence the last anomaly says little, and only lengthens the leads

_Singles = NDArray[np.float32]


@dataclass(frozen=True)
class Climatology:
    """What a series usually does. Arrays lie on the evidence's timeline, each day made from earlier days alone."""

    baseline: Array
    scale: Array
    """The size of a usual anomaly."""
    covariates: Sequence[Array] = ()
    """Anomalies of order one that may be known ahead, such as a published price's; NaN where unknown."""
    weight: Array | None = None
    """How much each step says about the anomaly; by default all say the same."""


def scenarios(evidence: Evidence, usual: Climatology) -> tuple[Array, Array]:
    """The expected value over the horizon, and a path of errors for each scenario."""
    values, now, step = evidence.values, evidence.now, evidence.timeline.step
    known = known_steps(values[: now + int(np.isfinite(values[now:]).argmin())])
    origin = known if known and (now - known + 1) * step < _STALE else now
    origin = min(origin, len(values) - 1)
    anomaly = ratio(values - usual.baseline, usual.scale)
    expected, errors = _ridge_forecast(evidence, usual, anomaly, origin, usual.covariates, prior_spread=1.0)

    if evidence.outside is not None and np.isfinite(evidence.outside[origin:]).any():
        # Believe the outside forecast until its record shows a bias: regress what it missed.
        claimed = ratio(evidence.outside - usual.baseline, usual.scale)
        missed, its_errors = _ridge_forecast(evidence, usual, anomaly - claimed, origin, [claimed], prior_spread=0.5)
        covered = np.isfinite(claimed[origin:])
        expected, errors = np.where(covered, claimed[origin:] + missed, expected), np.where(covered, its_errors, errors)

    expected, errors = usual.baseline[origin:] + usual.scale[origin:] * expected, usual.scale[origin:] * errors
    if origin <= now:
        return expected[now - origin :], errors[:, now - origin :]
    return np.hstack([values[now:origin], expected]), np.hstack([np.zeros((len(errors), origin - now)), errors])


def _ridge_forecast(
    evidence: Evidence,
    usual: Climatology,
    anomaly: Array,
    origin: int,
    covariates: Sequence[Array],
    prior_spread: float,
) -> tuple[Array, Array]:
    sample = _Sample(anomaly, usual.weight, covariates, origin, evidence.timeline.step)
    beta, per_day = sample.coefficients(), DAY // evidence.timeline.step
    first = -(-(len(anomaly) - evidence.now) // per_day)  # the latest day whose whole path is known
    last = min(first + evidence.count, max(sample.days - _BURN_IN_DAYS, first))
    fitted = sample.fitted(beta, last)
    errors = sample.anomalies[first:last] - fitted[first:]
    # In-sample errors are too small, by a factor of about 1 + p / 2n for p coefficients and n days.
    errors *= 1 + len(beta) / (sample.trust.sum(axis=0) + len(beta) + 5 * _RIDGE_DAYS) / 2
    return fitted[0], _filled_with_noise(errors, evidence, prior_spread)


class _Sample:
    """X, W and y for every lead time at once, in single precision. Day 0 is today, day 1 yesterday, and so on.

    The columns of X that are the same for every lead are kept apart from the others, which saves most of the work.
    """

    def __init__(
        self, anomaly: Array, weight: Array | None, covariates: Sequence[Array], origin: int, step: int
    ) -> None:
        per_day, leads = DAY // step, len(anomaly) - origin
        self.days, self._hour = origin // per_day + 1, max(3600 // step, 1)

        padded = np.zeros((4 + len(covariates), per_day + len(anomaly)), np.float32)
        series = padded[:, per_day:]
        series[0, :origin], series[0, origin:], series[3, :origin] = anomaly[:origin], np.nan, anomaly[:origin]
        for row, covariate in enumerate(covariates, 4):
            series[row] = covariate
        unknown = ~np.isfinite(series[3:])
        series[3:].clip(-4, 4, out=series[3:])  # winsorised: one spike should not set a coefficient
        series[3:][unknown] = 0.0
        series[1, :origin] = ~unknown[0, :origin] if weight is None else ~unknown[0, :origin] * weight[:origin]
        np.multiply(series[1], series[3], out=series[2])
        daily = _stretches(padded, origin, per_day, per_day + leads)
        before, ahead = daily[..., :per_day], daily[..., per_day:]

        self.anomalies = ahead[0]
        """As they were, shaped (day, lead); NaN where unknown."""
        self.trust = ahead[1] * _forgetting(self.days)
        """W, shaped (day, lead)."""
        yesterday = np.ascontiguousarray(before[1:3].transpose(2, 0, 1))  # (step, weight or weighted anomaly, day)
        self._common = self._recent_means(yesterday)
        """The constant and the recent means, shaped (column, day)."""
        self._by_lead = np.empty((2 + len(covariates), self.days, leads), np.float32)
        """The other columns and then y, shaped (column, day, lead)."""
        near = window_sum(yesterday, self._hour, self._hour)
        self._by_lead[0] = (near[:, 1] / (near[:, 0] + 1e-3)).take(np.arange(leads), axis=0, mode="wrap").T
        # A covariate is used only as far ahead as it is known today.
        np.multiply(ahead[4:], (~unknown[1:, None, origin:]).astype(np.float32), out=self._by_lead[1:-1])
        self._by_lead[-1] = ahead[3]

    def _recent_means(self, yesterday: _Singles) -> _Singles:
        steps = len(yesterday)
        spans = (np.arange(steps) >= steps - np.array([[1], [3 * self._hour], [steps]])).astype(np.float32)
        sums = (spans @ yesterday.reshape(steps, -1)).reshape(3, 2, -1)
        columns = np.full((4, self.days), 0.3, np.float32)  # a small constant: the baseline is unlikely to be biased
        columns[1:] = ratio(sums[:, 1], sums[:, 0], 0.0)
        return columns

    def coefficients(self) -> Array:
        """β, shaped (column, lead). Far leads behave like their neighbours, and share their evidence."""
        common, by_lead, trust, hour = self._common, self._by_lead, self.trust, self._hour
        split, size, weighted = len(common), len(common) + len(by_lead), by_lead * trust
        sums = np.empty((trust.shape[1], size, size))  # [X y]ᵀ W [X y] for each lead
        pairs = (common[:, None] * common).reshape(-1, self.days)
        sums[:, :split, :split] = (trust.T @ pairs.T).reshape(-1, split, split)
        sums[:, :split, split:] = mixed = (common @ weighted).T
        sums[:, split:, :split] = mixed.transpose(0, 2, 1)
        sums[:, split:, split:] = np.einsum("idl,jdl->ijl", weighted, by_lead).T
        sums[2 * hour :] = window_sum(sums, hour, hour)[2 * hour :] / (2 * hour + 1)
        beta = np.linalg.solve(sums[:, :-1, :-1] + _RIDGE_DAYS * np.eye(size - 1), sums[:, :-1, -1:])
        return np.ascontiguousarray(beta[..., 0].T, np.float32)

    def fitted(self, beta: Array, days: int) -> Array:
        """Xβ on the latest days, shaped (day, lead)."""
        split = len(self._common)
        by_lead = np.einsum("idl,il->dl", self._by_lead[:-1, :days], beta[split:])
        return np.asarray(self._common[:, :days].T @ beta[:split] + by_lead, dtype=float)


def _stretches(rows: _Singles, start: int, per_day: int, length: int) -> _Singles:
    """A view shaped (row, day, step): each row's stretch from `start`, then the same on each earlier day."""
    across, along = rows.strides
    shape = len(rows), start // per_day + 1, length
    return np.ndarray(shape, rows.dtype, rows, start * along, (across, -per_day * along, along))


@lru_cache(maxsize=8)
def _forgetting(days: int) -> Array:
    return (0.5 ** (np.arange(days)[:, None] / _HALF_LIFE_DAYS)).astype(np.float32)


@lru_cache(maxsize=32)
def _noise(name: str, count: int, steps: int, step: int) -> Array:
    """Gaussian noise that is seeded by the series' name, shaped (scenario, step).

    It is drawn every four hours, so that errors last as real ones do, and blended as √(1 − s) × a + √s × b, which keeps
    its variance.
    """
    knots = np.arange(steps) * step / (4 * 3600)
    draws = np.random.default_rng(zlib.crc32(name.encode())).standard_normal((int(knots[-1]) + 2, count)).T
    before, share = knots.astype(int), knots % 1
    return np.ascontiguousarray(draws[:, before] * np.sqrt(1 - share) + draws[:, before + 1] * np.sqrt(share))


def _filled_with_noise(errors: Array, evidence: Evidence, prior_spread: float) -> Array:
    """Paths of errors round zero, with noise wherever the past has no error to offer.

    The noise's size is the mean absolute error so far, shrunk to `prior_spread` with the weight of two paths.
    """
    paths = np.full((evidence.count, errors.shape[1]), np.nan)
    paths[: len(errors)] = errors
    missing = np.isnan(paths)
    if gaps := np.count_nonzero(missing):
        prior, total = 2 * paths.shape[1], np.fmax(np.abs(errors), 0.0).sum()
        spread = _SPREAD_PER_MEAN_ERROR * (total + prior * prior_spread) / (paths.size - gaps + prior)
        paths = np.where(missing, spread * _noise(evidence.name, *paths.shape, evidence.timeline.step), paths)
    return np.asarray(paths - paths.sum(axis=0) / len(paths), dtype=float)


def bounded(expected: Array, errors: Array, high: Array | None = None) -> Array:
    """Scenarios between zero and `high` that keep the expected value, which plain clipping would shift."""

    def clipped(values: Array) -> Array:
        return np.maximum(values, 0.0) if high is None else np.minimum(np.maximum(values, 0.0), high)

    expected = clipped(expected)
    rows = expected + errors
    for _ in range(3):
        rows += expected - clipped(rows).sum(axis=0) / len(rows)
    return clipped(rows)
