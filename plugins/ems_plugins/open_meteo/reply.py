"""Open-Meteo's replies as hourly means."""

import json

import numpy as np

from ems_core import InputError

HOUR = 3600
IRRADIANCE, TEMPERATURE = "global_tilted_irradiance", "temperature_2m"
_PLAUSIBLE = {IRRADIANCE: (-20, 1600), TEMPERATURE: (-90, 60)}


def hourly_means(content: bytes, variable: str) -> dict[int, float]:
    """The mean of each hour that has one, by its start."""
    try:
        hourly = json.loads(content)["hourly"]
        times, values = np.array(hourly["time"], dtype=np.int64), np.array(hourly[variable], dtype=float)
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        raise InputError(f"it holds no hourly {variable}") from None
    if times.ndim != 1 or times.shape != values.shape or (np.diff(times) != HOUR).any():
        raise InputError("its times and values do not match hour for hour")
    lowest, highest = _PLAUSIBLE[variable]  # the service has been seen to send irradiance far below zero
    values = np.where((values >= lowest) & (values <= highest), values, np.nan)
    if variable == IRRADIANCE:  # the mean of the hour before the stamp
        starts, means = times - HOUR, np.maximum(values, 0)
    else:  # the value at the stamp
        starts, means = times[:-1], (values[:-1] + values[1:]) / 2
    present = np.isfinite(means)
    if not present.any():
        raise InputError(f"every value of {variable} is missing; some weather models do not give it")
    return dict(zip(starts[present].tolist(), means[present].tolist(), strict=True))


def stated_reason(reply: bytes) -> str:
    """What an error reply says is wrong."""
    try:
        return "".join(filter(str.isprintable, str(json.loads(reply)["reason"])[:200]))
    except (ValueError, TypeError, KeyError, RecursionError):
        return ""
