"""The charge that a car is to leave with or, if it has no charge sensor, the energy to add."""

from homeassistant.components.number import NumberEntity, NumberEntityDescription
from homeassistant.const import PERCENTAGE, UnitOfEnergy
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from ems_core import Device

from .coordinator import EmsConfigEntry
from .entity import DeviceEntity, async_add_device_entities

PARALLEL_UPDATES = 1
TARGET = NumberEntityDescription(key="target_soc", native_unit_of_measurement=PERCENTAGE, native_step=1)
TO_ADD = NumberEntityDescription(key="add_kwh", native_unit_of_measurement=UnitOfEnergy.KILO_WATT_HOUR, native_step=0.5)


async def async_setup_entry(
    hass: HomeAssistant, entry: EmsConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    def adds(device: Device) -> bool:
        return getattr(device, TO_ADD.key, None) is not None

    site = entry.runtime_data
    await async_add_device_entities(
        site, async_add_entities, Target, lambda it, _: [TARGET] * (hasattr(it, TARGET.key) and not adds(it))
    )
    await async_add_device_entities(site, async_add_entities, ToAdd, lambda it, _: [TO_ADD] * adds(it))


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


class ToAdd(DeviceEntity, NumberEntity):
    @property
    def native_max_value(self) -> float:
        return getattr(self.settings, "ceiling_kwh", 100.0)

    @property
    def native_value(self) -> float | None:
        kwh: float | None = getattr(self.settings, TO_ADD.key)
        return kwh

    async def async_set_native_value(self, value: float) -> None:
        await self.coordinator.async_change_device(self.device_name, {TO_ADD.key: value})
