import zipfile
from functools import cache

import pytest

from ems_core import Registry
from tests.released import RELEASES, lost, observations, recorded
from tests.support.plant import HOUR, Plant


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def test_a_loss_is_noticed_and_an_addition_is_not():
    assert lost({"a": [{"b": 1}]}, {"a": [{"b": 1, "c": 2}], "d": 3}) == []
    assert lost({"a": [{"b": 1}], "c": 2}, {"a": [{"b": 0}]}) == ["/c is gone", "/a/0/b was 1, and is 0"]


@pytest.mark.parametrize("name", ["settings", "driver", "community", "outputs", "http"])
def test_it_comes_through_whole(release, name, tmp_path):
    assert lost(recorded(release, name), getattr(observations, name)(release, tmp_path)) == []


@cache
def commands_today():
    return observations.commands()


def test_every_command_line_still_works(release):
    for command, old in recorded(release, "commands").items():
        new = commands_today()[command]
        assert lost(old["flags"], new["flags"], command) == []
        names = [[word.strip("[.]").lower() for word in each["arguments"]] for each in (old, new)]
        assert names[1][: len(names[0])] == names[0], command
        assert set(new["required"]) <= set(old["required"]), command


def test_a_new_command_comes_through_the_hook_so_that_it_can_give_way():
    through_hook = {kind.split()[0] for kind in Registry().classes("commands")}
    reserved = {command.split()[1] for command in commands_today() if command != "ems"} - through_hook
    assert reserved == {"check", "series", "plan", "simulate", "run", "plugins", "schema"}


def upgraded(release, ending, folder, settings, **options):
    """The site as it is started again, on the files that were left and with its equipment in that state."""
    with zipfile.ZipFile(release / f"{ending}.zip") as archive:
        archive.extractall(folder)
    plant = Plant()
    vars(plant).update(recorded(release, "databases")["plant"], settings=dict(settings))
    return observations.house(release, folder / "house.db", plant, **options)


@pytest.mark.parametrize(("ending", "equipment"), [("stopped", "normal"), ("killed", "changed")])
async def test_a_database_keeps_its_mode_history_and_savings_and_goes_on(release, tmp_path, ending, equipment):
    left = recorded(release, "databases")
    held = left["held"]
    runtime, _, clock = upgraded(release, ending, tmp_path, left[equipment])
    async with runtime:
        await clock.run(0)
        found, alerts = await observations.remembered(runtime), runtime.status.alerts
        days = await runtime.savings()
        old_day = await runtime.day(days[-1]["period"])
        await clock.run(8 * HOUR)
        later = await observations.remembered(runtime)

    def before_the_stop(decisions):
        return [each for each in decisions if each["time"] < runtime.status.moment(left["plant"]["now"])]

    assert lost(held | {"decisions": []}, found | {"decisions": []}) == []
    assert lost(before_the_stop(held["decisions"]), before_the_stop(found["decisions"])) == []
    assert [alert.render() for alert in alerts if alert.kind in ("memory_failed", "no_history", "no_plan")] == []
    assert len(later["steps"]) == len(held["steps"]) + 16
    assert later["since"] == held["since"]
    assert sum(day["saved"] for day in days) == pytest.approx(held["steps"][-1]["savings"], abs=1e-3)
    assert sum(day["cost"] for day in days) == pytest.approx(sum(step["cost"] for step in held["steps"]), abs=1e-3)
    assert {"grid", "battery"} <= {row["device"] for row in old_day["energy"] if row["kwh"]}


async def test_a_change_that_is_still_owed_is_undone_once(release, tmp_path):
    left = recorded(release, "databases")
    assert left["changed"] != left["normal"]
    runtime, plant, clock = upgraded(release, "killed", tmp_path, left["changed"], mode="off")
    async with runtime:
        await clock.run(0)
        assert plant.settings == left["normal"]
    plant.writes.clear()
    runtime, _, clock = observations.house(release, tmp_path / "house.db", plant, mode="off")
    async with runtime:
        await clock.run(HOUR)
    assert plant.writes == []


async def test_a_clean_journal_touches_nothing(release, tmp_path):
    by_hand = recorded(release, "databases")["changed"]
    runtime, plant, clock = upgraded(release, "stopped", tmp_path, by_hand, mode="off")
    async with runtime:
        await clock.run(HOUR)
    assert plant.writes == []
