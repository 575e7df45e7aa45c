from ems_core import load_site, simulate
from ems_core.simulation.comparison import Comparison, alternatives
from tests.support.sites import BATTERY, first_plan, make_site


def test_an_empty_battery_buys_nothing_while_another_holds_enough():
    site = load_site("configs/home.yaml").changed({"period.end": "2026-10-02", "devices.second": BATTERY})
    assert simulate(site).summary()["import_kwh"] < 1e-6


def test_a_battery_that_holds_a_peak_does_not_say_that_it_charges():
    plan = first_plan(load_site("configs/building.yaml"), "auto")
    discharging = [step for step in plan.steps if step.outcomes["battery"].quantities["discharge_kw"] > 1]
    assert discharging
    assert not any(str(step.commands["battery"].reason).startswith("Charging") for step in discharging)


def test_an_island_is_compared_by_what_it_serves():
    site = make_site({"house": {"type": "load", "power": 1}, "battery": BATTERY | {"initial_soc": 1}})
    runs = {key: simulate(other) for key, other in alternatives(site).items()}
    assert Comparison(simulate(site), runs).findings() == [
        "With no grid the bills are alike: compare the runs by what they serve."
    ]
    assert str(first_plan(site).steps[0].commands["battery"].reason).startswith("No grid")
