"""The search of a few choices is held to the solver's own."""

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
