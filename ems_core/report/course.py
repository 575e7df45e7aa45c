"""A site's prices, flows and levels over time. A plan, a replay and a recorded day are all drawn from one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ems_core.contracts.command import State
from ems_core.contracts.level_scale import LevelScale
from ems_core.contracts.site import Site
from ems_core.loop.preview import Preview
from ems_core.series.timeline import DAY, Array, Mask, Timeline
from ems_core.simulation.run import Run
from ems_core.text import Text

DRAWN_UNITS = ("kWh", "°C")
ADDED_KWH = "+kWh"


@dataclass(frozen=True)
class Level:
    """As people read it: in per cent where the device says what is full."""

    values: Array
    """At the end of each step."""
    opening: float
    unit: str
    scale: LevelScale


@dataclass(frozen=True)
class Course:
    site: Site
    timeline: Timeline
    buy: Array
    sell: Array
    drawn_kw: Mapping[str, Array]
    """By device with an electric flow; negative while it supplies, as a grid does while it imports."""
    levels: Mapping[str, Level]
    grid_down: Mask
    estimated: Mask | None = None
    """The steps whose prices are not yet published."""
    reasons: Mapping[str, Sequence[Text]] | None = None
    modes: Mapping[str, Sequence[str]] | None = None
    """Of the commands that the reasons go with."""

    @property
    def grid_kw(self) -> Array:
        grids = (kw for name, kw in self.drawn_kw.items() if self.site.devices[name].is_grid)
        return -sum(grids, np.zeros(self.timeline.steps))


def a_night_of(course: Course) -> Course:
    """From the noon nearest to the middle, or from the start of a short run, for a day. It is for an overview."""
    timeline, day = course.timeline, DAY // course.timeline.step
    noons = np.flatnonzero(np.diff((timeline.clock >= DAY // 2).astype(int)) > 0) + 1
    noons = noons[noons + day <= timeline.steps]
    first = int(noons[len(noons) // 2]) if noons.size else 0
    part = slice(first, first + day)
    return Course(
        course.site,
        timeline.part(first, len(course.buy[part])),
        course.buy[part],
        course.sell[part],
        {name: kw[part] for name, kw in course.drawn_kw.items()},
        {name: replace(level, values=level.values[part]) for name, level in course.levels.items()},
        course.grid_down[part],
    )


def level_of(site: Site, name: str, values: Array, unit: str, timeline: Timeline, state: State | None = None) -> Level:
    """Without the `state` at the timeline's start, neither the opening level nor any target is known."""
    device = site.devices[name]
    scale = device.level_scale(state or device.initial_state(), timeline)
    opening = device.vocabulary.level(state) if state and np.isfinite(values[0]) else None
    scale = replace(scale, full=None) if unit == "°C" else scale
    read, unit = scale.read, unit if not scale.full else "%" if scale.added_kwh is None else ADDED_KWH
    low, high = (None if limit is None else read(limit) for limit in (scale.low, scale.high))
    shown = LevelScale(None, low, high, [(time, read(level)) for time, level in scale.targets] if state else ())
    return Level(read(values), np.nan if opening is None else read(opening), unit, shown)


def _of_columns(
    site: Site, timeline: Timeline, columns: Mapping[str, Array], states: Mapping[str, State], buy: Array, sell: Array
) -> Course:
    drawn, levels = {}, {}
    for name, device in site.devices.items():
        words = device.vocabulary
        own = {key.removeprefix(f"{name}."): values for key, values in columns.items() if key.startswith(f"{name}.")}
        signed = [(1, words.draws), (-1, words.supplies)]
        if flows := [sign * np.nan_to_num(own[key]) for sign, keys in signed for key in keys if key in own]:
            drawn[name] = np.sum(flows, axis=0)
        key = next((key for key in words.levels if key in own), "")
        if words.levels.get(key) in DRAWN_UNITS:
            levels[name] = level_of(site, name, own[key], words.levels[key], timeline, states.get(name))
    down = np.array([site.has_grid and site.islanded_at(time) for time in timeline.times.tolist()])
    return Course(site, timeline, buy, sell, drawn, levels, down)


def plan_course(ahead: Preview) -> Course:
    situation = ahead.situation
    site, prices = situation.site, situation.prices
    course = _of_columns(site, situation.timeline, ahead.columns, situation.states, prices.buy, prices.sell)
    reasons = {name: [step.commands[name].reason for step in ahead.steps] for name in site.devices}
    modes = {name: [step.commands[name].mode for step in ahead.steps] for name in site.devices}
    down = np.array([site.has_grid and step.tick.islanded for step in ahead.steps])
    return replace(course, grid_down=down, estimated=ahead.estimated, reasons=reasons, modes=modes)


def run_course(run: Run) -> Course:
    prices = run.site.tariff.prices(run.usage.outlook, None)
    return _of_columns(run.site, run.timeline, run.columns, {}, prices.buy, prices.sell)
