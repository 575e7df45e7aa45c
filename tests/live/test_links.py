import asyncio
import time
from dataclasses import replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from ems_core import Action, DeviceSummary, Driver, InputError, LinkError, SeriesRequest, Summary
from ems_plugins.home_assistant import websocket
from ems_plugins.home_assistant.link import HomeAssistantLink
from ems_plugins.home_assistant.source import EntitySource
from ems_plugins.mqtt.link import MqttLink
from tests.support.ports import eventually


@pytest.fixture
async def link(equipment, monkeypatch):
    monkeypatch.setenv("HASS_TOKEN", equipment.token)
    monkeypatch.setattr(websocket, "REPORTS_S", 0.2)
    async with HomeAssistantLink(url=equipment.url).connection() as connection:
        assert await connection.wait_connected(30), connection.problem
        yield connection


def request(link, role):
    now = time.time()
    return SeriesRequest(now, now + 86400, now - 30 * 86400, now, ZoneInfo("Asia/Tokyo"), "JPY", role, links={"": link})


async def test_readings_follow_their_entities(equipment, link):
    equipment.set_state("sensor.meter", 136, unit_of_measurement="W", phase="a")
    await link.watch(["sensor.meter", "sensor.absent", "not an id"])
    first = link.reading("sensor.meter")
    assert (first.value, first.unit, first.attributes["phase"]) == (136, "W", "a")
    assert link.reading("sensor.absent").value is None

    equipment.set_state("sensor.meter", 136, unit_of_measurement="W", phase="a")
    await eventually(lambda: link.reading("sensor.meter").at > first.at)
    equipment.set_state("sensor.meter", 0, unit_of_measurement="W")
    await eventually(lambda: link.reading("sensor.meter").value == 0)
    assert dict(link.reading("sensor.meter").attributes) == {"unit_of_measurement": "W"}
    equipment.set_state("sensor.meter", "unavailable")
    await eventually(lambda: link.reading("sensor.meter").value is None)


async def test_a_drivers_orders_are_carried_out_and_read_back(equipment, link):
    driver = Driver(
        type="battery", entities={"mode": "input_select.battery_mode", "power": "input_number.battery_power"}
    )
    await link.watch(driver.addresses)
    orders = driver.orders("charge", {"power_kw": 1.234}, link.reading)
    assert len(orders.unmet(link.reading)) == 2
    for action in orders.pending(link.reading):
        await link.perform(action)
    await eventually(lambda: not orders.unmet(link.reading))
    assert [equipment.state(address) for address in driver.addresses] == ["Charge", "1230.0"]
    for action in orders.undo:
        await link.perform(action)
    assert equipment.state("input_select.battery_mode") == "Auto"


async def test_a_thermostat_is_steered_by_its_set_point_and_given_back(equipment, link):
    driver, memory = Driver(type="climate", entities={"unit": "climate.rooms"}), {}
    await link.watch(driver.addresses)
    assert link.reading("climate.rooms#temperature").unit == "°C"
    for mode, shown in (("heat", ["heat", 21.5]), ("off", ["off", 20]), ("auto", ["heat", 20])):
        orders = driver.orders(mode, {"target_c": 21.5}, link.reading, memory)
        memory = orders.remember
        for action in orders.pending(link.reading):
            await link.perform(action)
        await eventually(lambda orders=orders: not orders.unmet(link.reading))
        state = equipment.states()["climate.rooms"]
        assert [state["state"], state["attributes"]["temperature"]] == shown


async def test_actions_answer_or_say_why_not(link):
    calls = (
        link.perform(Action(service="script.echo", data={"x": 3}, wants_response=True)),
        link.origin("script.echo"),
    )
    answer, origin = await asyncio.gather(*calls)
    assert (answer, origin.platform) == ({"got": 3}, "script")
    await link.watch(["switch.absent"])
    for action, message in [
        (Action("input_number.battery_power", 99999), r"refused input_number\.set_value"),
        (Action(service="huawei_solar.forcible_charge"), r"refused huawei_solar\.forcible_charge"),
        (Action("switch.absent", "on"), r"no entity switch\.absent"),
        (Action("sensor.meter", 1), "cannot be set"),
    ]:
        with pytest.raises(LinkError, match=message):
            await link.perform(action)
    assert link.connected


@pytest.mark.parametrize(("name", "unit"), [("sensor.load", "W"), ("sensor.counter", "Wh"), ("utility:meter", "Wh")])
async def test_weeks_of_history_come_at_once_from_statistics(equipment, link, name, unit):
    hours = (time.time() // 3600 - np.arange(20 * 24, 0, -1)) * 3600
    rows = [
        {"start": datetime.fromtimestamp(hour, UTC).isoformat()} | ({"mean": 400} if unit == "W" else {"sum": 400 * n})
        for n, hour in enumerate(hours, 1)
    ]
    kind = {"mean_type": int(unit == "W"), "has_sum": unit != "W", "unit_class": "power" if unit == "W" else "energy"}
    source = "recorder" if "." in name else "utility"
    metadata = {"statistic_id": name, "source": source, "name": None, "unit_of_measurement": unit, **kind}
    await equipment.command("recorder/import_statistics", metadata=metadata, stats=rows)
    if "." in name:
        equipment.set_state(name, 400, unit_of_measurement=unit)
    await eventually(lambda: link.statistics(name, hours[-1], time.time(), "hour"))
    series = await EntitySource(entity=name).read(request(link, "load"))
    assert series.unit == "kW"
    assert list(series.starts[:480]) == list(hours)
    assert series.values[:480] == pytest.approx(0.4)


async def test_a_sensor_without_statistics_has_the_history_of_its_states(equipment, link):
    for fahrenheit in (-4, 5):
        equipment.set_state("sensor.cold", fahrenheit, unit_of_measurement="°F")

    async def both():
        series = await EntitySource(entity="sensor.cold").read(request(link, "temperature"))
        return list(series.values.round(6)) == [-20, -15]

    await eventually(both)


async def test_published_prices_and_an_absent_forecast(equipment, link):
    equipment.set_state("sensor.looop", 20, today_prices=[20.0] * 48)
    assert list((await EntitySource(entity="sensor.looop").read(request(link, "price"))).values) == [20] * 48
    with pytest.raises(InputError, match="no such solar forecast"):
        await EntitySource(reader="energy_dashboard").read(request(link, "solar"))


async def test_a_wrong_token_is_explained_and_never_shown(equipment, monkeypatch, caplog):
    monkeypatch.setenv("HASS_TOKEN", "hunter2")
    async with HomeAssistantLink(url=equipment.url).connection() as link:
        await eventually(lambda: "refused the token" in link.problem)
    assert "hunter2" not in caplog.text + repr(link)


async def test_discovery_makes_entities_and_removes_those_of_a_device_that_is_gone(equipment, broker):
    devices = {"battery": DeviceSummary("hold", "Dear later", 0.0, [(1.8e9, "follow")]), "冷凍庫": DeviceSummary("on")}
    summary, modes = Summary("Shed", "observe", "JPY", 21.5, 300, 1234.5, 1.8e9, devices), []

    def site():
        connection = MqttLink(host="127.0.0.1", port=broker.port, base_topic="shed").connection()
        connection.on_mode = modes.append
        return connection

    def shown():
        return {entity: state["state"] for entity, state in equipment.states().items() if ".shed_" in entity}

    async with site() as mqtt:
        await mqtt.show(summary)
        await eventually(lambda: len(shown()) == 14 and "unavailable" not in shown().values())
        await eventually(lambda: shown()["sensor.shed_battery_reason"] == "Dear later")
        assert shown().items() >= {
            ("select.shed_mode", "observe"),
            ("sensor.shed_savings", "1234.5"),
            ("sensor.shed_battery_plan", "hold"),
            ("sensor.shed_battery_planned_power", "0.0"),
            ("binary_sensor.shed_problem", "off"),
        }
        assert equipment.states()["sensor.shed_battery_plan"]["attributes"]["changes"][0]["mode"] == "follow"
        equipment.call("select.select_option", entity_id="select.shed_mode", option="control")
        assert await eventually(lambda: modes) == ["control"]
    await eventually(lambda: set(shown().values()) == {"unavailable"})

    async with site() as mqtt:
        await mqtt.show(replace(summary, savings=None, devices={"battery": devices["battery"]}))
        await eventually(lambda: len(shown()) == 11 and shown()["sensor.shed_savings"] == "unknown")
    assert [line for line in equipment.log.splitlines() if "mqtt" in line or "template" in line] == []


async def test_an_override_is_a_button(equipment, broker):
    offers = [{"device": "battery", "action": "charge", "label": "Charge now", "is_deadline": False}]
    offers += [{"device": "", "action": "away", "label": "Away", "is_deadline": True}]
    mqtt, asked = MqttLink(host="127.0.0.1", port=broker.port, base_topic="barn").connection(), []

    async def take(request):
        asked.append(request)

    def buttons():
        return {key for key, it in equipment.states().items() if "button.barn" in key and it["state"] != "unavailable"}

    mqtt.on_mode, mqtt.on_override, mqtt.on_cancel = print, take, take
    async with mqtt:
        await mqtt.show(Summary("Barn", "observe", "JPY", offers=offers, overrides=[{"id": "a1"}]))
        await eventually(lambda: buttons() == {"button.barn_battery_charge_now", "button.barn_end_all_overrides"})
        for button in sorted(buttons()):
            equipment.call("button.press", entity_id=button)
        await eventually(lambda: asked == [{"device": "battery", "action": "charge"}, "all"])
        listed = equipment.states()["sensor.barn_overrides"]
        assert (listed["state"], listed["attributes"]["overrides"]) == ("1", [{"id": "a1"}])


async def test_an_alert_is_an_event(link):
    events = []
    subscription = {"type": "subscribe_events", "event_type": "ems_core_alert"}
    listening = asyncio.create_task(link._send(subscription, events.append))
    await asyncio.sleep(0)
    assert await link.send_alert({"state": "began", "message": "庫内が -9 °C"})
    await listening
    assert [event["data"] for event in events] == [{"state": "began", "message": "庫内が -9 °C"}]
