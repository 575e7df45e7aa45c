"""The tests run against the component as built, with its bundled library and its translations."""

import atexit
import logging
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from datetime import date, timedelta
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
_IN_A_THREAD = {"planner_process": False}
BUILT = Path(tempfile.mkdtemp(prefix="ems-component-"))
atexit.register(shutil.rmtree, BUILT)
subprocess.run(
    [sys.executable, "-m", "builder", BUILT], env=os.environ | {"PYTHONPATH": ROOT / "integrations"}, check=True
)


def _install_example(folder):
    """A third party's plugin, laid out as pip would."""
    example = ROOT / "plugins" / "example"
    points = tomllib.loads((example / "pyproject.toml").read_text())["project"]["entry-points"]["ems_core"]
    shutil.copytree(example / "ems_example_room", folder / "ems_example_room")
    (metadata := folder / "ems_example_room-0.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: ems-example-room\nVersion: 0\n")
    (metadata / "entry_points.txt").write_text("[ems_core]\n" + "".join(f"{k} = {v}\n" for k, v in points.items()))


_install_example(BUILT / "site-packages")
sys.path += [str(BUILT / "hacs"), str(BUILT / "site-packages"), str(ROOT)]
logging.getLogger("sqlalchemy.engine").setLevel(logging.WARNING)

from custom_components.ems_core import coordinator  # noqa: E402

from tests.support.jepx_server import JepxServer  # noqa: E402


@pytest.fixture(autouse=True)
async def tokyo(recorder_mock, hass, enable_custom_integrations, tmp_path):
    hass.config.config_dir = str(tmp_path)
    (tmp_path / ".storage").mkdir()
    await hass.config.async_update(time_zone="Asia/Tokyo", currency="JPY", latitude=35.681, longitude=139.767)
    hass.config.location_name = "Home"
    yield
    await hass.async_block_till_done()
    for entry in hass.config_entries.async_loaded_entries("ems_core"):
        await hass.config_entries.async_unload(entry.entry_id)


@pytest.fixture(autouse=True)
def plan_in_a_thread(request, monkeypatch):
    """A planner process spends seconds on imports, so only the tests that ask for `planner_process` start one."""
    if "planner_process" not in request.fixturenames:
        runtime = coordinator.Runtime
        monkeypatch.setattr(coordinator, "Runtime", lambda site, **keys: runtime(site, **keys | _IN_A_THREAD))


@pytest.fixture
def planner_process():
    pass


@pytest.fixture
async def jepx(socket_enabled):
    async with JepxServer(since=date.today() - timedelta(20)) as server:
        yield server


@pytest.fixture
def built():
    return BUILT
