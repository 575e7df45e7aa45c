"""Sets a site up, from the Energy dashboard or from a site file, and changes its prices later."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import probatio
from homeassistant.components.file_upload import process_uploaded_file
from homeassistant.config_entries import SOURCE_RECONFIGURE, ConfigFlow, ConfigFlowResult, ConfigSubentryData
from homeassistant.helpers import selector

from ems_core import InputError
from ems_core.encoding import decode

from ..const import DEVICE
from ..coordinator import async_build_site
from ..document import Document, Parts, import_site, unused_name
from ..finding.dashboard import Dashboard
from ..finding.entities import entity_name
from ..finding.equipment import Found, find_equipment
from ..forms import pages
from ..library import async_get_library
from . import checks
from .base import Input
from .equipment import EquipmentSteps, folded, spelt_out
from .prices import WAYS, PriceSteps

_SITE_FILE = probatio.Schema(
    {
        probatio.Optional("file"): selector.FileSelector({"accept": ".yaml,.yml"}),
        probatio.Optional("text"): selector.TextSelector({"multiline": True}),
    }
)


class SiteSteps(ConfigFlow, PriceSteps, EquipmentSteps):
    strings_path = ("config",)
    _waiting: list[Found]

    async def async_step_user(self, user_input: Input = None) -> ConfigFlowResult:
        await self._begin(Parts(self.hass.config.location_name))
        return self.async_show_menu(step_id="user", menu_options=[*WAYS, "site_file"])

    async def async_step_reconfigure(self, user_input: Input = None) -> ConfigFlowResult:
        await self._begin(Parts.of(self._get_reconfigure_entry()))
        return self.async_show_menu(step_id="reconfigure", menu_options=WAYS)

    async def _begin(self, parts: Parts) -> None:
        self.library, self.parts = await async_get_library(self.hass), parts
        self.dashboard = await Dashboard.async_read(self.hass)

    async def async_priced(self) -> Any:
        if self.source != SOURCE_RECONFIGURE:
            return await self.async_step_site()
        entry = self._get_reconfigure_entry()
        if entry.update_listeners:
            return self.async_update_and_abort(entry, data=self.parts.data, options=self.parts.options)
        return self.async_update_reload_and_abort(
            entry, data=self.parts.data, options=self.parts.options
        )  # it had failed to start

    async def async_step_site(self, user_input: Input = None) -> Any:
        async def accept(given: Document) -> Any:
            self.parts.name = given.pop("name", None) or self.parts.name
            self._require_new_name()
            use_energy, load, readings = (given.pop(key, None) for key in ("use_energy", "load", "readings"))
            devices = dashboard.devices() if use_energy else [dashboard.metered("load", load, [])] if load else []
            sensors = {"readings": folded(readings, "address")} if readings else {}
            if devices or sensors or given.keys() - {"type", "volts", "phases"}:
                devices.insert(0, {"name": grid["name"], "settings": given, **sensors})
            site = await async_build_site(self.hass, replace(self.parts, devices=devices))
            for device in devices:
                await checks.async_check_series(self.hass, site, device["name"])
            await checks.async_check_wiring(self.hass, site, grid["name"])
            self.parts.devices = devices
            self._waiting = find_equipment(dashboard, devices) if use_energy or load else []
            self._waiting = [it for it in self._waiting if use_energy or it.recognised]
            return await self.async_step_found()

        dashboard, grid = self.dashboard, self.dashboard.grid()
        known = {"name": self.parts.name, **grid["settings"], "readings": spelt_out(grid["readings"], "address")}
        meters = dashboard.meters
        return await self.async_page(
            "site__energy" if meters else "site",
            pages.site_page(self.library.devices["grid"], self.library.samples["grid"], has_energy=bool(meters)),
            known | ({"use_energy": True} if meters else {}),
            user_input,
            accept,
            meters=", ".join(entity_name(self.hass, meter) for meter in meters),
        )

    async def async_step_found(self, user_input: Input = None) -> Any:
        async def accept(given: Document) -> Any:
            chosen = [replace(it, kind=given[field.key]) for it, field in zip(asked, page, strict=True)]
            self._waiting = [*certain, *(it for it in chosen if it.kind != pages.IN_HOUSE)]
            return await self._confirm_next()

        certain = [it for it in self._waiting if it.is_listed_battery]
        asked = sorted((it for it in self._waiting if it not in certain), key=lambda it: not it.kind)[: pages.SLOTS]
        page = pages.found_page({it.name: ("battery",) if it.kind == "battery" else pages.CONSUMERS for it in asked})
        if not asked:
            return await accept({})
        known = {
            it.key: each.kind if each.kind in it.options else pages.IN_HOUSE
            for each, it in zip(asked, page, strict=True)
        }
        return await self.async_page("found", page, known, user_input, accept)

    async def _confirm_next(self) -> Any:
        if not self._waiting:
            return await self._create()
        found = self._waiting.pop(0)
        return await self.async_confirm(replace(found, name=unused_name(found.name, self.parts.names)))

    @property
    def others(self) -> Parts:
        return self.parts

    async def async_wired(self, data: Document, inverter: Document | None) -> Any:
        self.parts.devices += [data, inverter] if inverter else [data]
        return await self._confirm_next()

    async def async_step_site_file(self, user_input: Input = None) -> ConfigFlowResult:
        errors, problem = {}, ""
        if user_input is not None:
            try:
                self.parts = await self.hass.async_add_executor_job(self._read, user_input)
                self._require_new_name()
                return await self._create()
            except InputError as error:
                errors, problem = {"base": "invalid"}, error.render(self.hass.config.language)
        return self.async_show_form(
            step_id="site_file",
            data_schema=self.add_suggested_values_to_schema(_SITE_FILE, {"text": (user_input or {}).get("text")}),
            errors=errors,
            description_placeholders={"problem": problem},
        )

    def _read(self, user_input: Mapping[str, str]) -> Parts:
        text = user_input.get("text", "")
        if "file" in user_input:
            with process_uploaded_file(self.hass, user_input["file"]) as path:
                text = _decoded(path.read_bytes())
        return import_site(self.hass, self.library.registry, text)

    def _require_new_name(self) -> None:
        if any(entry.title == self.parts.name for entry in self._async_current_entries()):
            raise InputError(f"there already is a site named '{self.parts.name}'", cure="Give this one another name.")

    async def _create(self) -> ConfigFlowResult:
        parts = self.parts
        await async_build_site(self.hass, parts)
        subentries = [
            ConfigSubentryData(data=device, subentry_type=DEVICE, title=device["name"], unique_id=None)
            for device in parts.devices
        ]
        return self.async_create_entry(title=parts.name, data=parts.data, options=parts.options, subentries=subentries)


def _decoded(content: bytes) -> str:
    if decoded := decode(content, prose=True):
        return decoded[0]
    raise InputError("the file is not text", cure="Save it as UTF-8.")
