from contextlib import contextmanager
from datetime import timedelta
from unittest.mock import patch

import pytest
import yaml
from homeassistant.components.energy.data import async_get_manager
from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import SupportsResponse
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.common import MockConfigEntry

from ems_core import parse_site, runtime_settings
from ems_plugins.tariffs.presets import PRESETS
from tests.integrations.support import (
    BATTERY,
    DOMAIN,
    HOUSE,
    Person,
    add_equipment,
    add_site,
    call,
    planned,
    record_hours,
    state,
)
from tests.support.jepx_server import synthetic_price

SITE_FILE = """
name: 山の家
timezone: Asia/Tokyo
horizon: 6h
period: {start: 2026-10-01, end: 2026-10-08}
series:
  load: {type: synthetic, profile: home, mean: 0.5}
tariff: {type: flat, per_kwh: 30}
devices:
  grid: grid
  house: {type: load, power: load}
  battery: {type: battery, capacity_kwh: 5, charge_kw: 2, discharge_kw: 2}
runtime:
  mode: control
  stale_after: 1h
  links:
    home: {type: home_assistant, url: "http://127.0.0.1:1"}
  devices:
    battery: {link: home, readings: {soc: input_number.level}}
"""


async def finished(hass, person):
    await person.finish()
    return await planned(hass, person.result["result"])


async def test_jepx_prices_alone_are_a_site(hass, jepx):
    person = await Person.set_up(hass, "jepx")
    assert person.first_page == ["source__area", "plan"]
    await person.fill(source__area="kansai", source__url=jepx.url)
    await person.fill(loss_rate=5, tax_rate=10, adder_per_kwh=12)
    site = await finished(hass, person)

    now = dt_util.now()
    spot = synthetic_price(now.date(), 2 * now.hour + now.minute // 30, "kansai")
    assert float(state(hass, "sensor.home_price")) == pytest.approx(spot / 0.95 * 1.1 + 12, abs=1e-4)
    assert (site["timezone"], site["currency"], site["latitude"]) == ("Asia/Tokyo", "JPY", 35.681)
    assert state(hass, "select.home_mode") == "observe"
    assert state(hass, "binary_sensor.home_problem") == "off"
    assert not person.result["result"].subentries


async def test_jepx_needs_yen(hass):
    await hass.config.async_update(currency="EUR")
    assert (await Person.set_up(hass, "jepx")).result["reason"] == "not_yen"


@pytest.mark.parametrize("name", PRESETS)
async def test_an_untouched_preset_is_kept_by_name(hass, jepx, name):
    market = PRESETS[name].settings["type"] == "market"
    person = await Person.set_up(hass, "jepx" if market else "preset")
    await person.fill(plan=name, **({"source__url": jepx.url} if market else {}))
    assert PRESETS[name].dated in person.result["description_placeholders"]["notes"]
    assert person.shown.get("adder_per_kwh", 0) == PRESETS[name].settings.get("adder_per_kwh", 0)
    assert (await finished(hass, person))["tariff"] == {"preset": name} | ({"price": "prices"} if market else {})


async def test_changes_to_a_preset_override_it_even_back_to_nothing(hass):
    person = await (await Person.set_up(hass, "preset")).fill(plan="tepco_juryo_b")
    await person.fill(adder_per_kwh=0, export_per_kwh__constant=8)
    site = await finished(hass, person)
    assert site["tariff"] == {"preset": "tepco_juryo_b", "adder_per_kwh": 0, "export_per_kwh": 8}
    assert float(state(hass, "sensor.home_price")) == PRESETS["tepco_juryo_b"].settings["tiers"][0]["per_kwh"]


async def test_prices_from_another_integration(hass):
    midnight = dt_util.start_of_local_day().timestamp()

    def at(hour):
        return dt_util.utc_from_timestamp(midnight + 3600 * hour)

    rows = [{"start": at(hour), "end": at(hour + 1), "value": 20.0 + hour} for hour in range(48)]
    attributes = {
        "unit_of_measurement": "JPY/kWh",
        "currency": "JPY",
        "raw_today": rows[:24],
        "raw_tomorrow": rows[24:],
    }
    hass.states.async_set("sensor.spot", 20.0 + dt_util.now().hour, attributes)
    person = await Person.set_up(hass, "entity")
    assert "no entity sensor.gone" in await person.refused(source__entity="sensor.gone")
    await finished(hass, await person.fill(source__entity="sensor.spot", adder_per_kwh=5))
    steps = (await call(hass, "get_plan"))["steps"]
    assert steps[0]["import_price"] == 25 + dt_util.now().hour
    assert steps[20]["import_price"] == steps[0]["import_price"] + 10


async def test_typed_prices_with_periods(hass):
    person = await (await Person.set_up(hass, "custom")).fill(type="time_of_use")
    assert (await person.refused()).startswith("Base price: is missing")
    night = {"from": "23:00:00", "to": "07:00:00", "per_kwh": 12, "days": ["sat", "sun"], "months": ["1", "12"]}
    await person.fill(per_kwh__constant=30, periods=[night], demand__per_kw_month=1500)
    assert (await finished(hass, person))["tariff"] == {
        "type": "time_of_use",
        "per_kwh": 30,
        "periods": [{"from": "23:00", "to": "07:00", "per_kwh": 12, "days": ["sat", "sun"], "months": [1, 12]}],
        "demand": {"per_kw_month": 1500},
    }


async def test_several_demand_charges_and_net_metering_are_typed_and_kept(hass):
    person = await (await Person.set_up(hass, "custom")).fill(type="flat")
    steps = [{"up_to_kw": 5, "per_month": 200}, {"per_month": 300}]
    evening = {"from": "16:00:00", "to": "20:00:00", "per_kw_month": 12, "clock": "standard"}
    demand = {"demand__steps": steps, "demand__peaks": 3, "demand__interval": "1h", "demand__further": [evening]}
    fuel = {"name": "fuel", "since": "2026-01-01 00:00:00", "per_kwh": -2}
    await person.fill(per_kwh__constant=30, net_metering__over="year", dated_adders=[fuel], **demand)
    tariff = (await finished(hass, person))["tariff"]
    assert tariff == {
        "type": "flat",
        "per_kwh": 30,
        "dated_adders": [fuel | {"since": "2026-01-01T00:00:00"}],
        "demand": [{"steps": steps, "peaks": 3, "interval": "1h"}, evening | {"from": "16:00", "to": "20:00"}],
        "net_metering": {"over": "year"},
    }
    (entry,) = hass.config_entries.async_entries(DOMAIN)
    person = await (await Person.set_up(hass, "custom", entry)).fill()
    await person.fill()
    await hass.async_block_till_done()
    assert entry.data["tariff"] == tariff


async def test_the_energy_dashboard_gives_devices_and_their_history(hass):
    await add_equipment(hass)
    hass.states.async_set("sensor.battery_watts", "-500", {"unit_of_measurement": "W"})
    meters = {"bought": lambda at: 2.0 if at.hour == 19 else 0.5, "sold": lambda _: 0.1, "sun": lambda _: 0.3}
    for name, value in (meters | {"in": lambda _: 0.2, "out": lambda _: 0.1}).items():
        await record_hours(hass, f"sensor.{name}", 15, value)
    assert await async_setup_component(hass, "energy", {})
    grid = {"type": "grid", "stat_energy_from": "sensor.bought", "stat_energy_to": "sensor.sold"}
    battery = {"type": "battery", "stat_energy_from": "sensor.out", "stat_energy_to": "sensor.in", "capacity": 7.0}
    battery |= {"stat_rate": "sensor.battery_watts", "stat_soc": "input_number.level"}
    sources = [grid | {"number_energy_price_export": 9}, {"type": "solar", "stat_energy_from": "sensor.sun"}, battery]
    (await async_get_manager(hass)).data = {"energy_sources": sources, "device_consumption": []}

    person = await (await Person.set_up(hass, "custom")).fill(type="flat")
    await person.fill(per_kwh__constant=30)
    assert "sensor.bought" in person.result["description_placeholders"]["meters"]
    await person.fill()
    assert (person.shown["capacity_kwh"], person.shown["readings__soc__address"]) == (7, "input_number.level")
    site = await finished(hass, await person.fill(charge_kw=2, discharge_kw=2))

    assert list(site["devices"]) == ["Grid", "House", "Solar", "Battery"]
    assert site["tariff"]["export_per_kwh"] == 9
    assert person.result["result"].runtime_data.data.devices["Battery"].readings == {"soc": 10, "power": 0.5}
    plan = await call(hass, "get_plan")
    load = {
        step["time"][11:16]: kw
        for step, kw in zip(plan["steps"], plan["forecasts"]["House power"]["expected"], strict=True)
    }
    assert (load["19:00"], load["03:00"]) == pytest.approx((2.1, 0.6), rel=0.1)


async def test_one_sensor_stands_in_for_the_energy_dashboard(hass):
    await record_hours(hass, "sensor.house", 3, lambda _: 0.7, "kW")
    person = await (await (await Person.set_up(hass, "custom")).fill()).fill(per_kwh__constant=30)
    await finished(hass, await person.fill(load=["sensor.house"]))
    assert float(state(hass, "sensor.house_planned_power")) == pytest.approx(0.7, rel=0.05)


async def test_two_sites_need_two_names(hass):
    await add_site(hass)
    person = await (await (await Person.set_up(hass, "custom")).fill()).fill(per_kwh__constant=30)
    assert "already" in await person.refused()
    await finished(hass, await person.fill(name="Shop"))
    assert state(hass, "sensor.shop_price") == "30.0"


async def test_reconfiguring_keeps_devices_and_shows_what_is_set(hass, jepx):
    entry = await add_site(hass, HOUSE, tariff={"type": "flat", "per_kwh": 30, "export_per_kwh": 7})
    person = await (await Person.set_up(hass, "jepx", entry)).fill(source__area="kyushu", source__url=jepx.url)
    await person.fill(adder_per_kwh=10)
    assert person.result["reason"] == "reconfigure_successful"
    site = await planned(hass, entry)
    assert site["tariff"] == {"type": "market", "price": "prices", "adder_per_kwh": 10, "export_per_kwh": 7}

    person = await Person.set_up(hass, "jepx", entry)
    assert person.shown["source__area"] == "kyushu"
    await person.finish()
    assert await planned(hass, entry) == site

    await (await (await Person.set_up(hass, "custom", entry)).fill(type="flat")).fill(per_kwh__constant=22)
    site = await planned(hass, entry)
    assert (state(hass, "sensor.home_price"), site["series"]) == ("22.0", {})
    assert "House" in site["devices"]


async def test_a_site_that_cannot_start_says_why_and_can_be_mended(hass):
    entry = await add_site(hass, tariff={"type": "flat"})
    assert entry.state is ConfigEntryState.SETUP_ERROR
    assert "tariff.per_kwh: is missing" in entry.reason
    await (await (await Person.set_up(hass, "custom", entry)).fill()).fill(per_kwh__constant=22)
    await planned(hass, entry)
    assert state(hass, "sensor.home_price") == "22.0"


async def test_planning_options(hass):
    entry = await add_site(hass, HOUSE)
    person = await Person.options(hass, entry, "planning")
    assert (await person.refused(step={"minutes": 7})).startswith("Step: 7min does not divide a day")
    assert "group of keys" in await person.refused(step={"minutes": 15}, controller__settings="fast")
    await person.fill(controller__settings=None, controller__type="self_consumption", runtime__yield_for={"hours": 1})
    assert entry.options == {
        "step": "15min",
        "horizon": "12h",
        "controller": {"type": "self_consumption"},
        "runtime": {"yield_for": "1h"},
    }
    await planned(hass, entry)
    assert (await call(hass, "get_plan"))["step_seconds"] == 900


@pytest.mark.parametrize("encoding", ["pasted", "utf-8-sig", "cp932", "utf-16"])
async def test_a_site_file_is_imported_and_only_observes(hass, tmp_path, encoding):
    @contextmanager
    def uploaded(*_):
        (tmp_path / "site.yaml").write_bytes(SITE_FILE.replace("\n", "\r\n").encode(encoding))
        yield tmp_path / "site.yaml"

    await add_equipment(hass)
    person = await Person.set_up(hass, "site_file")
    with patch("custom_components.ems_core.flows.site.process_uploaded_file", uploaded):
        await person.fill(**({"text": SITE_FILE} if encoding == "pasted" else {"file": "0" * 32}))
    site, entry = await finished(hass, person), person.result["result"]
    assert [entry.title, *(each.title for each in entry.subentries.values())] == ["山の家", "grid", "house", "battery"]
    assert site["runtime"] == {"stale_after": "1h", "devices": {"battery": {"readings": {"soc": "input_number.level"}}}}
    assert (entry.runtime_data.data.mode, entry.runtime_data.data.devices["battery"].readings) == (
        "observe",
        {"soc": 10},
    )


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("", "not a site file"),
        ("tariff: [", "line 1"),
        (SITE_FILE.replace("capacity_kwh", "capacity"), "line 12: devices.battery.capacity: unknown key"),
        (SITE_FILE.replace("type: home_assistant", "type: mqtt"), "only Home Assistant itself"),
        (SITE_FILE + "controller: optimal", "hindsight"),
    ],
)
async def test_a_bad_site_file_is_explained_and_not_lost(hass, text, why):
    person = await Person.set_up(hass, "site_file")
    assert why in await person.refused(text=text)
    assert person.shown["text"] == text


async def test_a_mistake_is_explained_in_home_assistant_s_language(hass):
    await hass.config.async_update(language="ja")
    person = await Person.set_up(hass, "site_file")
    refusal = await person.refused(text=SITE_FILE.replace("capacity_kwh", "capacity"))
    assert "12 行目: devices.battery.capacity: 不明なキーです。" in refusal


async def test_an_export_runs_outside_and_comes_back_the_same(hass):
    await add_equipment(hass)
    entry = await add_site(hass, HOUSE, BATTERY)
    site = await planned(hass, entry)
    person = await Person.options(hass, entry, "export")
    text = person.shown["text"]
    assert (await person.fill()).result["reason"] == "exported"
    assert await call(hass, "export_site") == {"yaml": text}
    assert runtime_settings(parse_site(text)).devices["Battery"].driver.type == "battery"
    assert yaml.safe_load(text)["runtime"]["links"]["hass"]["token"] == {"env": "HASS_TOKEN"}

    await hass.config_entries.async_remove(entry.entry_id)
    assert not hass.config_entries.async_entries(DOMAIN)
    assert await finished(hass, await (await Person.set_up(hass, "site_file")).fill(text=text)) == site


async def test_the_dashboards_solar_forecast_and_a_weather_entity_are_read(hass):
    async def forecast(_hass, _entry_id):
        midnight = dt_util.start_of_local_day()
        return {"wh_hours": {(midnight + timedelta(hours=hour)).isoformat(): 1500 for hour in range(72)}}

    def weather(_call):
        hours = (dt_util.now().replace(minute=0, second=0, microsecond=0) + timedelta(hours=n) for n in range(48))
        return {"weather.home": {"forecast": [{"datetime": at.isoformat(), "temperature": 41} for at in hours]}}

    (sky := MockConfigEntry(domain="sky")).add_to_hass(hass)
    solar = {"type": "solar", "stat_energy_from": "sensor.sun", "config_entry_solar_forecast": [sky.entry_id]}
    hass.states.async_set("weather.home", "sunny", {"temperature_unit": "°F"})
    hass.services.async_register("weather", "get_forecasts", weather, supports_response=SupportsResponse.ONLY)
    series = {
        "sun": {"type": "entity", "reader": "energy_dashboard"},
        "air": {"type": "entity", "entity": "weather.home"},
    }
    devices = [{"type": "pv", "power": "sun"}, {"type": "room", "outdoor": "air"}]
    assert await async_setup_component(hass, "energy", {})
    (await async_get_manager(hass)).data = {"energy_sources": [solar], "device_consumption": []}
    with patch("custom_components.ems_core.connection.async_get_energy_platforms", return_value={"sky": forecast}):
        await add_site(hass, *({"name": it["type"], "settings": it} for it in devices), series=series)
    forecasts = (await call(hass, "get_plan"))["forecasts"]
    assert (forecasts["sun"]["expected"][5], forecasts["air"]["expected"][5]) == pytest.approx((1.5, 5))
