"""Live savings are net of stored energy, and come with the service given."""

import json

import pytest

from ems_core import Measure, Runtime, Service, Text
from ems_core.runtime.history.service import ServiceCount
from tests.support.cars import CAR, priced, trip
from tests.support.plant import HOUR, MINUTE, Plant, Rig, house
from tests.support.ports import eventually


async def test_cheap_energy_in_the_battery_is_no_loss_and_stays_booked_when_control_ends():
    site = house({"devices.freezer": None, "runtime.devices.freezer": None, "runtime.guard_every": "5min"})
    async with Rig(site, Plant(soc=2)) as rig:
        await rig.run(HOUR)
        status, steps = rig.status, (await rig.runtime.history())["steps"]
        on_the_bill = sum(step["unmanaged_cost"] - step["cost"] for step in steps)
        assert on_the_bill < -10
        assert status.stored_value >= 10 * 0.9 * status.stored_ahead_kwh > 0
        assert status.savings == pytest.approx(on_the_bill + status.stored_value)

        await rig.runtime.set_mode("observe")
        await rig.run(10 * MINUTE)
        assert (rig.status.savings, rig.status.stored_value) == (pytest.approx(status.savings), 0)


async def test_a_short_departure_stands_beside_the_savings():
    car = CAR | {"target_soc": 0.75, "expected_trips": [trip(7, 9)], "trips": [trip(2, 9)]}
    site = priced({"car": car}, {"values": [40] * 4 + [10] * 4, "published_at": "00:00"})
    async with Runtime(site, simulated=True, speed=1e12) as runtime:
        await eventually(lambda: runtime.status.time == site.timeline().end, 60)
        shown = runtime.status.as_json()
    assert shown["service"] == {"car": {"short_departures": 1, "shortfall_kwh": 10}}
    assert shown["worse_service"][0] == "car: departures short of charge rise from 0 to 1"


def test_service_is_stored_with_its_words():
    count = ServiceCount()
    count.service.add("pump", {Measure("starts", Text("starts", "起動回数"), wear=True): 3})
    recalled = ServiceCount(json.loads(json.dumps(count.as_json()))).service
    assert [phrase.render("ja") for phrase in recalled.worse_than(Service())] == [
        "pump の起動回数が 0 から 3 に増えます"
    ]
    assert recalled.worse_than(Service(), wear=False) == []
