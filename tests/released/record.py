"""Writes what the installed release makes of the files in its folder."""

import asyncio
import json
import tempfile
import zipfile
from pathlib import Path

from ems_core import __version__
from tests.released.observations import OBSERVATIONS, STORM, house, remembered

FOLDER = Path(__file__).with_name(__version__)


def write(name, data):
    (FOLDER / f"{name}.json").write_text(json.dumps(data, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def pack(name, files):
    with zipfile.ZipFile(FOLDER / f"{name}.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=9) as archive:
        for file in sorted(files):
            archive.write(file, file.name)


async def databases(scratch):
    """A day in control, which ends while the battery is made to charge, with an override still to come."""
    runtime, plant, clock = house(FOLDER, scratch / "house.db")
    plant.settings["number.power"] = 1.25
    normal = dict(plant.settings)
    async with runtime:
        await runtime.set_mode("control")
        await clock.run(23 * 3600)
    runtime, plant, clock = house(FOLDER, scratch / "house.db", plant)  # a restart keeps SQLite's log short
    async with runtime:
        while plant.settings["select.mode"] != "charge":
            await clock.run(1800)
        await runtime.override(STORM)
        await runtime.replan()
        held = await remembered(runtime)
        pack("killed", scratch.iterdir())  # a kill leaves the files as they are now
        changed = dict(plant.settings)
    pack("stopped", scratch.iterdir())
    state = {key: getattr(plant, key) for key in ("now", "soc", "celsius")}
    return {"plant": state, "normal": normal, "changed": changed, "held": held}


if __name__ == "__main__":
    for observe in OBSERVATIONS:
        with tempfile.TemporaryDirectory() as scratch:
            write(observe.__name__, observe(FOLDER, Path(scratch)))
    with tempfile.TemporaryDirectory() as scratch:
        write("databases", asyncio.run(databases(Path(scratch))))
