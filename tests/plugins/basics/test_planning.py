"""The ways in which energy managers are known to fail, for each way that a battery can be planned."""

import numpy as np
import pytest

from ems_core import Problem, load_record, simulate
from ems_core.loop.engine import Engine
from tests.support.sites import BATTERY, LOSSLESS, first_decision, first_plan, make_site

GRID, HOUSE, ROOF = {"type": "grid"}, {"type": "load", "power": "load"}, {"type": "pv", "power": "sun"}
PRICED = {"type": "flat", "per_kwh": "price"}


@pytest.fixture(params=["mpc", "highs", "glpk"])
def planned(request):
    """The next horizon's columns: from the default controller, or straight from the model on each solver."""

    def planned(site):
        if request.param == "mpc":
            ahead = first_plan(site)
            return ahead.columns, [notice.render() for notice in ahead.notices]
        site = site.changed({"solver": request.param})
        plan = Problem(site).solve(first_decision(site).situation)
        columns = {f"{name}.{key}": values for name, own in plan.quantities.items() for key, values in own.items()}
        return columns, [notice.render() for notice in plan.notices]

    return planned


@pytest.mark.parametrize("controller", ["mpc", "optimal"])
@pytest.mark.parametrize(("soc", "word"), [(0.14, "under its floor"), (1.0, "over its ceiling")])
def test_a_start_outside_the_limits_goes_no_further_comes_back_and_warns(controller, soc, word):
    battery = BATTERY | {"min_soc": 0.15, "max_soc": 0.9, "initial_soc": soc}
    series = {"load": [0.6] * 8, "price": [10, 40, 10, 40, 50, 5, 30, 30]}
    site = make_site({"grid": GRID, "house": HOUSE, "battery": battery}, series, tariff=PRICED, controller=controller)
    run = simulate(site, forecasts="perfect")
    energy = np.r_[10 * soc, run.columns["battery.energy_kwh"]]
    outside = np.maximum(np.maximum(1.5 - energy, energy - 9), 0)
    assert (np.diff(outside) <= 1e-9).all()
    assert outside[2:].max() < 1e-6
    assert any(word in warning for warning in run.warnings)


def test_load_above_the_import_limit_exceeds_it_least_and_says_by_how_much(planned):
    devices = {"grid": GRID | {"import_limit_kw": 3}, "house": HOUSE, "battery": LOSSLESS}
    columns, notices = planned(make_site(devices, {"load": [5, 1, 5, 1]}))
    assert columns["grid.import_kw"][:3] == pytest.approx([5, 3, 3], abs=0.05)
    assert any("2.00 kW" in notice and "limit" in notice for notice in notices)


def test_stored_energy_is_not_dumped_at_the_end(planned):
    devices = {"grid": GRID | {"export": "all"}, "battery": BATTERY | {"initial_soc": 1}}
    columns, _ = planned(make_site(devices, steps=12, tariff={"type": "flat", "per_kwh": 30, "export_per_kwh": 5}))
    assert columns["battery.energy_kwh"] == pytest.approx(10)


def test_one_cheap_slot_does_not_set_the_value_of_stored_energy(planned):
    series = {"price": [30] * 3 + [0.01] + [30] * 20, "sun": [0] * 22 + [2, 2]}
    devices = {"grid": GRID, "roof": ROOF, "battery": BATTERY}
    columns, _ = planned(make_site(devices, series, tariff=PRICED | {"export_per_kwh": 8}))
    assert columns["battery.charge_kw"][-2:] == pytest.approx(2)


@pytest.mark.parametrize(("buy", "sell"), [(-10, 0), (10, 30)])
@pytest.mark.parametrize("export", ["all", "pv_only"])
def test_flows_run_one_way_in_a_step(planned, buy, sell, export):
    devices = {"grid": GRID | {"export": export}, "house": HOUSE, "roof": ROOF, "battery": BATTERY | {"initial_soc": 1}}
    tariff = {"type": "flat", "per_kwh": buy, "export_per_kwh": sell}
    columns, _ = planned(make_site(devices, {"load": [1] * 6, "sun": [0, 2, 3, 0.5, 0, 0]}, tariff=tariff))
    assert np.minimum(columns["battery.charge_kw"], columns["battery.discharge_kw"]).max() < 1e-6
    assert np.minimum(columns["grid.import_kw"], columns["grid.export_kw"]).max() < 1e-6


@pytest.mark.parametrize("controller", ["mpc", "optimal"])
@pytest.mark.parametrize(("curtailable", "cost"), [(True, 0), (False, 30)])
def test_surplus_at_a_negative_price_is_curtailed_or_its_cost_shown(controller, curtailable, cost):
    devices = {"grid": GRID, "house": HOUSE, "roof": ROOF | {"curtailable": curtailable}}
    tariff = {"type": "flat", "per_kwh": 30, "export_per_kwh": -5}
    run = simulate(make_site(devices, {"load": [1, 1], "sun": [4, 4]}, tariff=tariff, controller=controller))
    assert run.cost["export"] == pytest.approx(cost)
    assert run.cost["energy"] == 0


@pytest.mark.parametrize("controller", ["mpc", "optimal"])
def test_demand_is_the_mean_of_a_half_hour(controller):
    tariff = {"type": "flat", "per_kwh": 0, "demand": {"per_kw_month": 1000, "basis": "ratchet", "prior_peak_kw": 20}}
    site = make_site({"grid": GRID, "house": HOUSE}, {"load": [60] + [0] * 11}, step="5min", tariff=tariff)
    run = simulate(site.changed({"controller": controller}))
    assert (run.summary()["peak_import_kw"], run.cost["demand"]) == pytest.approx((10, 20_000))
    quiet = site.changed({"series.load.values": [0] * 12})
    burst, idle = (Problem(each).solve(first_decision(each).situation).objective for each in (site, quiet))
    assert burst == pytest.approx(idle)


@pytest.mark.parametrize("least_kw", [0, 0.1])
def test_equal_plans_do_not_flap(solver, least_kw):
    devices = {"grid": GRID, "house": HOUSE, "battery": LOSSLESS | {"min_power_kw": least_kw}}
    series = {"load": [1] * 12, "price": [10] * 6 + [30] * 6}
    site = make_site(devices, series, tariff=PRICED, solver=solver)
    engine, start = Engine(site, load_record(site), "perfect"), site.timeline().start
    first = engine.decide(start).commands["battery"]
    engine.decide(start + 7 * 3600)
    for later in (engine.decide(start + 60).commands["battery"], first_decision(site).commands["battery"]):
        assert (later.mode, later.values) == (first.mode, pytest.approx(first.values))


def test_wear_stops_a_cycle_that_does_not_repay_it(planned):
    series = {"load": [0, 4, 4, 4], "price": [10, 15, 15, 10]}
    for wear, cycles in ((2, True), (8, False)):
        devices = {"grid": GRID, "house": HOUSE, "battery": LOSSLESS | {"wear_per_kwh": wear}}
        columns, _ = planned(make_site(devices, series, tariff=PRICED))
        assert (columns["battery.discharge_kw"].sum() > 1) == cycles


def test_without_grid_charging_only_surplus_is_stored(planned):
    devices = {"grid": GRID, "house": HOUSE, "roof": ROOF, "battery": LOSSLESS | {"grid_charging": False}}
    series = {"load": [1, 1, 1, 5], "sun": [0, 0.8, 3, 0], "price": [1, 1, 1, 90]}
    columns, _ = planned(make_site(devices, series, tariff=PRICED))
    assert columns["battery.charge_kw"] == pytest.approx([0, 0, 2, 0], abs=1e-6)


@pytest.mark.parametrize("controller", ["self_consumption", "mpc", "optimal"])
def test_the_reserve_is_kept_for_an_outage_and_spent_in_it(controller):
    devices = {"grid": GRID, "house": HOUSE, "battery": LOSSLESS | {"initial_soc": 0.5, "reserve_soc": 0.4}}
    outages = [{"start": "2026-06-01T03:00", "end": "2026-06-01T05:00"}]
    run = simulate(make_site(devices, {"load": [1] * 5}, outages=outages, controller=controller), forecasts="perfect")
    assert run.columns["battery.energy_kwh"][:3].min() >= 4 - 1e-6
    assert run.columns["house.load_kw"] == pytest.approx(1)
    assert run.columns["grid.import_kw"][3:] == pytest.approx(0)


def test_a_start_under_the_floor_warns_only_if_it_was_given_or_measured():
    battery = {"type": "battery", "capacity_kwh": 10, "charge_kw": 3, "discharge_kw": 3, "min_soc": 0.1}

    def warns(settings, readings):
        site = make_site({"grid": {"type": "grid"}, "battery": settings}, steps=2)
        device, tick = site.devices["battery"], site.connection()
        device.act(device.observe(device.initial_state(), readings, 0), device.safe_default(), tick)
        return bool(tick.notices)

    assert not warns(battery, {})
    assert warns(battery, {"soc": 5})
    assert warns(battery | {"initial_soc": 0}, {})
