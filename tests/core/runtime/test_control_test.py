"""Test control, in a house that may differ from its site file."""

import asyncio
from itertools import pairwise
from pathlib import Path

import pytest

import ems_core
from ems_core import InputError
from tests.support.real_house import MAX_C, MINUTE, WIRING, Home, House, site_of


def at_home(tmp_path, *has, limit_kw=None, changes=None, mode="observe", **truth):
    return Home(site_of(has, limit_kw, changes), House(has=has, **truth), tmp_path, mode)


async def begun(home, device):
    await home.run(20)
    task = asyncio.create_task(home.runtime.test_control(device))
    await asyncio.sleep(0)
    return task


async def over(home, task):
    for _ in range(90):
        if task.done():
            return task.result()
        await home.run(20)
    raise AssertionError("it never ended")


async def tried(home, device):
    return await over(home, await begun(home, device))


def verdicts(test):
    return [(step.mode, step.verdict) for step in test.steps]


@pytest.mark.parametrize(("mode", "metered"), [("observe", True), ("observe", False), ("control", True)])
async def test_a_battery_passes_and_is_given_back(tmp_path, mode, metered):
    changes = {} if metered else {"runtime.devices.battery.readings": {"soc": "sensor.battery_soc"}}
    async with at_home(tmp_path, "battery", "heater", mode=mode, changes=changes, lag_s=10) as home:
        test = await tried(home, "battery")
        assert verdicts(test) == [(it, "passed") for it in ("charge", "hold", "discharge", "auto")]
        assert test.steps[0].measured_kw == pytest.approx(1.5, abs=0.05)
        assert (test.verdict, home.house.written("select.battery").count("discharge")) == ("passed", 1)
        assert home.house.now - test.started_at < 4 * MINUTE
        if mode == "observe":
            assert home.house.settings["select.battery"] == "auto"
            assert {address for _, address, _ in home.house.writes} == {"select.battery", "number.battery"}
        await home.stop()
        await home.start()
        assert home.runtime.control_tests["battery"].as_json("ja") == test.as_json("ja")


@pytest.mark.parametrize(
    ("device", "truth", "said"),
    [
        ("battery", {"deaf": {"battery"}}, "select.battery did not come to read hold"),
        ("battery", {"battery_gain": 0.0}, "the meter showed 0.00 kW"),
        ("car", {"car_phases": 3}, "Check the phases"),
    ],
)
async def test_equipment_that_does_otherwise_fails(tmp_path, device, truth, said):
    async with at_home(tmp_path, device, **truth) as home:
        before = dict(home.house.settings)
        test = await tried(home, device)
        assert test.verdict == "failed"
        assert said in str(next(step.text for step in test.steps if step.verdict == "failed"))
        assert home.house.settings | {"number.battery": 0.0} == before


async def test_a_drivers_least_time_between_writes_is_waited_for(tmp_path):
    shipped = Path(ems_core.__file__).parent / "drivers" / "shipped" / "ev_charger.yaml"
    (tmp_path / "slow.yaml").write_text(shipped.read_text() + "min_write_interval: 3min\n")
    driver = {"file": str(tmp_path / "slow.yaml"), "entities": WIRING["car"]["driver"]["entities"]}
    async with at_home(tmp_path, "car", changes={"runtime.devices.car.driver": driver}) as home:
        test = await tried(home, "car")
        assert verdicts(test) == [("charge", "passed"), ("hold", "passed"), ("auto", "passed")]
        assert home.house.now - test.started_at >= 6 * MINUTE


async def test_a_reversed_meter_is_named(tmp_path):
    changes = {"runtime.devices.battery.readings.power": {"address": "sensor.battery", "invert": True}}
    async with at_home(tmp_path, "battery", changes=changes) as home:
        assert "sign may be reversed" in str((await tried(home, "battery")).steps[0].text)


async def test_what_no_meter_shows_is_not_passed(tmp_path):
    async with at_home(tmp_path, "car", "freezer", plugged=False) as home:
        assert verdicts(await tried(home, "car")) == [
            ("charge", "unconfirmed"),
            ("hold", "unconfirmed"),
            ("auto", "passed"),
        ]
        assert (await tried(home, "freezer")).verdict == "unconfirmed"
        times = [at for at, *_ in home.house.switchings if "switch.freezer" in _]
        assert len(times) >= 2 and min(b - a for a, b in pairwise(times)) >= 5 * MINUTE
        assert home.house.settings["switch.freezer"] == "on"


@pytest.mark.parametrize(("device", "modes"), [("heater", ["off", "on"]), ("rooms", ["off", "heat"])])
async def test_heaters_are_stopped_and_run(tmp_path, device, modes):
    async with at_home(tmp_path, device) as home:
        before = dict(home.house.settings)
        test = await tried(home, device)
        assert [step.mode for step in test.steps if step.verdict == "passed"] == [*modes, "auto"]
        assert (test.verdict, home.house.settings) == ("passed", before)


async def test_protection_outranks_a_test(tmp_path):
    async with at_home(tmp_path, "battery", "freezer", limit_kw=3, house_kw=2.8, celsius=MAX_C + 9) as home:
        peaks = []
        home.each = lambda: peaks.append(home.house.grid_kw)
        assert verdicts(await tried(home, "battery"))[0] == ("charge", "skipped")
        home.house.truth.celsius = MAX_C + 9
        await tried(home, "freezer")
        assert max(peaks) <= 3 and "off" not in home.house.written("switch.freezer")


async def test_nothing_is_exported_where_that_is_not_allowed(tmp_path):
    async with at_home(tmp_path, "battery", house_kw=0.1) as home:
        assert ("discharge", "skipped") in verdicts(await tried(home, "battery"))


@pytest.mark.parametrize("how", ["off", "stop", "crash"])
async def test_a_test_that_is_cut_short_leaves_nothing_behind(tmp_path, how):
    async with at_home(tmp_path, "battery") as home:
        task = await begun(home, "battery")
        while home.house.settings["select.battery"] != "charge":
            await home.run(5)
        with pytest.raises(InputError, match="is being tested"):
            await home.runtime.test_control("battery")
        if how == "off":
            await home.runtime.set_mode("off")
        else:
            await (home.kill() if how == "crash" else home.stop(hand_over=True))
            await home.start()
        await home.run(20)
        assert home.house.settings["select.battery"] == "auto"
        assert (await over(home, task)).verdict == "unconfirmed"


async def test_what_cannot_be_tested_is_refused(tmp_path):
    changes = {"runtime.devices.car": {"readings": WIRING["car"]["readings"]}}
    async with at_home(tmp_path, "battery", "car", mode="off", changes=changes) as home:
        for device, why in (("car", "no driver"), ("battery", "is off"), ("batery", "Did you mean")):
            with pytest.raises(InputError, match=why):
                await home.runtime.test_control(device)


@pytest.mark.parametrize(("soc", "verdict"), [(50, "failed"), (85, "passed")])
async def test_a_slow_charge_passes_only_where_a_battery_may_taper(tmp_path, soc, verdict):
    async with at_home(tmp_path, "battery", battery_soc=soc, battery_gain=0.4) as home:
        assert dict(verdicts(await tried(home, "battery")))["charge"] == verdict
