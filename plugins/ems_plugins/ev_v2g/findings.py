"""The results of `ems availability`, gathered, and shown as text, JSON and a page."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from math import floor
from pathlib import Path
from typing import Any, TypeVar

from ems_core import (
    EmsError,
    Record,
    Report,
    Run,
    Site,
    Storage,
    Sweep,
    TaskFailure,
    Text,
    Workspace,
    format_duration,
    plot_text,
    print_table,
    run_figure,
    tell,
)
from ems_plugins.ev_v2g import assessment
from ems_plugins.ev_v2g.assessment import Cell, Day, Endurance
from ems_plugins.ev_v2g.availability import ranked_loads
from ems_plugins.ev_v2g.lead_in import LeadIn, Levels

Table = tuple[list[str], list[list[str]]]
_SHARES = {"every day": 1.0, "9 days in 10": 0.9, "half the days": 0.5}
_LEGEND = "Ava (p-Ava). * The promise was not kept. ! A critical load was shed."


def _alpha(value: float | None) -> str:
    """Rounded down, so that the figure shown can be promised."""
    return "none" if value is None else f"{floor(value * 1000 + 1e-6) / 1000:g}"


@dataclass(frozen=True)
class Findings:
    site: Site
    forecasts: str
    load: str | None
    """The load of the table."""
    best: Run | None
    days: list[Day]
    """The outage's own day first."""
    lasts: Endurance
    lasts_in_the_dark: Endurance
    cells: list[Cell]
    warnings: list[str]
    lead_in_h: float
    """For how long the site was replayed before the outage."""
    opening_kwh: Mapping[str, float]
    """By store of electricity, what it holds as the outage begins."""
    wanted_h: Mapping[str, float]
    """By intermittent load, the hours of the outage in which it wants power."""

    @property
    def span(self) -> str:
        timeline = self.site.timeline()
        return f"{timeline.moment():%Y-%m-%d %H:%M} to {timeline.moment(timeline.steps):%Y-%m-%d %H:%M}"

    @property
    def highest(self) -> Mapping[str, float | None]:
        return self.days[0].highest

    @property
    def outage_h(self) -> float:
        timeline = self.site.timeline()
        return timeline.steps * timeline.hours

    @property
    def critical_h(self) -> float:
        return min(self.lasts.hours, self.outage_h)

    @property
    def served_h(self) -> dict[str, float]:
        """By intermittent load, the most hours that it can be served without shedding a critical load."""
        return {name: (self.highest[name] or 0.0) * hours for name, hours in self.wanted_h.items()}

    def _opening(self) -> list[str]:
        held = ", ".join(f"{kwh:z.1f} kWh in {name}" for name, kwh in self.opening_kwh.items())
        if self.lead_in_h:
            return [f"The outage begins with {held}, after {self.lead_in_h:.3g} h of usual running."] if held else []
        return (
            [f"The outage begins with {held}, as the site file says: no time before it was replayed."] if held else []
        )

    def sentences(self) -> list[str]:
        lines = [f"The critical loads are served for {self.critical_h:.1f} h of the outage's {self.outage_h:.1f} h."]
        lines += [
            f"{name} can be served for {hours:.1f} h of the {self.wanted_h[name]:.1f} h in which it is wanted."
            for name, hours in self.served_h.items()
        ]
        lines += self._opening()
        for name, load in ranked_loads(self.site).items():
            best = self.highest[name]
            why = "the critical loads cannot be served throughout" if best is None else "with hindsight"
            lines.append(f"Highest availability of {name}: {_alpha(best)} ({why}); {load.availability:g} is promised.")
        if kept := self._always_kept():
            lines.append(f"Seeing only its horizon, the controller keeps up to {kept:g} in every column of the table.")
        dark = f"with no sun, {self.lasts_in_the_dark}"
        lines.append(f"With every other load off, the critical loads last {self.lasts}; {dark}.")
        if len(self.days) == 1:
            lines.append(
                "No other day's sun was tried: that needs --days above 1, and a solar series that covers them."
            )
        else:
            through = sum(not day.endurance.ended for day in self.days)
            lines.append(f"They last through this outage under the sun of {through} of {len(self.days)} days.")
        return lines

    def _always_kept(self) -> float | None:
        missed = min((cell.alpha for cell in self.cells if not cell.kept), default=2.0)
        return max((cell.alpha for cell in self.cells if cell.alpha < missed), default=None)

    def weather_table(self) -> Table:
        rows = [
            [name, *(_alpha(assessment.on_share_of_days(self.days, name, share)) for share in _SHARES.values())]
            for name in self.highest
        ]
        return ["Load", *_SHARES], rows

    def horizon_table(self) -> Table:
        def shown(cell: Cell) -> str:
            return f"{cell.ava:.3f} ({cell.p_ava:.3f}){' ' if cell.kept else '*' if cell.critical_served else '!'}"

        horizons, alphas = (dict.fromkeys(getattr(cell, key) for cell in self.cells) for key in ("steps", "alpha"))
        rows = [[f"{alpha:g}", *(shown(cell) for cell in self.cells if cell.alpha == alpha)] for alpha in alphas]
        return ["α", *(f"N = {steps}, {format_duration(steps * self.site.step)}" for steps in horizons)], rows

    def print(self) -> None:
        tell(f"{self.site.name}: no grid from {self.span}\n", *self.sentences(), "")
        if len(self.days) > 1 and self.highest:
            print_table(*self.weather_table(), Text(f"Highest availability under the sun of {len(self.days)} days"))
        if self.cells:
            print_table(
                *self.horizon_table(), Text(f"{self.load} under the controller, with {self.forecasts} forecasts")
            )
            tell(_LEGEND)

    def as_json(self) -> dict[str, Any]:
        return {
            "version": 1,
            "site": self.site.name,
            "outage_hours": self.outage_h,
            "critical_hours_served": self.critical_h,
            "hours_served": self.served_h,
            "hours_wanted": dict(self.wanted_h),
            "lead_in_hours": self.lead_in_h,
            "opening_kwh": dict(self.opening_kwh),
            "highest": dict(self.highest),
            "critical_lasts": asdict(self.lasts),
            "critical_lasts_without_sun": asdict(self.lasts_in_the_dark),
            "warnings": self.warnings,
            "days": [asdict(day) | {"day": day.day.isoformat()} for day in self.days],
            "table": {"load": self.load, "forecasts": self.forecasts, "cells": [asdict(cell) for cell in self.cells]},
        }

    def write(self, folder: Path) -> None:
        text = json.dumps(self.as_json(), indent=2, ensure_ascii=False)
        (folder / "availability.json").write_text(text + "\n", encoding="utf-8")
        report = Report(self.site.name, f"No grid from {self.span} · {format_duration(self.site.step)} steps")
        tiles = [("Critical loads served", f"{self.critical_h:.1f} of {self.outage_h:.1f} h")]
        tiles += [(f"{name} served", f"{h:.1f} of {self.wanted_h[name]:.1f} h") for name, h in self.served_h.items()]
        tiles += [(f"Highest availability of {name}", _alpha(best)) for name, best in self.highest.items()]
        lasting = [("Critical loads last", str(self.lasts)), ("With no sun", str(self.lasts_in_the_dark))]
        report.tiles(tiles + lasting)
        report.warnings(self.warnings)
        for line in self.sentences():
            report.paragraph(line)
        if self.best:
            report.heading(f"The schedule that serves {self.load} most often")
            report.paragraph("Charging is positive and discharging negative. A gap in a car's line is a trip.")
            report.figure(run_figure(self.best))
        if len(self.days) > 1 and self.highest:
            report.heading(f"Under the sun of {len(self.days)} days")
            report.paragraph("The loads and trips stay the same. A cross is a day on which a critical load is shed.")
            report.figure(self._weather_figure())
            report.table(*self.weather_table())
        if self.cells:
            report.heading(f"Promise and horizon: {self.load} under the controller, with {self.forecasts} forecasts")
            report.paragraph("Ava is the share of steps served. p-Ava also counts the rest of the last plan.")
            report.table(*self.horizon_table())
            report.paragraph(_LEGEND)
        report.write(folder / "report.html")

    def _weather_figure(self) -> dict[str, Any]:
        traces = [
            {
                "type": "scatter",
                "mode": "markers",
                "name": plot_text(name),
                "x": [round(day.solar_kwh, 2) for day in self.days],
                "y": [day.highest[name] or 0.0 for day in self.days],
                "text": [day.day.isoformat() for day in self.days],
                "marker": {"size": 9, "symbol": ["x" if day.highest[name] is None else "circle" for day in self.days]},
            }
            for name in self.highest
        ]
        axes = {
            "xaxis": {"title": {"text": "Solar energy available during the outage, kWh"}},
            "yaxis": {"title": {"text": "Highest availability"}, "range": [-0.05, 1.05]},
        }
        return {"data": traces, "layout": {"height": 360, "margin": {"b": 70}, "showlegend": True, **axes}}


_Shared = Workspace[tuple[Site, Record, LeadIn, Levels]]
_Result = TypeVar("_Result")


def _day(workspace: _Shared, back: int) -> Day:
    site, record, lead_in, levels = workspace.shared
    return assessment.assess_day(site, record, back, lead_in, levels)


def _cell(workspace: _Shared, task: tuple[str, float, int, str]) -> Cell:
    site, record, _, levels = workspace.shared
    return assessment.assess_cell(site, record, levels, *task)


def _all_done(results: Sequence[_Result | TaskFailure]) -> list[_Result]:
    if failure := next((result for result in results if isinstance(result, TaskFailure)), None):
        raise EmsError(f"a replay failed: {failure.message}")
    return [result for result in results if not isinstance(result, TaskFailure)]


def gather(
    site: Site,
    lead_in: LeadIn,
    days: int,
    load: str | None,
    grid: Sequence[tuple[float, int]],
    forecasts: str,
    scheduler: str | None,
    workers: int | None,
) -> Findings:
    """`grid` holds the table's promises and horizons."""
    record = assessment.read_days(site, lead_in, days)
    levels = lead_in.levels(record)
    lasts = assessment.endurance(site, record, levels=levels)
    dark = assessment.endurance(site, assessment.with_sun(site, record, None), levels=levels)
    best = assessment.best_run(site, record, load, levels) if load else None
    tasks = [(load, alpha, steps, forecasts) for alpha, steps in grid] if load else []
    with Sweep((site, record, lead_in, levels), scheduler=scheduler, workers=workers) as sweep:
        weather = _all_done(sweep.map(_day, assessment.days_with_sun(site, record, days), "Days of weather"))
        cells = _all_done(sweep.map(_cell, tasks, "Promises and horizons"))
    hours = site.timeline().hours
    stores = {name: it for name, it in site.devices.items() if isinstance(it, Storage)}
    opening = {name: (levels.get(name) or it.initial_state())["energy_kwh"] for name, it in stores.items()}
    wanted = {name: hours * assessment.steps_wanted(site, record, it.power) for name, it in ranked_loads(site).items()}
    lead_in_h = lead_in.steps(record) * hours
    return Findings(
        site, forecasts, load, best, weather, lasts, dark, cells, record.warnings, lead_in_h, opening, wanted
    )
