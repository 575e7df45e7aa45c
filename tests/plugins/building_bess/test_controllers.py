import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize

from ems_core import InputError, NoPlanError, load_site, simulate
from ems_core.model.highs import Highs
from tests.support.sites import BATTERY, LOSSLESS, assert_referee_passes, first_decision, make_site


def building(load, sun=None, batteries=(LOSSLESS,), grid=None, controller=None, **keys):
    devices = {
        "grid": {"type": "grid", **(grid or {})},
        "building": {"type": "load", "power": "load"},
        "roof": {"type": "pv", "power": "sun"},
        **{f"battery{index or ''}": battery for index, battery in enumerate(batteries)},
    }
    series = {"load": load, "sun": [0] * len(load) if sun is None else sun}
    return make_site(devices, series, controller=controller or {"type": "load_leveling"}, **keys)


def imports(site):
    return simulate(site, forecasts="perfect").columns["grid.import_kw"]


def planned(site, **changes):
    return first_decision(site.changed(changes)).policy.import_kw


def random_window(seed, steps):
    random = np.random.default_rng(seed)
    day = np.sin(np.arange(steps) * 2 * np.pi / 24 + random.uniform(0, 6))
    load = 5 + 3 * day + random.uniform(0, 2, steps)
    sun = np.maximum(np.roll(day, 3), 0) * random.choice([0, 5, 25])
    battery = BATTERY | {
        "capacity_kwh": float(random.choice([3, 12, 60])),
        "charge_kw": float(random.choice([1, 8])),
        "discharge_kw": float(random.choice([1.5, 8])),
        "charge_efficiency": float(random.choice([0.8, 0.98, 1])),
        "standby_kw": 0.1,
        "min_soc": 0.1,
        "initial_soc": float(random.choice([0.1, 0.5, 1])),
    }
    return load, sun, battery


def least_squares_by_scipy(need, battery):
    steps, capacity = len(need), battery["capacity_kwh"]
    running = np.tril(np.ones((steps, steps)))
    start = battery["initial_soc"] * capacity
    stored = LinearConstraint(
        np.hstack([running * battery["charge_efficiency"], -running / 0.95]), 0.1 * capacity - start, capacity - start
    )

    def squares(flows):
        bought = np.maximum(need + flows[:steps] - flows[steps:], 0)
        return bought @ bought / 100, np.r_[bought, -bought] / 50

    bounds = [(0, battery["charge_kw"])] * steps + [(0, battery["discharge_kw"])] * steps
    options = {"ftol": 1e-12, "maxiter": 1000}
    found = minimize(squares, np.zeros(2 * steps), jac=True, bounds=bounds, constraints=stored, options=options)
    assert found.success
    return 100 * found.fun


@pytest.mark.parametrize("seed", range(12))
def test_every_method_finds_the_optimum_of_an_independent_solver(seed):
    load, sun, battery = random_window(seed, 30)
    site = building(load.tolist(), sun.tolist(), [battery])
    best = least_squares_by_scipy(load - sun + 0.1, battery)
    by_solver = {"controller.method": "solver"}
    assert (planned(site) ** 2).sum() == pytest.approx(best, rel=1e-6, abs=1e-5)
    assert (planned(site, **by_solver) ** 2).sum() == pytest.approx(best, rel=1e-5, abs=1e-4)
    assert (planned(site, **by_solver, solver="glpk") ** 2).sum() == pytest.approx(best, rel=5e-3, abs=1e-4)


@pytest.mark.parametrize("seed", range(100, 124))
def test_the_direct_method_and_the_quadratic_program_give_one_plan(seed):
    load, sun, battery = random_window(seed, 48)
    battery |= {"grid_charging": seed % 4 > 0, "reserve_soc": 0.4 * (seed % 3 == 0), "max_soc": 1 - 0.1 * (seed % 2)}
    site = building(load.round(seed % 2).tolist(), sun.tolist(), [battery])
    assert planned(site) == pytest.approx(planned(site, **{"controller.method": "solver"}), abs=5e-3)


def test_levelling_flattens_a_peak_and_says_why():
    site = building([2, 2, 8, 4])
    assert planned(site) == pytest.approx([4, 4, 4, 4])
    command = first_decision(site).commands["battery"]
    assert (command.mode, command.values["grid_kw"]) == ("track", pytest.approx(4))
    assert "4.0 kW" in command.reason.render("ja")


def test_two_batteries_level_what_neither_could_alone(solver):
    small = LOSSLESS | {"capacity_kwh": 3, "charge_kw": 1.5, "discharge_kw": 3}
    site = building([1, 1, 10, 4, 4, 4], batteries=[small, small], solver=solver, horizon="3h", steps=3)
    assert imports(site)[2] == pytest.approx(4, abs=0.01 if solver == "highs" else 0.6)


def test_a_stalled_quadratic_solver_gives_way_to_the_linear_one(monkeypatch):
    solve, stalls = Highs.relaxed, []

    def stalling(self, program, seconds):
        if program.squares is None:
            return solve(self, program, seconds)
        stalls.append(seconds)
        raise NoPlanError("time limit")

    monkeypatch.setattr(Highs, "relaxed", stalling)
    assert (planned(building([2, 2, 8, 4], batteries=[LOSSLESS] * 2)) ** 2).sum() == pytest.approx(64, rel=5e-3)
    assert stalls


def test_an_import_limit_comes_before_evenness(solver):
    lossy = [BATTERY | {"charge_efficiency": 0.8, "discharge_efficiency": 0.8}]
    assert planned(building([1, 1, 1, 8], batteries=lossy)).max() > 4.2
    limited = building([1, 1, 1, 8], batteries=lossy, grid={"import_limit_kw": 4}, solver=solver)
    assert planned(limited).max() == pytest.approx(4, abs=1e-4)


def test_a_limit_that_cannot_be_kept_is_reported(solver):
    run = simulate(building([9, 9], grid={"import_limit_kw": 4}, solver=solver), forecasts="perfect")
    assert len(run.warnings) == 1
    assert "5.00 kW over the limit" in run.warnings[0]


def test_a_battery_under_its_reserve_comes_back_without_a_rush():
    run = simulate(building([2] * 30, batteries=[LOSSLESS | {"reserve_soc": 0.6}]), forecasts="perfect")
    assert run.columns["battery.energy_kwh"][-1] == pytest.approx(6, abs=1e-4)
    assert run.columns["grid.import_kw"].max() < 2.3


def test_sites_with_no_battery_or_no_grid_are_left_alone():
    assert imports(building([1, 5], batteries=[])) == pytest.approx([1, 5])
    island = building([1, 2], batteries=[LOSSLESS | {"initial_soc": 1}]).changed({"devices.grid": None})
    assert simulate(island).columns["battery.discharge_kw"] == pytest.approx([1, 2])


def test_peak_cut_discharges_above_its_threshold_and_charges_only_from_surplus():
    site = building([1, 2, 6, 3, 9], [5, 0, 0, 0, 0], controller={"type": "peak_cut", "threshold_kw": 4})
    run = simulate(site)
    assert run.columns["battery.charge_kw"] == pytest.approx([4, 0, 0, 0, 0])
    assert run.columns["grid.import_kw"] == pytest.approx([0, 2, 4, 3, 7])


def test_peak_cut_needs_its_threshold():
    with pytest.raises(InputError, match="threshold_kw"):
        building([1], controller={"type": "peak_cut"})


def test_import_suppression_holds_its_target():
    site = building([1, 1, 5, 4], controller={"type": "self_consumption", "target_import_kw": 3})
    assert imports(site) == pytest.approx([3, 3, 3, 3])


CONTROLLERS = {
    "peak_cut": ["controller={type: peak_cut, threshold_kw: 150}"],
    "suppression": ["controller={type: self_consumption, target_import_kw: 60}"],
    "load_leveling": ["controller={type: load_leveling}"],
    "contract": ["devices.grid.import_limit_kw=150"],
}


@pytest.mark.parametrize("case", ["office_flat", "office_spot"])
@pytest.mark.parametrize("controller", CONTROLLERS)
@pytest.mark.parametrize(
    "period",
    [
        "{start: 2022-05-02, end: 2022-05-05}",
        pytest.param("{start: 2022-04-01, end: 2023-04-01}", marks=pytest.mark.slow),
    ],
    ids=["days", "year"],
)
def test_the_referee_passes(shared, tmp_path, case, controller, period):
    file, overrides = shared / "cases" / f"{case}.yaml", [*CONTROLLERS[controller], f"period={period}"]
    simulate(load_site(file, overrides), forecasts="noisy").write(tmp_path)
    assert_referee_passes(shared, file, tmp_path, overrides)


@pytest.mark.slow
@pytest.mark.parametrize(("case", "least_saving"), [("office_flat", 0.2), ("office_spot", 0.35)])
def test_with_perfect_forecasts_mpc_beats_the_baseline_and_levelling(shared, case, least_saving):
    baseline, levelled, planned_ahead = (
        simulate(load_site(shared / "cases" / f"{case}.yaml", [f"controller.type={kind}"]), forecasts="perfect")
        for kind in ("self_consumption", "load_leveling", "mpc")
    )
    assert planned_ahead.cost["total"] <= min((1 - least_saving) * baseline.cost["total"], levelled.cost["total"])
