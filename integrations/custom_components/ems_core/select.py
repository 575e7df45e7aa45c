"""Off, observe or control."""

from homeassistant.components.select import SelectEntity, SelectEntityDescription
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import EmsConfigEntry, explained
from .entity import SiteEntity

PARALLEL_UPDATES = 0
MODE = SelectEntityDescription(key="mode", options=["off", "observe", "control"])


async def async_setup_entry(
    hass: HomeAssistant, entry: EmsConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    async_add_entities([ModeSelect(entry.runtime_data, MODE)])


class ModeSelect(SiteEntity, SelectEntity):
    @property
    def current_option(self) -> str:
        return self.coordinator.data.mode

    async def async_select_option(self, option: str) -> None:
        with explained(self.coordinator.language):
            await self.coordinator.runtime.set_mode(option)
