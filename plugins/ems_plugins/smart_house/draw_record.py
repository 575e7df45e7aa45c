"""A household's draws of hot water, hour by hour over three weeks, kept in its heater's state."""

import numpy as np

from ems_core import Array, State, Timeline

_HOUR, _DAYS = 3600, 21
_KEYS = tuple(f"drawn_{slot}" for slot in range(24 * _DAYS))  # a ring, by the hour since the epoch; absent if unseen
_GUESSED_DAYS = 3  # the first guess stands in for those of these days that are not on record yet
_GUESS = np.array([0, 0, 0, 0, 0, 0, 3, 4, 3, 1, 1, 1, 1, 1, 1, 1, 1, 2, 3, 4, 5, 4, 3, 1]) / 40
"""Each local hour's share of a day's hot water in a home of which nothing is known: a morning and a larger evening."""


def noted(state: State, start: float, end: float, kwh: float) -> dict[str, float]:
    """The state with a draw spread over a stretch of time. Hours that were skipped become unknown."""
    if state.get("away"):  # an empty house says nothing about ordinary days
        return dict(state)
    after, latest = dict(state), int(state.get("drawn_hour", 0))
    first, last = int(start // _HOUR), int((end - 1e-3) // _HOUR)
    for hour in range(max(latest, last - len(_KEYS)) + 1, last + 1):
        after.pop(_KEYS[hour % len(_KEYS)], None)
    for hour in range(first, last + 1):
        share = (min(end, (hour + 1) * _HOUR) - max(start, hour * _HOUR)) / (end - start)
        key = _KEYS[hour % len(_KEYS)]
        after[key] = after.get(key, 0.0) + kwh * share
    after["drawn_hour"] = float(last)
    return after


def days_known(state: State) -> float:
    return sum(key in state for key in _KEYS) / 24


def usual_kw(state: State, step: Timeline, guess_kwh: float) -> float:
    """The mean draw at a step's time of day. `guess_kwh` is the first guess at a day's."""
    total, hours = 0.0, range(step.start // _HOUR, (step.end - 1) // _HOUR + 1)
    under_way, local = _KEYS[int(state.get("drawn_hour", 0)) % len(_KEYS)], step.moment().hour
    for later, hour in enumerate(hours):
        seen = [state[key] for key in _KEYS[hour % 24 :: 24] if key in state and key != under_way]
        guessed = max(_GUESSED_DAYS - len(seen), 0)
        total += (sum(seen) + guessed * guess_kwh * float(_GUESS[(local + later) % 24])) / (len(seen) + guessed)
    return total / len(hours)


def scenarios_kw(state: State, timeline: Timeline, guess_kwh: float) -> Array:
    """Each day on record as one possible future, a row each. An unseen hour takes the usual draw of its time of day."""
    ring = np.array([state.get(key, np.nan) for key in _KEYS])
    ring[int(state.get("drawn_hour", 0)) % len(ring)] = np.nan
    first = timeline.start // _HOUR
    days = np.roll(ring, -first).reshape(_DAYS, 24)
    seen = np.isfinite(days)
    guess = guess_kwh * np.roll(_GUESS, -timeline.moment().hour)
    guessed = np.maximum(_GUESSED_DAYS - seen.sum(axis=0), 0)
    usual = (np.nansum(days, axis=0) + guessed * guess) / (seen.sum(axis=0) + guessed)
    days = np.where(seen, days, usual)[seen.any(axis=1)]
    days = np.vstack([days, *[guess] * max(_GUESSED_DAYS - len(days), 0)])

    edges = (timeline.start + timeline.step * np.arange(timeline.steps + 1)) / _HOUR - first
    hours = np.arange(int(edges[-1]) + 1)
    rows = days.ravel()[(24 * np.arange(len(days))[:, None] + hours) % days.size]
    whole = edges.astype(int)
    drawn = (np.cumsum(rows, axis=1) - rows)[:, whole] + rows[:, whole] * (edges - whole)
    return np.asarray(np.maximum(np.diff(drawn, axis=1), 0.0) / timeline.hours, dtype=float)
