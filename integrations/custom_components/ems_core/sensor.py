"""Prices, costs and what each device is to do."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from homeassistant.components.sensor import SensorDeviceClass, SensorEntity, SensorEntityDescription, SensorStateClass
from homeassistant.const import (
    MAX_LENGTH_STATE_STATE,
    PERCENTAGE,
    EntityCategory,
    UnitOfEnergy,
    UnitOfPower,
    UnitOfTemperature,
)
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util.dt import utc_from_timestamp

from ems_core import Device, DeviceStatus, Status

from .coordinator import EmsConfigEntry, SiteCoordinator
from .entity import DeviceEntity, SiteEntity, async_add_device_entities

PARALLEL_UPDATES = 0
_WITHOUT_CENTS = {"JPY", "KRW"}
type _Value = float | str | datetime | None


@dataclass(frozen=True, kw_only=True)
class SiteSensorDescription(SensorEntityDescription):
    value: Callable[[Status], _Value]
    per_currency: str | None = None
    """What follows the currency in its unit."""


@dataclass(frozen=True, kw_only=True)
class DeviceSensorDescription(SensorEntityDescription):
    value: Callable[[Any, DeviceStatus, str], _Value]
    """Of the device's settings, its status and the language."""
    suits: Callable[[Device, DeviceStatus | None], bool]


def _rounded(value: float | None, digits: int) -> float | None:
    """Each new state is a row in the recorder, so digits that mean nothing are dropped."""
    return None if value is None else round(float(value), digits) + 0.0


def _money(value: float | None, status: Status) -> float | None:
    return _rounded(value, 0 if status.currency in _WITHOUT_CENTS else 2)


def _moment(time: float | None) -> datetime | None:
    return None if time is None else utc_from_timestamp(time)


def _price(key: str, value: Callable[[Status], float | None]) -> SiteSensorDescription:
    return SiteSensorDescription(
        key=key,
        per_currency="/kWh",
        state_class=SensorStateClass.MEASUREMENT,
        value=lambda status: _rounded(value(status), 5),
    )


def _total(key: str, value: Callable[[Status], float]) -> SiteSensorDescription:
    """Home Assistant keeps a running total as long-term statistics, and tells its change by day or month."""
    return SiteSensorDescription(
        key=key,
        device_class=SensorDeviceClass.MONETARY,
        state_class=SensorStateClass.TOTAL,
        per_currency="",
        value=lambda status: None if status.since is None else _money(value(status), status),
    )


def _controllable(device: Device, _: DeviceStatus | None) -> bool:
    return len(device.modes) > 1


def _has_level(status: DeviceStatus | None, unit: str) -> bool:
    return status is not None and status.level_unit == unit


def _has_soc(device: Device) -> bool:
    return hasattr(device, "capacity_kwh") and any(reading.name == "soc" for reading in device.readings())


SITE_SENSORS = (
    _price("price", lambda status: status.price),
    _price("next_price", lambda status: status.next_price),
    _price("export_price", lambda status: status.export_price),
    SiteSensorDescription(
        key="expected_cost",
        device_class=SensorDeviceClass.MONETARY,
        per_currency="",
        value=lambda status: _money(status.plan.expected_cost if status.plan else None, status),
    ),
    _total("savings", lambda status: status.savings),
    _total("would_have_saved", lambda status: status.would_have_saved),
    _total("cost", lambda status: status.spent),
    SiteSensorDescription(
        key="demand_peak",
        device_class=SensorDeviceClass.POWER,
        state_class=SensorStateClass.MEASUREMENT,
        native_unit_of_measurement=UnitOfPower.KILO_WATT,
        suggested_display_precision=2,
        value=lambda status: _rounded(status.peak_kw, 2),
    ),
    SiteSensorDescription(
        key="planned_at",
        device_class=SensorDeviceClass.TIMESTAMP,
        value=lambda status: _moment(status.plan.made_at if status.plan else None),
    ),
)

# What is planned is no measurement, so it has no state class and stays out of long-term statistics.
DEVICE_SENSORS = (
    DeviceSensorDescription(
        key="planned_mode",
        device_class=SensorDeviceClass.ENUM,
        suits=_controllable,
        value=lambda _, status, __: status.mode,
    ),
    DeviceSensorDescription(
        key="reason",
        suits=_controllable,
        value=lambda _, status, language: status.reason.render(language)[:MAX_LENGTH_STATE_STATE],
    ),
    DeviceSensorDescription(
        key="next_start",
        device_class=SensorDeviceClass.TIMESTAMP,
        suits=lambda device, _: bool({"on", "charge"} & {*device.modes}),
        value=lambda _, status, __: _moment(status.next_start),
    ),
    DeviceSensorDescription(
        key="planned_power",
        device_class=SensorDeviceClass.POWER,
        native_unit_of_measurement=UnitOfPower.KILO_WATT,
        suggested_display_precision=2,
        suits=lambda *_: True,
        value=lambda _, status, __: _rounded(status.planned_kw, 3),
    ),
    DeviceSensorDescription(
        key="expected_charge",
        native_unit_of_measurement=PERCENTAGE,
        suggested_display_precision=0,
        suits=lambda device, _: _has_soc(device),
        value=lambda device, status, _: _rounded(
            status.expected_level and 100 * status.expected_level / device.capacity_kwh, 1
        ),
    ),
    DeviceSensorDescription(
        key="expected_energy",
        device_class=SensorDeviceClass.ENERGY_STORAGE,
        native_unit_of_measurement=UnitOfEnergy.KILO_WATT_HOUR,
        suggested_display_precision=1,
        suits=lambda device, status: _has_level(status, "kWh") and not _has_soc(device),
        value=lambda _, status, __: _rounded(status.expected_level, 2),
    ),
    DeviceSensorDescription(
        key="expected_temperature",
        device_class=SensorDeviceClass.TEMPERATURE,
        native_unit_of_measurement=UnitOfTemperature.CELSIUS,
        suggested_display_precision=1,
        suits=lambda _, status: _has_level(status, "°C"),
        value=lambda _, status, __: _rounded(status.expected_level, 2),
    ),
    DeviceSensorDescription(
        key="availability",
        state_class=SensorStateClass.MEASUREMENT,
        native_unit_of_measurement=PERCENTAGE,
        suggested_display_precision=0,
        suits=lambda device, _: hasattr(device, "availability"),
        value=lambda _, status, __: _rounded((share := status.figures.get("ava")) and 100 * share, 1),
    ),
)

FIT = SensorEntityDescription(
    key="fit",
    device_class=SensorDeviceClass.ENUM,
    options=["written", "fitted"],
    entity_category=EntityCategory.DIAGNOSTIC,
)


async def async_setup_entry(
    hass: HomeAssistant, entry: EmsConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    async_add_entities(SiteSensor(entry.runtime_data, description) for description in SITE_SENSORS)
    async_add_entities([OverridesSensor(entry.runtime_data, SensorEntityDescription(key="overrides"))])
    await async_add_device_entities(
        entry.runtime_data,
        async_add_entities,
        DeviceSensor,
        lambda device, status: [each for each in DEVICE_SENSORS if each.suits(device, status)],
    )
    await async_add_device_entities(
        entry.runtime_data, async_add_entities, FitSensor, lambda device, _: [FIT] if device.refitting() else []
    )


class SiteSensor(SiteEntity, SensorEntity):
    entity_description: SiteSensorDescription

    def __init__(self, coordinator: SiteCoordinator, description: SiteSensorDescription) -> None:
        super().__init__(coordinator, description)
        if description.per_currency is not None:
            currency, is_price = coordinator.data.currency, bool(description.per_currency)
            self._attr_native_unit_of_measurement = currency + description.per_currency
            self._attr_suggested_display_precision = (0 if currency in _WITHOUT_CENTS else 2) + 2 * is_price

    @property
    def native_value(self) -> _Value:
        return self.entity_description.value(self.coordinator.data)


class DeviceSensor(DeviceEntity, SensorEntity):
    entity_description: DeviceSensorDescription

    def __init__(self, coordinator: SiteCoordinator, description: DeviceSensorDescription, name: str) -> None:
        super().__init__(coordinator, description, name)
        if description.device_class is SensorDeviceClass.ENUM:
            self._attr_options = list(self.settings.modes)

    @property
    def native_value(self) -> _Value:
        status, fit = self.status, self.coordinator.data.fits.get(self.device_name)
        planned = self.settings.model_copy(update=fit.values) if fit else self.settings
        return self.entity_description.value(planned, status, self.coordinator.language) if status else None


class FitSensor(DeviceEntity, SensorEntity):
    """Whether plans go by the user's own values or by fitted ones. Its attributes tell which, and why."""

    @property
    def native_value(self) -> str:
        fit = self.coordinator.data.fits.get(self.device_name)
        return "fitted" if fit and fit.values else "written"

    @property
    def extra_state_attributes(self) -> dict[str, Any] | None:
        status = self.coordinator.data
        fit = status.fits.get(self.device_name)
        return fit.as_json(self.coordinator.language, status.moment) if fit else None


class OverridesSensor(SiteEntity, SensorEntity):
    """How many there are, with the list as an attribute."""

    _unrecorded_attributes = frozenset({"overrides"})

    @property
    def native_value(self) -> int:
        return len(self.coordinator.data.overrides)

    @property
    def extra_state_attributes(self) -> dict[str, Any]:
        status = self.coordinator.data
        return {"overrides": [status.override_json(each, self.coordinator.language) for each in status.overrides]}
