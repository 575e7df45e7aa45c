"""Each figure, defined once for the report, the dashboard and the card, as plain JSON-ready data."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ems_core.loop.preview import Preview
from ems_core.report.colours import colours_of
from ems_core.report.course import ADDED_KWH, Course, Level, run_course
from ems_core.report.page import Figure, plot_text
from ems_core.report.panels import Panels, local_times
from ems_core.series.timeline import Array
from ems_core.simulation.run import Run
from ems_core.text import Text

_BUY_COLOUR, _SELL_COLOUR, _LIMIT_COLOUR = "#c2459f", "#5d7f96", "#d44034"
# With the colours, these tell the devices apart.
_PATTERNS = (("", "#ffffff"), *((shape, ink) for ink in ("#ffffff", "#000000") for shape in "/.\\x|+-"))
_SYMBOLS = {
    "circle": "●",
    "square": "■",
    "diamond": "◆",
    "triangle-up": "▲",
    "cross": "✚",
    "triangle-down": "▼",
    "star": "★",
    "x": "×",
}
_MARKERS = 8

_BUY, _SELL = Text("Buying price"), Text("Selling price")
_ESTIMATE = Text("Estimated price")
_PRICES = Text("Price, {currency}/kWh")
_POWER = Text("Power, kW: used above, supplied below")
_FORESEEN = Text("Power, kW: as it was, and as forecast (dotted)")
_LEVELS, _TEMPERATURES = Text("Level, {unit}"), Text("Temperature, °C")
_ADDED = Text("Energy added, kWh")
_IMPORT_LIMIT, _OUTAGE = Text("Import limit"), Text("Outage")
_LIMIT, _TARGET, _PLANNED = Text("limit"), Text("target"), Text("planned")
_DAYS, _ALL = Text("{days:d} d"), Text("All")


class _Chart:
    """A course as panels: prices, stacked flows, and then levels."""

    def __init__(self, course: Course, language: str) -> None:
        self._course, self._language, self.panels = course, language, Panels(course.timeline)
        self._colours = colours_of(course.site)
        self._places = {name: index for index, name in enumerate(course.site.devices)}
        self.panels.shade(course.grid_down, _OUTAGE.render(language))

    def prices(self, band: tuple[Array, Array] | None = None) -> None:
        course, panels = self._course, self.panels
        panel, buy = _PRICES(currency=course.site.currency).render(self._language), course.buy
        if band and course.estimated is not None:
            name, quiet = _ESTIMATE.render(self._language), {"showlegend": False, "hoverinfo": "skip"}
            panels.add(panel, name, panels.held(band[0], width=0) | quiet)
            filled = {"fill": "tonexty", "fillcolor": f"{_BUY_COLOUR}22"}
            panels.add(panel, name, panels.held(band[1], width=0) | quiet | filled)
            dotted = np.where(course.estimated | np.roll(course.estimated, -1), buy, np.nan)
            panels.add(panel, name, panels.held(dotted, color=_BUY_COLOUR, dash="dot"))
            buy = np.where(course.estimated, np.nan, buy)
        if np.nan_to_num(buy).any():
            panels.add(panel, _BUY.render(self._language), panels.held(buy, color=_BUY_COLOUR))
        if np.nan_to_num(course.sell).any():
            panels.add(panel, _SELL.render(self._language), panels.held(course.sell, color=_SELL_COLOUR, dash="dash"))

    def flows(self) -> None:
        course, panels, panel = self._course, self.panels, _POWER.render(self._language)
        devices, limit_kw = course.site.devices, course.site.import_limit_kw
        for side, part in (("used", np.maximum), ("supplied", np.minimum)):
            # What cannot be moved lies next to the axis, but for the import, which is read against its limit.
            order = sorted(
                course.drawn_kw, key=lambda it: (side == "used" or not devices[it].is_grid, devices[it].stage)
            )
            for name in order:
                if np.abs(kw := part(np.nan_to_num(course.drawn_kw[name]), 0.0)).max() > 1e-3:
                    colour, (shape, ink) = self._colours[name], _PATTERNS[self._places[name] % len(_PATTERNS)]
                    pattern = {
                        "shape": shape,
                        "bgcolor": colour,
                        "fgcolor": ink,
                        "fgopacity": 0.45,
                        "size": 7,
                        "solidity": 0.2,
                    }
                    look = {"stackgroup": side, "fillcolor": colour, "fillpattern": pattern}
                    panels.add(panel, name, panels.held(kw, width=0, color=colour) | look, rows=4)
        if np.nan_to_num(course.grid_kw).max() > limit_kw / 2:
            line = panels.held(np.full(course.timeline.steps, -limit_kw), color=_LIMIT_COLOUR, dash="dash", width=1.5)
            panels.add(panel, _IMPORT_LIMIT.render(self._language), line | {"hoverinfo": "skip"})

    def foreseen(self, planned: Course) -> None:
        panel, devices = _FORESEEN.render(self._language), self._course.site.devices
        for name, kw in self._course.drawn_kw.items():
            device = devices[name]
            if name in planned.drawn_kw and name not in self._course.levels and any(device.series_used()):
                for values, dash in ((kw, "solid"), (planned.drawn_kw[name], "dot")):
                    line = self.panels.held(np.abs(values), color=self._colours[name], dash=dash)
                    self.panels.add(panel, name, line | self._marked(name) if dash == "solid" else line)

    def levels(self, planned: Course | None = None) -> None:
        for name, level in sorted(self._course.levels.items(), key=lambda item: item[1].unit):
            if np.isnan(level.values).all():
                continue
            panel, colour = self._panel_of(level), self._colours[name]
            self.panels.add(
                panel, name, self.panels.reached(level.opening, level.values, color=colour) | self._marked(name)
            )
            if planned and name in planned.levels:
                line = self.panels.reached(np.nan, planned.levels[name].values, color=colour, dash="dot", width=1.5)
                self.panels.add(panel, name, line | {"hovertemplate": f"%{{y}} ({_PLANNED.render(self._language)})"})
            self._limits(panel, name, level)
            self.panels.key(panel, name, _SYMBOLS[self._symbol(name)], colour)

    def _panel_of(self, level: Level) -> str:
        """A freezer and a room on one scale would each be a flat line."""
        if level.unit == ADDED_KWH:
            return _ADDED.render(self._language)
        if level.unit != "°C":
            return _LEVELS(unit=level.unit).render(self._language)
        mean = float(np.nanmean(level.values))
        return _TEMPERATURES.render(self._language) + " " * ((mean > 10) + (mean > 35))

    def _symbol(self, name: str) -> str:
        return list(_SYMBOLS)[self._places[name] % len(_SYMBOLS)]

    def _marked(self, name: str) -> dict[str, Any]:
        marker = {"symbol": self._symbol(name), "size": 8, "maxdisplayed": _MARKERS}
        return {"mode": "lines+markers", "marker": marker}

    def _limits(self, panel: str, name: str, level: Level) -> None:
        colour, timeline = self._colours[name], self._course.timeline
        for limit in (level.scale.low, level.scale.high):
            if limit is not None:
                line = self.panels.held(np.zeros(timeline.steps) + limit, color=colour, dash="dash", width=1)
                self.panels.add(panel, name, line | {"hovertemplate": f"%{{y}} ({_LIMIT.render(self._language)})"})
        if level.scale.targets:
            times, levels = zip(*level.scale.targets, strict=True)
            flags = {"mode": "markers+text", "text": _TARGET.render(self._language), "textposition": "middle right"}
            marker = {"symbol": "circle-open-dot", "size": 12, "color": colour, "line": {"width": 2}}
            points = {"x": local_times(times, timeline), "y": [round(float(each), 1) for each in levels]}
            self.panels.add(panel, name, points | flags | {"marker": marker, "cliponaxis": False})


def run_figure(run: Run, language: str = "en") -> Figure:
    """Prices, stacked flows and levels over a replay."""
    chart = _Chart(run_course(run), language)
    chart.prices()
    chart.flows()
    chart.levels()
    figure, steps = chart.panels.figure(), run.timeline.steps
    if steps * run.timeline.hours > 4 * 24:  # a few days are readable; buttons reach the rest
        first, days = steps // 2, int(3 * 24 / run.timeline.hours)
        figure["layout"]["xaxis"]["range"] = [chart.panels.edges[at] for at in (first, min(first + days, steps))]
        spans = [{"count": days, "step": "day", "label": _DAYS(days=days).render(language)} for days in (1, 3, 7, 30)]
        spans.append({"step": "all", "label": _ALL.render(language)})
        selector = {"buttons": spans, "x": 0, "y": -0.08, "yanchor": "top", "bgcolor": "#8884", "activecolor": "#8888"}
        figure["layout"]["xaxis"]["rangeselector"] = selector
        figure["layout"] |= {"dragmode": "pan", "margin": {"b": 90}}
    return figure


def plan_figure(ahead: Preview, course: Course, language: str = "en") -> Figure:
    """The same over a plan's horizon. Prices that are not yet published have their 10–90% band."""
    chart, situation, band = _Chart(course, language), ahead.situation, None
    if ahead.estimated.any():
        spread = np.atleast_2d(situation.site.tariff.prices(situation.outlook.every_scenario(), situation.meter).buy)
        band = tuple(np.quantile(spread, [0.1, 0.9], axis=0, method="weibull"))
    chart.prices(band)
    chart.flows()
    chart.levels()
    return chart.panels.figure()


def day_figure(happened: Course, planned: Course, language: str = "en") -> Figure:
    """What happened, with what was planned and forecast dotted beside it."""
    chart = _Chart(happened, language)
    chart.prices()
    chart.flows()
    chart.foreseen(planned)
    chart.levels(planned)
    return chart.panels.figure()


def bill_figure(runs: Mapping[str, "Run"], currency: str) -> Figure:
    """The net cost of each run, for a report."""
    totals = [run.net_cost for run in runs.values()]
    bars = {
        "type": "bar",
        "orientation": "h",
        "y": [Text(label) for label in runs],
        "x": totals,
        "text": [f"{total:,.0f}" if abs(total) >= 1000 else f"{total:,.2f}" for total in totals],
        "marker": {"color": ["#2fa37c"] + ["#8d99a6"] * (len(runs) - 1)},
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
    axes = {
        "xaxis": {"title": {"text": plot_text(f"Net cost, {currency}")}},
        "yaxis": {"autorange": "reversed", "ticksuffix": " "},
    }
    return {"data": [bars], "layout": {"height": 90 + 38 * len(runs), "margin": {"t": 10, "r": 56}, **axes}}
