"""The steps that wire one device, whether a site is being set up or already runs."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ems_core import Device, InputError, Site, Stage, Text, shipped_drivers

from ..coordinator import async_build_site
from ..document import Document, Parts, unused_name
from ..finding import metering
from ..finding.dashboard import Dashboard
from ..finding.entities import entity_name, mentioned
from ..finding.equipment import Found
from ..finding.proposal import propose, usual_driver
from ..forms import pages, series
from ..forms.fields import DEVICES
from ..forms.inputs import dig
from . import checks
from .base import Input, PagedFlow

_NEEDED = Text("a device cannot be driven without it. Pick a sensor.")
_DRIVES = Text("**{driver}** will set: {entities}.")
_UNTRIED = Text("This driver has not been tried on real equipment: press Test control afterwards.")
_NO_DRIVER = Text("No way to drive it was found. Pick a driver, or have its plan as advice.")


class EquipmentSteps(PagedFlow):
    dashboard: Dashboard
    _data: Document
    _driver: str
    _found: Found | None = None
    _in_house = True
    _inverter_kw: float | None = None

    @property
    @abstractmethod
    def others(self) -> Parts:
        """The site without this device."""

    @abstractmethod
    async def async_wired(self, data: Document, inverter: Document | None) -> Any:
        """Keep a sound device, and the inverter that it brings with it."""

    async def async_confirm(self, found: Found) -> Any:
        """One page, on which all that is known is filled in."""
        self._found, self._inverter_kw, page = found, None, self.library.devices[found.kind]
        self._data = propose(self.hass, found, page, self.library.samples[found.kind].readings(), self._grid)
        return await self.async_step_confirm()

    async def async_step_confirm(self, user_input: Input = None) -> Any:
        name, before, driver = self._data["name"], self._data["settings"], self._data["driver"]
        kind, known = before["type"], self.others.series | self._data["series"]
        settings_page, sample = self.library.devices[kind], self.library.samples[kind]
        page = pages.confirm_page(settings_page, sample, driver.get("type"), may_be_hybrid=bool(self._lone_panels))

        async def accept(view: Document) -> Any:
            self._driver, options = view.pop("driver"), view.pop("options", {})
            self._inverter_kw, review = view.pop("inverter_kw", None), view.pop("review", False)
            readings = folded(view.pop("readings", {}), "address")
            settings, own = series.closed(settings_page, view, before, known, name)
            data = {"name": name, "settings": settings, "series": own}
            site = await self.async_check(data)
            await checks.async_check_series(self.hass, site, name)
            checks.check_capacity(device := site.devices[name])
            data["readings"] = {it.name: readings[it.name] for it in device.readings() if it.name in readings}
            if self._found and self._found.recognised:
                checks.check_ratings(device, self._found.recognised.ratings)
            if self._driver == pages.NO_DRIVER:
                return await self.async_save(data)
            require_readings(device, data["readings"])
            kept = driver | {"options": options} if self._driver == driver.get("type") else {}
            if kept and not review and not pages.lacks_anything(kept):
                return await self.async_save(data | {"driver": {key: it for key, it in kept.items() if it}})
            await checks.async_check_wiring(self.hass, await self.async_check(data), name)
            self._data = data | {"driver": kept}
            return await self.async_step_driver()

        view = series.opened(settings_page, before, known) | {"readings": spelt_out(self._data["readings"], "address")}
        view |= {"driver": driver.get("type", pages.NO_DRIVER), "options": driver.get("options", {})}
        return await self.async_page(
            f"confirm__{kind}", page, view, user_input, accept, name=name, found=self._told(driver)
        )

    async def async_step_driver(self, user_input: Input = None) -> Any:
        name, old = self._driver, self._data.get("driver", {})

        async def accept(driver: Document) -> Any:
            if name != pages.OWN_FILE:
                driver["entities"] = folded(driver.get("entities", {}), "write")
            return await self.async_save_or_go_back(self._data | {"driver": driver})

        if name == pages.OWN_FILE:
            known = old if "file" in old else {}
        else:
            known = dict(old) if old.get("type") == name else usual_driver(self.hass, name, self._grid)
            known["entities"] = spelt_out(known.get("entities", {}), "write")
        step, page, last = f"driver__{name}", pages.driver_page(name), self.strings_path != ("config",)
        return await self.async_page(step, page, known, user_input, accept, last=last, name=self._data["name"])

    async def async_check(self, *devices: Document) -> Site:
        parts = self.others
        return await async_build_site(self.hass, replace(parts, devices=[*parts.devices, *devices]))

    async def async_save_or_go_back(self, data: Document) -> Any:
        """A flow has no button for going back, so a figure that is refused leads to its own page."""
        try:
            return await self.async_save(data)
        except InputError as error:
            if not any(field.key == error.key for field in self.library.devices[data["settings"]["type"]]):
                raise
            self._data, self.refusal = data, error
            return await self.async_back_to_figures()

    async def async_back_to_figures(self) -> Any:
        return await self.async_step_confirm()

    async def async_save(self, data: Document) -> Any:
        data = {key: value for key, value in data.items() if value and key != "part_of"}
        name, site = data["name"], await self.async_check(data)
        await checks.async_check_wiring(self.hass, site, name)
        device = site.devices[name]
        if self._found and getattr(device, "min_charge_kw", None) == 0:
            least_kw = round(await checks.async_least_charging_kw(self.hass, site, name), 2)
            data["settings"] = data["settings"] | ({"min_charge_kw": least_kw} if least_kw else {})
        if self._in_house and (house := metering.house_of(self.dashboard, self.others, type(device))):
            listed = self._found.meters[0] if self._found and self._found.meters else ""
            data |= {"part_of": part} if (part := metering.part_of(self.dashboard, house, device, data, listed)) else {}
        inverter = None
        if self._inverter_kw:
            title = unused_name(self.dashboard.name("inverter"), [*site.devices])
            settings = {"type": "inverter", "ac_kw": self._inverter_kw, DEVICES: [*self._lone_panels, name]}
            inverter = {"name": title, "settings": settings}
        await self.async_check(data, *[inverter] if inverter else [])
        return await self.async_wired(data, inverter)

    @property
    def _grid(self) -> Document:
        return next((it["settings"] for it in self.others.devices if it["settings"]["type"] == "grid"), {})

    @property
    def _lone_panels(self) -> list[str]:
        """Those that are behind no inverter yet."""
        devices, classes = self.others.devices, self.library.registry.classes("devices")
        taken = {name for it in devices for name in it["settings"].get(DEVICES, ())}
        models = {it["name"]: classes.get(it["settings"]["type"]) for it in devices if it["name"] not in taken}
        return [name for name, model in models.items() if model and model.stage == Stage.SUPPLY]

    def _told(self, driver: Document) -> str:
        language, words = self.hass.config.language, self.library.words(self.hass.config.language)
        if "type" not in driver:
            return _NO_DRIVER.render(language)
        name, spec = driver["type"], shipped_drivers()[driver["type"]]
        entities = ", ".join(entity_name(self.hass, it) for it in mentioned(driver.get("entities")))
        drives = _DRIVES(driver=dig(words, ("selector", "driver", "options", name)), entities=entities)
        paragraphs = dig(words, (*self.strings_path, "step", f"driver__{name}", "description")).split("\n\n")
        notes = paragraphs[1 : None if spec.tried_on_hardware else -1]
        return "\n\n".join(
            [drives.render(language), *notes, *[_UNTRIED.render(language)] * (not spec.tried_on_hardware)]
        )


def require_readings(device: Device, readings: Mapping[str, Any]) -> None:
    for reading in device.readings():
        if reading.required and not {reading.name, *reading.alternatives} & readings.keys():
            raise InputError(_NEEDED, key=f"readings.{reading.name}.address")


def spelt_out(named: Mapping[str, Any], key: str) -> Document:
    """A site file may write just the address of a sensor or an entity."""
    return {name: {key: value} if isinstance(value, str) else value for name, value in named.items()}


def folded(named: Mapping[str, Any], key: str) -> Document:
    return {name: value[key] if len(value) == 1 else value for name, value in named.items() if key in value}
