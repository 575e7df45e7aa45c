"""The experiments of Matsunami (2023), on any building that is given with a flat and with a spot tariff."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ems_core import EmsError, Record, Site, Sweep, TaskFailure
from ems_plugins.building_bess.sizing.appraisal import Terms, appraise
from ems_plugins.building_bess.sizing.designs import Design, Designer, under_contract
from ems_plugins.building_bess.yearly import Replay, Year, replay_years

FLAT, SPOT = 0, 1
_PRICE_PER_KWH = 60_000
_CONTRACT_SHARES = (1.1, 1.5)
_SIZING_TARIFFS: dict[int, dict[str, Any]] = {
    FLAT: {"tariff.per_kwh": 22.3 + 3.45, "tariff.demand.per_kw_month": 1814 * 0.85},
    SPOT: {"tariff.adder_per_kwh": 2.37 + 3.45, "tariff.demand.per_kw_month": 2175 * 0.85},
}
_PUBLISHED_PAYBACK = {FLAT: 14.8, SPOT: 7.7}
_OWN_CONTROLLER = {FLAT: "load_leveling", SPOT: "mpc"}
_NAMES = {FLAT: "flat", SPOT: "spot"}
_PUBLISHED = {
    (FLAT, 12, "perfect"): "25%",
    (FLAT, 24, "perfect"): "25%",
    (FLAT, 72, "perfect"): "32%",
    (FLAT, 12, "noisy"): "15%",
    (FLAT, 72, "noisy"): "27%",
    (SPOT, 12, "perfect"): "23% at 222 kW",
    (SPOT, 72, "perfect"): "33% at 222 kW",
}


@dataclass(frozen=True)
class Findings:
    title: str
    headings: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class _Trial:
    tariff: int
    controller: str
    hours: int = 0
    forecasts: str = "perfect"
    limit_kw: float | None = None


class Study:
    """Each experiment is a method. A replay that two of them need runs once."""

    def __init__(self, flat: Site, spot: Site, sweep: Sweep[list[Record]]) -> None:
        self._sites, self._sweep = [flat, spot], sweep
        self._years: dict[_Trial, Year] = {}

    def controllers(self) -> Findings:
        kinds = {"self_consumption": 0, "load_leveling": 72, "mpc": 72, "optimal": 0}
        rows = [(_Trial(tariff, kind, hours), "") for tariff in (FLAT, SPOT) for kind, hours in kinds.items()]
        return self._findings("Controllers, with perfect forecasts", rows)

    def horizons(self, tariff: int, hours: Sequence[int]) -> Findings:
        """A year of `mpc` is costly, so it gets only the shortest and the longest."""
        kind, hours = _OWN_CONTROLLER[tariff], hours if tariff == FLAT else sorted({*hours[:1], *hours[-1:]})
        rows = [
            (_Trial(tariff, kind, ahead, forecasts), _PUBLISHED.get((tariff, ahead, forecasts), ""))
            for forecasts in ("perfect", "noisy")
            for ahead in hours
        ]
        return self._findings(f"Horizons and forecast errors: {_NAMES[tariff]} tariff", rows)

    def contracts(self) -> Findings:
        """The study's contracts suit its own building, so these are set round the peak that hindsight chooses."""
        best = [_Trial(tariff, "optimal") for tariff in (FLAT, SPOT)]
        self._run(best)
        flat, spot = ([round(self._years[it].peak_kw * share) for share in _CONTRACT_SHARES] for it in best)
        rows = [
            (_Trial(FLAT, "peak_cut", limit_kw=flat[-1]), ""),
            (_Trial(FLAT, "mpc", 24, limit_kw=flat[0]), "broken at 100 kW"),
            (_Trial(FLAT, "mpc", 72, limit_kw=flat[1]), "25% at 110 kW, 24 h"),
            (_Trial(SPOT, "mpc", 72, limit_kw=spot[0]), "about 40% at 90–100 kW"),
            (_Trial(SPOT, "mpc", 72, limit_kw=spot[1]), "33% at 222 kW"),
        ]
        return self._findings("Contract power", rows)

    def sizing(self, tariff: int, capacities: Sequence[float]) -> Findings:
        site = self._site_of(_Trial(tariff, _OWN_CONTROLLER[tariff], 24)).changed(_SIZING_TARIFFS[tariff])
        designs = [Design(0), *(Design(kwh) for kwh in capacities if kwh)]
        sizing = appraise(Designer(site, "study"), designs, Terms([_PRICE_PER_KWH]), self._sweep, "perfect", tariff)
        if sizing.left_out:
            raise EmsError(sizing.left_out[0])
        bare, *batteries = sizing.offers
        offers = [replace(it, saving=bare.year.bill - it.year.bill) for it in batteries]  # the study counts bills alone
        rows = [
            [
                str(offer.design),
                f"{offer.saving:,.0f}",
                f"{offer.year.peak_kw:.1f}",
                f"{offer.payback_years(_PRICE_PER_KWH):.1f}".replace("inf", "never"),
                f"{_PUBLISHED_PAYBACK[tariff]}, the shortest" if offer.design.capacity_kwh == 800 else "",
            ]
            for offer in offers
        ]
        title = f"Sizing: {_NAMES[tariff]} tariff, {_OWN_CONTROLLER[tariff]}, {_PRICE_PER_KWH:,} yen/kWh"
        return Findings(title, ["Battery", "Saving a year", "Peak kW", "Payback, years", "Published"], rows)

    def _site_of(self, trial: _Trial) -> Site:
        site = self._sites[trial.tariff]
        changes: dict[str, Any] = {"controller": {"type": trial.controller}}
        if trial.hours:
            changes["horizon"] = f"{trial.hours}h"
        if trial.controller == "peak_cut":
            changes["controller"]["threshold_kw"] = trial.limit_kw
        elif trial.limit_kw is not None:
            changes |= under_contract(site, trial.limit_kw)
        return site.changed(changes)

    def _run(self, trials: Sequence[_Trial]) -> None:
        new = [trial for trial in dict.fromkeys(trials) if trial not in self._years]
        replays = [Replay(self._site_of(trial), trial.forecasts, trial.tariff) for trial in new]
        for trial, year in zip(new, self._sweep.map_batches(replay_years, replays, "Replaying"), strict=True):
            if isinstance(year, TaskFailure):
                raise EmsError(f"{trial.controller} on the {_NAMES[trial.tariff]} tariff: {year.message}")
            self._years[trial] = year

    def _findings(self, title: str, trials: Sequence[tuple[_Trial, str]]) -> Findings:
        baselines = [_Trial(tariff, "self_consumption") for tariff in (FLAT, SPOT)]
        self._run([*(trial for trial, _ in trials), *baselines])
        rows = []
        for trial, published in trials:
            year, baseline = self._years[trial], self._years[baselines[trial.tariff]].bill
            rows.append(
                [
                    _NAMES[trial.tariff],
                    trial.controller + ("" if trial.limit_kw is None else f" at {trial.limit_kw:g} kW"),
                    f"{trial.hours} h, {trial.forecasts}" if trial.hours else "",
                    f"{year.bill:,.0f}",
                    f"{year.peak_kw:.1f}",
                    f"{1 - year.bill / baseline:.1%}" if baseline > 0 else "–",
                    published,
                ]
            )
        headings = ["Tariff", "Controller", "Forecast", "Bill a year", "Peak kW", "Saving", "Published"]
        return Findings(title, headings, rows)
