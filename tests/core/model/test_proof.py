"""The search of a few choices is held to the solver's own."""

from dataclasses import replace
from pathlib import Path

import pytest

from ems_core import Problem, load_record, load_site, with_hindsight
from ems_core.model import branching, search

HOUSE = Path(__file__).parents[3] / "configs" / "smart_house.yaml"


@pytest.mark.parametrize(("seed", "tariff"), [(1, {}), (2, {}), (3, {"tariff.periods": [], "tariff.per_kwh": 24})])
@pytest.mark.parametrize("cyclic", [True, False])
def test_a_house_day_is_proved_or_left_to_the_solver(seed, tariff, cyclic, solver, monkeypatch):
    day = {"period": {"start": "2026-10-28", "end": "2026-10-29"}, "series.load.seed": seed, "solver": solver}
    site = load_site(HOUSE).changed(day | tariff | {"devices.roof.peak_kw": 1.5 * seed})
    situation, problem = with_hindsight(site, load_record(site)), Problem(site, period=site.timeline(), cyclic=cyclic)
    answers, best = [], branching.Proof.best
    monkeypatch.setattr(branching.Proof, "best", lambda *given: answers.append(best(*given)) or answers[-1])
    proved = problem.solve(situation, gap=1e-6)
    monkeypatch.setattr(search, "_SOLVES", 1)
    searched = problem.solve(situation, gap=1e-6)

    assert [answer.proven for answer in answers] == [True, False]
    assert searched.proven
    assert proved.objective == pytest.approx(searched.objective, abs=1e-3)
    assert proved.proven
    grid = proved.quantities["grid"]
    assert (grid["import_kw"] * grid["export_kw"]).max() < 1e-5


@pytest.mark.parametrize("step", ["1h", "30min"])
def test_a_rolling_plan_with_paid_export_is_near_the_best_without_the_solvers_search(step, solver, monkeypatch):
    night = [{"from": "23:00", "to": "05:00", "per_kwh": 7}]
    tariff = {"type": "time_of_use", "per_kwh": 28, "periods": night, "export_per_kwh": 15, "gas_per_kwh": 8}
    day = {"period": {"start": "2026-01-10", "end": "2026-01-11"}, "step": step, "solver": solver}
    site = load_site(HOUSE).changed(day | {"tariff": tariff, "devices.grid.export": "all"})
    situation = replace(with_hindsight(site, load_record(site)), whole_period=False)
    with monkeypatch.context() as patch:
        patch.setattr(search.Search, "_searched", lambda *_: pytest.fail("the solver searched"))
        quick = Problem(site).solve(situation, gap=2e-3)
    best = Problem(site.changed({"solver": "highs"})).solve(situation, gap=1e-6)

    assert quick.proven
    assert best.proven
    assert best.objective - 1e-3 <= quick.objective <= best.objective + 0.01 * abs(best.objective)
    assert set(quick.quantities["cell"]["on"].round(6)) <= {0, 1}
    for name, one, other in (("grid", "import_kw", "export_kw"), ("battery", "charge_kw", "discharge_kw")):
        assert (quick.quantities[name][one] * quick.quantities[name][other]).max() < 1e-5
