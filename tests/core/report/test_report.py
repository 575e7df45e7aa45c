import shutil

import pytest

from ems_core import load_site, simulate_and_print
from tests.support.sites import LOSSLESS, make_site, read_steps

HOSTILE = "=<img src=x onerror=alert(1)></script>%{y}"


def test_the_report_draws_offline_and_names_stay_text(tmp_path):
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    site = load_site("configs/home.yaml")
    battery = site.document()["devices"]["battery"]
    changes = {"name": HOSTILE, "devices.battery": None, f"devices.{HOSTILE}": battery, "period.end": "2026-10-03"}
    changes["devices.roof.peak_kw"] = 1  # too little sun for the own rule to be the best
    simulate_and_print(site.changed(changes), tmp_path, compare=True)
    assert f"'{HOSTILE}.charge_kw" in read_steps(tmp_path)[0]

    trouble = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])
        page = browser.new_context(offline=True).new_page()
        page.on("pageerror", trouble.append)
        page.on(
            "request", lambda request: request.url.startswith(("file:", "data:", "blob:")) or trouble.append(request)
        )
        page.goto((tmp_path / "report.html").as_uri())
        page.wait_for_selector("#figure-1 .bars")
        assert page.inner_text("h1") == HOSTILE
        assert HOSTILE in page.text_content("#figure-0 .legend").replace("\u200b", "")
        assert page.locator("#figure-0 .scatterlayer .trace").count() == 9
        assert page.locator("img").count() == 0
        assert "Share captured" in page.inner_text("main")
        assert "Forecast error" in page.inner_text("main")
    assert trouble == []


def test_the_report_lists_no_forecast_of_the_meter_and_no_negative_energy_used_up(tmp_path):
    grid = {"type": "grid", "metered_import": "bought", "metered_export": "sold"}
    devices = {"grid": grid, "house": {"type": "load", "power": "load"}, "battery": LOSSLESS | {"initial_soc": 0}}
    series = {"load": [1, 2] * 24, "bought": [1, 2] * 24, "sold": [0, 1] * 24}
    site = make_site(devices | {"roof": {"type": "pv", "power": 3}}, series, controller="mpc", horizon="4h")
    simulate_and_print(site, tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8").partition("</main>")[0]
    assert [name for name in series if f"<td>{name}</td>" in page] == ["load"]
    assert "Less stored energy gained" in page
    assert "Plus stored energy used up" not in page
