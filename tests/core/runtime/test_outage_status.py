"""What a site says of itself in an outage."""

import pytest

from ems_core import Runtime
from tests.support.cars import CAR
from tests.support.plant import HOUR, MINUTE, START, WIRING, Plant, Rig, WoundClock, house

STEADY = {"devices.house.power": 1.0, "devices.freezer": None, "runtime.devices.freezer": None, "horizon": "6h"}
"""From 10% up, each 10% of the battery carries the house for 57 minutes."""
DOWN, LASTS = "the grid is down", "the grid is down. Stored energy is expected to last"
V2H = CAR | {"capacity_kwh": 10, "discharge_kw": 3, "reserve_soc": 0.2, "discharge_efficiency": 1}


def in_outage(changes=None, soc=50, mode="control", **lies):
    plant = Plant(lambda now: 1.0, soc)
    plant.grid_up, plant.lies = False, {f"sensor.{name}": lie for name, lie in lies.items()}
    return Rig(house(STEADY | (changes or {})), plant, mode)


@pytest.mark.parametrize(
    ("how", "said"),
    [
        ({}, f"{LASTS} until about 03:45."),
        ({"mode": "observe"}, f"{LASTS} until about 03:45."),
        ({"soc": 90}, f"{LASTS} longer than the plan's 6 h."),
        ({"soc": 10}, f"{DOWN}. Stored energy is used up, or nearly so."),
        ({"changes": {"devices.house.power": 0.25, "horizon": "16h", "step": "1h"}}, f"{LASTS} until about Mon 15:00."),
        (
            {"changes": {"devices.car": V2H, "runtime.devices.car.readings.soc": "sensor.car"}, "car": (20, "%")},
            f"{LASTS} until about 05:45.",
        ),
        ({"changes": {"devices.car": V2H | {"initial_soc": 0.4}}}, DOWN),
        ({"changes": {"devices.car": CAR}, "mode": "observe"}, DOWN),
        ({"changes": {"runtime.devices.battery": None}}, DOWN),
        ({"changes": {"runtime.devices.battery": None, "devices.battery": None}}, DOWN),
        ({"changes": {"devices.house.power": "load", "series.load": {"type": "measured"}}}, DOWN),
        ({"mode": "off"}, DOWN),
    ],
)
async def test_it_says_how_long_the_stores_last_where_the_plan_can_tell(how, said):
    async with in_outage(**how) as rig:
        (alert,) = rig.alerts("outage")
        assert alert.render() == said
        assert not any(letter.isascii() and letter.isalpha() for letter in alert.render("ja"))


async def test_the_time_stays_when_it_plans_again_within_a_step_and_goes_with_the_charge_sensor():
    async with in_outage(soc=52) as rig:
        await rig.run(23 * MINUTE)
        await rig.runtime.replan()
        assert rig.alerts("outage")[0].render() == f"{LASTS} until about 03:45."
        rig.plant.lies["sensor.soc"] = ("unavailable", "%")
        await rig.run(MINUTE)
        assert rig.alerts("outage")[0].render() == DOWN


async def test_overrides_are_shown_as_suspended_for_as_long_as_the_outage_lifts_them():
    def listed(key):
        return {each["action"] for each in rig.status.as_json()["overrides"] if each[key]}

    async with Rig(house({"horizon": "2h"})) as rig:
        for device, action in [("battery", "hold"), ("freezer", "pause"), ("", "storm"), ("", "away")]:
            await rig.runtime.override({"device": device, "action": action})
        rig.plant.grid_up = False
        await rig.run(MINUTE)
        assert (listed("suspended"), listed("active")) == ({"hold", "storm"}, {"pause", "away"})
        rig.plant.grid_up = True
        await rig.run(MINUTE)
        assert (listed("suspended"), len(listed("active"))) == (set(), 4)


async def test_a_simulated_outage_lifts_an_override_too():
    outage = {"outages": [{"start": "2026-01-12T00:00", "end": "2026-01-12T01:00"}], "runtime": None}
    site, clock = house(STEADY | outage | {"devices.battery.initial_soc": 0.5}), WoundClock(start=START)
    async with Runtime(site, simulated=True, clock=clock) as runtime:
        await runtime.override({"device": "battery", "action": "charge"})
        assert runtime.status.as_json()["overrides"][0]["suspended"]
        assert runtime.status.devices["battery"].mode != "charge"
        assert "You asked" not in runtime.status.devices["battery"].reason.render()
        await clock.run(HOUR)
        assert runtime.status.devices["battery"].mode == "charge"


@pytest.mark.parametrize(
    ("repeats", "is_back", "told"), [(True, False, True), (False, True, True), (False, False, False)]
)
async def test_a_grid_sensor_that_falls_silent_is_reported_if_it_should_have_spoken(repeats, is_back, told):
    async with in_outage({"runtime.stale_after": "5min"}, soc=10) as rig:
        await rig.run(4 * MINUTE * repeats)
        rig.plant.silent, rig.plant.grid_up = {WIRING["grid"]["readings"]["available"]}, is_back
        await rig.run((3 if is_back else 7) * MINUTE)
        assert rig.status.grid_down
        assert [alert.subject for alert in rig.alerts("reading_stale")] == ["grid.available"] * told
        rig.plant.silent, rig.plant.grid_up = set(), True
        await rig.run(MINUTE)
        assert not rig.status.grid_down
        assert not rig.alerts("reading_stale")


async def test_a_grid_sensor_that_becomes_unavailable_is_reported_after_two_minutes():
    async with in_outage() as rig:
        rig.plant.lies["binary_sensor.grid"] = ("unavailable", "")
        await rig.run(3 * MINUTE)
        assert rig.status.grid_down
        assert [it.kind for it in rig.status.alerts if it.subject == "grid.available"] == ["reading_missing"]
