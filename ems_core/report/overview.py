"""A course at a glance: for each device, its runs, with what each does, costs and is for."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from ems_core.contracts.command import Command
from ems_core.report.colours import colours_of, role_of
from ems_core.report.course import Course
from ems_core.report.reasons import main_reasons
from ems_core.series.timeline import DAY, Array
from ems_core.storage.device import Storage
from ems_core.storage.reasons import as_it_flows
from ems_core.text import Text

OVERVIEW_FORMAT = 1
_IDLE_SHARE, _IDLE_KW = 0.03, 0.01  # of the device's highest power
_MOSTLY = 0.5


@dataclass(frozen=True)
class _Doing:
    flow: str
    """`draws`, `supplies` or `away`."""
    words: Text


_RUNS, _GENERATES = _Doing("draws", Text("Run")), _Doing("supplies", Text("Generate"))
_CHARGES, _STORES = _Doing("draws", Text("Charge")), _Doing("draws", Text("Store solar"))
_STORES_OTHER = _Doing("draws", Text("Store surplus"))
_COVERS, _SELLS = _Doing("supplies", Text("Power the home")), _Doing("supplies", Text("Sell"))
_AWAY = _Doing("away", Text("Away"))
_CANNOT_WAIT = Text("It starts when it can wait no longer.")


def _supplied_kw(course: Course, *roles: str) -> Array:
    flows = (kw for name, kw in course.drawn_kw.items() if role_of(course.site.devices[name]) in roles)
    return sum((np.fmax(-kw, 0.0) for kw in flows), np.zeros(course.timeline.steps))


def _doings(course: Course, name: str) -> list[_Doing | None]:
    kw, grid_kw, role = np.nan_to_num(course.drawn_kw[name]), course.grid_kw, role_of(course.site.devices[name])
    idle = np.abs(kw) <= max(_IDLE_SHARE * np.abs(kw).max(), _IDLE_KW)
    away = (
        np.isnan(course.levels[name].values) & np.isfinite(course.drawn_kw[name])
        if role == "car" and name in course.levels
        else idle & False
    )

    mostly_solar = _supplied_kw(course, "solar") >= _supplied_kw(course, "", "battery", "car")

    def doing(step: int) -> _Doing | None:
        if idle[step]:
            return _AWAY if away[step] else None
        if role not in ("battery", "car"):
            return _RUNS if kw[step] > 0 else _GENERATES
        traded = grid_kw[step] / kw[step] > _MOSTLY
        if kw[step] > 0:
            return _CHARGES if traded or role == "car" else _STORES if mostly_solar[step] else _STORES_OTHER
        return _SELLS if traded else _COVERS

    return _steadied([doing(step) for step in range(len(kw))], np.abs(kw))


def _steadied(doings: list[_Doing | None], kw: Array) -> list[_Doing | None]:
    """An unbroken flow whose name would change more than once takes the name of most of its energy."""
    steady: list[_Doing | None] = []
    for _, group in groupby(enumerate(doings), lambda it: it[1] and it[1].flow):
        steps, names = zip(*group, strict=True)
        if len(list(groupby(names))) > 2:
            most = max(names, key=lambda name: sum(kw[step] for step in steps if doings[step] is name))
            names = (most,) * len(names)
        steady += names
    return steady


def _costs(course: Course, name: str) -> Array:
    """In each step, the bill less what it would be without the device's flow."""

    def bill(kw: Array) -> Array:
        return np.where(kw > 0, course.buy, course.sell) * kw * course.timeline.hours * ~course.grid_down

    return bill(course.grid_kw) - bill(course.grid_kw - course.drawn_kw[name])


def _plain(value: float, digits: int) -> float | None:
    return round(float(value), digits) + 0.0 if np.isfinite(value) else None


def _why(course: Course, name: str, steps: list[int], language: str) -> str:
    """A command's reason holds at its step's start. Where a limit then overrules it, the flow has another."""
    if not (course.reasons and course.modes):
        return ""
    kw, reasons = np.nan_to_num(course.drawn_kw[name]), {}
    is_store = isinstance(course.site.devices[name], Storage)
    for step in steps:
        command = Command(course.modes[name][step], reason=course.reasons[name][step])
        if command.mode != "off":
            reasons[step] = (as_it_flows(command, kw[step], course.grid_down[step]) if is_store else command).reason
    reasons = reasons or dict.fromkeys(steps, _CANNOT_WAIT)
    return main_reasons(list(reasons.values()), [abs(kw[step]) for step in reasons], language)


def _band(course: Course, name: str, language: str) -> dict[str, Any]:
    runs = _runs(course, name, language)
    running = (range(run["first_step"], run["first_step"] + run["steps"]) for run in runs if run["flow"] != "away")
    first_day = [step for steps in running for step in steps if step * course.timeline.step < DAY]
    unit = course.levels[name].unit if name in course.levels else ""
    return {"level_unit": unit, "runs": runs, "why": _why(course, name, first_day, language)}


def _runs(course: Course, name: str, language: str) -> list[dict[str, Any]]:
    doings, costs, level, runs = _doings(course, name), _costs(course, name), course.levels.get(name), []
    for doing, group in groupby(range(len(doings)), doings.__getitem__):
        if doing is None:
            continue
        steps = list(group)
        kw = np.abs(np.nan_to_num(course.drawn_kw[name][steps]))
        runs.append(
            {
                "first_step": steps[0],
                "steps": len(steps),
                "flow": doing.flow,
                "what": doing.words.render(language),
                "kwh": _plain(kw.sum() * course.timeline.hours, 3),
                "level": _plain(level.values[steps[-1]], 1) if level else None,
                "cost": _plain(costs[steps].sum(), 4),
                "why": _why(course, name, steps, language),
            }
        )
    return runs


def overview(course: Course, language: str = "en") -> dict[str, Any]:
    """Plain data, from which the dashboard, the card and the reports draw the timeline and the table of runs."""
    site, timeline, colours = course.site, course.timeline, colours_of(course.site)
    steered = [name for name in course.drawn_kw if len(site.devices[name].modes) > 1]
    return {
        "version": OVERVIEW_FORMAT,
        "start": timeline.moment().isoformat(),
        "step_seconds": timeline.step,
        "timezone": site.timezone,
        "currency": site.currency,
        "prices": [_plain(price, 5) for price in course.buy],
        "estimated": [] if course.estimated is None else np.flatnonzero(course.estimated).tolist(),
        "outage": np.flatnonzero(course.grid_down).tolist(),
        "devices": [
            {"name": name, "colour": colours[name], **_band(course, name, language)}
            for name in steered
            if role_of(site.devices[name]) not in ("solar", "load")
        ],
    }
