"""When a car next leaves, when an appliance that runs on demand must be done, and when the household is back."""

from datetime import datetime

from homeassistant.components.datetime import DateTimeEntity, DateTimeEntityDescription
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import EmsConfigEntry, explained
from .entity import DeviceEntity, SiteEntity, async_add_device_entities

PARALLEL_UPDATES = 1
DEPARTURE = DateTimeEntityDescription(key="next_departure")
FINISH = DateTimeEntityDescription(key="finish_by")
AWAY = DateTimeEntityDescription(key="away_until")


async def async_setup_entry(
    hass: HomeAssistant, entry: EmsConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    if any(offer.action == "away" for offer in entry.runtime_data.runtime.status.offers):
        async_add_entities([AwayUntil(entry.runtime_data, AWAY)])
    await async_add_device_entities(
        entry.runtime_data,
        async_add_entities,
        Deadline,
        lambda device, _: [
            it for it in (DEPARTURE, FINISH) if hasattr(device, it.key) and getattr(device, "on_demand", True)
        ],
    )


class Deadline(DeviceEntity, DateTimeEntity):
    @property
    def native_value(self) -> datetime | None:
        moment: datetime | None = getattr(self.settings, self.entity_description.key)
        return moment

    async def async_set_value(self, value: datetime) -> None:
        local = value.astimezone(self.coordinator.runtime.site.zone)
        await self.coordinator.async_change_device(self.device_name, {self.entity_description.key: local.isoformat()})


class AwayUntil(SiteEntity, DateTimeEntity):
    """The `away` override, which has no button because it needs a date."""

    @property
    def native_value(self) -> datetime | None:
        ends = [it.end for it in self.coordinator.data.overrides if it.action == "away" and not it.device]
        return datetime.fromtimestamp(min(ends), self.coordinator.runtime.site.zone) if ends else None

    async def async_set_value(self, value: datetime) -> None:
        with explained(self.coordinator.language):
            await self.coordinator.runtime.override({"action": "away", "until": value.isoformat()})
