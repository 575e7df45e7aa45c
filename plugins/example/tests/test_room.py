from pathlib import Path

from ems_example_room.room import Room

from ems_core import load_site, simulate
from ems_core.testing import check_device


def test_the_room_keeps_the_contract():
    check_device(Room(outdoor="outdoor"), states=[{"temperature_c": 5.0}, {"temperature_c": 35.0}])


def test_planning_beats_the_thermostat_within_the_band():
    site = load_site(Path(__file__).parents[1] / "site.yaml")
    planned, unmanaged = simulate(site), simulate(site.changed({"controller": "self_consumption"}))
    assert planned.cost["total"] < unmanaged.cost["total"]
    assert planned.columns["living.temperature_c"].min() >= 20 - 1e-6
    assert planned.columns["living.temperature_c"].max() <= 23 + 1e-6
