"""The event loop's longest stall inside a real Home Assistant, with the release's component and with this one.

It needs the Home Assistant of `.ci/provide`, and starts it where there is only loopback.
"""

import asyncio
import json
import os
import shutil
import socket
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from tests.benchmarks.bench_runtime import PLANS, STALL_MS, long_horizon_house
from tests.live.component import with_component
from tests.support import stalls
from tests.support.hass import TOOLS
from tests.support.side_by_side import ROOT, unpack_release

ENTRY = "bench"


def add_disabled_site(hass):
    """Enabling it later is like adding it: Home Assistant is running by then, and has loaded none of it."""
    site = long_horizon_house("highs").document()
    subentries = [
        {"data": {"name": name, "settings": settings}, "subentry_type": "device", "unique_id": None}
        | dict.fromkeys(("subentry_id", "title"), name)
        for name, settings in site["devices"].items()
    ]
    entry = {"domain": "ems_core", "entry_id": ENTRY, "title": "Home", "version": 1, "source": "user"}
    entry |= {"data": {key: site[key] for key in ("series", "tariff")}, "subentries": subentries}
    entry |= {"options": {key: site[key] for key in ("step", "horizon")}, "disabled_by": "user"}
    hass.add_entry(entry)


def add_probe(hass):
    folder = hass.folder / "custom_components" / stalls.DOMAIN
    folder.mkdir()
    shutil.copy(stalls.__file__, folder / "__init__.py")
    (folder / "manifest.json").write_text(json.dumps({"domain": stalls.DOMAIN, "name": "Probe", "version": "1.0"}))


def longest_stalls(source, folder):
    """By stage, and the memory that the site added."""
    folder.mkdir()
    hass = with_component(folder, {stalls.DOMAIN: {}}, source=source)
    add_disabled_site(hass)
    add_probe(hass)

    def answer(service):
        return hass.rest(f"/api/services/{service}?return_response", {})["service_response"]

    def stage(work):
        answer(f"{stalls.DOMAIN}/take")
        work()
        return answer(f"{stalls.DOMAIN}/take")

    def plan(times):
        for _ in range(times):
            hass.call("ems_core.replan")
            assert answer("ems_core/get_plan"), hass.log

    def start():
        asyncio.run(hass.command("config_entries/disable", entry_id=ENTRY, disabled_by=None))
        plan(1)

    def mb():
        return sum(each.memory_full_info().pss for each in psutil.Process().children(recursive=True)) / 1e6

    with hass:
        time.sleep(10)  # it goes on starting for a while
        # Its own start leaves a full garbage collection due, which would be charged to whatever ran next.
        hass.call(f"{stalls.DOMAIN}.collect")
        before = mb()
        stages = {"idle": lambda: time.sleep(3), "start": start, f"{PLANS} plans": lambda: plan(PLANS)}
        return {name: stage(work) for name, work in stages.items()}, mb() - before


def main():
    with TemporaryDirectory() as scratch:
        for title, source in (("the release", unpack_release(Path(scratch))), ("this checkout", ROOT)):
            stages, mb = longest_stalls(source, Path(scratch, title))
            figures = (f"{name} {ms['own']:.0f} ms ({ms['wall']:.0f} by the wall clock)" for name, ms in stages.items())
            print(f"{title}: {', '.join(figures)}; the site takes {mb:.0f} MB", flush=True)
    return all(ms["own"] < STALL_MS for name, ms in stages.items() if name != "idle")


if __name__ == "__main__":
    if not (TOOLS / "hass" / ".provided").exists():
        sys.exit(print(f"skip: there is no Home Assistant in {TOOLS}. Run .ci/provide."))
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        os.execv(ROOT / ".ci/isolated", ["isolated", sys.executable, __file__])
    sys.exit(not main())
