import pytest
from custom_components.ems_core.forms import pages
from homeassistant.core import CoreState
from homeassistant.helpers import device_registry as dr
from homeassistant.setup import async_setup_component
from homeassistant.util.unit_system import US_CUSTOMARY_SYSTEM

from ems_core import Registry, shipped_drivers
from tests.integrations.support import (
    BATTERY,
    CAR,
    FREEZER,
    HOUSE,
    Person,
    add_equipment,
    add_site,
    planned,
    record_hours,
    set_mode,
    state,
)


def stored(entry, name):
    return next(dict(subentry.data) for subentry in entry.subentries.values() if subentry.title == name)


async def test_a_battery_is_added_with_sensors_and_a_driver(hass):
    await add_equipment(hass)
    entry = await add_site(hass, HOUSE)
    person = await (await Person.device(hass, entry)).fill(type="battery")
    assert person.first_page == ["capacity_kwh", "charge_kw", "discharge_kw", "min_soc", "max_soc"]
    assert (person.shown["charge_efficiency"], "initial_soc" in person.shown) == (95, False)
    why = await person.refused(capacity_kwh=10, charge_kw=3, discharge_kw=3, min_soc=90, max_soc=80)
    assert why.startswith("Lowest charge: the floor is above the ceiling")
    await person.fill(min_soc=None, max_soc=100)
    assert (await person.refused(driver="battery")).startswith("Charge: ")
    await person.fill(soc__address="input_number.level")
    await person.fill(entities__mode__write="input_select.inverter", entities__power__write="input_number.watts")
    assert stored(entry, "Battery") == BATTERY
    await planned(hass, entry)
    assert state(hass, "sensor.battery_planned_mode") == "charge"


async def test_an_inverter_lists_its_devices_through_renaming_and_deleting(hass):
    await add_equipment(hass)
    entry = await add_site(hass, HOUSE, BATTERY)
    person = await (await Person.device(hass, entry)).fill(type="inverter")
    await person.fill(ac_kw=2, devices=["Battery"])
    await planned(hass, entry)
    assert entry.runtime_data.runtime.site.shared_limits["Hybrid inverter"].devices == ("Battery",)

    person = await (await Person.device(hass, entry, "Battery")).fill(name="Cellar")
    await (await (await person.fill()).fill()).fill()
    await planned(hass, entry)
    assert entry.runtime_data.runtime.site.shared_limits["Hybrid inverter"].devices == ("Cellar",)

    hass.config_entries.async_remove_subentry(entry, entry.runtime_data.subentry_ids["Cellar"])
    await planned(hass, entry)
    assert entry.runtime_data.runtime.site.shared_limits["Hybrid inverter"].devices == ()


async def test_a_freezer_needs_no_figures_to_begin_with(hass):
    await add_equipment(hass)
    entry = await add_site(hass)
    person = await (await Person.device(hass, entry)).fill(type="freezer")
    assert person.first_page == ["power_kw", "max_c"]
    await (await person.fill()).fill(temperature__address="sensor.probe", driver="switch")
    await person.fill(entities__switch__write="input_boolean.plug")
    assert stored(entry, "Freezer") == FREEZER


async def test_a_car_with_no_charge_sensor_is_driven_by_the_energy_to_add(hass):
    await add_equipment(hass)
    entry = await add_site(hass)
    person = await (await Person.device(hass, entry)).fill(type="ev", name="Leaf")
    await person.fill(capacity_kwh=40, charge_kw=3, add_kwh=8, solar_only=True, from_battery=False)
    assert "soc__address" not in person.first_page
    await (await person.fill(driver="ev_charger")).fill(entities__switch__write="input_boolean.plug")
    await planned(hass, entry)
    change = {"entity_id": "number.leaf_energy_to_add", "value": 12}
    await hass.services.async_call("number", "set_value", change, blocking=True)
    assert stored(entry, "Leaf")["settings"]["add_kwh"] == 12
    assert hass.states.get("number.leaf_target_charge") is None


async def test_a_water_heater_is_added_from_its_label_with_any_one_level(hass):
    await add_equipment(hass)
    hass.states.async_set("sensor.left", "20", {"unit_of_measurement": "L"})
    entry = await add_site(hass, HOUSE)
    person = await (await Person.device(hass, entry)).fill(type="water_heater")
    assert person.first_page == ["litres", "power_kw", "temperature_c", "heat_kw", "outdoor__entity"]
    await person.fill(litres=370, power_kw=1, heat_kw=4.5)
    assert (await person.refused(driver="switch")).startswith("Hot water left: ")
    await person.fill(litres__address="sensor.left")
    await person.fill(entities__switch__write="input_boolean.plug")
    await planned(hass, entry)
    assert state(hass, "sensor.water_heater_planned_mode") == "on"


async def test_rooms_are_steered_through_a_thermostat_in_fahrenheit(hass):
    hass.config.units = US_CUSTOMARY_SYSTEM
    await add_equipment(hass)
    hass.states.async_set("sensor.rooms", "68", {"unit_of_measurement": "°F"})
    thermostat = {"platform": "generic_thermostat", "name": "Unit", "heater": "input_boolean.plug"}
    thermostat |= {"target_sensor": "sensor.rooms", "target_temp": 67, "initial_hvac_mode": "heat"}
    assert await async_setup_component(hass, "homeassistant", {})
    assert await async_setup_component(hass, "climate", {"climate": thermostat})
    entry = await add_site(hass)
    person = await (await Person.device(hass, entry)).fill(type="hvac", name="Rooms")
    assert person.first_page == ["power_kw", "floor_m2", "outdoor__entity", "min_c", "max_c", "schedule"]
    await person.fill(power_kw=2, floor_m2=80, outdoor__other=0, trusted="yes")
    await person.fill(
        temperature__address="climate.unit", mode__address="climate.unit", driver="climate", pinned=["gains_kw"]
    )
    await person.fill(entities__unit__write="climate.unit")
    await planned(hass, entry)
    await set_mode(hass, "control")
    assert entry.runtime_data.data.devices["Rooms"].readings == {"temperature": pytest.approx(20), "mode": 0}
    assert state(hass, "sensor.rooms_planned_mode") == "heat"
    assert hass.states.get("climate.unit").attributes["temperature"] in range(68, 73)
    model = hass.states.get("sensor.rooms_model")
    assert (model.state, model.attributes["pinned"]) == ("written", ["gains_kw"])
    assert "without the reading `power`" in model.attributes["summary"]
    await set_mode(hass, "observe")
    assert hass.states.get("climate.unit").attributes["temperature"] == 67


async def test_a_cars_routine_is_a_list_of_rows(hass):
    entry = await add_site(hass)
    person = await (await Person.device(hass, entry)).fill(type="ev", name="Leaf")
    trip = {"days": ["mon"], "leaves": "07:30:00", "returns": "18:00:00", "target_soc": 70}
    await (await person.fill(capacity_kwh=40, charge_kw=3, routine=[trip], learn="no")).fill()
    settings = stored(entry, "Leaf")["settings"]
    assert settings["routine"] == [{"days": ["mon"], "leaves": "07:30", "returns": "18:00", "target_soc": 0.7}]
    assert (settings["learn"], settings["target_soc"]) == (False, 0.8)


async def test_a_load_with_only_a_sensor_takes_its_history(hass):
    await record_hours(hass, "sensor.shed", 3, lambda _: 0.4, "kW")
    hass.states.async_set("sensor.shed", "0.4", {"unit_of_measurement": "kW"})
    entry = await add_site(hass)
    person = await (await (await Person.device(hass, entry)).fill(type="load", name="Shed")).fill()
    await person.fill(power__address="sensor.shed")
    assert (await planned(hass, entry))["series"] == {"Shed power": {"type": "entity", "entity": ["sensor.shed"]}}
    assert float(state(hass, "sensor.shed_planned_power")) == pytest.approx(0.4, rel=0.05)


async def test_solar_takes_the_dashboards_forecast_or_is_described_by_sunlight(hass):
    await record_hours(hass, "sensor.sun", 1, lambda _: 0.4)
    entry = await add_site(hass)
    person = await (await Person.device(hass, entry)).fill(type="pv")
    await (await person.fill(power__entity=["sensor.sun"], power__forecast=True)).finish()
    series = (await planned(hass, entry))["series"]
    assert series[series["Solar power"]["forecast"]] == {"type": "entity", "reader": "energy_dashboard"}

    person = await (await Person.device(hass, entry, "Solar")).fill()
    assert person.shown["power__forecast"] is True
    sun = {"type": "synthetic", "profile": "sun"}
    await (await person.fill(power__entity=None, irradiance__other=sun, peak_kw=4)).finish()
    assert (await planned(hass, entry))["series"] == {"Solar irradiance": sun}


async def test_going_through_unchanged_loses_nothing_that_a_form_does_not_show(hass):
    await add_equipment(hass)
    for entity_id in ("sensor.a", "sensor.b"):
        hass.states.async_set(entity_id, "0", {"unit_of_measurement": "W"})
    endpoint = {"write": "input_select.inverter", "values": {"auto": "auto"}}
    devices = [
        BATTERY
        | {"settings": BATTERY["settings"] | {"initial_soc": 0.3, "grid_charging": False}}
        | {"readings": {"soc": "input_number.level", "power": {"address": "sensor.a", "add": ["sensor.b"]}}}
        | {"driver": {"type": "battery", "entities": {"mode": endpoint, "power": "input_number.watts"}}},
        FREEZER,
        CAR | {"settings": CAR["settings"] | {"routine": [{"days": "weekends", "leaves": "9:00", "returns": "12:00"}]}},
        {"name": "House", "settings": {"type": "load", "power": "load"}},
        {"name": "Pump", "settings": {"type": "load", "power": 0.2}},
    ]
    entry = await add_site(hass, *devices, series={"load": {"type": "synthetic", "profile": "home"}})
    before = entry.runtime_data.runtime.site
    for device in devices:
        await (await Person.device(hass, entry, device["name"])).finish()
    await planned(hass, entry)
    after = entry.runtime_data.runtime.site
    assert after.model_dump() == before.model_dump()


async def test_new_settings_are_taken_without_letting_go_of_the_device(hass):
    await add_equipment(hass)
    entry = await add_site(hass, HOUSE, BATTERY)
    await set_mode(hass, "control")
    since = hass.states.get("input_select.inverter").last_changed
    await (await (await (await Person.device(hass, entry, "Battery")).fill()).fill(charge_kw=2)).finish()
    await planned(hass, entry)
    assert state(hass, "input_number.watts") == "2000.0"
    assert hass.states.get("input_select.inverter").last_changed == since


async def test_a_device_is_renamed_and_removed(hass):
    await add_equipment(hass)
    entry = await add_site(hass, HOUSE, BATTERY)
    person = await Person.device(hass, entry, "Battery")
    for name in ("House", "No. 2"):
        assert "Use a new name" in await person.refused(name=name)
    await (await person.fill(name="Cellar")).finish()
    assert "Cellar" in (await planned(hass, entry))["devices"]
    await set_mode(hass, "control")
    assert state(hass, "sensor.battery_planned_mode") == state(hass, "input_select.inverter") == "charge"

    hass.config_entries.async_remove_subentry(entry, entry.runtime_data.subentry_ids["Cellar"])
    assert "Cellar" not in (await planned(hass, entry))["devices"]
    assert state(hass, "input_select.inverter") == "auto"
    assert hass.states.get("sensor.battery_planned_mode") is None
    assert {it.name for it in dr.async_entries_for_config_entry(dr.async_get(hass), entry.entry_id)} == {
        "Home",
        "House",
    }


async def test_a_third_partys_device_gets_a_form_entities_and_a_driver(hass, tmp_path, planner_process):
    await add_equipment(hass)
    hass.states.async_set("sensor.room", "68", {"unit_of_measurement": "°F"})
    driver = "version: 1\ntitle: Thermostat\ndevices: [room]\nentities: {target: {description: The target.}}\nmodes:\n"
    driver += "  auto: {steps: [{set: target, to: 5}]}\n  heat: {steps: [{set: target, to: $target_c}]}\n"
    (tmp_path / "thermostat.yaml").write_text(driver)
    entry = await add_site(hass)
    person = await (await Person.device(hass, entry)).fill(type="room")
    fields = person.labels()
    assert person.first_page == [fields["Outdoor"]]
    assert "The heat pump's highest electric power." in person.result["description_placeholders"].values()
    assert (await person.refused()).startswith("Outdoor: is missing")
    await person.fill(**{fields["Outdoor: other"]: 5, fields["Power"]: 2})
    await person.fill(**{person.labels()["Temperature"]: "sensor.room"}, driver="own_file")
    await person.fill(file="thermostat.yaml", entities={"target": "input_number.level"})

    assert (await planned(hass, entry))["devices"]["Room"] == {"type": "room", "outdoor": 5, "power_kw": 2}
    await set_mode(hass, "control")
    assert state(hass, "sensor.room_planned_mode") == "heat"
    assert 20 <= float(state(hass, "sensor.room_expected_temperature")) <= 23
    assert 20 <= float(state(hass, "input_number.level")) <= 23


async def test_a_device_whose_plugin_is_gone_says_so(hass):
    entry = await add_site(hass, {"name": "Kiln", "settings": {"type": "kiln"}})
    assert "kiln" in entry.reason
    assert (await Person.device(hass, entry, "Kiln")).result["reason"] == "not_installed"


async def test_every_type_and_every_driver_has_a_short_worded_form(hass):
    await add_equipment(hass)
    entry = await add_site(hass)
    figures = {"capacity_kwh": 10, "charge_kw": 3, "discharge_kw": 3, "power_kw": 1, "runs_for": {"hours": 1}}
    figures |= {"heat_kw": 4, "efficiency": 0.9, "gas_min_kw": 1, "gas_max_kw": 2, "power_slope": 0.4}
    figures |= {"litres": 200, "floor_m2": 80, "outdoor__entity": ["sensor.probe"]}
    seen = set()
    hass.set_state(CoreState.starting)  # so that no sensor is judged
    for kind in Registry().classes("devices"):
        for driver in [name for name, it in shipped_drivers().items() if kind in it.devices] or [None]:
            person = await (await Person.device(hass, entry)).fill(type=kind)
            assert 1 <= len(person.first_page) <= 6, kind
            if driver:
                await person.fill(**{key: value for key, value in figures.items() if key in person.first_page})
                await person.fill(**{key: "sensor.any" for key in person.first_page if key != "driver"}, driver=driver)
                assert [*person.shown] == [
                    field.key for field in sorted(pages.driver_page(driver), key=lambda it: it.folded)
                ]
                seen.add(driver)
            hass.config_entries.subentries.async_abort(person.result["flow_id"])
    assert seen == shipped_drivers().keys()
