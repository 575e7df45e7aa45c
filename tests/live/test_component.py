"""The built component in a real Home Assistant. EMS_SCREENSHOTS=docs/images renews the manual's pictures."""

import asyncio
import json
import os
import re
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.live import home
from tests.live.browser import logged_in
from tests.live.component import with_component
from tests.support.jepx_server import JepxServer

CHARGE = [
    ("input_number.set_value", "input_number.inverter_power", 3000),
    ("input_select.select_option", "input_select.inverter_mode", "Charge"),
]
COOL = ("input_boolean.turn_on", "input_boolean.freezer_plug", None)
RESTORE = ("input_select.select_option", "input_select.inverter_mode", "Auto")


@pytest.fixture
def hass(tmp_path):
    with with_component(tmp_path, home.CONFIGURATION) as running:
        asyncio.run(home.fill_energy_dashboard(running))
        yield running


@pytest.fixture
def jepx():
    with JepxServer(price=home.cheap_from(time.time())).in_thread() as server:
        yield server


def calls(hass):
    """What the equipment has been told, in order."""
    logged = (json.loads(text) for text in re.findall(r"CALL (.*)", hass.log))
    return [
        (f"{call['domain']}.{call['service']}", data["entity_id"], data.get("value", data.get("option")))
        for call in logged
        for data in [call["service_data"]]
    ]


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.2)


def set_up(ui, jepx):
    ui.page.get_by_text("Add integration").first.click()
    ui.page.locator("dialog-add-integration").get_by_role("textbox").fill("EMS Core")
    ui.page.get_by_text("EMS Core", exact=True).first.click()
    ui.dialog.get_by_text("Import a site file").wait_for()
    ui.shoot("1-prices")
    ui.dialog.get_by_text("A plan that follows JEPX").click()
    ui.choose("Plan", "Market-linked, Tokyo low voltage, 3 kW")
    ui.press("More settings")
    ui.dialog.get_by_role("textbox", name="Address").fill(jepx.url)
    ui.press("Next", then="The plan's terms")
    ui.shoot("2-terms")
    ui.press("Next", then="Your site")
    ui.press("Next")
    ui.close("Skip and finish")


def add_battery(ui):
    ui.page.get_by_role("button", name="Add device").click()
    ui.press("Next", then="Battery")
    for label, number in {"Capacity": 12, "Charging power": 3, "Discharging power": 3, "Lowest charge": 10}.items():
        ui.type(label, number)
    ui.shoot("4-battery")
    ui.press("Next", then="Battery: sensors")
    ui.pick("Charge", "Battery level")
    ui.choose("Driver", "A battery with a mode and a power")
    ui.shoot("5-sensors")
    ui.press("Next", then="Battery: control")
    ui.pick("Mode", "Inverter mode")
    ui.pick("Power", "Inverter power")
    ui.shoot("6-driver")
    ui.press("Submit", then="Success")
    ui.close("Finish")
    ui.running_with("Battery")


def add_freezer(ui):
    ui.page.get_by_role("button", name="Add device").click()
    ui.choose("Type", "Freezer")
    ui.press("Next", then="Freezer")
    ui.shoot("7-freezer")
    ui.press("Next", then="Freezer: sensors")
    ui.pick("Temperature", "Freezer probe")
    ui.choose("Driver", "A switch or smart plug")
    ui.press("Next", then="Freezer: control")
    ui.pick("Switch", "Freezer plug")
    ui.press("Submit", then="Success")
    ui.close("Finish")
    ui.running_with("Freezer")


def add_card(ui, hass):
    ui.page.goto(f"{hass.url}/my-plan?edit=1")
    ui.page.get_by_role("button", name="Add card").click()
    picker = ui.page.locator("hui-dialog-create-card")
    picker.get_by_text("By card").click()
    picker.locator("hui-card-picker").get_by_role("textbox").fill("EMS Core")
    picker.locator(".card", has_text="EMS Core").locator(".overlay").first.click()
    editor = ui.page.locator("hui-dialog-edit-card")
    editor.get_by_text("Hide the chart").wait_for()
    editor.get_by_role("button", name="Save").click()
    editor.get_by_text("Hide the chart").wait_for(state="hidden")
    ui.page.get_by_role("button", name="Done").click()
    expect(ui.card).to_have_count(1, timeout=60_000)


def drawn(ui):
    """The card's curves, by name, once it shows both devices."""
    expect(ui.card.locator("#timeline")).to_contain_text("Freezer", timeout=120_000)
    ui.card.locator("#chart").evaluate("chart => { chart.open = true; }")
    expect(ui.card.locator("#figure .legend")).to_contain_text("Freezer", timeout=120_000)
    assert ui.card.locator("#figure path.js-line").count() >= 4
    return dict(ui.card.locator("#figure").evaluate("figure => figure.data.map(({name, y}) => [name, y])"))


def test_from_the_zip_to_control_and_through_a_restart(hass, jepx, tmp_path):
    with logged_in(hass, Path(os.environ.get("EMS_SCREENSHOTS", tmp_path))) as ui:
        set_up(ui, jepx)
        ui.page.goto(f"{hass.url}/config/integrations/integration/ems_core")
        add_battery(ui)
        add_freezer(ui)

        add_card(ui, hass)
        curves = drawn(ui)
        assert min(filter(None, curves["Buying price"])) == pytest.approx(curves["Buying price"][0])
        assert 11.15 < curves["Buying price"][0] < 11.15 + 5 * 1.1 / 0.931, "the server's dip, on the preset's terms"
        assert 1.2 < max(curves["House"]) < 2, "the evening peak of the recorder's statistics"
        expect(ui.card.locator("#devices")).to_contain_text("Charging")
        assert (hass.state("select.home_mode"), calls(hass)) == ("observe", [])

        ui.card.get_by_role("button", name="Control", exact=True).click()
        until(lambda: len(calls(hass)) >= 3)
        assert [call for call in calls(hass) if call != COOL] == CHARGE
        assert COOL in calls(hass)
        expect(ui.card.locator("#devices")).not_to_contain_text("not sent", timeout=60_000)
        ui.shoot("8-card", ui.card)
        entities = {name for name in hass.states() if re.match(r"\w+\.(home|battery|freezer|house|solar)_", name)}

        hass.stop()
        assert RESTORE in calls(hass)[3:]
        ui.card.locator("#figure").evaluate("figure => figure.querySelector('.legend').replaceChildren()")
        hass.start()
        until(lambda: hass.state("input_select.inverter_mode") == "Charge")
        assert (hass.state("select.home_mode"), hass.state("binary_sensor.home_problem")) == ("control", "off")
        assert hass.state("sensor.freezer_planned_mode") == "on"
        assert entities <= {name for name, state in hass.states().items() if state["state"] != "unavailable"}
        assert drawn(ui).keys() == curves.keys(), "the open card has reconnected by itself"

        ui.page.emulate_media(color_scheme="dark")
        ui.page.set_viewport_size({"width": 400, "height": 1300})
        expect(ui.card.locator(".legendtext").first).to_have_css("fill", "rgb(155, 155, 155)", timeout=60_000)
        ui.page.evaluate("localStorage.selectedLanguage = '\"ja\"'")
        ui.page.reload()
        expect(ui.card.locator("#devices")).to_contain_text("充電", timeout=120_000)
        drawn(ui)
        ui.shoot("9-phone", ui.card)
        assert not ui.errors

    hass.stop()
    entries = re.split(r"\n(?=\d{4}-\d\d-\d\d )", hass.log)
    ours = [entry for entry in entries if re.search(r"ems_core|ems_plugins|blocking call", entry)]
    assert [entry for entry in ours if "We found a custom integration" not in entry] == []
