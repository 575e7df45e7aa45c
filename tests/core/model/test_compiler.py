import gc
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from ems_core import EmsError, NoPlanError, Problem
from ems_core.model.compiler import Compiled
from ems_core.model.program import backend
from tests.support.sites import BATTERY, first_decision, make_site


def compiled_by(build):
    model = pyo.ConcreteModel()
    model.b = block = pyo.Block()
    block.p, block.q = (pyo.Param(mutable=True, initialize=1.0) for _ in range(2))
    compiled = Compiled(model, {"b": block}, build(block))
    compiled.release()
    return compiled


def test_affine_and_other_coefficients_follow_the_parameters():
    def build(b):
        b.x = pyo.Var(bounds=(-b.p / 2, b.p * b.q))
        b.rule = pyo.Constraint(expr=(2 * b.p - b.q + 1) * b.x + pyo.exp(b.q) <= b.p / b.q)
        return [(b.p + 3) * b.x, b.q**2 * b.x]

    compiled = compiled_by(build)
    gc.collect()
    for p, q in ((4.0, 2.0), (0.5, 3.0)):
        program = compiled.program(np.array([p, q]))
        found = [program.cost[0], program.low[0], program.high[0], program.entries[0]]
        assert found == pytest.approx([p + 3 + q**2, -p / 2, p * q, 2 * p - q + 1])
        assert program.row_high[0] == pytest.approx(p / q - np.exp(q))


def test_a_product_of_variables_is_refused():
    def build(b):
        b.x = pyo.Var()
        return [b.x * b.x]

    with pytest.raises(EmsError, match="not linear"):
        compiled_by(build)


def knapsack(b):
    b.x = pyo.Var(range(3), within=pyo.Binary)
    b.weight = pyo.Constraint(expr=3 * b.x[0] + 2 * b.x[1] + 2 * b.x[2] <= b.p)
    return [-5 * b.x[0] - 3 * b.x[1] - 3 * b.x[2]]


def test_each_back_end_solves_lp_and_milp_with_duals(solver):
    program = compiled_by(knapsack).program(np.array([4.0, 0.0]))
    relaxed, whole = backend(solver).relaxed(program, 10), backend(solver).integral(program, 10, 0)
    assert (program.objective(relaxed.x), relaxed.duals[0]) == pytest.approx((-6.5, -1.5))
    assert whole.x.tolist() == pytest.approx([0, 1, 1])


def test_a_good_solve_a_failed_one_and_the_first_again(solver):
    compiled, solving = compiled_by(knapsack), backend(solver)
    good, impossible = (compiled.program(np.array([weight, 0.0])) for weight in (4.0, -1.0))
    first = solving.relaxed(good, 10)
    with pytest.raises(NoPlanError):
        solving.relaxed(impossible, 10)
    assert good.objective(solving.relaxed(good, 10).x) == pytest.approx(good.objective(first.x))


def test_out_of_time_a_checked_start_is_kept_and_a_bad_one_is_not(solver):
    def market_split(b):
        weights = np.random.default_rng(0).integers(1, 100, (6, 50))
        b.x, b.miss = pyo.Var(range(50), within=pyo.Binary), pyo.Var(range(6), bounds=(0, None))
        b.rules = pyo.Constraint(
            range(6), rule=lambda b, i: sum(int(w) * b.x[j] for j, w in enumerate(weights[i])) + b.miss[i] == 1200
        )
        return [sum(b.miss.values())]

    program = compiled_by(market_split).program(np.zeros(2))
    start = np.r_[np.zeros(50), np.full(6, 1200.0)]
    for given in (start, np.zeros(56)):
        found = backend(solver).integral(program, 0.3, 0, given)
        assert not found.proven
        assert program.admits(found.x, integral=True)


def test_a_reused_problem_agrees_with_a_fresh_one_on_both_solvers(solver):
    random = np.random.default_rng(1)
    series = {"load": random.uniform(0, 3, 30), "sun": random.uniform(0, 4, 30), "price": random.uniform(-5, 40, 30)}
    devices = {"grid": {"type": "grid", "export": "all"}, "battery": BATTERY}
    devices |= {"house": {"type": "load", "power": "load"}, "roof": {"type": "pv", "power": "sun"}}
    tariff = {"type": "flat", "per_kwh": "price", "export_per_kwh": 6, "demand": {"per_kw_month": 30}}
    site = make_site(devices, series, tariff=tariff, horizon="12h", solver=solver)
    reused = Problem(site)
    for step in range(4):
        situation = replace(
            first_decision(site, at_step=step).situation, states={name: {"energy_kwh": step} for name in devices}
        )
        fresh = Problem(site.changed({"solver": "highs"})).solve(situation, gap=0)
        assert reused.solve(situation, gap=0).objective == pytest.approx(fresh.objective, abs=1e-3)


def test_duals_give_the_price_of_power_and_the_worth_of_stored_energy(solver):
    devices = {
        "grid": {"type": "grid"},
        "house": {"type": "load", "power": 4},
        "battery": BATTERY | {"initial_soc": 0.2},
    }
    site = make_site(devices, {"price": [40, 10]}, tariff={"type": "flat", "per_kwh": "price"}, solver=solver)
    plan = Problem(site).solve(first_decision(site).situation)
    assert plan.marginal["electricity"] == pytest.approx([40, 10])
    assert plan.quantities["battery"]["worth"][0] == pytest.approx(40 * 0.95, abs=0.02)


@pytest.mark.parametrize(("kw", "told"), [(2.002, []), (2.02, ["the plan exceeds the import limit by 0.02 kW"])])
def test_a_breach_is_told_unless_it_would_read_as_zero(kw, told):
    site = make_site({"grid": {"type": "grid", "import_limit_kw": 2}, "house": {"type": "load", "power": kw}})
    plan = Problem(site).solve(first_decision(site).situation)
    assert [notice.text.render() for notice in plan.notices] == told
