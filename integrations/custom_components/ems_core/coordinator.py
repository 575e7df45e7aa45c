"""Runs one site for one config entry, and passes its status on to entities."""

import asyncio
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import EVENT_CORE_CONFIG_UPDATE
from homeassistant.core import Event, HassJob, HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.helpers.storage import STORAGE_DIR
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator

from ems_core import EmsError, InputError, Runtime, Site, Status, __version__

from .connection import InsideConnection
from .const import DOMAIN, LINK, SIGNAL_UPDATE
from .document import Parts, build_site
from .library import async_get_library

_LOGGER = logging.getLogger(__name__)
type EmsConfigEntry = ConfigEntry[SiteCoordinator]


@contextmanager
def explained(language: str) -> Iterator[None]:
    """Turn the library's errors into those that Home Assistant shows to its user."""
    try:
        yield
    except EmsError as error:
        kind = ServiceValidationError if isinstance(error, InputError) else HomeAssistantError
        raise kind(
            translation_domain=DOMAIN,
            translation_key="refused",
            translation_placeholders={"problem": error.render(language)},
        ) from error


async def async_build_site(hass: HomeAssistant, parts: Parts) -> Site:
    registry = (await async_get_library(hass)).registry
    return await hass.async_add_executor_job(build_site, hass, registry, parts)


def database_of(hass: HomeAssistant, entry: ConfigEntry) -> Path:
    return Path(hass.config.path(STORAGE_DIR, f"{DOMAIN}.{entry.entry_id}.db"))


def remove_database(database: Path) -> None:
    for path in database.parent.glob(f"{database.name}*"):
        path.unlink()


class SiteCoordinator(DataUpdateCoordinator[Status]):
    """The runtime pushes; nothing polls."""

    config_entry: EmsConfigEntry

    def __init__(self, hass: HomeAssistant, entry: EmsConfigEntry, site: Site) -> None:
        super().__init__(hass, _LOGGER, config_entry=entry, name=entry.title)
        self.connection = InsideConnection(hass)
        self.runtime = Runtime(
            site, connections={LINK: self.connection}, database=database_of(hass, entry), planner_process=True
        )
        self.subentry_ids = _subentry_ids(entry)
        """By device name. A grid that was added because the site had none has no subentry."""
        self.stopped = False
        self._changing = asyncio.Lock()
        self.device_id = (
            dr.async_get(hass)
            .async_get_or_create(
                config_entry_id=entry.entry_id,
                identifiers={(DOMAIN, entry.entry_id)},
                entry_type=dr.DeviceEntryType.SERVICE,
                manufacturer="EMS Core",
                name=entry.title,
                sw_version=__version__,
            )
            .id
        )

    @classmethod
    async def async_start(cls, hass: HomeAssistant, entry: EmsConfigEntry) -> Self:
        parts = Parts.of(entry)
        self = cls(hass, entry, await async_build_site(hass, parts))
        await self.runtime.start()
        self.data = self.runtime.status
        entry.async_on_unload(self.async_stop)
        entry.async_on_unload(self.runtime.subscribe(self._heard))
        entry.async_on_unload(entry.add_update_listener(self._entry_changed))
        entry.async_on_unload(hass.bus.async_listen(EVENT_CORE_CONFIG_UPDATE, self._place_changed))
        # Shutdown jobs run before the stop event, while the integrations that own the equipment still work.
        entry.async_on_unload(hass.async_add_shutdown_job(HassJob(self.async_stop)))
        if Parts.of(entry) != parts:  # changed before anything was listening
            hass.async_create_task(self._entry_changed(hass, entry))
        return self

    async def async_stop(self, hand_over: bool = False) -> None:
        """Return every device to its own control, or leave it for the start that follows."""
        self.stopped = True
        await self.runtime.stop(hand_over)
        async_dispatcher_send(self.hass, SIGNAL_UPDATE, self.config_entry.entry_id)

    @property
    def language(self) -> str:
        return self.hass.config.language

    async def async_change_device(self, name: str, changes: Mapping[str, Any]) -> None:
        """Plan with new settings, and keep them if they are sound. None removes a key."""
        async with self._changing:
            with explained(self.language):
                await self.runtime.change({f"devices.{name}.{key}": value for key, value in changes.items()})
            subentry = self.config_entry.subentries[self.subentry_ids[name]]
            data = {**subentry.data, "settings": self.runtime.site.document()["devices"][name]}
            self.hass.config_entries.async_update_subentry(self.config_entry, subentry, data=data)

    async def async_end_overrides(self, only: str | None = None, device: str | None = None) -> None:
        """By default all of them."""
        ids = [only] if only else [it.id for it in self.data.overrides if device in (None, it.device)]
        with explained(self.language):
            for each in ids:
                await self.runtime.cancel_override(each)

    async def async_add_event(self, event: Mapping[str, Any]) -> None:
        """Plan with one more demand-response event, and forget those that ended over a month ago."""
        async with self._changing:
            site, oldest = self.runtime.site, self.data.time - 35 * 86400
            written = site.document()["tariff"].get("events", ())
            kept = [
                it for it, known in zip(written, site.tariff.events, strict=False) if known.end.timestamp() > oldest
            ]
            with explained(self.language):
                await self.runtime.change({"tariff.events": [*(it for it in kept if it != event), dict(event)]})
            data = {**self.config_entry.data, "tariff": self.runtime.site.document()["tariff"]}
            self.hass.config_entries.async_update_entry(self.config_entry, data=data)

    @callback
    def _heard(self, status: Status) -> None:
        self.async_set_updated_data(status)
        async_dispatcher_send(self.hass, SIGNAL_UPDATE, self.config_entry.entry_id)

    async def _place_changed(self, _: Event[Any]) -> None:
        await self._entry_changed(self.hass, self.config_entry)

    async def _entry_changed(self, hass: HomeAssistant, entry: EmsConfigEntry) -> None:
        """A reload leaves the entities unavailable for a moment, so new settings are taken without one if possible."""
        async with self._changing:
            if not self.stopped and not await self._took_changes() and not self.stopped:
                self.stopped = True
                hass.config_entries.async_schedule_reload(entry.entry_id)

    async def _took_changes(self) -> bool:
        try:
            old, new = self.runtime.site.document(), await async_build_site(self.hass, Parts.of(self.config_entry))
            document = new.document()
            changes = {key: document.get(key) for key in {*old, *document} if old.get(key) != document.get(key)}
            if changes.keys() - {"devices", "tariff"} or _subentry_ids(self.config_entry) != self.subentry_ids:
                return False
            if changes:
                await self.runtime.change(changes)
        except EmsError:
            return False
        return True


def _subentry_ids(entry: ConfigEntry) -> dict[str, str]:
    return {subentry.data["name"]: key for key, subentry in entry.subentries.items()}
