"""Home Assistant looks for no blueprints in a custom integration, so ours is copied to where it does."""

import logging
import shutil
from pathlib import Path

from homeassistant.core import HomeAssistant

from ems_core import Site

from .const import DOMAIN

_LOGGER = logging.getLogger(__name__)
_WATCHDOG = Path(__file__).with_name("blueprints") / "freezer_watchdog.yaml"


async def async_offer_blueprint(hass: HomeAssistant, site: Site) -> None:
    if any(device.kind == "freezer" for device in site.devices.values()):
        await hass.async_add_executor_job(_copy, Path(hass.config.path("blueprints", "automation", DOMAIN)))


def _copy(folder: Path) -> None:
    try:
        if not (folder / _WATCHDOG.name).exists():  # the user may have edited it
            folder.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(_WATCHDOG, folder / _WATCHDOG.name)
    except OSError as error:
        _LOGGER.warning("The freezer's blueprint could not be installed: %s", error)
