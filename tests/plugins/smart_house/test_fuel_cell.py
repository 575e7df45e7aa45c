from itertools import groupby, product

import numpy as np
import pytest

from ems_core import Command, InputError, simulate
from ems_plugins.smart_house.fuel_cell import FuelCell
from tests.support.sites import LOSSLESS, make_site

STEADY = {"type": "fuel_cell", "gas_min_kw": 2, "gas_max_kw": 2, "power_slope": 0.5, "power_offset_kw": 0}
PRICES = [50, 5, 50, 5, 5, 60, 5, 45]


def house(cell, controller, prices=PRICES, load=1, extra=None, **keys):
    """The cell makes the house's 1 kW for 20 an hour."""
    devices = {"grid": {"type": "grid"}, "house": {"type": "load", "power": load}, "cell": STEADY | cell}
    tariff = {"type": "flat", "per_kwh": "price", "gas_per_kwh": 10}
    return make_site(devices | (extra or {}), {"price": prices}, tariff=tariff, controller=controller, **keys)


def cheapest_by_enumeration(run, rest, most_starts, cyclic):
    costs = []
    for on in product((0, 1), repeat=len(PRICES)):
        spells = [[state, len(list(steps))] for state, steps in groupby(on)]
        if cyclic and len(spells) > 1 and on[0] == on[-1]:
            spells[0][1] += spells.pop()[1]
        bound = spells if cyclic else spells[1 - on[0] : -1]
        starts = sum(now > before for before, now in zip((on[-1] * cyclic, *on), on, strict=False))
        if starts <= most_starts and all(length >= (run if state else rest) for state, length in bound):
            costs.append(3 * starts + sum(20 if state else price for state, price in zip(on, PRICES, strict=True)))
    return min(costs)


@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize(("run", "rest", "starts"), [(1, 1, 9), (3, 1, 9), (1, 3, 9), (2, 2, 9), (1, 1, 1), (1, 1, 0)])
def test_the_optimum_is_the_cheapest_schedule_that_keeps_the_limits(solver, cyclic, run, rest, starts):
    cell = {"start_cost": 3, "min_run": f"{run}h", "min_rest": f"{rest}h", "max_starts_per_day": starts}
    result = simulate(house(cell, {"type": "optimal", "cyclic": cyclic}, solver=solver))
    assert result.cost["total"] == pytest.approx(cheapest_by_enumeration(run, rest, starts, cyclic))


def test_run_time_and_the_start_are_carried_across_plans(solver):
    site = house({"start_cost": 3, "min_run": "3h"}, {"type": "mpc"}, [90, 5, 5, 5, 5, 5], solver=solver)
    result = simulate(site, forecasts="perfect")
    assert result.columns["cell.on"].tolist() == [1, 1, 1, 0, 0, 0]
    assert result.cost["devices"] == 3


def test_the_limit_on_starts_begins_again_at_midnight():
    site = house({"max_starts_per_day": 1}, {"type": "mpc"}, [90, 0, 0, 21, 0, 0, 90], start="2026-06-01T19:00")
    assert simulate(site, forecasts="perfect").columns["cell.on"].tolist() == [1, 0, 0, 0, 0, 0, 1]


def test_unmanaged_it_follows_the_load_until_the_tank_is_full():
    cell = {"gas_min_kw": 1, "heat_slope": 0.5, "heat_offset_kw": 0}
    tank = {"tank": {"type": "heat_tank", "capacity_kwh": 1.5}}
    result = simulate(house(cell, {"type": "self_consumption"}, [30] * 4, load=0.8, extra=tank))
    assert result.columns["cell.output_kw"] == pytest.approx([0.8, 0.8, 0, 0])


def test_it_makes_no_power_that_nothing_can_take():
    result = simulate(house({"min_run": "4h"}, {"type": "mpc"}, [90] * 3, load=0.2), forecasts="perfect")
    assert not result.columns["cell.on"].any()
    assert not any("nowhere to go" in warning for warning in result.warnings)


def test_the_guard_prevents_short_cycles():
    cell = FuelCell(min_run="2h", min_rest="1h")
    state = {**cell.initial_state(), "held_s": 600.0}
    assert cell.guard(state | {"on": 1.0}, Command("off"), 0).mode == "on"
    assert cell.guard(state, Command("on", {"output_kw": 0.5}), 0).mode == "off"


def test_a_slow_start_is_not_read_as_a_stop():
    cell = FuelCell()
    starting = {**cell.initial_state(), "on": 1.0, "held_s": 300.0, "seen": -1.0}
    assert cell.observe(starting, {"power": 0.0}, 0)["on"] == 1
    assert cell.observe(starting | {"held_s": 7200.0}, {"power": 0.0}, 0)["on"] == 0


def test_impossible_outputs_are_refused():
    with pytest.raises(InputError, match=r"heat_offset_kw.*Raise it"):
        house({"heat_offset_kw": -5}, {"type": "mpc"})


def test_a_cyclic_battery_keeps_its_least_power_and_ends_as_it_began(solver):
    devices = {
        "grid": {"type": "grid"},
        "house": {"type": "load", "power": "load"},
        "battery": LOSSLESS | {"min_power_kw": 1},
    }
    series, tariff = {"load": [2, 0.5, 0], "price": [50, 50, 10]}, {"type": "flat", "per_kwh": "price"}
    site = make_site(devices, series, tariff=tariff, controller={"type": "optimal", "cyclic": True}, solver=solver)
    result = simulate(site)
    assert result.columns["battery.discharge_kw"] == pytest.approx([2, 0, 0])
    assert np.sum(result.columns["battery.charge_kw"]) == pytest.approx(2)
    assert result.cost["total"] == pytest.approx(45)
