"""A long period is solved in parts. Each method is held to the answer of the plain, whole program."""

from dataclasses import replace

import numpy as np
import pytest

from ems_core import Comparison, alternatives, simulate
from ems_core.model import decomposition, problem, stitching
from ems_core.model.program import Solution, backend
from ems_core.model.stitching import Stitching
from ems_core.model.windows import TIMELESS
from tests.support.sites import BATTERY, make_site

SOLVERS = pytest.mark.parametrize("solver", ["highs", "glpk"])
NIGHT = {"from": "00:00", "to": "06:00", "per_kwh": 7}
TARIFF = {"type": "time_of_use", "per_kwh": 28, "periods": [NIGHT], "export_per_kwh": 15}
GRID = {"type": "grid", "export": "all"}
KINDS = {
    "one battery": ({}, {}),
    "two batteries": ({"second": {**BATTERY, "capacity_kwh": 4, "charge_kw": 1, "charge_efficiency": 0.9}}, {}),
    "car": ({"car": {"type": "ev", "capacity_kwh": 30, "charge_kw": 3, "discharge_kw": 3}}, {}),
    "limits": ({"grid": {**GRID, "import_limit_kw": 2, "export_limit_kw": 1}}, {}),
    "solar export only": ({"grid": {"type": "grid"}}, {"export_per_kwh": 31}),
    "negative prices": ({}, {"periods": [{**NIGHT, "per_kwh": -5}]}),
    "demand charge": ({}, {"demand": {"per_kw_month": 15}}),
    "demand in steps": ({}, {"demand": {"steps": [{"up_to_kw": 2, "per_month": 0}, {"per_month": 40}]}}),
    "least power": ({"battery": {**BATTERY, "charge_kw": 2, "min_power_kw": 1}}, {}),
}
UNPROVEN = {"demand charge": 0.02, "least power": 0.03}
"""Where windows this small miss by more than 0.5% of the money that changes hands."""


def home(kind="one battery", days=2, step_h=2, **keys):
    devices, terms = KINDS[kind]
    random, hours = np.random.default_rng(1), np.arange(0, 24 * days, step_h)
    sun = np.maximum(np.sin((hours - 6) * np.pi / 12), 0) * random.uniform(0, 900, len(hours))
    usual = {
        "grid": GRID,
        "house": {"type": "load", "power": "load"},
        "roof": {"type": "pv", "irradiance": "sun", "peak_kw": 3},
        "battery": {**BATTERY, "capacity_kwh": 5, "charge_kw": 2, "discharge_kw": 2},
    }
    series = {"load": random.uniform(0.1, 1.0, len(hours)), "sun": sun}
    keys = {"tariff": TARIFF | terms, "controller": {"type": "optimal", "gap": 5e-4}} | keys
    return make_site(usual | devices, series, step=f"{step_h}h", **keys)


@pytest.fixture
def search_of(monkeypatch):
    """The search that `optimal` would make for a site."""

    class CaughtError(Exception):
        pass

    def catch(search, *_):
        raise CaughtError(search)

    def search_of(site):
        with monkeypatch.context() as patch, pytest.raises(CaughtError) as caught:
            patch.setattr(problem, "solve_with_proposals", catch)
            simulate(site)
        return caught.value.args[0]

    return search_of


def optimum(search, tight=False):
    program = search.one_ways.enforced(search.program, np.ones(len(search.one_ways.forward), dtype=bool), tight)
    found = backend("highs").integral(program, 60, 1e-9)
    assert found.proven
    return program.objective(found.x)


@pytest.mark.parametrize("kind", KINDS)
def test_tightening_cuts_off_no_plan(kind, search_of):
    search = search_of(home(kind, days=1))
    assert optimum(search, tight=True) == pytest.approx(optimum(search), abs=1e-5)


def test_tightening_raises_the_relaxation_towards_the_optimum(search_of):
    search = search_of(home(days=1).changed({"devices.battery.capacity_kwh": 1e-6}))
    pairs = search.one_ways.tempting(search.program)
    loose, tight = (search.one_ways.enforced(search.program, pairs, tight) for tight in (False, True))
    lowest = [each.objective(backend("highs").relaxed(each, 10).x) for each in (loose, tight)]
    assert lowest[0] < lowest[1] - 0.05
    assert lowest[1] <= optimum(search) + 1e-6


@pytest.mark.parametrize("kind", KINDS)
def test_windows_find_the_optimum_and_bound_it_honestly(kind, search_of, monkeypatch):
    monkeypatch.setattr(decomposition, "_CHOICES", 4)
    monkeypatch.setattr("ems_core.model.search._FEW_CHOICES", 0)  # else the whole is searched afterwards
    search = search_of(home(kind))
    best = optimum(search)
    for solver, few_windows in (("highs", 64), ("glpk", 64), ("highs", 0)):
        monkeypatch.setattr(decomposition, "_FEW_WINDOWS", few_windows)
        found = replace(search, backend=backend(solver)).best()
        assert search.program.admits(found.x, integral=True)
        assert not search.one_ways.broken(found.x).any()
        cost, turnover = search.program.objective(found.x), search._turnover(found.x)
        assert found.bound - 1e-5 <= best <= cost + 1e-5
        assert cost - best <= turnover * (5e-4 if found.proven else UNPROVEN.get(kind, 5e-3))


@SOLVERS
def test_three_days_of_export_above_import_are_proven(solver):
    devices = {"grid": GRID, "house": {"type": "load", "power": 0.3}}
    devices["battery"] = {**BATTERY, "charge_kw": 3, "discharge_kw": 3}
    tariff = {**TARIFF, "periods": [{**NIGHT, "from": "23:30", "to": "05:30"}]}
    controller = {"type": "optimal", "value_stored": True}
    run = simulate(make_site(devices, steps=144, step="30min", tariff=tariff, controller=controller, solver=solver))
    assert run.net_cost == pytest.approx(18.65, abs=0.01)
    assert not run.warnings
    assert "controller" not in run.figures


def test_an_unproven_plan_states_its_gap(monkeypatch):
    site = home(days=4, controller={"type": "mpc"})
    run, others = simulate(site, forecasts="perfect"), alternatives(site)
    proven = Comparison(run, {key: simulate(other) for key, other in others.items()})
    assert proven.as_json()["hindsight_gap"] == 0
    assert proven.as_json()["share_captured_at_least"] == pytest.approx(proven.share_captured)

    monkeypatch.setattr(decomposition, "_FEW_WINDOWS", 0)
    monkeypatch.setattr("ems_core.model.search._FEW_CHOICES", 0)
    quick = simulate(others["optimal"])
    comparison = Comparison(run, {**proven.others, "optimal": quick})
    summary, findings = comparison.as_json(), " ".join(comparison.findings())
    assert summary["hindsight_gap"] == quick.summary()["figures"]["controller"]["optimality_gap"] > 0
    assert quick.net_cost - summary["hindsight_gap"] <= proven.others["optimal"].net_cost
    assert summary["share_captured_at_least"] < proven.share_captured
    assert findings.count("not proven") == findings.count("may cost up to") == 1
    assert f"{100 * summary['share_captured_at_least']:.0f}–{summary['share_captured']:.0%} of" in findings
    assert quick.warnings[0].endswith(" less")
    assert "time limit" not in findings


def test_columns_get_their_steps_and_a_peak_gets_none(search_of):
    search = search_of(home("demand charge"))
    steps = search.clock.steps_of(search.program)
    assert (steps == TIMELESS).sum() == 2  # the month's peak, and what is billed of it
    assert len(set(np.bincount(steps[steps != TIMELESS]))) == 1
    assert steps[search.one_ways.forward].tolist() == 2 * list(range(24))


class Counting:
    def __init__(self, solver):
        self.backend, self.sizes = backend(solver), []

    def relaxed(self, program, seconds):
        self.sizes.append(len(program.cost))
        return self.backend.relaxed(program, seconds)


@SOLVERS
@pytest.mark.parametrize(
    ("changes", "in_stretches"),
    [
        ({}, True),
        ({"devices.battery.capacity_kwh": 1e4, "devices.battery.initial_soc": 0.005}, False),  # it never forgets
        ({"tariff.demand": {"per_kw_month": 100}}, False),
    ],
)
def test_stretches_give_the_whole_optimum_or_stand_aside(solver, changes, in_stretches, search_of, monkeypatch):
    monkeypatch.setattr(stitching, "_LEAST_COLUMNS", 0)
    monkeypatch.setattr(stitching, "_STRETCH_DAYS", 6)
    search = search_of(home(days=25, tariff={**TARIFF, "export_per_kwh": 5}).changed(changes))
    program, counting = search.program, Counting(solver)
    found, whole = Stitching(counting, search.clock).relaxed(program, 60), backend(solver).relaxed(program, 60)
    assert program.objective(found.x) == pytest.approx(program.objective(whole.x), abs=1e-5)
    assert (max(counting.sizes) < len(program.cost) / 2) == in_stretches
    assert program.is_optimal(found)
    assert not program.is_optimal(Solution(found.x, found.duals * 1.01))
