import asyncio
import re
from pathlib import Path

import pytest

from ems_core import Runtime, load_record, load_site, simulate
from ems_core.loop.engine import Engine
from ems_core.simulation.comparison import unmanaged
from tests.support.plant import DAY, IMPORT_LIMIT_KW, MAX_C, START, Plant, Rig, WoundClock, hard_times, house
from tests.support.ports import eventually

SAMPLES = sorted((Path(__file__).parents[3] / "configs").glob("*.yaml"))
# A community's file is not a site, and a site with links has no series without them.
CONFIGS = [path for path in SAMPLES if not re.search(r"^(site|  links):", path.read_text("utf-8"), re.M)]
WEEK = {"period": {"start": "2026-01-12", "end": "2026-01-19"}, "step": "1h"}
MARKET = {
    "series.spot": {"type": "synthetic", "profile": "spot", "mean": 20, "published_at": "10:00"},
    "tariff": {"type": "market", "price": "spot", "adder_per_kwh": 5},
}


def replayed(site, closes_at):
    """Each step's commands and outcomes, by the loop of `simulate`."""
    engine, steps = Engine(site, load_record(site), closes_at=closes_at), []
    for now in site.timeline().times.tolist():
        steps.append(engine.act(engine.decide(now)))
        engine.commit(steps[-1])
    return steps


async def test_a_simulated_week_decides_and_saves_as_a_replay_does():
    demand = {"tariff.demand": {"per_kw_month": 300}}
    site = house(WEEK | MARKET | demand | {"runtime": None})
    run, rules = await asyncio.to_thread(lambda: (simulate(site), simulate(unmanaged(site))))
    statuses = {}
    async with Runtime(site, simulated=True, speed=1e12) as runtime:
        runtime.subscribe(lambda status: statuses.update({status.time: status}))
        await eventually(lambda: runtime.status.time == START + 7 * DAY, 600)
    *during, last = statuses.values()
    columns = run.columns
    assert [each.devices["battery"].power_kw for each in during] == pytest.approx(
        columns["battery.charge_kw"] - columns["battery.discharge_kw"], abs=1e-6
    )
    assert [each.devices["freezer"].power_kw for each in during] == pytest.approx(columns["freezer.load_kw"], abs=1e-6)
    saved, on_demand = (rules.cost[key] - run.cost[key] for key in ("total", "demand"))
    on_the_bill = last.savings - last.stored_value
    assert on_the_bill == pytest.approx(saved - on_demand * 24 / 31)  # the rest of January's is yet to accrue
    assert last.service == {name: pytest.approx(totals) for name, totals in run.service.as_json().items()}
    assert last.peak_kw == pytest.approx(run.summary()["peak_import_kw"])
    assert "end of its period" in last.alerts[-1].render()


async def test_a_week_of_the_same_readings_through_a_link_brings_the_same_commands():
    wiring = {"battery": {"readings": {"soc": "sensor.soc"}}, "house": {"readings": {"power": "sensor.house"}}}
    live = {
        "runtime": {"guard_every": "30min", "devices": wiring},
        "devices.freezer": None,
        "devices.battery.initial_soc": 0.3,
    }
    site = house(WEEK | MARKET | live)
    steps = await asyncio.to_thread(replayed, site, None)
    socs = [30.0] + [10 * step.states["battery"]["energy_kwh"] for step in steps]
    plant, decided = Plant(lambda now: steps[min(int(now - START) // 3600, 167)].tick["load"]), {}

    def report():
        hour, half = divmod(int(plant.now - START), 3600)
        plant.lies["sensor.soc"] = (min((socs[hour] + socs[hour + bool(half)]) / 2, 100), "%")

    rig = Rig(site, plant)
    rig.clock.each = report
    rig.runtime.subscribe(lambda status: decided.setdefault(status.time // 3600, status.devices["battery"]))
    async with rig:
        await rig.run(7 * DAY - 1)
    assert [(each.mode, str(each.reason)) for each in decided.values()] == [
        (step.commands["battery"].mode, str(step.commands["battery"].reason)) for step in steps
    ]
    assert len({each.mode for each in decided.values()}) >= 3


@pytest.mark.parametrize("days", [3, pytest.param(30, marks=pytest.mark.slow)])
async def test_hard_times_break_no_limit(tmp_path, days):
    worst = await hard_times(tmp_path, days)
    assert worst["alerts"] >= {"link_down", "reading_stale", "reading_missing", "reading_implausible", "no_plan"}
    assert not worst["alerts"] & {"device_failed", "manual_override", "command_ignored", "memory_failed"}
    assert worst["celsius"] <= MAX_C
    assert worst["import_kw"] <= IMPORT_LIMIT_KW + 1e-6
    assert worst["savings"] > 0


async def first_steps(site):
    clock = WoundClock(start=site.timeline().start)
    async with Runtime(site, simulated=True, clock=clock) as runtime:
        await clock.run(2 * site.step)
        assert runtime.status.plan.made_at == clock.now()
        assert [
            alert.render() for alert in runtime.status.alerts if alert.needs_attention and alert.kind != "outage"
        ] == []


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: path.stem)
async def test_every_sample_site_runs_simulated(path):
    await first_steps(load_site(path))


@pytest.mark.slow
async def test_every_case_runs_simulated(shared):
    for path in await asyncio.to_thread(lambda: sorted((shared / "cases").glob("*.yaml"))):
        await first_steps(load_site(path))
