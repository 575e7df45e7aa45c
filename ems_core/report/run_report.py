"""The report of a replay."""

from pathlib import Path
from typing import Any

import numpy as np

from ems_core.contracts.results import shown
from ems_core.report.course import a_night_of, run_course
from ems_core.report.figures import bill_figure, run_figure
from ems_core.report.overview import overview
from ems_core.report.page import Report
from ems_core.settings import ROLE_UNITS, format_duration
from ems_core.simulation.comparison import Comparison
from ems_core.simulation.run import Run
from ems_core.text import Text, money

_PARTS = {
    "energy": "Electricity bought",
    "export": "Electricity sold",
    "fixed": "Standing charge",
    "demand": "Demand charge",
}
_GAINED = Text("{name}: change in stored kWh, worth {price:,.4g} each")
_OF_DEVICE = Text("{name}: {label}")


def _columns(comparison: Comparison) -> dict[str, Run]:
    return {name.capitalize(): run for name, run in comparison.named().items()}


def _billed_demands(summaries: list[dict[str, Any]]) -> dict[str, list[float]]:
    """By label, each run's demand under the charges that do not simply bill the peak."""
    charges = list(zip(*(summary["billed_demand_kw"] for summary in summaries), strict=False))
    peaks = [summary["peak_import_kw"] for summary in summaries]
    return {
        f"Billed demand {number}" if len(charges) > 1 else "Billed demand": list(billed)
        for number, billed in enumerate(charges, 1)
        if not np.allclose(billed, peaks, rtol=0, atol=0.005)
    }


def bill_table(comparison: Comparison) -> tuple[list[str], list[list[str | Text]]]:
    """Headings and rows: a column for each run."""
    runs = comparison.named()
    summaries = [run.summary() for run in runs.values()]
    digits = 0 if max(abs(run.cost["total"]) for run in runs.values()) >= 1000 else 2
    parts = [part for part in comparison.run.cost if part != "total" and any(run.cost[part] for run in runs.values())]
    rows: list[list[str | Text]] = [
        [
            Text(_PARTS.get(part, part.replace("_", " ").capitalize())),
            *(f"{run.cost[part]:z,.{digits}f}" for run in runs.values()),
        ]
        for part in (*parts, "total")
    ]
    if stores := comparison.run.stored:
        used = [round(run.net_cost - run.cost["total"], digits) for run in runs.values()]
        for label, sign in (("Plus stored energy used up", 1), ("Less stored energy gained", -1)):
            if any(sign * value > 0 for value in used):
                rows.append([Text(label), *(f"{abs(it):,.{digits}f}" if sign * it > 0 else "–" for it in used)])
        rows.append([Text("Net cost"), *(f"{run.net_cost:z,.{digits}f}" for run in runs.values())])
    for name, store in stores.items():
        own = (run.stored.get(name) for run in runs.values())
        gains = (f"{it['end_kwh'] - it['start_kwh']:+z,.2f}" if it else "–" for it in own)
        rows.append([_GAINED(name=name, price=store["per_kwh"]), *gains])
    for name, measure in comparison.run.service.totals:
        if any(totals := [run.service.totals.get((name, measure)) for run in runs.values()]):
            cells = ("–" if total is None else shown(total) for total in totals)
            rows.append([_OF_DEVICE(name=name, label=measure.label), *cells])
    for label, key, form in (
        ("Bought, kWh", "import_kwh", ",.1f"),
        ("Sold, kWh", "export_kwh", ",.1f"),
        ("Peak import, kW", "peak_import_kw", ",.2f"),
    ):
        rows.append([Text(label), *(format(summary[key], form) for summary in summaries)])
    for label, billed in _billed_demands(summaries).items():
        rows.append([Text("{label}, kW")(label=label), *(f"{kw:,.2f}" for kw in billed)])
    rows.append([Text("Self-sufficiency"), *(f"{summary['self_sufficiency']:.0%}" for summary in summaries)])
    return ["", *runs], rows


def _forecast_rows(run: Run) -> list[list[str]]:
    """The meter's own series only correct a replay's bill: no plan goes by their forecasts."""
    users = [run.site.tariff, run.site.controller, *(it for it in run.site.devices.values() if not it.is_grid)]
    planned_by = {name for user in users for _, name, _ in user.series_used()}
    rows = []
    for name, scores in run.forecast_errors.items():
        if name not in planned_by:
            continue
        role = run.site.roles[name]
        unit = run.site.currency + ROLE_UNITS[role] if role == "price" else ROLE_UNITS[role]
        shares = (scores.get(key) for key in ("relative_error", "error_over_last_week", "within_10_90"))
        rows.append(
            [name, f"{scores['mean_absolute_error']:.3g} {unit}", *("–" if s is None else f"{s:.0%}" for s in shares)]
        )
    return rows


def write_run_report(path: Path, comparison: Comparison, language: str = "en") -> None:
    run = comparison.run
    site, timeline, summary = run.site, run.timeline, run.summary()
    span = f"{timeline.moment():%Y-%m-%d %H:%M} to {timeline.moment(timeline.steps):%Y-%m-%d %H:%M}"
    terms = [span, f"steps of {format_duration(site.step)}", next(iter(_columns(comparison)))]
    if site.controller.plans and not site.controller.hindsight:
        terms.append("forecasts as known at the time" if run.forecasts == "auto" else f"{run.forecasts} forecasts")
    report = Report(site.name, " · ".join(Text(term).render(language) for term in terms), language)

    tiles = [("Bill", money(run.cost["total"], site.currency))]
    if comparison.saving is not None:
        against = "the best timer" if "timers" in comparison.others else "the devices' own rules"
        label = f"Saved against {against}{', with drawbacks' if comparison.worse_service else ''}"
        tiles.append((label, money(comparison.saving, site.currency)))
    if comparison._share.shown:
        tiles.append(("Share captured of what hindsight saves", comparison._share.shown))
    tiles.append(("Peak import", f"{summary['peak_import_kw']:,.1f} kW"))
    tiles += [(label, f"{kw:,.1f} kW") for label, (kw,) in _billed_demands([summary]).items()]
    report.tiles([*tiles, ("Self-sufficiency", f"{summary['self_sufficiency']:.0%}")])
    findings = comparison.findings(plain=True)
    if comparison.worse_service:
        report.warnings([findings.pop(0)])
    elif comparison.saving is not None:
        report.paragraph(findings.pop(0))
    notes = [warning for warning in run.warnings if warning.startswith("data for ")]
    report.warnings(warning for warning in comparison._warnings if warning not in notes)
    report.notes("Notes on the data", notes)

    night = a_night_of(run_course(run))
    report.heading(f"One day, from {night.timeline.moment():%Y-%m-%d %H:%M}")
    report.timeline(overview(night, language))

    report.heading("Prices, flows and stored energy")
    report.figure(run_figure(run, language))

    report.heading("Costs and drawbacks")
    for line in findings:
        report.paragraph(line)
    if comparison.others:
        report.figure(bill_figure(_columns(comparison), site.currency))
    else:
        report.paragraph("Add --compare to see the saving and the share captured.")
    report.table(["", *_columns(comparison)], bill_table(comparison)[1])
    if run.stored:
        report.paragraph(
            "The net cost is the bill, plus the value of stored energy that was used up, or less that of any gained. "
            "A stored kWh is valued alike in every run, at what a refill costs in the cheapest hours of the period's "
            "last week."
        )

    if rows := _forecast_rows(run):
        report.heading("Forecast error")
        report.paragraph(
            "How far the forecasts for the next 24 hours were off. Under 100% against last week, they beat a guess "
            "that last week repeats. About 80% of what happened should lie within the expected range."
        )
        headings = ["Forecast of", "Mean error", "Of the mean value", "Against last week", "Within range"]
        report.table(headings, rows)
    report.write(path)
