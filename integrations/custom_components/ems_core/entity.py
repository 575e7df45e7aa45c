"""The bases of the entities of a site and of its devices."""

import asyncio
from collections.abc import Callable, Iterable

from homeassistant.core import callback
from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.entity import EntityDescription
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.update_coordinator import CoordinatorEntity

from ems_core import Device, DeviceStatus

from .const import DOMAIN
from .coordinator import SiteCoordinator


def device_info(coordinator: SiteCoordinator, name: str) -> DeviceInfo:
    return DeviceInfo(
        identifiers={(DOMAIN, coordinator.subentry_ids[name])},
        manufacturer="EMS Core",
        model=coordinator.runtime.site.devices[name].kind,
        name=name,
        via_device_id=coordinator.device_id,
    )


class SiteEntity(CoordinatorEntity[SiteCoordinator]):
    _attr_has_entity_name = True

    def __init__(self, coordinator: SiteCoordinator, description: EntityDescription, owner: str = "") -> None:
        super().__init__(coordinator)
        owner = owner or coordinator.config_entry.entry_id
        self.entity_description = description
        self._attr_translation_key = description.key
        self._attr_unique_id = f"{owner}_{description.key}"
        self._attr_device_info = DeviceInfo(identifiers={(DOMAIN, owner)})

    async def async_update(self) -> None:
        """There is nothing to fetch: the runtime reports after each of its checks."""


class DeviceEntity(SiteEntity):
    def __init__(self, coordinator: SiteCoordinator, description: EntityDescription, name: str) -> None:
        super().__init__(coordinator, description, coordinator.subentry_ids[name])
        self.device_name = name
        self._attr_device_info = device_info(coordinator, name)

    @property
    def settings(self) -> Device:
        return self.coordinator.runtime.site.devices[self.device_name]

    @property
    def status(self) -> DeviceStatus | None:
        return self.coordinator.data.devices.get(self.device_name)


async def async_add_device_entities[Description: EntityDescription](
    coordinator: SiteCoordinator,
    add_entities: AddConfigEntryEntitiesCallback,
    entity: Callable[[SiteCoordinator, Description, str], DeviceEntity],
    suited: Callable[[Device, DeviceStatus | None], Iterable[Description]],
) -> None:
    """Add what suits each device, now and as its status reveals more: no type of device is known here."""
    added: set[tuple[str, str]] = set()

    def add_new_of(name: str) -> None:
        subentry_id = coordinator.subentry_ids[name]
        wanted = suited(coordinator.runtime.site.devices[name], coordinator.data.devices.get(name))
        new = [description for description in wanted if (name, description.key) not in added]
        if new and subentry_id in coordinator.config_entry.subentries:
            added.update((name, description.key) for description in new)
            add_entities([entity(coordinator, each, name) for each in new], config_subentry_id=subentry_id)

    @callback
    def add_new() -> None:
        for name in coordinator.subentry_ids:
            add_new_of(name)

    for name in coordinator.subentry_ids:
        await asyncio.sleep(0)  # each entity holds the event loop for about a millisecond
        add_new_of(name)
    add_new()  # a status may have come meanwhile
    coordinator.config_entry.async_on_unload(coordinator.async_add_listener(add_new))
