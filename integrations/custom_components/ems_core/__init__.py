"""EMS Core: plans and drives batteries, cars and freezers against electricity prices."""

from . import _bundle  # noqa: F401

# isort: split
import asyncio

from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import ConfigEntryError
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.typing import ConfigType

from ems_core import EmsError

from .backup import async_forget_restored, async_remind_until_control, async_take_up_restored
from .blueprint import async_offer_blueprints
from .card import async_setup_card
from .const import DOMAIN
from .coordinator import EmsConfigEntry, SiteCoordinator, database_of, remove_database
from .document import ENTRY_VERSION
from .issues import async_clear_issues, async_follow_alerts
from .renames import async_follow_renames
from .restoring import async_restore, async_restore_unless_running
from .services import async_setup_services
from .watchdog import async_forget_watchdogs, async_require_watchdogs

CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)
PLATFORMS = [
    Platform.BINARY_SENSOR,
    Platform.BUTTON,
    Platform.DATETIME,
    Platform.NUMBER,
    Platform.SELECT,
    Platform.SENSOR,
]


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    async_setup_services(hass)
    async_follow_renames(hass)
    await async_setup_card(hass)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: EmsConfigEntry) -> bool:
    await async_take_up_restored(hass, entry)
    try:
        entry.runtime_data = coordinator = await SiteCoordinator.async_start(hass, entry)
    except EmsError as error:
        async_restore_unless_running(hass, entry)
        raise ConfigEntryError(
            translation_domain=DOMAIN,
            translation_key="cannot_start",
            translation_placeholders={"problem": error.render(hass.config.language)},
        ) from error
    async_clear_issues(hass, entry)
    for platform in PLATFORMS:  # all at once, a new site's entities would hold up the event loop
        await hass.config_entries.async_forward_entry_setups(entry, [platform])
        await asyncio.sleep(0)
    async_follow_alerts(hass, coordinator)
    async_remind_until_control(hass, coordinator)
    await async_offer_blueprints(hass, coordinator.runtime.site)
    await async_require_watchdogs(hass, coordinator)
    return True


async def async_unload_entry(hass: HomeAssistant, entry: EmsConfigEntry) -> bool:
    # A reload must not touch the equipment, and only what follows tells a reload from an unloading for good.
    await entry.runtime_data.async_stop(hand_over=not hass.is_stopping and entry.disabled_by is None)
    async_restore_unless_running(hass, entry)
    async_clear_issues(hass, entry)
    if entry.disabled_by:
        async_forget_watchdogs(hass, entry)
    return await hass.config_entries.async_unload_platforms(entry, PLATFORMS)


async def async_remove_entry(hass: HomeAssistant, entry: EmsConfigEntry) -> None:
    await async_take_up_restored(hass, entry)
    await async_restore(hass, entry)
    async_forget_restored(hass, entry)
    async_forget_watchdogs(hass, entry)
    await hass.async_add_executor_job(remove_database, database_of(hass, entry))


async def async_migrate_entry(hass: HomeAssistant, entry: EmsConfigEntry) -> bool:
    """There is one major version so far; an entry written by a later one is left untouched."""
    return entry.version == ENTRY_VERSION
