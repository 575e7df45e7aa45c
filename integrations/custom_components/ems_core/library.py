"""What has to be imported or read from disk before the event loop may use it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.helpers.singleton import singleton
from homeassistant.util.hass_dict import HassKey

from ems_core import Registry, shipped_drivers

from .const import DOMAIN
from .forms.fields import Field
from .forms.pages import settings_page, tariff_page


@dataclass(frozen=True)
class Library:
    registry: Registry
    devices: Mapping[str, list[Field]]
    """The form of each type of device, bundled or installed."""
    tariffs: Mapping[str, list[Field]]
    strings: Mapping[str, Any]
    """The English translations, which tell the steps and fields that have any."""


def _load() -> Library:
    registry = Registry()
    for family in ("controllers", "forecasters", "sources"):
        registry.classes(family)
    shipped_drivers()
    return Library(
        registry,
        {kind: settings_page(model) for kind, model in registry.classes("devices").items()},
        {kind: tariff_page(model) for kind, model in registry.classes("tariffs").items()},
        json.loads((Path(__file__).with_name("translations") / "en.json").read_bytes()),
    )


@singleton(HassKey[Library](f"{DOMAIN}_library"), async_=True)
async def async_get_library(hass: HomeAssistant) -> Library:
    return await hass.async_add_import_executor_job(_load)
