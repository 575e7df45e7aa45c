"""Replays each design, and weighs its saving against its price."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from ems_core import EmsError, InputError, Record, Site, Sweep, TaskFailure, money
from ems_plugins.building_bess.sizing.designs import Design, Designer
from ems_plugins.building_bess.yearly import YEAR_DAYS, Replay, Year, days_of, replay_years


@dataclass(frozen=True)
class Terms:
    prices_per_kwh: Sequence[float]
    """The first is the one that the recommendation goes by."""
    pv_per_kw: float = 0.0
    years: int = 15
    discount_rate: float = 0.03
    upkeep: float = 0.0
    """Spent each year, as a share of the investment."""

    @property
    def annuity(self) -> float:
        """The present value of 1 at the end of each year."""
        return sum((1 + self.discount_rate) ** -year for year in range(1, self.years + 1))


@dataclass(frozen=True)
class Offer:
    """A design's year, against that of the site without the battery."""

    design: Design
    year: Year
    saving: float
    """Net of the energy left in stores."""
    added_pv_kw: float
    within_limit: bool
    terms: Terms

    def investment(self, price: float) -> float:
        return price * self.design.capacity_kwh + self.terms.pv_per_kw * self.added_pv_kw

    def payback_years(self, price: float) -> float:
        net = self.saving - self.terms.upkeep * self.investment(price)
        return self.investment(price) / net if net > 0 else inf

    def present_value(self, price: float | None = None) -> float:
        investment = self.investment(self.terms.prices_per_kwh[0] if price is None else price)
        return (self.saving - self.terms.upkeep * investment) * self.terms.annuity - investment


@dataclass(frozen=True)
class Sizing:
    designer: Designer
    forecasts: str
    terms: Terms
    offers: list[Offer]
    """The first is the site without the battery."""
    left_out: list[str]

    @property
    def site(self) -> Site:
        return self.designer.site

    @property
    def _eligible(self) -> list[Offer]:
        return [offer for offer in self.offers if offer.within_limit] or self.offers

    def best(self, price: float | None = None) -> Offer:
        """The highest net present value among designs that keep the import limit and hold any reserve."""
        batteries = [offer for offer in self._eligible if offer.design.capacity_kwh]
        choice = batteries if self.designer.reserve_kwh and batteries else self._eligible
        return max(choice, key=lambda offer: offer.present_value(price))

    def worse_service(self, offer: Offer) -> list[str]:
        """A phrase for each measure in which a design serves worse than the site without the battery."""
        return [str(phrase) for phrase in offer.year.service.worse_than(self.offers[0].year.service)]

    def break_even_price(self, offer: Offer) -> float:
        """The highest price per kWh at which a design's battery beats having none."""
        bare = max(it.present_value(0) for it in self.offers if not it.design.capacity_kwh)
        per_price = 1 + self.terms.upkeep * self.terms.annuity
        return (offer.present_value(0) - bare) / offer.design.capacity_kwh / per_price

    def _on_break_even(self, best: Offer) -> list[str]:
        """The recommended battery's price, and that of the one that bears the highest, if it is another."""
        paying = [it for it in self._eligible if it.design.capacity_kwh and self.break_even_price(it) > 0]
        if not paying:
            return ["No battery pays at any price."]
        hardiest, currency = max(paying, key=self.break_even_price), self.site.currency
        own = money(self.break_even_price(best), currency) if best in paying else None
        limit = money(self.break_even_price(hardiest), currency)
        lines = [f"This battery pays below {own}/kWh."] if own else []
        if limit != own:
            lines.append(f"A battery pays below {limit}/kWh if it has {hardiest.design.capacity_kwh:,g} kWh.")
        return lines

    def recommendation(self) -> list[str]:
        best, price, currency = self.best(), self.terms.prices_per_kwh[0], self.site.currency
        lines = [f"Recommended at {price:,g} {currency}/kWh: {best.design}."]
        if best.investment(price):
            payback = best.payback_years(price)
            cost, saving, value = (
                money(it, currency) for it in (best.investment(price), best.saving, best.present_value())
            )
            when = f"pays back in {payback:.1f} years" if payback < inf else "never pays back"
            lines.append(f"It costs {cost}, saves {saving} a year and {when}. Its net present value is {value}.")
        if worse := self.worse_service(best):
            lines[0] = f"{lines[0][:-1]}, but with drawbacks against no battery ({'; '.join(worse)})."
        if best.present_value() < 0:
            need = "holds the reserve" if self.designer.reserve_kwh else "keeps the import limit"
            lines.append(f"That is a loss, but the least of any design that {need}.")
        return [*lines, *self._on_break_even(best)]

    def warnings(self) -> list[str]:
        days, best, lines = days_of(self.site.timeline()), self.best(), []
        if round(days) < YEAR_DAYS:
            lines.append(
                f"the {days:.3g}-day period is shorter than a year: yearly figures are scaled up from it, "
                "and miss the other seasons and their peaks"
            )
        if self.site.controller.hindsight or self.forecasts == "perfect":
            lines.append("the controller saw the future, so a real site will save less")
        if not best.within_limit:
            lines.append("no design keeps import within its limit")
        sizes = [offer.design.capacity_kwh for offer in self.offers]
        if best.design.capacity_kwh == max(sizes) and best.present_value() > 0:
            lines.append("the best battery is the largest that was tried; try larger ones with --capacity")
        return [*lines, *self.left_out, *best.year.warnings]


def appraise(
    designer: Designer,
    designs: Sequence[Design],
    terms: Terms,
    sweep: Sweep[list[Record]],
    forecasts: str = "auto",
    record: int = 0,
) -> Sizing:
    """Replay the designs, of which the first is the one to compare with."""
    left_out = [f"{it} is too small for the reserve" for it in designs if not designer.holds_reserve(it.capacity_kwh)]
    designs = [design for design in designs if designer.holds_reserve(design.capacity_kwh)]
    if not any(design.capacity_kwh for design in designs):
        raise InputError("no listed battery is large enough", cure="List a larger one.", key="--capacity")
    replays = [Replay(designer.site_of(design), forecasts, record) for design in designs]
    years = sweep.map_batches(replay_years, replays, "Sizing")
    bare, offers = years[0], []
    if isinstance(bare, TaskFailure):
        raise EmsError(bare.message)
    for design, replay, year in zip(designs, replays, years, strict=True):
        if isinstance(year, TaskFailure):
            left_out.append(f"{design} failed and was left out: {year.message}")
            continue
        within = year.highest_step_kw <= replay.site.import_limit_kw + 1e-3
        added_pv_kw = (design.pv_kw or 0.0) - (designs[0].pv_kw or 0.0)
        offers.append(Offer(design, year, bare.net_cost - year.net_cost, added_pv_kw, within, terms))
    if not any(offer.design.capacity_kwh for offer in offers):
        raise EmsError(left_out[-1])
    return Sizing(designer, forecasts, terms, offers, left_out)
