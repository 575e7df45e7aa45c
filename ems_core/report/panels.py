"""Panels stacked over one time axis, as the plain data of a Plotly figure."""

from typing import Any

import numpy as np

from ems_core.report.page import Figure, plot_text
from ems_core.series.timeline import Array, Mask, Timeline, local_seconds

_ROW_PX, _GAP_PX, _FRAME_PX = 62, 34, 60


def _values(values: Array) -> list[float | None]:
    return [None if value != value else value + 0.0 for value in np.round(values, 3).tolist()]


def local_times(times: Any, timeline: Timeline) -> list[str]:
    return [str(time) for time in local_seconds(np.asarray(times, np.int64), timeline.zone).astype("datetime64[s]")]


class Panels:
    def __init__(self, timeline: Timeline) -> None:
        edges = timeline.part(0, timeline.steps + 1).times
        self.edges = local_times(edges, timeline)
        even = bool((np.diff(local_seconds(edges, timeline.zone)) == timeline.step).all())
        self._x: dict[str, Any] = {"x0": self.edges[0], "dx": 1000 * timeline.step} if even else {"x": self.edges}
        self._panels: dict[str, list[dict[str, Any]]] = {}
        self._rows: dict[str, int] = {}
        self._keys: dict[str, str] = {}
        self._listed: set[str] = set()
        self._shapes: list[dict[str, Any]] = []

    def add(self, panel: str, name: str, trace: dict[str, Any], rows: int = 2) -> None:
        """Traces of one name share an entry in the legend, and are hidden together."""
        name, listed = plot_text(name), trace.get("showlegend", name not in self._listed)
        self._listed |= {name} if listed else set()
        own = {"type": "scatter", "mode": "lines", "name": name, "legendgroup": name, "showlegend": listed}
        self._panels.setdefault(panel, []).append(own | trace)
        self._rows[panel] = max(rows, self._rows.get(panel, 0))

    def key(self, panel: str, name: str, sign: str, colour: str) -> None:
        """Name a line's marker after the panel's title, since the legend shows the device's flow instead."""
        self._keys[panel] = (
            self._keys.get(panel, "") + f'  <span style="color:{colour}">{sign}</span> {plot_text(name)}'
        )

    def held(self, values: Array, **line: Any) -> dict[str, Any]:
        """A line of values that each hold over a step."""
        return {**self._x, "y": _values(np.r_[values, values[-1]]), "line": {"shape": "hv", "width": 2} | line}

    def reached(self, opening: float, values: Array, **line: Any) -> dict[str, Any]:
        """A line of values that are each reached at the end of a step."""
        return {**self._x, "y": _values(np.r_[opening, values]), "line": {"width": 2.5} | line}

    def shade(self, steps: Mask, label: str) -> None:
        changes = np.flatnonzero(np.diff(np.r_[False, steps, False]))
        for first, end in changes.reshape(-1, 2).tolist():
            place = {"x0": self.edges[first], "x1": self.edges[end], "yref": "paper", "y0": 0, "y1": 1}
            look = {"fillcolor": "#d4403422", "line": {"width": 0}, "layer": "below"}
            words = {"text": plot_text(label), "textposition": "top left", "font": {"color": "#d44034"}}
            self._shapes.append({"type": "rect", **place, **look, "label": words})

    def figure(self) -> Figure:
        count, data, titles = len(self._panels), [], []
        height = max(sum(_ROW_PX * rows + _GAP_PX for rows in self._rows.values()), 1)
        layout: dict[str, Any] = {
            "height": height + _FRAME_PX + 12 * len(self._listed),
            "hovermode": "x unified",
            "legend": {"orientation": "h", "yref": "container", "y": 1, "yanchor": "top", "traceorder": "normal"},
            "xaxis": {
                "type": "date",
                "range": [self.edges[0], self.edges[-1]],
                "anchor": f"y{count if count > 1 else ''}",
            },
            "shapes": self._shapes,
        }
        bottom = 1.0
        for index, (title, traces) in enumerate(self._panels.items()):
            axis, top = str(index + 1) if index else "", bottom - _GAP_PX / height
            bottom = max(top - _ROW_PX * self._rows[title] / height, 0.0)
            layout[f"yaxis{axis}"] = {"domain": [bottom, top], "fixedrange": True}
            place = {"xref": "paper", "yref": "paper", "x": 0, "y": top, "xanchor": "left", "yanchor": "bottom"}
            titles.append(
                {"text": f"<b>{plot_text(title)}</b>{self._keys.get(title, '')}", "showarrow": False, **place}
            )
            data += [trace | {"yaxis": f"y{axis}"} for trace in traces]
        return {"data": data, "layout": layout | {"annotations": titles}}
