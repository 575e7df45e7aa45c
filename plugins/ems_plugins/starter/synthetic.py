"""Made-up series for samples and tests. They are seeded, and a day is the same whenever it is asked for.

The constants only make the curves look plausible; none is fitted to data.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from ems_core import Array, Series, SeriesRequest, Source, Timeline

_STEP, _PER_DAY, _DAY = 1800, 48, 86400
_HISTORY_DAYS = 42
_HOUR = (np.arange(_PER_DAY) + 0.5) / 2
_TWO_HOURS = np.full(4, 0.5)
_LATITUDE = np.radians(35.7)


@lru_cache(maxsize=32)
def _gaussian(centre: float, width: float) -> Array:
    return np.exp(-0.5 * ((_HOUR - centre) / width) ** 2)


def _summer(day: int) -> float:
    """1 at the end of July, −1 at the end of January."""
    return float(np.cos(2 * np.pi * (day % 365.25 - 208) / 365.25))


@lru_cache(maxsize=1024)
def _shock(day: int) -> Array:
    return np.random.default_rng([1, day]).standard_normal(3)


@lru_cache(maxsize=1024)
def _weather(day: int) -> tuple[float, float, float]:
    """Clearness from 0 to 1, a temperature anomaly and a fuel-price anomaly, shared by all profiles and seeds."""
    cloud, warmth, fuel = np.sum([0.45**age * _shock(day - age) for age in range(4)], axis=0).tolist()
    return 0.12 + 0.88 / (1 + float(np.exp(-1.7 * cloud - 0.7))), warmth, fuel


def _lognormal_noise(random: np.random.Generator, size: float) -> Array:
    """Factors with a mean of one, exp(size × z − size² / 2), where z is unit noise averaged over two hours."""
    return np.exp(size * np.correlate(random.standard_normal(_PER_DAY + 3), _TWO_HOURS) - size**2 / 2)


def _clear_sky(day: int) -> Array:
    """Global horizontal irradiance in W/m2, 1000 × cos(zenith)^1.15."""
    declination = np.radians(23.4) * np.cos(2 * np.pi * (day % 365.25 - 172) / 365.25)
    cos_zenith = np.sin(_LATITUDE) * np.sin(declination) + np.cos(_LATITUDE) * np.cos(declination) * np.cos(
        np.pi * (_HOUR - 11.7) / 12
    )
    return np.asarray(1000 * np.maximum(cos_zenith, 0) ** 1.15, dtype=float)


def _sun(day: int, random: np.random.Generator) -> Array:
    clearness = _weather(day)[0]
    return _clear_sky(day) * np.minimum(clearness * _lognormal_noise(random, 0.5 * (1 - clearness)), 1.02)


def _outdoor(day: int, random: np.random.Generator) -> Array:
    return _temperature(day)


@lru_cache(maxsize=512)
def _temperature(day: int) -> Array:
    clearness, warmth, _ = _weather(day)
    anomaly = np.interp(_HOUR, [0, 24], [_weather(day - 1)[1], warmth])
    return np.asarray(16 + 11 * _summer(day) + 2 * anomaly + (1.5 + 3 * clearness) * np.cos(np.pi * (_HOUR - 14) / 12))


@lru_cache(maxsize=512)
def _climate_load(day: int) -> Array:
    return np.asarray(np.maximum(np.abs(_temperature(day) - 19) - 5, 0) / 10, dtype=float)


def _is_weekend(day: int) -> bool:
    return (day + 3) % 7 >= 5


def _home(day: int, random: np.random.Generator) -> Array:
    morning = _gaussian(8.5, 1.3) + 0.6 * _gaussian(13, 2.5) if _is_weekend(day) else _gaussian(7, 0.9)
    return (
        (0.42 + 0.8 * morning + 1.3 * _gaussian(19.5, 2))
        * (0.9 + 0.5 * _climate_load(day))
        * _lognormal_noise(random, 0.2)
    )


def _office(day: int, random: np.random.Generator) -> Array:
    at_work = (0.12 if _is_weekend(day) else 1) / (1 + np.exp((np.abs(_HOUR - 13.5) - 5) * 1.6))
    return np.asarray((0.45 + 1.35 * at_work * (0.9 + 0.8 * _climate_load(day))) * _lognormal_noise(random, 0.06))


def _hot_water(day: int, random: np.random.Generator) -> Array:
    draws = (
        0.5 * _gaussian(random.normal(7, 0.4), 0.4)
        + 0.15 * _gaussian(13, 1.5)
        + _gaussian(random.normal(20.5, 0.7), 0.7)
    )
    return np.asarray(draws / draws.mean() * (1 - 0.3 * _summer(day)) * random.lognormal(-0.03, 0.25))


def _spot(day: int, random: np.random.Generator) -> Array:
    clearness, _, fuel = _weather(day)
    demand = 0.9 + 0.25 * _gaussian(8, 1.5) + 0.25 * _gaussian(13, 3) + random.lognormal(-0.3, 0.4) * _gaussian(18, 1.7)
    level = (0.85 if _is_weekend(day) else 1.05) * np.exp(0.1 * fuel) * _lognormal_noise(random, 0.05)
    return np.asarray(np.maximum(demand * level - clearness * _clear_sky(day) / 1000, 0.001), dtype=float)


_PROFILES: dict[str, tuple[Callable[[int, np.random.Generator], Array], str]] = {
    "home": (_home, "kW"),
    "office": (_office, "kW"),
    "hot_water": (_hot_water, "kW"),
    "sun": (_sun, "W/m2"),
    "outdoor": (_outdoor, "°C"),
    "spot": (_spot, "/kWh"),
}


@lru_cache(maxsize=1024)
def _day_of(profile: str, seed: int, day: int) -> Array:
    """Kept, as many houses may share one sun."""
    return _PROFILES[profile][0](day, np.random.default_rng([2, list(_PROFILES).index(profile), seed, day]))


class Synthetic(Source):
    """Made-up data for any date, with a climate like Tokyo's."""

    kind: ClassVar[str] = "synthetic"
    refresh_s: ClassVar[float | None] = 6 * 3600.0

    profile: Literal["home", "office", "hot_water", "sun", "outdoor", "spot"]
    """What it imitates."""
    mean: float = Field(1.0, ge=0)
    """Roughly its mean, for a load or a price; sun and temperature ignore it."""
    seed: int = Field(0, ge=0)
    """Picks the day-to-day variation; the weather is the same for every seed."""

    async def read(self, request: SeriesRequest) -> Series:
        start = int(max(request.history_start, request.start - _HISTORY_DAYS * _DAY)) // _STEP * _STEP
        timeline = Timeline(start, _STEP, int(request.end + 4 * _DAY - start) // _STEP, request.zone)
        unit, first, last = _PROFILES[self.profile][1], int(timeline.days.min()), int(timeline.days.max())
        table = np.array([_day_of(self.profile, self.seed, day) for day in range(first, last + 1)])
        values = table[timeline.days - first, timeline.clock // _STEP] * (self.mean if unit in ("kW", "/kWh") else 1)
        return Series.on_timeline(timeline, values, request.currency + unit if unit == "/kWh" else unit)
