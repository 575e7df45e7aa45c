"""Backing up a running site, and restoring it."""

import asyncio
import shutil
import sqlite3
from contextlib import closing

import pytest
import yaml

from ems_core import InputError, back_up, restore_backup
from tests.support.plant import HOUR, MINUTE, Plant, Rig, house
from tests.support.sites import ems


def home(database, plant=None, mode="control"):
    return Rig(house({"runtime.guard_every": "5min"}), plant, mode, database=database)


async def test_a_backup_of_a_running_site_has_its_history_and_none_of_its_changes(tmp_path):
    async with home(tmp_path / "site.db") as rig:
        await rig.run(HOUR)
        history, savings = await rig.runtime.history(), rig.status.savings
        assert rig.plant.settings["select.mode"] == "charge"
        backup = await back_up(tmp_path / "site.db", tmp_path)
        await rig.run(HOUR)
    assert [path.name for path in tmp_path.glob("site-*")] == [backup.name]

    plant = Plant()
    plant.now, plant.settings["select.mode"] = rig.plant.now, "hold"  # as a person has since set it
    assert await restore_backup(tmp_path / "new" / "site.db", backup) is None
    async with home(tmp_path / "new" / "site.db", plant, "observe") as restored:
        await restored.run(10 * MINUTE)
        assert (await restored.runtime.history())["steps"][:2] == history["steps"]
        assert restored.status.savings == pytest.approx(savings)
    assert plant.writes == []


@pytest.mark.parametrize("stale", [False, True])
async def test_the_undo_log_stays_in_force_unless_it_is_stale(tmp_path, stale):
    (tmp_path / "copy").mkdir()
    async with home(tmp_path / "site.db") as rig:
        backup = await back_up(tmp_path / "site.db", tmp_path / "backup")
        for path in tmp_path.glob("site.db*"):  # as a crash leaves them
            shutil.copy(path, tmp_path / "copy")
    plant = Plant()
    plant.settings["select.mode"] = "charge"
    assert (await restore_backup(tmp_path / "copy" / "site.db", backup, stale=stale)).exists()
    async with home(tmp_path / "copy" / "site.db", plant, "observe") as rig:
        await rig.run(10 * MINUTE)
    assert plant.written("select.mode") == ([] if stale else ["auto"])


async def test_a_backup_is_of_one_moment_while_another_writes(tmp_path):
    async with home(tmp_path / "site.db", mode="off") as rig:
        running, counts = asyncio.create_task(rig.run(12 * HOUR)), set()
        while not running.done():
            with closing(sqlite3.connect(await back_up(tmp_path / "site.db", tmp_path / "backup"))) as copy:
                state = "SELECT json_extract(json, '$.time') FROM state WHERE key = 'site'"
                counts.add(copy.execute(f"SELECT ({state}), max(time) FROM readings").fetchone())
        assert not rig.alerts("memory_failed")
    assert len(counts) > 1 and all(saved == read for saved, read in counts)


async def test_nothing_is_overwritten_by_mistake(tmp_path):
    database, backup, other = tmp_path / "site.db", tmp_path / "backup", tmp_path / "site.yaml"
    other.write_text("name: mine, and long enough to be looked at\n" * 9)
    with pytest.raises(InputError, match="nothing to back up"):
        await back_up(database, backup)
    async with home(database, mode="off"):
        await back_up(database, backup)
        for taken in (database, other, tmp_path / "site.db.undo"):
            with pytest.raises(InputError, match="is not an earlier backup"):
                await back_up(database, taken)
        with pytest.raises(InputError, match="in use by another instance"):
            await restore_backup(database, backup)
    before = database.read_bytes()
    backup.write_bytes(backup.read_bytes()[:9000])
    for bad in (backup, other):
        with pytest.raises(InputError, match="is not a sound database"):
            await restore_backup(database, bad)
    assert database.read_bytes() == before


async def test_the_commands(tmp_path):
    site = tmp_path / "my home?.yaml"
    site.write_text(yaml.safe_dump({"timezone": "UTC", "tariff": {"type": "flat", "per_kwh": 30}}))
    async with home(site.with_suffix(".db"), mode="off"):
        made = await asyncio.to_thread(ems, "backup", site, cwd=tmp_path)
    assert made.stdout.startswith("my home?-"), made.stderr
    restored = await asyncio.to_thread(ems, "restore", site, made.stdout.strip(), cwd=tmp_path)
    assert "is restored. The database that it replaces is kept as" in restored.stdout


async def test_a_folder_that_does_not_exist_is_not_taken_for_a_files_name(tmp_path):
    with pytest.raises(InputError, match="no such folder"):
        await back_up(tmp_path / "site.db", f"{tmp_path}/backups/")
