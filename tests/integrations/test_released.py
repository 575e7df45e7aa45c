"""The config entries, entities and database that a release left in Home Assistant."""

import zipfile

import pytest
from homeassistant.const import ATTR_RESTORED, EVENT_CALL_SERVICE
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import MockConfigEntry, async_capture_events

from tests.integrations.support import DOMAIN, add_equipment, call, planned, state
from tests.released import RELEASES, lost, recorded


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def add_entry(hass, stored):
    keys = dict(stored)
    entry = MockConfigEntry(domain=DOMAIN, subentries_data=keys.pop("subentries"), **keys)
    entry.add_to_hass(hass)
    return entry


@pytest.mark.parametrize("registered", [True, False], ids=["upgraded", "made anew"])
async def test_entries_give_the_same_site_and_the_same_entities(hass, release, registered):
    await add_equipment(hass)
    registry = er.async_get(hass)
    for left in recorded(release, "home_assistant"):
        entry = add_entry(hass, left["entry"])
        for entity_id, (unique_id, subentry_id) in left["entities"].items() if registered else ():
            platform, name = entity_id.split(".")
            owners = {"config_entry": entry, "config_subentry_id": subentry_id}
            registry.async_get_or_create(platform, DOMAIN, unique_id, suggested_object_id=name, **owners)
        assert await hass.config_entries.async_setup(entry.entry_id)
        assert lost(left["site"], await planned(hass, entry)) == []

        served = {
            each.entity_id: [each.unique_id, each.config_subentry_id]
            for each in er.async_entries_for_config_entry(registry, entry.entry_id)
            if (shown := hass.states.get(each.entity_id)) and ATTR_RESTORED not in shown.attributes
        }
        assert lost(left["entities"], served) == []


async def test_a_change_that_is_still_owed_is_undone_before_control_goes_on(hass, release, tmp_path, planner_process):
    def unpack():
        with zipfile.ZipFile(release / "home_assistant.zip") as archive:
            archive.extractall(tmp_path)

    await hass.async_add_executor_job(unpack)
    await add_equipment(hass)
    await call(hass, "input_select.select_option", entity_id="input_select.inverter", option="charge")
    calls = async_capture_events(hass, EVENT_CALL_SERVICE)
    entry = add_entry(hass, recorded(release, "home_assistant")[0]["entry"])
    assert await hass.config_entries.async_setup(entry.entry_id)
    await planned(hass, entry)
    options = [event.data["service_data"]["option"] for event in calls if event.data["domain"] == "input_select"]
    assert (options, state(hass, "select.home_mode")) == (["auto", "charge"], "control")
