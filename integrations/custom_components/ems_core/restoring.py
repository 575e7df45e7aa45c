"""Gives the equipment back to its own control when a site has stopped, or could not start."""

from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.start import async_at_started

from ems_core import EmsError, restore_equipment

from .connection import InsideConnection
from .const import DOMAIN, LINK
from .coordinator import database_of


async def async_restore(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """What cannot be restored becomes a repair, which names the equipment."""
    try:
        await restore_equipment(database_of(hass, entry), {LINK: InsideConnection(hass)})
    except EmsError as error:
        ir.async_create_issue(
            hass,
            DOMAIN,
            f"{entry.entry_id}:left_changed",
            is_fixable=False,
            severity=ir.IssueSeverity.ERROR,
            translation_key="urgent",
            translation_placeholders={
                "site": entry.title,
                "subject": entry.title,
                "problem": error.render(hass.config.language),
            },
        )


@callback
def async_restore_unless_running(hass: HomeAssistant, entry: ConfigEntry) -> None:
    async def restore(_: HomeAssistant) -> None:
        async with entry.setup_lock:  # a reload holds it until the site has started again
            if entry.state is not ConfigEntryState.LOADED:
                await async_restore(hass, entry)

    async_at_started(hass, restore)
