"""A sizing as a table, a CSV file and a report."""

import csv
from collections.abc import Callable
from functools import partial
from math import inf
from pathlib import Path
from typing import Any

from ems_core import Report, Text, money, plot_text
from ems_plugins.building_bess.sizing.appraisal import Offer, Sizing

_COLOURS = ("#3b82c4", "#e8703a", "#2fa37c", "#9467bd", "#d6527c", "#22a7c0", "#e3b21c", "#8c6d4f")


def _years(years: float) -> str:
    return f"{years:.1f}" if years < 100 else "100+" if years < inf else "–"


def method(sizing: Sizing) -> str:
    terms, site, reserve = sizing.terms, sizing.site, sizing.designer.reserve_kwh
    known = "forecasts as known at the time" if sizing.forecasts == "auto" else f"{sizing.forecasts} forecasts"
    sentences = [
        f"Each size was replayed with {'hindsight' if site.controller.hindsight else known}.",
        f"The battery's power goes by `--scaling {sizing.designer.scaling}`.",
        f"{reserve:,g} kWh are kept for outages." if reserve else "",
        f"Money is in {site.currency}; the bill without the battery is {sizing.offers[0].year.bill:z,.0f} a year.",
        "Savings are net of the energy left in stores.",
        f"The net present value is over {terms.years} years at {100 * terms.discount_rate:g}%, "
        f"with the battery at {terms.prices_per_kwh[0]:,g} a kWh.",
        f"Upkeep takes {100 * terms.upkeep:g}% a year." if terms.upkeep else "",
        "Payback is in years, at each price.",
    ]
    return " ".join(filter(None, sentences))


def _remarks(sizing: Sizing, offer: Offer, best: Offer) -> Text:
    rank = "over the limit" if not offer.within_limit else "best" if offer is best else ""
    remarks = ", ".join(filter(None, [rank, "with drawbacks" if sizing.worse_service(offer) else ""]))
    return Text("{what}")(what=remarks)


def _billed_kw(offer: Offer, charge: int) -> float:
    """A contract may add a charge that the site without one lacks."""
    return sum(offer.year.billed_kw[charge : charge + 1])


def _charges(sizing: Sizing) -> range:
    return range(max(len(offer.year.billed_kw) for offer in sizing.offers))


def _billed_demands(sizing: Sizing) -> dict[str, Callable[[Offer], float]]:
    """By label, the demand under each charge that does not simply bill the peak."""
    charges = _charges(sizing)
    return {
        f"Billed demand {charge + 1}" if len(charges) > 1 else "Billed demand": partial(_billed_kw, charge=charge)
        for charge in charges
        if any(abs(_billed_kw(offer, charge) - offer.year.peak_kw) > 0.05 for offer in sizing.offers)
    }


def table(sizing: Sizing) -> tuple[list[str], list[list[str | Text]]]:
    prices, best, billed = sorted(sizing.terms.prices_per_kwh), sizing.best(), _billed_demands(sizing)
    headings = [
        "Design",
        "Saving\na year",
        "Peak\nkW",
        *(f"{label}\nkW" for label in billed),
        "Self-\nsufficiency",
        *(f"Payback\nat {it:,g}" for it in prices),
        "Net present\nvalue",
        "",
    ]
    rows: list[list[str | Text]] = [
        [
            Text(str(offer.design)),
            f"{offer.saving:z,.0f}",
            f"{offer.year.peak_kw:,.1f}",
            *(f"{kw(offer):,.1f}" for kw in billed.values()),
            f"{offer.year.self_sufficiency:.1%}",
            *(_years(offer.payback_years(price)) for price in prices),
            f"{offer.present_value():z,.0f}",
            _remarks(sizing, offer, best),
        ]
        for offer in sizing.offers
    ]
    return headings, rows


def paste(sizing: Sizing) -> tuple[str, str] | None:
    """Where the recommended battery goes in the site file, and its lines: a whole device if the file has none."""
    designer, capacity = sizing.designer, sizing.best().design.capacity_kwh
    if not capacity:
        return None
    lines = [f"    {key}: {round(value, 3):.10g}" for key, value in designer.battery_keys(capacity).items()]
    name = designer.name
    if designer.adds_battery:
        name, lines = "devices", [f"  {name}:", f"    type: {designer.site.devices[name].kind}", *lines]
    return f"Paste under '{name}' in the site file:", "\n".join(lines)


def write_csv(path: Path, sizing: Sizing) -> None:
    prices, best, rows = sorted(sizing.terms.prices_per_kwh), sizing.best(), []
    for offer in sizing.offers:
        design, year = offer.design, offer.year
        keys = sizing.designer.battery_keys(design.capacity_kwh) if design.capacity_kwh else {}
        row = {
            "capacity_kwh": design.capacity_kwh,
            "discharge_kw": keys.get("discharge_kw"),
            "pv_kw": design.pv_kw,
            "contract_kw": design.contract_kw,
            "bill_per_year": year.bill,
            "saving_per_year": offer.saving,
            "peak_import_kw": year.peak_kw,
            "self_sufficiency": year.self_sufficiency,
            **{f"payback_years_at_{price:.10g}": offer.payback_years(price) for price in prices},
            **{f"npv_at_{price:.10g}": offer.present_value(price) for price in prices},
            "within_limit": offer.within_limit,
            "recommended": offer is best,
            "stored_value_per_year": year.stored_value,
            "worse_service": bool(sizing.worse_service(offer)),
            **{f"billed_demand_{charge + 1}_kw": _billed_kw(offer, charge) for charge in _charges(sizing)},
        }
        rows.append({key: "" if value in (None, inf) else f"{round(value or 0, 4):.14g}" for key, value in row.items()})
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def _plot(title: str, lines: dict[str, list[tuple[float, float]]]) -> dict[str, Any]:
    data = [
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": Text(name),
            "x": [x for x, _ in points],
            "y": [y if y < inf else None for _, y in points],
            "line": {"color": _COLOURS[index % len(_COLOURS)]},
        }
        for index, (name, points) in enumerate(lines.items())
    ]
    axes = {"xaxis": {"title": {"text": "Battery, kWh"}}, "yaxis": {"title": {"text": plot_text(title)}}}
    return {"data": data, "layout": axes | {"height": 320, "legend": {"orientation": "h", "y": 1, "yanchor": "bottom"}}}


def _curves(sizing: Sizing) -> dict[str, list[Offer]]:
    """The offers of each PV size and contract, starting from no battery."""
    bare = {offer.design.pv_kw: [offer] for offer in sizing.offers if not offer.design.capacity_kwh}
    curves: dict[str, list[Offer]] = {}
    for offer in sizing.offers:
        if offer.design.capacity_kwh:
            curves.setdefault(offer.design.setting, list(bare.get(offer.design.pv_kw, []))).append(offer)
    return curves


def write_report(path: Path, sizing: Sizing) -> None:
    site, best, curves, prices = sizing.site, sizing.best(), _curves(sizing), sorted(sizing.terms.prices_per_kwh)
    timeline, currency = site.timeline(), site.currency
    report = Report(
        Text("{name}: battery size")(name=site.name),
        f"{timeline.moment():%Y-%m-%d} to {timeline.moment(len(timeline) - 1):%Y-%m-%d}",
    )
    report.tiles(
        [
            ("Recommended", Text(str(best.design))),
            ("Saving a year", money(best.saving, currency)),
            ("Payback, years", _years(best.payback_years(sizing.terms.prices_per_kwh[0]))),
            ("Net present value", money(best.present_value(), currency)),
        ]
    )
    report.paragraph(" ".join(sizing.recommendation()))
    report.warnings(sizing.warnings())
    report.table(*table(sizing))
    report.paragraph(method(sizing))
    if advice := paste(sizing):
        report.paragraph(advice[0])
        report.code(advice[1])

    setting, chosen = next((item for item in curves.items() if best in item[1]), next(iter(curves.items())))
    for heading, title, figure in (
        ("Net present value", currency, Offer.present_value),
        ("Payback", "Years", Offer.payback_years),
    ):
        report.heading(f"{heading} by battery price ({setting})" if setting else f"{heading} by battery price")
        by_price = {
            f"{it:,g} {currency}/kWh": [(o.design.capacity_kwh, figure(o, it)) for o in chosen] for it in prices
        }
        report.figure(_plot(title, by_price))
    plots: list[tuple[str, str, Callable[[Offer], float]]] = [
        ("Saving a year", currency, lambda offer: offer.saving),
        ("Peak import", "kW", lambda offer: offer.year.peak_kw),
        *((label, "kW", kw) for label, kw in _billed_demands(sizing).items()),
        ("Self-sufficiency", "%", lambda offer: 100 * offer.year.self_sufficiency),
    ]
    for heading, title, value in plots:
        report.heading(heading)
        report.figure(
            _plot(title, {name: [(o.design.capacity_kwh, value(o)) for o in it] for name, it in curves.items()})
        )
    report.write(path)
