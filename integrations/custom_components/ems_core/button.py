"""The buttons: plan again, overrides, a test alert, a test of control, and an appliance that is loaded."""

from homeassistant.components.button import ButtonEntity, ButtonEntityDescription
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util

from ems_core import OverrideOffer

from .control_test import async_begin_test
from .coordinator import EmsConfigEntry, SiteCoordinator, explained
from .entity import DeviceEntity, SiteEntity, async_add_device_entities, device_info

PARALLEL_UPDATES = 1
LOADED = ButtonEntityDescription(key="loaded_at")
TEST_CONTROL = ButtonEntityDescription(key="test_control", entity_category=EntityCategory.CONFIG)


async def async_setup_entry(
    hass: HomeAssistant, entry: EmsConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    test = ButtonEntityDescription(key="test_alert", entity_category=EntityCategory.DIAGNOSTIC)
    replan = ButtonEntityDescription(key="replan")
    async_add_entities([ReplanButton(entry.runtime_data, replan), TestAlertButton(entry.runtime_data, test)])
    coordinator = entry.runtime_data
    async_add_entities([EndOverridesButton(coordinator, ButtonEntityDescription(key="end_overrides"))])
    for offer in coordinator.runtime.status.offers:
        if not offer.is_deadline and (not offer.device or offer.device in coordinator.subentry_ids):
            button = OverrideButton(coordinator, offer)
            async_add_entities([button], config_subentry_id=coordinator.subentry_ids.get(offer.device))
    await async_add_device_entities(
        entry.runtime_data,
        async_add_entities,
        LoadedButton,
        lambda device, _: [LOADED] * (hasattr(device, LOADED.key) and getattr(device, "on_demand", False)),
    )
    for name, subentry_id in entry.runtime_data.subentry_ids.items():
        if (subentry := entry.subentries.get(subentry_id)) and subentry.data.get("driver"):
            async_add_entities(
                [TestControlButton(entry.runtime_data, TEST_CONTROL, name)], config_subentry_id=subentry_id
            )


class OverrideButton(SiteEntity, ButtonEntity):
    """Its name is the device's own label for the action, so a plugin's needs no translation here."""

    def __init__(self, coordinator: SiteCoordinator, offer: OverrideOffer) -> None:
        description = ButtonEntityDescription(key=f"override_{offer.action}", icon="mdi:gesture-tap")
        super().__init__(coordinator, description, coordinator.subentry_ids.get(offer.device, ""))
        self._attr_name = offer.label.render(coordinator.language)
        self._request = {"device": offer.device, "action": offer.action}
        if offer.device:
            self._attr_device_info = device_info(coordinator, offer.device)

    async def async_press(self) -> None:
        with explained(self.coordinator.language):
            await self.coordinator.runtime.override(self._request)


class EndOverridesButton(SiteEntity, ButtonEntity):
    async def async_press(self) -> None:
        await self.coordinator.async_end_overrides()


class TestAlertButton(SiteEntity, ButtonEntity):
    async def async_press(self) -> None:
        with explained(self.coordinator.language):
            await self.coordinator.runtime.send_test_alert()


class ReplanButton(SiteEntity, ButtonEntity):
    async def async_press(self) -> None:
        with explained(self.coordinator.language):
            await self.coordinator.runtime.replan()


class TestControlButton(DeviceEntity, ButtonEntity):
    async def async_press(self) -> None:
        await async_begin_test(self.coordinator, self.device_name)


class LoadedButton(DeviceEntity, ButtonEntity):
    async def async_press(self) -> None:
        now = dt_util.now(self.coordinator.runtime.site.zone).replace(microsecond=0)
        await self.coordinator.async_change_device(self.device_name, {LOADED.key: now.isoformat()})
