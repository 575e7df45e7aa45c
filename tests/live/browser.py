"""Home Assistant's frontend in Chromium, as a person uses it."""

import re
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

ELSEWHERE = re.compile(r"^(?!http://127\.0\.0\.1)|/api/brands/(?!integration/ems_core/)|/api/map_tiles/")


def chromium():
    return shutil.which("chromium") or pytest.skip("no Chromium; run .ci/provide")


@contextmanager
def logged_in(hass, screenshots):
    program = chromium()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        page = browser.new_page(viewport={"width": 1000, "height": 1250}, reduced_motion="reduce")
        page.set_default_timeout(60_000)
        page.route(ELSEWHERE, lambda route: route.abort())
        frontend = Frontend(page, screenshots)
        page.goto(f"{hass.url}/config/integrations/dashboard")
        page.locator("input[name=username]").fill(hass.username)
        page.locator("input[name=password]").fill(hass.password)
        page.keyboard.press("Enter")
        yield frontend
        browser.close()


class Frontend:
    def __init__(self, page, screenshots):
        self.page, self._screenshots, self.errors = page, screenshots, []
        self.dialog, self.card = page.locator("dialog-data-entry-flow"), page.locator("ems-core-card")
        page.on("pageerror", lambda error: "ems_core" in (error.stack or "") and self.errors.append(error))

    def press(self, name, *, then=None):
        """Press a button of the dialog, and wait for the dialog with the title `then`."""
        self.dialog.get_by_role("button", name=name, exact=True).click()
        if then:
            self.dialog.get_by_role("dialog", name=then, exact=True).wait_for()

    def close(self, name):
        self.press(name)
        self.dialog.get_by_role("dialog").first.wait_for(state="hidden")
        self.page.wait_for_function("!history.state?.dialog")

    def running_with(self, device):
        """Wait for the reload that a new device sets off. Until it ends, "Add device" opens no form."""
        self.page.locator("ha-config-entry-device-row").get_by_text(device, exact=True).wait_for()
        self.page.locator(".config-entry-wrapper:not([class*=state-])").wait_for()  # every other state has a class

    def type(self, label, number):
        self.dialog.get_by_role("spinbutton", name=re.compile(f"^{label}")).fill(str(number))

    def choose(self, label, option):
        self.dialog.get_by_role("button", name=re.compile(f"^{label}")).click()
        self.dialog.get_by_role("menuitem", name=option, exact=True).click()

    def pick(self, label, entity):
        self.dialog.get_by_role("button", name=re.compile(f"^{label} Select")).click()
        self.dialog.get_by_placeholder("Search").fill(entity)
        self.dialog.get_by_role("option", name=entity).first.click()
        self.dialog.get_by_placeholder("Search").wait_for(state="hidden")

    def shoot(self, name, part=None):
        part = part or self.dialog.locator("dialog").first
        self.page.mouse.move(0, 0)
        self.page.evaluate("document.activeElement.blur()")
        part.screenshot(path=self._screenshots / f"home-assistant-{name}.png", animations="disabled")
