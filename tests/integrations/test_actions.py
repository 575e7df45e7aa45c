import asyncio
import math
import random
import time
from datetime import timedelta

import pytest
from homeassistant.core import Context
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError, Unauthorized
from homeassistant.helpers import device_registry as dr
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.components.recorder.common import async_wait_recording_done

from ems_core import simulate
from tests.integrations.support import (
    BATTERY,
    DOMAIN,
    FREEZER,
    HOUSE,
    add_equipment,
    add_site,
    call,
    planned,
    record_hours,
    set_mode,
)

METERED = {
    "name": "House",
    "settings": {"type": "load", "power": "load"},
    "series": {"load": {"type": "entity", "entity": "sensor.meter"}},
}
NIGHTS = {"type": "time_of_use", "per_kwh": 40, "periods": [{"from": "00:00", "to": "06:00", "per_kwh": 10}]}


def device_id(hass, entry, name):
    return next(
        it.id for it in dr.async_entries_for_config_entry(dr.async_get(hass), entry.entry_id) if it.name == name
    )


async def test_the_plan_is_returned_and_made_anew(hass):
    await add_equipment(hass)
    await add_site(hass, HOUSE, BATTERY)
    plan = await call(hass, "get_plan")
    assert (len(plan["steps"]), plan["steps"][0]["import_price"], plan["steps"][-1]["import_price"]) == (24, 10, 40)
    await call(hass, "input_number.set_value", entity_id="input_number.level", value=12)
    before, after = (
        each["steps"][0]["devices"]["Battery"]["energy_kwh"] for each in (plan, await call(hass, "replan"))
    )
    assert after - before == pytest.approx(0.2, abs=0.02)
    await set_mode(hass, "off")
    with pytest.raises(HomeAssistantError, match="There is no plan"):
        await call(hass, "get_plan")


async def test_a_call_has_to_name_one_running_site(hass):
    await add_site(hass)
    shop = await add_site(hass, title="Shop")
    with pytest.raises(ServiceValidationError, match="several sites"):
        await call(hass, "get_plan")
    assert (await call(hass, "get_plan", config_entry_id=shop.entry_id))["site"] == "Shop"
    await hass.config_entries.async_unload(shop.entry_id)
    for entry_id in (shop.entry_id, "unknown"):
        with pytest.raises(ServiceValidationError, match="not running"):
            await call(hass, "get_plan", config_entry_id=entry_id)


async def test_only_an_administrator_may_export(hass, hass_read_only_user):
    await add_site(hass)
    with pytest.raises(Unauthorized):
        await hass.services.async_call(DOMAIN, "export_site", {}, True, Context(hass_read_only_user.id), None, True)


async def test_an_event_moves_the_plan_and_is_kept(hass):
    await add_equipment(hass)
    entry = await add_site(hass, HOUSE, BATTERY, tariff={"type": "flat", "per_kwh": 30})
    start = dt_util.now().replace(minute=0, second=0, microsecond=0) + timedelta(hours=4)
    times = {"start": f"{start:%Y-%m-%d %H:%M}", "end": f"{start + timedelta(hours=3):%Y-%m-%d %H:%M}"}
    with pytest.raises(ServiceValidationError, match="not after the start"):
        await call(hass, "add_event", start=times["end"], end=times["start"], reward_per_kwh=50, baseline_kw=1)
    for _ in range(2):  # an automation that fires twice must not double the reward
        assert len((await call(hass, "add_event", **times, reward_per_kwh=50, baseline_kw=1))["events"]) == 1

    await hass.config_entries.async_reload(entry.entry_id)
    await planned(hass, entry)
    steps = {step["time"]: step["devices"] for step in (await call(hass, "get_plan"))["steps"]}
    assert steps[(start + timedelta(hours=2)).isoformat()]["grid"]["import_kw"] == pytest.approx(0, abs=0.01)


async def test_a_backtest_tells_what_control_would_have_saved(hass):
    await add_equipment(hass)
    await record_hours(hass, "sensor.meter", 12, lambda _: 1.0)
    battery = BATTERY | {"settings": BATTERY["settings"] | {"capacity_kwh": 12.5, "min_soc": 0.2}}
    await add_site(hass, METERED, battery, tariff=NIGHTS, options={"horizon": "24h"})
    today = dt_util.now().date()
    result = await call(hass, "backtest", start=today - timedelta(3), end=today - timedelta(1))
    assert result["cost_own_rules"] == result["cost_no_storage"] == 2 * (6 * 10 + 18 * 40)
    assert result["saving"] == pytest.approx(2 * (10 * 0.95 * 40 - 10 / 0.95 * 10), rel=0.03)
    assert result["saving"] == pytest.approx(result["net_cost_own_rules"] - result["net_cost"], abs=0.02)
    assert (result["baseline"], result["worse_service"]) == ("own_rules", [])
    assert result["headline"].startswith("Planning saves")
    assert (result["shortened"], result["currency"], result["warnings"]) == (False, "JPY", [])


async def test_a_backtest_keeps_to_the_history_that_there_is(hass):
    await record_hours(hass, "sensor.meter", 3, lambda _: 1.0)
    hass.states.async_set("sensor.meter", "72", {"unit_of_measurement": "kWh"})
    await add_site(hass, METERED, tariff=NIGHTS)
    result, today = await call(hass, "backtest"), dt_util.now().date()
    assert result["shortened"]
    assert result["period"]["start"][:10] == str(today - timedelta(3))
    with pytest.raises(ServiceValidationError, match="'load' has less than a day"):
        await call(hass, "backtest", end=today - timedelta(10))
    with pytest.raises(ServiceValidationError, match="in the past"):
        await call(hass, "backtest", start=today + timedelta(1))


async def test_a_backtest_runs_beside_the_event_loop_and_ends_with_the_site(hass, monkeypatch):
    await record_hours(hass, "sensor.meter", 3, lambda _: 1.0)
    hass.states.async_set("sensor.meter", "72", {"unit_of_measurement": "kWh"})
    entry, steps = await add_site(hass, METERED, tariff=NIGHTS), []

    def unloading(site, record, progress):
        asyncio.run_coroutine_threadsafe(hass.config_entries.async_unload(entry.entry_id), hass.loop).result(30)
        return simulate(site, record, progress=lambda: steps.append(1) or progress())

    monkeypatch.setattr("custom_components.ems_core.backtest.simulate", unloading)
    with pytest.raises(HomeAssistantError, match="stopped during the backtest"):
        await call(hass, "backtest")
    assert len(steps) == 1


async def test_a_freezer_is_fitted_to_its_recorded_states(hass):
    celsius, on, now = -20.0, True, time.time()
    for at in range(int(now) - 2 * 86400, int(now), 300):
        on = celsius > -17 or (on and celsius > -26)
        hass.states.async_set("sensor.cold", f"{celsius * 1.8 + 32:.2f}", {"unit_of_measurement": "°F"}, timestamp=at)
        hass.states.async_set("sensor.plug_power", 150 * on, {"unit_of_measurement": "W"}, timestamp=at)
        settles, hours = (-35, 3) if on else (20, 20)
        celsius = settles + (celsius - settles) * math.exp(-300 / 3600 / hours)
    await async_wait_recording_done(hass)
    readings = {"temperature": "sensor.cold", "power": "sensor.plug_power"}
    entry = await add_site(hass, HOUSE, {"name": "Freezer", "settings": FREEZER["settings"], "readings": readings})

    result = await call(hass, "fit_device", device_id=device_id(hass, entry, "Freezer"))
    assert (await planned(hass, entry))["devices"]["Freezer"] == FREEZER["settings"]
    await call(hass, "fit_device", device_id=device_id(hass, entry, "Freezer"), apply=True)
    await hass.config_entries.async_reload(entry.entry_id)
    freezer = entry.runtime_data.runtime.site.devices["Freezer"]
    assert (result["settings"]["power_kw"], freezer.power_kw) == (0.15, 0.15)
    assert (freezer.cooling.settles_c, freezer.cooling.time_constant) == pytest.approx((-35, 3 * 3600), rel=0.05)

    for device, why in ((device_id(hass, entry, "House"), "cannot be fitted"), ("other", "not a device")):
        with pytest.raises(ServiceValidationError, match=why):
            await call(hass, "fit_device", device_id=device)


async def test_a_battery_is_fitted(hass):
    def kw(at):
        return 1.0 if at.hour < 4 + at.day % 3 else -0.8 if 14 <= at.hour < 18 + at.day % 3 else 0.0

    await record_hours(hass, "sensor.battery_kw", 7, kw, "kW")
    stored, last = 2.0, dt_util.now().replace(minute=0, second=0, microsecond=0)
    for at in (last - timedelta(hours=back) for back in range(7 * 24, 0, -1)):
        attributes = {"unit_of_measurement": "%"}
        hass.states.async_set("sensor.soc", f"{50 + stored * 5:.3f}", attributes, timestamp=at.timestamp())
        stored += kw(at) * 0.9 if kw(at) > 0 else kw(at) / 0.9
    await async_wait_recording_done(hass)
    battery = {"name": "Battery", "settings": BATTERY["settings"], "readings": {"soc": "sensor.soc"}}
    wired = battery | {"name": "Wired", "readings": {"soc": "sensor.soc", "power": "sensor.battery_kw"}}
    entry = await add_site(hass, battery, wired)
    settings = (await call(hass, "fit_device", device_id=device_id(hass, entry, "Wired")))["settings"]
    assert (settings["capacity_kwh"], settings["charge_efficiency"]) == pytest.approx((20, 0.9), rel=0.02)
    with pytest.raises(ServiceValidationError, match="no power sensor"):
        await call(hass, "fit_device", device_id=device_id(hass, entry, "Battery"))


async def test_panels_are_fitted(hass):
    def sun(at):
        return max(800 - 130 * abs(at.hour - 12), 0) * random.Random(at.day).uniform(0.6, 1)

    await record_hours(hass, "sensor.sunlight", 14, sun, "W/m²")
    await record_hours(hass, "sensor.output", 14, lambda at: sun(at) / 1000 * 4 * 0.7, "kW")
    panels = {"name": "Roof", "settings": {"type": "pv", "irradiance": "sun", "peak_kw": 4}}
    panels |= {
        "series": {"sun": {"type": "entity", "entity": "sensor.sunlight"}},
        "readings": {"power": "sensor.output"},
    }
    entry = await add_site(hass, panels)
    result = await call(hass, "fit_device", device_id=device_id(hass, entry, "Roof"), days=14)
    assert result["settings"]["performance_ratio"] == pytest.approx(0.7, abs=0.01)


async def test_the_batteries_are_filled_for_a_storm_until_it_is_called_off(hass):
    await add_equipment(hass)
    await add_site(hass, HOUSE, BATTERY)
    window = {"from": str(dt_util.now() + timedelta(hours=8)), "until": str(dt_util.now() + timedelta(hours=20))}
    request = window | {"action": "storm", "charge": 90}
    made = await hass.services.async_call(DOMAIN, "override", request, blocking=True, return_response=True)
    assert (await call(hass, "get_plan"))["steps"][-1]["devices"]["Battery"]["energy_kwh"] >= 8.9
    await hass.services.async_call(DOMAIN, "cancel_override", {"id": made["id"]}, blocking=True)
    assert (await call(hass, "get_plan"))["steps"][-1]["devices"]["Battery"]["energy_kwh"] < 8.9


async def test_tariffs_are_ranked_on_the_recorded_history(hass):
    await add_equipment(hass)
    await record_hours(hass, "sensor.meter", 4, lambda _: 1.0)
    await add_site(hass, METERED, BATTERY, tariff={"type": "flat", "per_kwh": 30}, options={"horizon": "24h"})
    today = dt_util.now().date()
    days = {"start": today - timedelta(2), "end": today - timedelta(1)}
    result = await call(hass, "compare_tariffs", tariffs={"nights": NIGHTS}, presets=["tepco_juryo_b"], **days)
    assert (result["cheapest"], result["cheapest_unmanaged"]) == ("nights", "current")
    assert [tariff["name"] for tariff in result["tariffs"]] == ["nights", "current", "tepco_juryo_b"]
    assert result["tariffs"][1]["unmanaged"]["cost"] == 24 * 30
    with pytest.raises(ServiceValidationError, match="Did you mean 'tepco_juryo_b'"):
        await call(hass, "compare_tariffs", presets=["tepco_juryo"], **days)


async def test_an_absence_is_set_by_its_entity_and_the_past_is_read_by_actions(hass):
    await add_equipment(hass)
    await record_hours(hass, "sensor.meter", 2, lambda _: 1.0)
    entry, back = await add_site(hass, METERED, BATTERY), dt_util.utcnow().replace(microsecond=0) + timedelta(days=2)
    entity = {"entity_id": "datetime.home_away_until"}
    await hass.services.async_call("datetime", "set_value", entity | {"datetime": back}, blocking=True)
    assert hass.states.get("datetime.home_away_until").state == back.isoformat()
    assert [it.action for it in entry.runtime_data.data.overrides] == ["away"]
    assert (await call(hass, "get_day"))["planned"]["devices"][0]["name"] == "Battery"
    assert (await call(hass, "get_day", date="2020-01-01"))["happened"] is None
    assert await call(hass, "get_savings", by="month") == {"periods": await entry.runtime_data.runtime.savings("month")}
