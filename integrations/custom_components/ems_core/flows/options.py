"""Tunes planning, and shows the site as a file."""

from dataclasses import replace
from typing import Any

import probatio
from homeassistant.config_entries import ConfigEntryState, ConfigFlowResult, OptionsFlow
from homeassistant.helpers import selector

from ems_core import InputError

from ..coordinator import async_build_site
from ..document import Document, Parts
from ..forms.pages import planning_page
from ..library import async_get_library
from ..services import site_file
from .base import Input, PagedFlow


class SiteOptionsFlow(OptionsFlow, PagedFlow):
    strings_path = ("options",)

    async def async_step_init(self, user_input: Input = None) -> ConfigFlowResult:
        self.library = await async_get_library(self.hass)
        running = self.config_entry.state is ConfigEntryState.LOADED
        return self.async_show_menu(step_id="init", menu_options=["planning", "export"] if running else ["planning"])

    async def async_step_planning(self, user_input: Input = None) -> Any:
        entry = self.config_entry
        parts = Parts.of(entry)

        async def accept(options: Document) -> Any:
            settings = options["controller"].pop("settings", {})
            if not isinstance(settings, dict):
                raise InputError("should be a group of keys", key="controller.settings", cure="Write `key: value`.")
            options["controller"] = settings | options["controller"]
            await async_build_site(self.hass, replace(parts, options=options))
            if not entry.update_listeners:  # it had failed to start
                self.hass.config_entries.async_update_entry(entry, options=options)
                self.hass.config_entries.async_schedule_reload(entry.entry_id)
            return self.async_create_entry(data=options)

        given = parts.options.get("controller", "mpc")
        settings = {"type": given} if isinstance(given, str) else dict(given)
        known = parts.options | {"controller": {"type": settings.pop("type"), "settings": settings}}
        page = await self.hass.async_add_executor_job(planning_page, self.library.registry.classes("controllers"))
        return await self.async_page("planning", page, known, user_input, accept, last=True)

    async def async_step_export(self, user_input: Input = None) -> ConfigFlowResult:
        if user_input is not None:
            return self.async_abort(reason="exported")
        text = probatio.Optional("text", description={"suggested_value": site_file(self.config_entry.runtime_data)})
        schema = probatio.Schema({text: selector.TextSelector({"multiline": True})})
        return self.async_show_form(step_id="export", data_schema=schema)
