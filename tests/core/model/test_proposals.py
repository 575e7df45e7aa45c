"""A proposal is the answer when it is provably optimal, and a warm start when it is not."""

import numpy as np
import pytest

from ems_core import simulate
from ems_core.model.glpk import Glpk
from ems_core.model.highs import Highs
from ems_plugins.freezer.device import Freezer
from tests.support.freezers import STORE, STUDY, freezer_site, whole_period, without_proposals
from tests.support.sites import BATTERY

PRICES = np.random.default_rng(3).uniform(5, 40, 12)
SUN = {"sun": [0, 0, 2, 6, 9, 12, 12, 7, 3, 0, 0, 0]}
PV = {"pv": {"type": "pv", "power": "sun"}}
COUPLED = {
    "solar": {"others": PV, "series": SUN},
    "battery": {"others": PV | {"battery": BATTERY}, "series": SUN},
    "import limit": {"others": {"second": STORE | {"initial_c": -21}}, "grid": {"import_limit_kw": 15}},
    "demand charge": {
        "others": {"load": {"type": "load", "power": "sun"}},
        "series": SUN,
        "tariff": {"type": "flat", "per_kwh": "price", "demand": {"per_kw_month": 50}},
    },
}


@pytest.fixture
def searches(monkeypatch):
    """The warm start of each MILP search."""
    starts = []
    for backend in (Highs, Glpk):

        def counted(self, program, seconds, gap, start=None, nodes=None, integral=backend.integral):
            starts.append(start)
            return integral(self, program, seconds, gap, start, nodes)

        monkeypatch.setattr(backend, "integral", counted)
    return starts


@pytest.mark.parametrize("prices", [PRICES, PRICES - 20, 0 * PRICES])
def test_freezers_alone_on_a_tariff_need_no_search(solver, searches, prices):
    both = freezer_site(STUDY, prices, others={"store": STORE}, step="10min", solver=solver)
    apart = [simulate(freezer_site(each, prices, step="10min")).cost["total"] for each in (STUDY, STORE)]
    assert simulate(both).cost["total"] == pytest.approx(sum(apart))
    assert searches == []


def test_a_new_plan_asks_once(monkeypatch, searches):
    asked, propose = [], Freezer.propose
    monkeypatch.setattr(Freezer, "propose", lambda *given: asked.append(1) or propose(*given))
    simulate(freezer_site(STORE, PRICES, controller="mpc"))
    assert (len(asked), searches) == (len(PRICES), [])


def test_prices_other_than_the_tariffs_are_found_without_a_search(solver, searches):
    site = freezer_site(STORE, PRICES, others=PV, series={"sun": [0] * 3 + [30] * 6 + [0] * 3}, solver=solver)
    assert simulate(site).cost["total"] == pytest.approx(10 * PRICES[:3].min())
    assert searches == []


@pytest.mark.parametrize("coupling", COUPLED)
def test_a_coupled_site_gets_the_milps_optimum(solver, coupling, monkeypatch):
    problem, situation = whole_period(freezer_site(STORE, PRICES, steps=9, solver=solver, **COUPLED[coupling]))
    proposed = problem.solve(situation, gap=0)
    without_proposals(monkeypatch)
    assert proposed.objective == pytest.approx(problem.solve(situation, gap=0).objective, abs=1e-4)


def test_an_unproven_proposal_starts_the_search(searches):
    simulate(freezer_site(STORE, PRICES, **COUPLED["solar"]))
    assert searches
    assert all(start is not None for start in searches)


@pytest.mark.parametrize("answer", [None, {"on": np.zeros(12)}])
def test_no_proposal_or_an_impossible_one_leaves_it_to_the_search(monkeypatch, answer):
    site = freezer_site(STORE, PRICES)
    best = simulate(site).cost["total"]
    monkeypatch.setattr(Freezer, "propose", lambda *_: answer)
    assert simulate(site).cost["total"] == pytest.approx(best)


def test_two_stores_take_turns_under_an_import_limit_in_closed_loop():
    run = simulate(freezer_site(STORE, PRICES, controller="mpc", **COUPLED["import limit"]))
    assert run.columns["grid.import_kw"].max() == pytest.approx(10)
    assert run.warnings == []
