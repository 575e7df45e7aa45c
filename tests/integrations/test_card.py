from homeassistant.components.frontend import DATA_EXTRA_MODULE_URL

from tests.integrations.support import BATTERY, DOMAIN, HOUSE, add_equipment, add_site, planned, set_mode, state


async def test_the_card_and_plotly_are_served(hass, hass_client_no_auth):
    await add_site(hass)
    (url,) = hass.data[DATA_EXTRA_MODULE_URL].urls
    client = await hass_client_no_auth()
    assert "ems-core-card" in await (await client.get(url)).text()
    assert "plotly.js" in (await (await client.get(url.replace("ems-core-card", "plotly"))).text())[:200]


async def test_a_subscription_gets_each_plan_once_and_outlasts_a_reload(hass, hass_ws_client):
    async def until(wanted):
        while not wanted(event := (await socket.receive_json(timeout=30))["event"]):
            pass
        return event

    await add_equipment(hass)
    entry = await add_site(hass, HOUSE, BATTERY)
    socket = await hass_ws_client(hass)
    await socket.send_json_auto_id({"type": "ems_core/subscribe", "language": "ja"})
    assert (await socket.receive_json())["success"]
    event = await until(bool)
    assert "充電" in event["status"]["devices"]["Battery"]["reason"]
    assert event["entities"] == {
        "mode": "select.home_mode",
        "replan": "button.home_plan_again",
        "test_alert": "button.home_send_a_test_alert",
    }
    assert (len(event["plan"]["steps"]), event["figure"]["data"][0]["name"]) == (24, "買電単価")

    await set_mode(hass, "control")
    assert "plan" not in await until(lambda event: event["status"]["mode"] == "control")
    await hass.config_entries.async_reload(entry.entry_id)
    await until(lambda event: event["status"] is None)
    await planned(hass, entry)
    assert (await until(lambda event: event.get("plan")))["status"]["mode"] == "control"


async def test_a_card_for_a_site_that_is_gone_is_told_so(hass, hass_ws_client):
    await add_site(hass)
    socket = await hass_ws_client(hass)
    await socket.send_json_auto_id({"type": "ems_core/subscribe", "entry_id": "gone"})
    await socket.receive_json()
    assert (await socket.receive_json())["event"]["status"] is None


async def test_the_card_reads_its_views_and_overrides_have_buttons_an_action_and_a_sensor(hass, hass_ws_client):
    async def read(what, **query):
        await socket.send_json_auto_id({"type": "ems_core/read", "entry_id": entry.entry_id, "what": what, **query})
        return await socket.receive_json()

    await add_equipment(hass)
    entry, socket = await add_site(hass, HOUSE, BATTERY), await hass_ws_client(hass)
    await set_mode(hass, "control")
    assert (await read("overview", language="ja"))["result"]["devices"][0]["runs"][0]["what"] == "充電"
    assert "is not a date" in (await read("day", date="soon"))["error"]["message"]

    await hass.services.async_call("button", "press", {"entity_id": "button.battery_hold"}, blocking=True)
    assert (state(hass, "input_select.inverter"), state(hass, "sensor.home_overrides")) == ("hold", "1")
    request = {"action": "storm", "for": {"hours": 3}, "charge": 80}
    made = await hass.services.async_call(DOMAIN, "override", request, blocking=True, return_response=True)
    assert (made["device"], made["soc"], state(hass, "sensor.home_overrides")) == (None, 0.8, "2")
    await hass.services.async_call(DOMAIN, "cancel_override", {"device": "Battery"}, blocking=True)
    assert hass.states.get("sensor.home_overrides").attributes["overrides"][0]["id"] == made["id"]
    assert state(hass, "input_select.inverter") == "charge"
    for total in ("energy_cost", "savings", "would_have_saved_estimate"):
        assert hass.states.get(f"sensor.home_{total}").attributes["state_class"] == "total"
