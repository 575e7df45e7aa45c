"""When a car next leaves."""

from datetime import datetime

from homeassistant.components.datetime import DateTimeEntity, DateTimeEntityDescription
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import EmsConfigEntry
from .entity import DeviceEntity, async_add_device_entities

PARALLEL_UPDATES = 1
DEPARTURE = DateTimeEntityDescription(key="next_departure")


async def async_setup_entry(
    hass: HomeAssistant, entry: EmsConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    async_add_device_entities(
        entry.runtime_data,
        async_add_entities,
        Departure,
        lambda device, _: [DEPARTURE] * hasattr(device, DEPARTURE.key),
    )


class Departure(DeviceEntity, DateTimeEntity):
    @property
    def native_value(self) -> datetime | None:
        leaves: datetime | None = getattr(self.settings, DEPARTURE.key)
        return leaves

    async def async_set_value(self, value: datetime) -> None:
        local = value.astimezone(self.coordinator.runtime.site.zone)
        await self.coordinator.async_change_device(self.device_name, {DEPARTURE.key: local.isoformat()})
