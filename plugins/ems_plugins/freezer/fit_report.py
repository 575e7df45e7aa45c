"""A freezer's fit, in the terminal and as a page."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from ems_core import Array, Report, Text, print_table, tell, warn
from ems_plugins.freezer.fit import FreezerFit
from ems_plugins.freezer.log import Log

_GREY, _BLUE, _ORANGE = "#7b8794", "#3b82c4", "#e8703a"
_NOTHING = "There is nothing to paste. Log one long rest and one long run, without a defrost, and fit again."


def _parameters(fit: FreezerFit) -> tuple[list[str], list[list[str | Text]]]:
    model = fit.model
    rows: list[list[str | Text]] = [
        [Text("Settles at, °C"), f"{model.cooling_c:.1f}", f"{model.warming_c:.1f}"],
        [Text("Time constant, s"), f"{model.cooling_s:,.0f}", f"{model.warming_s:,.0f}"],
        [Text("Dead time, s"), f"{model.cooling_dead_s:,.0f}", f"{model.warming_dead_s:,.0f}"],
    ]
    if fit.gains_k:
        rows.append([Text("Gain of the step, K"), *(f"{gain:.1f}" for gain in fit.gains_k)])
    return ["", "Cooling", "Warming"], rows


def _quality(fit: FreezerFit, log: Log) -> list[str]:
    lines = [f"The fitted curve is off by {fit.rms_k:.2f} K (RMS) and explains {fit.explained:.1%} of the variance."]
    if check := fit.check:
        moment = (
            f"{datetime.fromtimestamp(check.since, log.zone or UTC):%Y-%m-%d %H:%M{' %Z' if log.zone else ''}}"
            if log.is_dated
            else f"{check.since:,.0f} s"
        )
        lines.append(
            f"Fitted only on the log before {moment}, it predicts the rest one hour ahead to {check.rms_k:.2f} K"
            f" (RMS; mean {check.mean_absolute_k:.2f} K, {len(check.times):,} predictions)."
            f" Assuming no change is off by {check.unchanged_rms_k:.2f} K."
        )
    else:
        lines.append("The log has too few cycles to test predictions on a part that was not fitted.")
    return lines


def _lines(fit: FreezerFit) -> str:
    lines = ["devices:", "  freezer:", "    type: freezer"]
    if fit.power_kw is None:
        lines.append("    power_kw: 0.1   # not in the log: put in what it draws while running")
    for key, value in fit.settings().items():
        inner = ", ".join(f"{name}: {each}" for name, each in value.items()) if isinstance(value, dict) else None
        lines.append(f"    {key}: {{{inner}}}" if inner else f"    {key}: {value}")
    limit = max(-18, int(np.ceil(fit.model.cooling_c)) + 3)
    return "\n".join([*lines, f"    max_c: {limit}   # put in your own limit", "    margin_k: 1"])


def print_fit(fit: FreezerFit, log: Log) -> None:
    print_table(*_parameters(fit), Text(f"Fitted to '{log.names[0]}' and '{log.names[1]}'"))
    tell(*_quality(fit, log), "", _NOTHING if fit.unusable else "For the site file:\n")
    if not fit.unusable:
        print(_lines(fit))
    for warning in fit.warnings:
        warn(warning)


def write_fit(path: Path, fit: FreezerFit, log: Log) -> None:
    report = Report(Text("Freezer fit"), f"Temperature '{log.names[0]}', compressor '{log.names[1]}'")
    tiles = [("error of the curve (RMS)", f"{fit.rms_k:.2f} K"), ("of the variance explained", f"{fit.explained:.1%}")]
    report.tiles(tiles + ([("one hour ahead, not fitted (RMS)", f"{fit.check.rms_k:.2f} K")] if fit.check else []))
    report.warnings(fit.warnings)
    report.table(*_parameters(fit))
    report.heading("The log and the model")
    for line in _quality(fit, log):
        report.paragraph(line)
    report.figure(_figure(fit, log))
    report.heading("For the site file")
    if fit.unusable:
        report.paragraph(_NOTHING)
    else:
        report.code(_lines(fit))
    report.write(path)


def _figure(fit: FreezerFit, log: Log) -> dict[str, Any]:
    trace = fit.trace

    def line(name: str, times: Array, values: Array, colour: str, breaks: Any = (), **more: Any) -> dict[str, Any]:
        x: list[Any] = (times / 3600).round(4).tolist()
        if log.is_dated:
            x = [f"{datetime.fromtimestamp(time, log.zone or UTC):%Y-%m-%d %H:%M:%S}" for time in times.tolist()]
        y = values.round(2).tolist()
        for index in reversed(breaks):
            x.insert(index, x[index])
            y.insert(index, None)
        return {
            "type": "scatter",
            "mode": "lines",
            "name": Text(name),
            "x": x,
            "y": y,
            "line": {"color": colour, "width": 1.3},
        } | more

    gaps, restarts = (np.flatnonzero(np.diff(each)) + 1 for each in (trace.stretches, trace.windows))
    duty = trace.duty[np.searchsorted(trace.duty_times, trace.times, side="right") - 1]
    data = [
        line("Measured", trace.times, trace.celsius, _GREY, gaps),
        line("Fitted", trace.times, fit.fitted_c, _BLUE, restarts),
        line("Compressor", trace.times, duty, _GREY, gaps, yaxis="y2", showlegend=False),
    ]
    if fit.check:
        data.append(line("Predicted an hour before, not fitted", fit.check.times, fit.check.predicted_c, _ORANGE))
    layout = {
        "height": 480,
        "hovermode": "x unified",
        "legend": {"orientation": "h", "y": 1.0, "yanchor": "bottom"},
        "xaxis": {"anchor": "y2"} | ({} if log.is_dated else {"title": {"text": "Hours"}}),
        "yaxis": {"title": {"text": "°C"}, "domain": [0.25, 1]},
        "yaxis2": {"title": {"text": "Compressor"}, "domain": [0, 0.17], "tickvals": [0, 1]},
    }
    return {"data": data, "layout": layout}
