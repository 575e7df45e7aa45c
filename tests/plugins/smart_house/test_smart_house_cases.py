import pytest

from ems_core import load_site, simulate
from tests.support.sites import assert_referee_passes

MONTH = "period={start: 2022-10-01, end: 2022-11-01}"


def refereed_cost(shared, folder, *overrides):
    case = shared / "cases" / "smart_house.yaml"
    run = simulate(load_site(case, overrides))
    run.write(folder)
    assert_referee_passes(shared, case, folder, overrides)
    return run.cost["total"]


@pytest.mark.parametrize(("export", "reference"), [(31, 3.735), (20, 104.613)])
def test_the_references_are_met(shared, tmp_path, solver, export, reference):
    cost = refereed_cost(shared, tmp_path, f"solver={solver}", f"tariff.export_per_kwh={export}")
    assert cost == pytest.approx(reference, abs=0.01)


@pytest.mark.parametrize("period", [(), pytest.param((MONTH,), marks=pytest.mark.slow)])
def test_mpc_beats_the_unmanaged_house(shared, tmp_path, period):
    managed, unmanaged = (
        refereed_cost(shared, tmp_path, f"controller={{type: {kind}}}", *period) for kind in ("mpc", "self_consumption")
    )
    assert managed < unmanaged
