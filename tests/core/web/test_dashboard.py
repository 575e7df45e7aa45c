"""The dashboard in a real Chromium."""

import asyncio
import re
import shutil
from datetime import datetime

import pytest
from playwright.async_api import async_playwright, expect

from ems_core import Runtime
from ems_core.runtime.settings import Dashboard
from ems_core.web.server import serving
from tests.support import real_house, tapping
from tests.support.cars import CAR, priced, trip
from tests.support.plant import HOUR, MINUTE, Plant, Rig, house
from tests.support.ports import free_port

MARKUP = "<img src=x onerror=alert(1)>"
QUIET = ["--no-sandbox", "--disable-background-networking", "--disable-component-update"]
expect.set_options(timeout=60_000)


@pytest.fixture
async def browser(monkeypatch):
    monkeypatch.delenv("EMS_TOKEN", raising=False)
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed; run .ci/provide")
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=program, args=QUIET)
        yield browser
        await browser.close()


async def test_it_shows_the_site_follows_it_live_and_switches_its_mode(browser):
    site = house({"name": MARKUP, f"devices.{MARKUP}": {"type": "load", "power": 0.1}})
    page, errors, requests = await browser.new_page(locale="en-US"), [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("request", lambda request: requests.append(request.url))
    async with Rig(site, mode="observe") as rig, serving(rig.runtime, Dashboard(port=0)) as address:
        await page.goto(address)
        battery = page.locator("[data-device=battery]")
        await expect(page.locator("h1")).to_have_text(MARKUP)
        await expect(battery.locator(".chip")).to_have_text("Charge · not sent")
        await expect(battery).to_contain_text("Charging: a kWh costs 10 now")
        await expect(page.get_by_text("battery: It will be fitted once")).to_be_attached()
        await expect(page.locator("#price")).to_contain_text("10.0")
        await expect(page.locator("[data-band=battery] .run.draws").first).to_contain_text("Charge")
        await expect(page.locator("#runs tbody tr", has_text="battery").first).to_contain_text("costs")
        await expect(page.locator("#timeline .key")).to_have_text("▲ takes power ▼ gives power")
        await expect(page.locator("#flow")).to_contain_text(MARKUP)
        sent = await page.evaluate("performance.getEntries().reduce((sum, it) => sum + (it.transferSize ?? 0), 0)")
        assert 10_000 < sent < 300_000
        await page.get_by_text("Chart of the plan").click()
        await expect(page.locator("#figure .legend")).to_contain_text(MARKUP)

        await page.get_by_role("button", name="Control", exact=True).click()
        await expect(battery.locator(".chip")).to_have_text("Charge")
        assert rig.plant.settings["select.mode"] == "charge"

        rig.plant.lies["sensor.soc"] = (250, "%")
        await rig.run(MINUTE)
        await expect(page.locator("#alerts")).to_contain_text("sensor.soc reads 250 %")
        await page.get_by_role("button", name="Plan again").click()
        await expect(page.locator("#planned")).to_contain_text("00:01")

        await page.get_by_role("button", name="Off", exact=True).click()
        await expect(page.locator("#no-plan")).to_be_visible()
        assert rig.plant.settings["select.mode"] == "auto"
        assert errors == []
        assert await page.locator("img[src=x]").count() == 0
        assert all(url.startswith(address) for url in requests)


async def test_a_dark_japanese_phone_signs_in_and_recovers_from_a_lost_server(browser, monkeypatch):
    monkeypatch.setenv("EMS_TOKEN", token := "a-token-for-tests-only")
    page = await browser.new_page(locale="ja-JP", color_scheme="dark", viewport={"width": 360, "height": 740})
    settings = Dashboard(port=free_port())
    async with Rig() as rig:
        async with serving(rig.runtime, settings) as address:
            await page.goto(address)
            await page.get_by_label("アクセストークン").fill("wrong")
            await page.keyboard.press("Enter")
            await expect(page.locator("#trouble")).to_have_text("トークンが正しくありません。")
            await page.get_by_label("アクセストークン").fill(token)
            await page.keyboard.press("Enter")
            await expect(page.locator("[data-device=battery] .reason")).to_contain_text("充電します")
            await expect(page.locator("#timeline")).to_contain_text("単価")
            assert await page.evaluate("document.documentElement.scrollWidth") <= 360
            background = await page.evaluate("getComputedStyle(document.body).backgroundColor")
            assert max(map(int, re.findall(r"\d+", background))) < 64
        await expect(page.locator("#trouble")).to_contain_text("接続できません")
        async with serving(rig.runtime, settings):
            await expect(page.locator("#trouble")).to_be_hidden()
            await page.get_by_label("言語").select_option("en")
            await expect(page.locator("[data-device=battery] .reason")).to_contain_text("Charging")


async def test_savings_bought_with_worse_service_say_so(browser):
    car = CAR | {"target_soc": 0.75, "expected_trips": [trip(7, 9)], "trips": [trip(2, 9)]}
    site = priced({"car": car}, {"values": [40] * 4 + [10] * 4, "published_at": "00:00"})
    page = await browser.new_page(locale="en-US")
    async with Runtime(site, simulated=True, speed=1e12) as runtime, serving(runtime, Dashboard(port=0)) as address:
        await page.goto(address)
        await expect(page.locator("#savings")).to_contain_text("drawbacks: car: departures short of charge rise")
        await expect(page.locator("#savings.good")).to_have_count(0)


async def test_every_override_is_tapped_on_a_phone_and_one_outlasts_a_restart_and_expires(browser, tmp_path):
    has, plugs = ("battery", "car", "freezer", "heater"), ("washer", "pump")
    changes = {f"devices.{name}": settings for name, settings in tapping.DEVICES.items()}
    changes |= {"devices.taps": None, "devices.tank": None, "devices.grid.export": "all", "tariff": tapping.TARIFF}
    for name in plugs:
        changes[f"runtime.devices.{name}"] = {"driver": {"type": "switch", "entities": {"switch": f"switch.{name}"}}}
    model = real_house.House(has=has, car_soc=50)
    model.settings |= {f"switch.{name}": "on" for name in plugs}
    page, settings = await browser.new_page(locale="en-US", viewport=tapping.PHONE), Dashboard(port=free_port())

    async def becomes(device, setting):
        await home.run(5)
        assert model.settings["select.battery" if device == "battery" else f"switch.{device}"] == setting, device

    async with real_house.Home(real_house.site_of(has, None, changes | {"horizon": "4h"}), model, tmp_path) as home:
        now = datetime.fromtimestamp(model.now, home.site.zone)
        async with serving(home.runtime, settings) as address:
            await page.goto(address)
            await tapping.tap_every_override(page, now, becomes)
            await tapping.hold_the_battery_by_keyboard(page, page.keyboard, tapping.local(now, minutes=5))
        await home.stop()
        await home.start()
        async with serving(home.runtime, settings):
            await becomes("battery", "hold")
            await home.run(5 * MINUTE)
            await expect(page.locator("[data-override]")).to_have_count(0)
            assert model.settings["select.battery"] != "hold"
            assert await page.evaluate("document.documentElement.scrollWidth") <= tapping.PHONE["width"]


async def test_a_past_day_and_the_savings_are_shown_and_can_be_downloaded(browser):
    page = await browser.new_page(locale="en-US")
    async with Rig() as rig, serving(rig.runtime, Dashboard(port=0)) as address:
        await rig.run(2 * HOUR)
        await page.goto(address)
        await page.get_by_text("What happened").click()
        await expect(page.locator("#past [data-band=battery]")).to_contain_text(["planned", "happened"])
        await expect(page.locator("#day-figure .legend")).to_contain_text("battery")
        await page.get_by_text("Alerts of the last two months").click()
        await page.get_by_role("button", name="Send a test alert").click()
        await expect(page.locator("#told [role=status]")).to_contain_text("nowhere to send")
        await page.get_by_text("Savings by day and month").click()
        await expect(page.locator("#totals tbody")).to_contain_text("2026-01-12")
        await page.get_by_role("button", name="By month").click()
        async with page.expect_download() as download:
            await page.get_by_role("button", name="Download CSV").click()
        heading, row = (await (await download.value).path()).read_text().splitlines()
        assert (heading.split(",")[:4], row[:8]) == (["period", "import_kwh", "export_kwh", "cost"], "2026-01,")


async def test_a_plan_on_its_way_a_guessed_level_and_an_outage_are_each_marked(browser):
    page, held, plant = await browser.new_page(locale="en-US", viewport=tapping.PHONE), asyncio.Queue(), Plant()
    plant.silent = {"sensor.freezer"}
    await page.route("**/api/overrides*", held.put)
    async with Rig(plant=plant) as rig, serving(rig.runtime, Dashboard(port=0)) as address:
        await page.goto(address)
        await expect(page.locator("[data-device=freezer] .guessed")).to_be_visible()
        await expect(page.locator("[data-device=battery] .guessed")).to_have_count(0)
        await expect(page.locator("#waiting")).to_be_hidden()
        await page.click("[data-device=battery] [data-action=hold]")
        await expect(page.get_by_text("A new plan is on its way")).to_be_in_viewport()
        await (await held.get()).continue_()
        await expect(page.locator("#waiting")).to_be_hidden()

        await expect(page.locator("#timeline .asked")).to_have_count(1)
        plant.grid_up = False
        await rig.run(MINUTE)
        await expect(page.locator("[data-override=hold]")).to_contain_text("Hold until 02:00")
        await expect(page.locator("[data-override=hold] .chip")).to_have_text("Suspended in the outage")
        await expect(page.locator("#timeline .asked")).to_have_count(0)
        await expect(page.locator("#alerts")).to_contain_text("Stored energy is expected to last until about")


async def test_many_broken_limits_fold_under_one_line(browser):
    car = CAR | {"initial_soc": 0.1, "target_soc": 0.9, "charge_kw": 0.1, "next_departure": "2026-01-12T03:00"}
    site = real_house.site_of(("battery",), changes={f"devices.car{n}": car for n in range(3)} | {"runtime": None})
    page = await browser.new_page(locale="en-US", viewport={"width": 390, "height": 700})
    site = site.changed({"period": {"start": "2026-01-12", "end": "2026-01-13"}})
    async with Runtime(site, simulated=True, speed=1) as runtime, serving(runtime, Dashboard(port=0)) as address:
        limits = [alert for alert in (await runtime.replan()).alerts if alert.kind == "limit"]
        await page.goto(address)
        await page.get_by_text(f"Limits that the plan cannot keep: {len(limits)}").click()
        await expect(page.locator("#limit-list p").first).to_be_visible()
        await expect(page.locator("#limit-list p")).to_have_count(len(limits))
        await expect(page.locator("#alerts p")).to_have_count(0)
