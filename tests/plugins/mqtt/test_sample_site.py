"""The walk of docs/mqtt.md, with the real command, a real Mosquitto and the sample's stand-in for the equipment."""

import asyncio
import json
import os
import re
import signal
import subprocess
import sys
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import aiohttp
import pytest

from ems_core.documents.yaml_text import parse_yaml, read_yaml
from tests.support.mosquitto import Mosquitto
from tests.support.ports import eventually
from tests.support.sites import ems

SITE = Path("configs/mqtt_home.yaml")
PAGE = Path("docs/mqtt.md").read_text("utf-8")


@asynccontextmanager
async def python(*arguments, log, env=None):
    with log.open("w") as output:
        process = await asyncio.create_subprocess_exec(
            sys.executable, *map(str, arguments), stdout=output, stderr=output, env=env
        )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            process.kill()
        await process.wait()


def test_the_page_quotes_the_site_file():
    quoted = parse_yaml(re.search(r"```yaml\n(.*?)```", PAGE, re.S)[1])[0]["runtime"]
    runtime = read_yaml(SITE)[0]["runtime"]
    assert (quoted["links"], quoted["devices"]["battery"]) == (runtime["links"], runtime["devices"]["battery"])
    assert {*re.findall(r"home/[\w/]+", SITE.read_text("utf-8"))} == {*re.findall(r"(?m)^\| `(home/\S+)`", PAGE)}


async def test_the_walk_from_a_check_to_control_and_back(tmp_path):
    checked, commanded = (block.splitlines() for block in re.findall(r"```text\n(.*?)```", PAGE, re.S))
    received, log = tmp_path / "equipment.log", tmp_path / "site.log"
    env = os.environ | {"EMS_CACHE_DIR": str(tmp_path)}

    def last_commands():
        return dict(line.split() for line in received.read_text().splitlines())

    with Mosquitto(tmp_path) as broker:
        here = ["--set", f"runtime.links.broker.port={broker.port}", "--set", f"runtime.database={tmp_path / 'db'}"]
        async with python("configs/mqtt_equipment.py", broker.port, log=received):
            check = await asyncio.to_thread(ems, "check", SITE, *here, env=env)
            assert (check.returncode, check.stderr) == (0, "")
            assert {*checked} <= {*check.stdout.splitlines()}
            no_unit = "runtime.devices.battery.readings.power.unit=null"
            check = await asyncio.to_thread(ems, "check", SITE, *here, "--set", no_unit, env=env)
            assert (check.returncode, "has no unit" in check.stderr) == (0, True)
            assert "some of its equipment cannot be read" in check.stdout

            async with python("-m", "ems_core", "run", SITE, *here, "--port", 0, log=log, env=env) as site:
                address = (await eventually(lambda: re.search(r"http://\S+/", log.read_text()), 120))[0]
                async with aiohttp.ClientSession(address, raise_for_status=True) as http:

                    async def powers():
                        status = await (await http.get("/api/status")).json()
                        return {name: device["power_kw"] for name, device in status["devices"].items()}

                    async def draws(device, kw):
                        return abs(((await powers())[device] or 0) - kw) < 0.05

                    await eventually(lambda: "(not sent)" in log.read_text(), 120)
                    await eventually(lambda: draws("house", 0.9), 60)  # it has no sensor of its own
                    assert last_commands() == {}

                    for path, body in re.findall(r"curl -s localhost:8480(\S+) .* -d '(.*)'", PAGE):
                        await http.post(path, json=json.loads(body))
                    await http.post("/api/overrides", json={"device": "car", "action": "pause"})
                    await eventually(lambda: draws("grid", 0.9 - 0.3 + 3), 60)
                    assert last_commands().items() >= {tuple(line.split()) for line in commanded}

                site.send_signal(signal.SIGINT)
                assert await asyncio.wait_for(site.wait(), 60) == 0
            normal = {"home/battery/set/mode": "auto", "home/charger/set/switch": "on"}
            await eventually(lambda: last_commands().items() >= normal.items())
    assert "Traceback" not in log.read_text()


@pytest.mark.parametrize(("argument", "status"), [("--help", 0), ("soon", 2), ("99999", 2)])
def test_the_stand_in_explains_its_argument(argument, status):
    command = [sys.executable, "configs/mqtt_equipment.py", argument]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (result.returncode, "[port]" in result.stdout + result.stderr) == (status, True)
