"""A community's findings as tables, files and a report."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ems_core import Array, Report, Text, format_duration, money, plot_text, print_table, spreadsheet_text, tell
from ems_plugins.smart_house.community.file import HOURS
from ems_plugins.smart_house.community.scores import LABELS, unit_of
from ems_plugins.smart_house.community.study import CommunityResults

_COLOURS = ("#8d99a6", "#3b82c4", "#e3b21c", "#e8703a", "#9467bd", "#d6527c", "#22a7c0", "#8c6d4f")
_DESIGNED_COLOUR = "#2fa37c"
_MOST_ROWS = 50
_LEGEND = (
    "Profit is what the houses pay for electricity less what they are paid; higher is better. Net consumption is "
    "purchases less sales, local balance is what the community exchanges with the outside either way, and the peak is "
    "its highest import; lower is better. A star marks the best."
)


def _subtitle(found: CommunityResults) -> str:
    timeline, count = found.timeline, len(next(iter(found.results.values())).responses)
    period = f"{format_duration(timeline.end - timeline.start)} from {timeline.moment():%Y-%m-%d %H:%M}"
    houses = len(found.community.houses)
    return f"{count:,} of {houses:,} houses, {period}{', repeating' if found.community.cyclic else ''}"


def _score_table(found: CommunityResults) -> tuple[list[str], list[list[str]]]:
    headings = [f"{label.capitalize()}, {unit_of(score, found.currency)}" for score, label in LABELS.items()]
    best = {score: min(result.loss(score) for result in found.results.values()) for score in LABELS}
    rows = [
        [
            name,
            *(f"{result.scores[it]:,.2f}{'*' if result.loss(it) < best[it] + 1e-6 else chr(0xA0)}" for it in LABELS),
            f"{result.mean_bill:,.2f}",
            "–" if result.solar_sold is None else f"{result.solar_sold:.0%}",
        ]
        for name, result in found.results.items()
    ]
    return ["Scenario", *headings, f"Mean bill, {found.currency}", "Solar sold"], rows


def _price_table(hourly: Array) -> tuple[list[str], list[list[str]]]:
    rows = [[f"{first:02d}:00", *(f"{price:g}" for price in hourly[first : first + 12])] for first in (0, 12)]
    return ["From", *(f"+{hour} h" for hour in range(12))], rows


def verdict(found: CommunityResults) -> list[str]:
    """How the designed prices compare, in sentences."""
    if found.designed is None:
        return []
    score, ours = found.community.design.score, found.results[found.designed]
    rivals = {name: found.results[name] for name in found.community.scenarios}
    rival, reference = min(rivals, key=lambda name: rivals[name].loss(score)), rivals[found.community.reference]
    unit, beaten = unit_of(score, found.currency), ours.loss(score) < rivals[rival].loss(score) - 1e-6
    lines = [
        f"The designed prices {'beat' if beaten else 'do not beat'} every scenario on {LABELS[score]}: "
        f"{ours.scores[score]:,.2f} {unit}, against {rivals[rival].scores[score]:,.2f} for the best, {rival}."
    ]
    if not beaten and rivals[rival].mean_bill > reference.mean_bill + 1e-6:
        lines.append(f"{rival} raises the mean bill, which the design may not.")
    rises = ours.bills - reference.bills
    losers = int((rises > 0.005).sum())
    lines.append(
        f"The mean bill is {money(ours.mean_bill, found.currency)}, against "
        f"{money(reference.mean_bill, found.currency)} under {found.community.reference}. "
        + (f"It rises for {losers:,} of the houses, by up to {money(rises.max(), found.currency)}." if losers else "")
    )
    return [line.strip() for line in lines]


def print_findings(found: CommunityResults) -> None:
    print_table(*_score_table(found), title=Text(f"{found.community.name}: {_subtitle(found)} (* best)"))
    if found.designed:
        print_table(
            *_price_table(found.results[found.designed].scenario.hourly), Text(f"Designed, {found.currency}/kWh")
        )
        tell("\n".join(verdict(found)))


def problems(found: CommunityResults) -> list[str]:
    return [f"house {name} is left out: {why}" for name, why in found.left_out.items()] + found.warnings


def _write_csv(path: Path, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = [
        [spreadsheet_text(cell) if isinstance(cell, str) else _rounded(cell) for cell in row]
        for row in (headings, *rows)
    ]
    plain = all(str(cell).isascii() for row in table for cell in row)
    with path.open("w", newline="", encoding="utf-8" if plain else "utf-8-sig") as file:  # Excel needs the mark
        csv.writer(file).writerows(table)


def _rounded(number: Any) -> object:
    return "" if number is None else round(float(number), 5) + 0.0


def write_findings(found: CommunityResults, folder: Path) -> None:
    results, timeline = found.results, found.timeline
    folder.mkdir(parents=True, exist_ok=True)
    _write_csv(
        folder / "scores.csv",
        ["scenario", "profit", "net_consumption_kwh", "local_balance_kwh", "peak_kw", "mean_bill", "solar_sold"],
        ([name, *it.scores.values(), it.mean_bill, it.solar_sold] for name, it in results.items()),
    )
    _write_csv(
        folder / "houses.csv",
        ["scenario", "house", "bill", "import_kwh", "export_kwh"],
        (
            [name, house, bill, each.hourly_kwh.sum(), np.maximum(-each.grid_kw, 0).sum() * timeline.hours]
            for name, result in results.items()
            for (house, each), bill in zip(result.responses.items(), result.bills, strict=True)
        ),
    )
    hours = (f"{hour:02d}:00" for hour in range(HOURS))
    prices = zip(hours, *(result.scenario.hourly for result in results.values()), strict=True)
    _write_csv(folder / "prices.csv", ["hour", *results], prices)
    times = (timeline.moment(index).isoformat() for index in range(timeline.steps))
    _write_csv(
        folder / "grid_kw.csv", ["time", *results], zip(times, *(it.grid_kw for it in results.values()), strict=True)
    )
    _report(found).write(folder / "report.html")


def _figure(
    found: CommunityResults, x: Sequence[object], lines: Iterable[Array], title: str, **xaxis: Any
) -> dict[str, Any]:
    data = []
    for index, (name, values) in enumerate(zip(found.results, lines, strict=True)):
        ours = name == found.designed
        colour = _DESIGNED_COLOUR if ours else _COLOURS[index % len(_COLOURS)]
        line = {"shape": "hv", "color": colour, "width": 3.2 if ours else 1.5}
        y = np.r_[values, values[-1]].round(4)
        data.append({"type": "scatter", "mode": "lines", "name": plot_text(name), "x": x, "y": y, "line": line})
    legend = {"orientation": "h", "y": 1.0, "yanchor": "bottom"}
    layout = {
        "hovermode": "x unified",
        "legend": legend,
        "xaxis": xaxis,
        "yaxis": {"title": {"text": plot_text(title)}},
    }
    return {"data": data, "layout": layout}


def _report(found: CommunityResults) -> Report:
    results, timeline = found.results, found.timeline
    report = Report(found.community.name, _subtitle(found))
    report.warnings(problems(found)[:_MOST_ROWS])
    for line in verdict(found):
        report.paragraph(line)
    report.heading("Scores")
    report.table(*_score_table(found))
    report.paragraph(_LEGEND)
    report.heading("The community's import less its export")
    times = [f"{timeline.moment(index):%Y-%m-%d %H:%M}" for index in range(timeline.steps + 1)]
    report.figure(_figure(found, times, (it.grid_kw for it in results.values()), "kW", type="date"))
    report.heading("Prices")
    prices, unit = (it.scenario.hourly for it in results.values()), f"{found.currency}/kWh"
    report.figure(_figure(found, list(range(HOURS + 1)), prices, unit, dtick=3, ticksuffix=":00"))
    if found.designed:
        report.paragraph("The designed prices, as a scenario for the community file:")
        halves = np.split(results[found.designed].scenario.hourly, 2)
        report.code(
            "per_kwh: [" + ",\n          ".join(", ".join(f"{it:.10g}" for it in half) for half in halves) + "]"
        )
    names = list(next(iter(results.values())).responses)
    report.heading(f"Each house's bill, {found.currency}")
    rows = (
        [name, *(f"{it.bills[row]:,.2f}" for it in results.values())] for row, name in enumerate(names[:_MOST_ROWS])
    )
    report.table(["House", *results], rows)
    if len(names) > _MOST_ROWS:
        report.paragraph(f"The other {len(names) - _MOST_ROWS:,} are in houses.csv.")
    return report
