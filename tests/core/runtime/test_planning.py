import asyncio
import subprocess
import sys
import threading
import time
from typing import ClassVar

import numpy as np
import psutil
import pytest

from ems_core import Command, InputError, Registry, Runtime, Series, Source, hookimpl, parse_site
from ems_core.runtime import cycle
from ems_plugins.basics.load import Load
from tests.support.plant import HOUR, MINUTE, START, WIRING, Flaky, Plant, Rig, house
from tests.support.ports import eventually


def crash(now):
    raise RuntimeError("boom")


def spin(now):
    while True:
        pass


def leave(now):
    raise SystemExit


@pytest.mark.parametrize("trouble", [crash, spin, leave])
async def test_a_failed_plan_falls_back_on_the_last_and_then_on_the_devices(trouble, monkeypatch):
    site = house({"controller": "flaky", "horizon": "6h", "runtime.guard_every": "30min"})
    async with Rig(site, Plant(soc=10)) as rig:
        rig.runtime._cycle.scheduler._planner._seconds = 0.3 if trouble is spin else 60
        monkeypatch.setattr(Flaky, "trouble", trouble)
        await rig.run(30 * MINUTE)
        assert "following the last one" in rig.alerts("no_plan")[0].render()
        assert (rig.status.plan.made_at, rig.plant.settings["select.mode"]) == (START, "charge")
        monkeypatch.setattr(Flaky, "trouble", crash)
        await rig.run(6 * HOUR)
        assert "left to its own control" in rig.alerts("no_plan")[0].render()
        assert (rig.plant.settings["select.mode"], rig.plant.settings["switch.plug"]) == ("auto", "on")
        monkeypatch.undo()
        rig.runtime._cycle.scheduler._planner._seconds = 60
        assert (await rig.runtime.replan()).plan.made_at == rig.clock.now()
    await eventually(lambda: not [thread for thread in threading.enumerate() if thread.name.startswith("ems-")])


async def test_the_guard_goes_on_while_a_plan_hangs(monkeypatch):
    release, checks = threading.Event(), []
    monkeypatch.setattr(Flaky, "trouble", lambda now: release.wait(60) and None)
    site = house({"controller": "flaky", "runtime.guard_every": "0.1s", "runtime.devices": None})
    async with Runtime(site) as runtime:
        runtime.subscribe(checks.append)
        await eventually(lambda: len(checks) > 10)
        assert runtime.status.plan is None
        assert runtime.healthy
        release.set()
        await eventually(lambda: runtime.status.plan)
    assert not runtime.healthy


@pytest.mark.parametrize("trouble", [crash, spin])
async def test_a_device_whose_own_code_fails_frees_them_all(trouble, monkeypatch):
    async with Rig() as rig:
        monkeypatch.setattr(cycle, "GUARD_S", 0.3)
        monkeypatch.setattr(Load, "guard", lambda *_: trouble(0) or Command())
        await rig.run(MINUTE)
        assert rig.alerts("device_failed")
        assert rig.plant.settings["select.mode"] == "auto"
        monkeypatch.undo()
        await rig.run(MINUTE)
        assert rig.plant.settings["select.mode"] == "charge"


async def test_glpk_plans_in_a_process_that_is_replaced_if_it_dies_and_ends_with_the_site():
    def children():
        return [child for child in psutil.Process().children() if child.pid not in others]

    others = {child.pid for child in psutil.Process().children()}
    async with Rig() as rig:
        by_highs = rig.status.plan.expected_cost
    async with Rig(house({"solver": "glpk"})) as rig:
        assert rig.status.plan.expected_cost == pytest.approx(by_highs, rel=0.02)
        (child,) = children()
        child.kill()
        await rig.runtime.replan()
        assert "process ended" in rig.alerts("no_plan")[0].render()
        await rig.runtime.replan()
        assert not rig.alerts("no_plan")
    await eventually(lambda: not children())


async def test_one_planner_process_serves_a_site_whose_settings_change():
    others = set(psutil.Process().children())
    async with Runtime(house({"runtime": None}), planner_process=True) as runtime:
        costs = [(await runtime.replan()).plan.expected_cost]
        (child,) = set(psutil.Process().children()) - others
        costs += [(await runtime.change({"devices.house.power": 3.0})).plan.expected_cost]
        assert set(psutil.Process().children()) - others == {child}
    assert costs[1] > 1.5 * costs[0]
    await eventually(lambda: not child.is_running())


class Service(Source):
    """Prices that a test publishes."""

    kind: ClassVar[str] = "service"
    refresh_s: ClassVar[float] = 300.0
    prices: ClassVar[list | None] = None

    async def read(self, request):
        if Service.prices is None:
            raise InputError("the service is down")
        starts = START + HOUR * np.arange(len(Service.prices))
        return Series(starts, starts + HOUR, np.array(Service.prices, float), "JPY/kWh", known_at=0 * starts)


class Recorder(Source):
    """Three days of a 2 kW load, once it is up."""

    kind: ClassVar[str] = "recorder"
    up: ClassVar[bool] = False

    async def read(self, request):
        if not Recorder.up:
            raise InputError("the recorder is down")
        starts = START + HOUR * np.arange(-72, 0)
        return Series(starts, starts + HOUR, np.full(72, 2.0), "kW")


class ServicePlugin:
    @staticmethod
    @hookimpl
    def ems_sources():
        return [Service, Recorder]


async def test_new_prices_bring_a_new_plan_and_none_bring_none(monkeypatch):
    market = {"series.spot": {"type": "service"}, "tariff": {"type": "market", "price": "spot"}}
    document = house().document()
    site = parse_site(document, registry=Registry([ServicePlugin])).changed(market)
    async with Rig(site) as rig:
        assert "the service is down" in rig.alerts("series_failed")[0].render()
        assert (rig.status.plan, rig.status.price, rig.plant.writes) == (None, None, [])
        monkeypatch.setattr(Service, "prices", [20] * 4)
        await rig.run(11 * MINUTE)
        assert rig.status.plan.made_at == START + 5 * MINUTE
        assert rig.status.plan.as_json()["steps"][-1]["price_estimated"]
        monkeypatch.setattr(Service, "prices", [20] * 4 + [50] * 20)
        await rig.run(5 * MINUTE)
        assert rig.status.plan.made_at == START + 15 * MINUTE
        monkeypatch.setattr(Service, "prices", None)
        await rig.run(20 * MINUTE)
        assert rig.alerts("series_failed")
        assert rig.status.plan.as_json()["steps"][-1]["import_price"] == 50


async def test_history_that_comes_late_is_forecast_from_at_once(monkeypatch):
    site = parse_site(house().document(), registry=Registry([ServicePlugin]))
    async with Rig(site.changed({"series.load": {"type": "recorder"}, "runtime.devices": None})) as rig:
        monkeypatch.setattr(Recorder, "up", True)
        await rig.run(6 * MINUTE)
        assert rig.status.plan.as_json()["forecasts"]["load"]["expected"][0] == pytest.approx(2, abs=0.1)


async def test_a_change_is_planned_for_at_once_and_a_bad_one_changes_nothing():
    event = {"start": "2026-01-12T00:00", "end": "2026-01-12T01:00", "reward_per_kwh": 100, "baseline_kw": 1}
    async with Rig() as rig:
        assert (await rig.runtime.change({"tariff.events": [event]})).price == 110
        assert rig.plant.settings["select.mode"] != "charge"
        site = rig.runtime.site
        for bad in (
            {"devices.battery.capacity_kwh": -1},
            {"step": "1h"},
            {"devices.freezer": None},
            {"controller": "optimal"},
        ):
            with pytest.raises(InputError):
                await rig.runtime.change(bad)
        assert rig.runtime.site is site


async def test_a_site_with_only_prices_runs_on_the_real_clock():
    site = parse_site({"timezone": "Asia/Tokyo", "tariff": {"type": "flat", "per_kwh": 31}})
    async with Runtime(site) as runtime:
        status = await asyncio.wait_for(runtime.replan(), 60)
    assert (status.price, status.next_price, status.devices, status.alerts) == (31, 31, {}, ())
    assert status.plan.made_at == pytest.approx(time.time(), abs=120)


async def test_a_car_that_is_plugged_in_is_planned_for_at_once():
    car = {"type": "ev", "capacity_kwh": 40, "charge_kw": 3, "discharge_kw": 0, "next_departure": "2026-01-12T07:00"}
    wiring = {"readings": {"soc": "sensor.soc", "plugged_in": "sensor.cable"}, "driver": WIRING["battery"]["driver"]}
    plant = Plant(soc=30)
    plant.lies["sensor.cable"] = ("Disconnected", "")
    changes = {
        "devices.battery": None,
        "runtime.devices.battery": None,
        "devices.car": car,
        "runtime.devices.car": wiring,
    }
    async with Rig(house(changes), plant) as rig:
        await rig.run(MINUTE)
        assert rig.status.devices["car"].level is None
        plant.lies["sensor.cable"] = ("Connected", "")
        await rig.run(2 * MINUTE)
        assert rig.status.plan.made_at == START + 3 * MINUTE
        assert plant.settings["select.mode"] == "charge"
        assert 2 < plant.battery_kw <= 3


def test_a_runtime_that_plans_in_a_process_keeps_the_solver_out_of_its_own():
    script = """
import asyncio, sys
from ems_core import Runtime, load_site
async def main():
    async with Runtime(load_site("configs/home.yaml"), simulated=True, planner_process=True) as runtime:
        assert (await runtime.replan()).plan
asyncio.run(main())
print(*sys.modules)
"""
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "ems_core" in modules
    assert not {"pyomo", "highspy"} & set(modules)
