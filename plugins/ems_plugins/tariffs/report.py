"""A ranking of tariffs as tables and a report."""

from pathlib import Path

from ems_core import Report, Text, plot_text
from ems_plugins.tariffs.ranking import Ranking

Table = tuple[list[str], list[list[str]]]


def _amount(ranking: Ranking, amount: float) -> str:
    return f"{amount:z,.{0 if ranking.site.currency in ('JPY', 'KRW') else 2}f}"


def method(ranking: Ranking) -> str:
    timeline = ranking.site.timeline()
    return (
        f"{timeline.moment():%Y-%m-%d} to {timeline.moment(timeline.steps - 1):%Y-%m-%d}, in {ranking.site.currency}. "
        "The ranking is net of the energy left in stores; the monthly bills are as paid."
    )


def ranks(ranking: Ranking) -> Table:
    rows = []
    for rank, offer in enumerate(ranking.offers, 1):
        managed, unmanaged = offer.managed.net_cost, offer.unmanaged.net_cost
        amounts = (_amount(ranking, each) for each in (managed, unmanaged, unmanaged - managed))
        rows.append([offer.name, str(rank), *amounts, str(ranking.unmanaged_order.index(offer.name) + 1)])
    return ["Tariff", "Rank", "With planning", "Own rules", "Planning saves", "Rank by own rules"], rows


def months(ranking: Ranking, managed: bool) -> Table:
    bills = {offer.name: offer.managed if managed else offer.unmanaged for offer in ranking.offers}
    rows = [
        [name, *(_amount(ranking, bill) for bill in (*it.by_month.values(), it.total))] for name, it in bills.items()
    ]
    return ["Tariff", *ranking.offers[0].managed.by_month, "Total"], rows


def write_report(path: Path, ranking: Ranking) -> None:
    report, offers = Report(Text("Tariffs for {name}")(name=ranking.site.name), method(ranking)), ranking.offers
    report.paragraph(" ".join(ranking.findings(plain=True)))
    report.warnings(ranking.warnings)
    report.table(*ranks(ranking))
    names = [plot_text(offer.name) for offer in offers]
    sides = (
        ("With planning", "#3b82c4", [offer.managed.net_cost for offer in offers]),
        ("Own rules", "#e8703a", [offer.unmanaged.net_cost for offer in offers]),
    )
    bars = [
        {"type": "bar", "orientation": "h", "name": Text(name), "y": names, "x": costs, "marker": {"color": colour}}
        for name, colour, costs in sides
    ]
    layout = {
        "height": 130 + 50 * len(offers),
        "margin": {"t": 40, "r": 10},
        "legend": {"orientation": "h", "y": 1, "yanchor": "bottom"},
        "xaxis": {"title": {"text": plot_text(f"Net cost, {ranking.site.currency}")}},
        "yaxis": {"type": "category", "autorange": "reversed", "automargin": True},
    }
    report.figure({"data": bars, "layout": layout})
    for heading, managed in (("Monthly bills with planning", True), ("Monthly bills under own rules", False)):
        report.heading(heading)
        report.table(*months(ranking, managed))
    report.write(path)
