import pytest

from ems_core import InputError, NoPlanError, Problem, load_record, simulate
from ems_core.loop.engine import Engine
from tests.support.sites import LOSSLESS, make_site
from tests.support.strangers import REGISTRY

DEVICES = {"grid": {"type": "grid"}, "house": {"type": "load", "power": 1}, "battery": LOSSLESS}


def test_a_failing_solver_falls_back_on_the_last_plan_and_then_on_the_devices(monkeypatch):
    series = {"price": [20, 10, 50, 50, 50, 50]}
    devices = DEVICES | {"battery": LOSSLESS | {"type": "restricted", "slow_kw": 2}}  # only the solver sees that limit
    site = make_site(devices, series, tariff={"type": "flat", "per_kwh": "price"}, horizon="4h", registry=REGISTRY)
    engine, start = Engine(site, load_record(site), "perfect"), site.timeline().start
    engine.decide(start)

    def fail(*_, **__):
        raise NoPlanError("time limit reached")

    monkeypatch.setattr(Problem, "solve", fail)
    soon, late = (engine.decide(start + hours * 3600) for hours in (1, 4))
    assert soon.commands["battery"].mode == "charge"
    assert "following the last one" in soon.notices[0].render()
    assert late.commands["battery"].mode == "auto"
    assert "left to its own control" in late.notices[0].render()


def test_with_no_time_to_solve_a_run_still_ends_and_says_so(solver):
    run = simulate(make_site(DEVICES, steps=48, controller={"type": "optimal", "time_limit": "0s"}, solver=solver))
    assert run.columns["grid.import_kw"].min() >= 0
    assert any("time limit" in warning for warning in run.warnings)


def test_hindsight_is_refused_outside_a_replay():
    site = make_site(DEVICES, controller="optimal")
    with pytest.raises(InputError, match="needs hindsight"):
        Engine(site, load_record(site)).decide(site.timeline().start)
