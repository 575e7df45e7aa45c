"""The button that plans again."""

from homeassistant.components.button import ButtonEntity, ButtonEntityDescription
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import EmsConfigEntry, explained
from .entity import SiteEntity

PARALLEL_UPDATES = 1


async def async_setup_entry(
    hass: HomeAssistant, entry: EmsConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    async_add_entities([ReplanButton(entry.runtime_data, ButtonEntityDescription(key="replan"))])


class ReplanButton(SiteEntity, ButtonEntity):
    async def async_press(self) -> None:
        with explained():
            await self.coordinator.runtime.replan()
