"""A battery's or panels' fit, in the terminal and as a page."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ems_core import Array, Report, Text, tell, warn
from ems_plugins.basics.battery_fit import BatteryFit
from ems_plugins.basics.pv_fit import PvFit
from ems_plugins.building_bess.fitting.logs import Logs

_MOST_POINTS = 20_000
_LEGEND = {"orientation": "h", "y": 1.0, "yanchor": "bottom"}


def _trace(name: str, x: Any, y: Array, mode: str, colour: str) -> dict[str, Any]:
    values = [None if value != value else value for value in y.round(3).tolist()]
    style = {"line": {"color": colour, "width": 1.5}, "marker": {"color": colour, "size": 4}}
    return {"type": "scatter", "mode": mode, "name": Text(name), "x": x, "y": values, **style}


def report_battery(fit: BatteryFit, logs: Logs, out: Path) -> None:
    unit = "%" if fit.capacity_kwh else "kWh"
    figures = [
        ("Efficiency each way", f"{fit.efficiency:.4f} ± {fit.efficiency_margin:.4f}"),
        ("Standby power", f"{fit.standby_kw:z.3f} ± {fit.standby_margin_kw:.3f} kW"),
        *([("Capacity", f"{fit.capacity_kwh:,.1f} kWh")] if fit.capacity_kwh else []),
        ("RMS error", f"{fit.rms:,.2f} {unit}"),
        (f"Error after {fit.drift_hours:.0f} h, of the highest level", f"{fit.drift:.1%}"),
    ]
    shown = slice(None, None, 1 + len(fit.times) // _MOST_POINTS)
    times = [f"{datetime.fromtimestamp(time, logs.zone):%Y-%m-%d %H:%M:%S}" for time in fit.times[shown].tolist()]
    data = [
        _trace("Logged", times, fit.measured[shown], "markers", "#3b82c4"),
        _trace("From the power alone, restarted every 72 h", times, fit.modelled[shown], "lines", "#e8703a"),
    ]
    layout = {"yaxis": {"title": {"text": f"Stored, {unit}"}}, "legend": _LEGEND}
    _report("battery", figures, fit.settings(), fit.notes, {"data": data, "layout": layout}, logs, out)


def report_pv(fit: PvFit, logs: Logs, out: Path) -> None:
    figures = [
        ("Performance ratio", f"{fit.ratio:.3f} ± {fit.margin:.3f}"),
        ("RMS error, of the mean output", f"{fit.scatter:.1%}"),
        ("Daylight hours used", f"{fit.used.sum():,} of {len(fit.used):,}"),
        ("Output lost in the others", f"{fit.lost_share:.1%}"),
    ]
    ends = np.array([0, fit.irradiance.max()])
    data = [
        _trace("Used", fit.irradiance[fit.used].round(), fit.output_kw[fit.used], "markers", "#3b82c4"),
        _trace("Left out", fit.irradiance[~fit.used].round(), fit.output_kw[~fit.used], "markers", "#a0a0a0"),
        _trace("Fitted", ends, ends * fit.peak_kw * fit.ratio / 1000, "lines", "#e8703a"),
    ]
    layout = {"xaxis": {"title": {"text": "Sunlight, W/m2"}}, "yaxis": {"title": {"text": "Output, kW"}}}
    _report("pv", figures, fit.settings(), fit.notes, {"data": data, "layout": layout | {"legend": _LEGEND}}, logs, out)


def _report(
    device: str,
    figures: list[tuple[str, str]],
    settings: Mapping[str, float],
    notes: Sequence[str],
    plot: dict[str, Any],
    logs: Logs,
    out: Path,
) -> None:
    advice = f"Paste under the {device} device in the site file:"
    lines = "\n".join(f"    {key}: {value:.10g}" for key, value in settings.items())
    for warning in logs.warnings:
        warn(warning)
    for label, value in [*figures, *(("Note", note) for note in notes)]:
        tell(Text("{label}: {what}")(label=label, what=value))
    tell("", advice, "")
    print(lines, end="\n\n")

    report = Report(Text("Battery fit" if device == "battery" else "PV fit"), logs.name)
    report.tiles(figures)
    report.warnings([*logs.warnings, *notes])
    report.figure(plot)
    report.paragraph(f"Margins are two standard errors. {advice}")
    report.code(lines)
    report.write(out)
    tell(f"Plot: {out}")
