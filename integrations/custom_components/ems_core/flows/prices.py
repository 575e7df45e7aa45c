"""The steps that choose what energy costs, when a site is set up and when it is reconfigured."""

import time
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ems_core import Series, Text
from ems_plugins.tariffs.presets import PRESETS

from ..coordinator import async_build_site
from ..document import Document, Parts, unused_name
from ..finding.dashboard import Dashboard
from ..finding.entities import only
from ..forms import pages, series
from ..forms.fields import Field
from ..forms.inputs import dig, edited, first_laid_flat, listed_again, shown_values
from . import checks
from .base import Input, PagedFlow

WAYS = ["jepx", "preset", "entity", "custom"]
_FINE_STEP = "15min"  # also for five-minute prices, which equipment cannot follow
_DATED = Text("rates of {date}{doubt}.")
_UNVERIFIED = Text(", not checked against the retailer's own table")


def _presets(*, market: bool) -> dict[str, str]:
    return {name: it.title for name, it in PRESETS.items() if (it.settings["type"] == "market") == market}


def _is_finer(prices: Series, step_s: float) -> bool:
    """By the prices that are published ahead: a history changes whenever it likes."""
    if prices.known_at is None:
        return False
    lengths = (prices.ends - prices.starts)[prices.ends > time.time()]
    return bool(len(lengths)) and float(np.median(lengths)) < step_s


class PriceSteps(PagedFlow):
    parts: Parts
    dashboard: Dashboard
    _tariff: Document
    _source: Document | None = None

    @abstractmethod
    async def async_priced(self) -> Any:
        """Go on, now that `parts` has a sound tariff."""

    @property
    def _old(self) -> Mapping[str, Any]:
        tariff = self.parts.data.get("tariff", {})
        return tariff if isinstance(tariff, Mapping) else {"type": tariff}

    def _old_source(self, kind: str) -> Document:
        source = self.parts.series.get(self._old.get("price", ""))
        return dict(source or {}) if dig(source, ["type"]) == kind else {}

    async def async_step_jepx(self, user_input: Input = None) -> Any:
        async def accept(given: Document) -> Any:
            self._source = {**given["source"], "type": "jepx"}
            if given["plan"] == pages.OWN_TERMS:
                self._tariff = {"type": "market"}
            else:
                self._tariff = {"preset": given["plan"]}
            return await self.async_step_terms()

        if (currency := self.parts.data.get("currency", self.hass.config.currency)) != "JPY":
            return self.async_abort(reason="not_yen", description_placeholders={"currency": currency})
        presets = _presets(market=True)
        page = pages.jepx_page(self.library.registry.find("sources", "jepx"), presets)
        plan = self._old.get("preset") if self._old.get("preset") in presets else pages.OWN_TERMS
        known = {"source": {"area": "tokyo"} | self._old_source("jepx"), "plan": plan}
        return await self.async_page("jepx", page, known, user_input, accept)

    async def async_step_terms(self, user_input: Input = None) -> Any:
        return await self._terms("terms", pages.terms_page(self.library.tariffs["market"]), user_input)

    async def async_step_preset(self, user_input: Input = None) -> Any:
        async def accept(given: Document) -> Any:
            self._tariff = {"preset": given["plan"]}
            return await self.async_step_tariff()

        presets = _presets(market=False)
        known = {"plan": self._old["preset"]} if self._old.get("preset") in presets else {}
        return await self.async_page("preset", pages.preset_page(presets), known, user_input, accept)

    async def async_step_entity(self, user_input: Input = None) -> Any:
        self._tariff = {"type": "market"}
        source = self._old_source("entity") or {"entity": self.dashboard.values("grid", "entity_energy_price")}
        if isinstance(source["entity"], list):
            source["entity"] = next(iter(source["entity"]), None)
        page = pages.entity_page(self.library.registry.find("sources", "entity"), self.library.tariffs["market"])
        return await self._terms("entity", page, user_input, source={**source, "type": "entity"})

    async def async_step_custom(self, user_input: Input = None) -> Any:
        async def accept(given: Document) -> Any:
            self._tariff = given
            return await self.async_step_tariff()

        kinds = tuple(kind for kind in self.library.tariffs if kind != "market")
        page = [Field(("type",), "choice", required=True, options=kinds)]
        known = {"type": self._old["type"] if self._old.get("type") in kinds else "flat"}
        return await self.async_page("custom", page, known, user_input, accept)

    async def async_step_tariff(self, user_input: Input = None) -> Any:
        kind = self._tariff.get("type") or PRESETS[self._tariff["preset"]].settings["type"]
        return await self._terms(f"tariff__{kind}", self.library.tariffs[kind], user_input)

    async def _terms(self, step: str, page: Sequence[Field], user_input: Input, **more: Any) -> Any:
        """A preset's figures are shown, but only changes to them are kept, so that it can be updated."""
        old, known = self._old, self.parts.series
        same = all(old.get(key) == self._tariff.get(key) for key in ("type", "preset"))
        kept = dict(old) if same else {key: old[key] for key in ("export_per_kwh", "events") if key in old}
        if not old:
            kept, known = self._from_the_dashboard(page)
        preset = PRESETS[self._tariff["preset"]].under(kept) if "preset" in self._tariff else {}
        tariff = first_laid_flat(page, preset | kept | self._tariff)
        as_preset = series.opened(page, preset, {})
        unchanged, _ = series.closed(page, edited(page, as_preset, shown_values(page, as_preset)), {}, {}, "")
        defaults = {it.path[0]: it.default for it in page if it.path[1:] in ((), ("constant",))}

        async def accept(view: Document) -> Any:
            source = view.pop("source", self._source)
            given, own = series.closed(page, view, tariff, known, "tariff")
            given = {key: defaults.get(key) for key in unchanged} | given
            given = {key: value for key, value in given.items() if key not in unchanged or value != unchanged[key]}
            if source:
                given["price"] = old.get("price") if old.get("price") in known else unused_name("prices", known)
                own[given["price"]] = source
            parts = replace(self.parts, data={**self.parts.data, "tariff": listed_again(given)})
            parts.data["series"] = {**parts.data.get("series", {}), **own}
            site = await async_build_site(self.hass, parts)
            read = {name: await checks.async_read(self.hass, site, name) for name in own if name in site.series}
            if source and (prices := read.get(given["price"])):
                checks.check_export_price(site, prices)
            if "step" not in parts.options and any(_is_finer(it, site.step) for it in read.values() if it):
                parts.options = parts.options | {"step": _FINE_STEP}
                await async_build_site(self.hass, parts)
            self.parts = parts
            return await self.async_priced()

        notes = self._notes()
        return await self.async_page(
            step, page, series.opened(page, tariff, known) | more, user_input, accept, notes=notes
        )

    def _from_the_dashboard(self, page: Sequence[Field]) -> tuple[Document, Document]:
        """The terms that it knows, and the series that they name."""
        terms, known = {}, {}
        if paid := self.dashboard.values("grid", "entity_energy_price_export"):
            terms["export_per_kwh"] = "export prices"
            known["export prices"] = {"type": "entity", "entity": paid[:1]}
        elif paid := self.dashboard.values("grid", "number_energy_price_export"):
            terms["export_per_kwh"] = paid[0]
        price = only(self.dashboard.values("grid", "number_energy_price"))
        if price and "preset" not in self._tariff and any(field.path[0] == "per_kwh" for field in page):
            terms["per_kwh"] = price
        return terms, known

    def _notes(self) -> str:
        if "preset" not in self._tariff:
            return ""
        preset = PRESETS[self._tariff["preset"]]
        status = _DATED(date=Text(preset.dated), doubt="" if preset.verified else _UNVERIFIED)
        title, dated, notes = (
            it.render(self.hass.config.language) for it in (Text(preset.title), status, Text(preset.notes))
        )
        return f"**{title}**: {dated} {notes}"
