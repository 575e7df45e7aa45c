"""The charge that a car is to leave with."""

from homeassistant.components.number import NumberEntity, NumberEntityDescription
from homeassistant.const import PERCENTAGE
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import EmsConfigEntry
from .entity import DeviceEntity, async_add_device_entities

PARALLEL_UPDATES = 1
TARGET = NumberEntityDescription(key="target_soc", native_unit_of_measurement=PERCENTAGE, native_step=1)


async def async_setup_entry(
    hass: HomeAssistant, entry: EmsConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    async_add_device_entities(
        entry.runtime_data, async_add_entities, Target, lambda device, _: [TARGET] * hasattr(device, TARGET.key)
    )


class Target(DeviceEntity, NumberEntity):
    @property
    def native_max_value(self) -> float:
        return round(100 * getattr(self.settings, "max_soc", 1.0), 3)

    @property
    def native_value(self) -> float | None:
        share: float | None = getattr(self.settings, TARGET.key)
        return share and round(100 * share, 3)

    async def async_set_native_value(self, value: float) -> None:
        await self.coordinator.async_change_device(self.device_name, {TARGET.key: round(value / 100, 6)})
