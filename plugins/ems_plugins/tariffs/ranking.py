"""One site under several tariffs, each unmanaged and managed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ems_core import InputError, Record, Run, Site, TaskFailure, Workspace, money, simulate_together, suggest
from ems_plugins.tariffs.presets import PRESETS

OWN = "current"
"""The name of the site's own tariff."""
_SEPARATE = ("export_per_kwh", "export_share", "export_fee_per_kwh", "gas_per_kwh", "events")


def preset_tariffs(site: Site, names: Sequence[str] = (), area: str | None = None) -> dict[str, dict[str, Any]]:
    """The named presets, or else every household one that the site has the series for, in its area if that is known."""
    if site.currency != "JPY":
        raise site.error(
            "currency", f"the presets are in yen, not {site.currency}", "Give tariffs of your own instead."
        )
    for name in names:
        if name not in PRESETS:
            raise InputError(f"there is no preset '{name}'", cure=suggest(name, PRESETS))
    areas = sorted({preset.area for preset in PRESETS.values()})
    if area and area not in areas:
        raise InputError(f"no preset is for the area '{area}'", cure=suggest(area, areas))
    spot = getattr(site.tariff, "price", None) or next(
        (name for name, source in site.series.items() if source.kind == "jepx" or name == "spot"), None
    )
    own = PRESETS.get(getattr(site.tariff, "preset", None) or "")
    area = area or (own.area if own else getattr(site.series.get(str(spot)), "area", None))
    markets = {name for name, preset in PRESETS.items() if preset.settings["type"] == "market"}
    usable = [
        name
        for name, preset in PRESETS.items()
        if preset.household
        and (preset.area == area if area in areas else not preset.lacks)
        and (spot or name not in markets)
    ]
    return {
        name: {"preset": name, "yearly_surcharge": True} | ({"price": spot} if spot and name in markets else {})
        for name in names or usable
    }


def under_each(site: Site, tariffs: Mapping[str, Mapping[str, Any]]) -> dict[str, Site]:
    """The site under its own tariff and each other. Export, gas and events stay, unless a tariff has its own."""
    if OWN in tariffs:
        raise InputError(f"'{OWN}' is the name of the site's own tariff", cure="Give it another.", key=f"tariffs.{OWN}")
    written = site.document()["tariff"]
    separate = {key: written[key] for key in _SEPARATE if isinstance(written, Mapping) and key in written}
    sites = {OWN: site}
    for name, tariff in tariffs.items():
        kept = {key: it for key, it in separate.items() if "export_per_kwh" not in tariff or "export" not in key}
        try:
            sites[name] = site.changed({"tariff": kept | dict(tariff)})
        except InputError as error:
            key = (error.key or "tariff").removeprefix("--set ").replace("tariff", f"tariffs.{name}", 1)
            raise InputError(error.problem, cure=error.cure, key=key) from None
    return sites


def records_for(sites: Mapping[str, Site], read: Callable[[Site], Record]) -> dict[str, Record]:
    """A record for each site. Those that use the same series get the same one, and so can share their forecasts."""
    by_series: dict[frozenset[str], Record] = {}
    for site in sites.values():
        if (used := frozenset(site.roles)) not in by_series:
            record = by_series[used] = read(site)
            record.warnings[:] = [it for it in record.warnings if it not in site.tariff.caveats()]
    return {name: by_series[frozenset(site.roles)] for name, site in sites.items()}


@dataclass(frozen=True)
class Bills:
    """What one replay came to."""

    by_month: dict[str, float]
    net_cost: float
    warnings: list[str]
    monthly_fees: float
    share_of_months: float

    @property
    def total(self) -> float:
        return sum(self.by_month.values())


def _by_month(run: Run) -> dict[str, float]:
    """Each month adds what it does to the bill so far, so that ratchets and yearly netting fall where they are paid.

    To keep the work linear, that bill begins one to two years back, unless a peak is charged for the whole period.
    Whatever a plugin's tariff carries over for longer falls in the last month.
    """
    months, counts = np.unique(run.timeline.months, return_counts=True)
    edges = [0, *np.cumsum(counts).tolist()]

    @cache
    def billed(first: int, end: int) -> float:
        steps = edges[end] - edges[first]
        return sum(run.site.tariff.bill(run.usage.part(edges[first], steps)).values()) if steps else 0.0

    reaches_back = any(demand.basis == "period" for demand in run.site.tariff.demands)
    firsts = [0 if reaches_back else 12 * max(month // 12 - 1, 0) for month in range(len(months))]
    bills = np.array([billed(first, month + 1) - billed(first, month) for month, first in enumerate(firsts)])
    bills += run.cost["devices"] * counts / edges[-1]
    if firsts[-1]:
        bills[-1] += run.cost["total"] - bills.sum()
    return dict(zip(map(str, months.astype("datetime64[M]")), bills.tolist(), strict=True))


def _bills(run: Run) -> Bills:
    fees = sum(run.cost.get(part, 0.0) for part in run.site.tariff.monthly_parts)
    return Bills(_by_month(run), run.net_cost, run.warnings, fees, run.summary()["share_of_months"])


def _part_months(managed: Bills, unmanaged: Bills, currency: str) -> list[str]:
    """A fee for a whole month, set against a few days' energy, makes its tariff look dearer than it is."""
    share, fees = managed.share_of_months, (managed.monthly_fees, unmanaged.monthly_fees)
    if share == 1 or max(fees) <= 0:
        return []
    planned, left, due, due2 = (money(fee * part, currency) for part in (1, share) for fee in fees)
    return [
        f"the ranking counts {planned} of fees for whole months with planning and {left} under the own rules, though "
        f"the period covers only {share:.0%} of those months (about {due} and {due2}). "
        "Replay whole calendar months to rank it fairly"
    ]


def replay(
    tasks: Sequence[tuple[Site, Record, bool]], forecasts: str = "auto", progress: Callable[[float], None] | None = None
) -> list[Bills]:
    """Each site on its record, managed or not."""
    replays = []
    for site, record, managed in tasks:
        controller = "mpc" if managed else "self_consumption"
        chosen = site if site.controller.kind == controller else site.changed({"controller": controller})
        replays.append((chosen, record, forecasts))
    return [_bills(run) for run in simulate_together(replays, progress)]


def replay_tasks(
    forecasts: str, workspace: Workspace[dict[str, Record]], tasks: Sequence[tuple[str, Site, bool]]
) -> list[Bills]:
    on_records = [(site, workspace.shared[name], managed) for name, site, managed in tasks]
    return replay(on_records, forecasts, workspace.progress)


@dataclass(frozen=True)
class Offer:
    name: str
    unmanaged: Bills
    managed: Bills


@dataclass(frozen=True)
class Ranking:
    """The tariffs, from the cheapest under `mpc` to the dearest."""

    site: Site
    offers: list[Offer]
    warnings: list[str]

    @classmethod
    def of(cls, sites: Mapping[str, Site], results: Sequence[Bills | TaskFailure]) -> "Ranking":
        """From two results for each site: unmanaged, then managed."""
        offers, warned = [], dict[str, list[str]]()
        for name, unmanaged, managed in zip(sites, results[::2], results[1::2], strict=True):
            if isinstance(unmanaged, Bills) and isinstance(managed, Bills):
                offers.append(Offer(name, unmanaged, managed))
                part_months = _part_months(managed, unmanaged, sites[name].currency)
                texts = [*sites[name].tariff.caveats(), *part_months, *managed.warnings]
            else:
                texts = [f"left out, as {it.message}" for it in (unmanaged, managed) if isinstance(it, TaskFailure)]
            for text in dict.fromkeys(texts):
                warned.setdefault(text, []).append(name)
        warnings = [
            text if len(names) == len(sites) or names[0] in text.split() else f"{', '.join(names)}: {text}"
            for text, names in warned.items()
        ]
        if len(areas := {PRESETS[name].area for name in sites if name in PRESETS}) > 1:
            warnings.append(f"these presets are for {len(areas)} areas, and a home can have only those of its own")
        if not offers:
            raise InputError(f"no tariff could be replayed: {warnings[0]}")
        return cls(sites[OWN], sorted(offers, key=lambda offer: offer.managed.net_cost), warnings)

    @property
    def unmanaged_order(self) -> list[str]:
        return [offer.name for offer in sorted(self.offers, key=lambda offer: offer.unmanaged.net_cost)]

    def findings(self, *, plain: bool = False) -> list[str]:
        """With `plain`, they do not call the controller by its type, for which a program may look."""
        best, unmanaged = self.offers[0], self.unmanaged_order[0]
        own = next((offer for offer in self.offers if offer.name == OWN), best)
        saving = money(own.managed.net_cost - best.managed.net_cost, self.site.currency)
        line = f"The cheapest {'with planning' if plain else 'under mpc'} is {best.name}"
        if own is not best:
            line = f"{line}, which costs {saving} less than the current tariff over this period"
        if unmanaged == best.name:
            return [f"{line}.", "It is also the cheapest under the devices' own rules."]
        return [f"{line}.", f"Under the devices' own rules, the cheapest is {unmanaged}."]

    def as_json(self) -> dict[str, Any]:
        def side(bills: Bills) -> dict[str, Any]:
            months = {month: round(bill, 2) for month, bill in bills.by_month.items()}
            return {"cost": round(bills.total, 2), "net_cost": round(bills.net_cost, 2), "months": months}

        timeline = self.site.timeline()
        return {
            "version": 1,
            "currency": self.site.currency,
            "period": {"start": timeline.moment().isoformat(), "end": timeline.moment(timeline.steps).isoformat()},
            "cheapest": self.offers[0].name,
            "cheapest_unmanaged": self.unmanaged_order[0],
            "tariffs": [
                {"name": it.name, "mpc": side(it.managed), "unmanaged": side(it.unmanaged)} for it in self.offers
            ],
            "warnings": self.warnings,
        }
