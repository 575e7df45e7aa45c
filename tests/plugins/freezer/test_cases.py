"""The study's day and a real month, on JEPX's prices."""

from pathlib import Path

import pytest

from ems_core import load_site, simulate
from tests.support.sites import assert_referee_passes

CONFIGS = Path(__file__).parents[3] / "configs"


@pytest.mark.parametrize(("step", "cost"), [("10min", 20.982), ("2min", 19.229)])
def test_the_studys_day(shared, solver, tmp_path, step, cost):
    case, overrides = shared / "cases/freezer.yaml", [f"step={step}", f"solver={solver}"]
    run = simulate(load_site(case, overrides))
    run.write(tmp_path)
    assert run.cost["total"] == pytest.approx(cost, abs=5e-4)
    assert_referee_passes(shared, case, tmp_path, overrides)


def test_the_studys_day_in_closed_loop(shared, solver, tmp_path):
    case, overrides = shared / "cases/freezer.yaml", ["controller.type=mpc", f"solver={solver}", "horizon=3h"]
    run = simulate(load_site(case, overrides))
    run.write(tmp_path)
    assert run.cost["total"] < 21.6
    assert_referee_passes(shared, case, tmp_path, overrides)


@pytest.mark.parametrize(("controller", "cost"), [("thermostat", 19.59), ("always_on", 29.62)])
def test_the_studys_baselines(shared, controller, cost):
    site = load_site(shared / "cases/freezer.yaml", [f"controller.type={controller}"])
    assert simulate(site).cost["total"] == pytest.approx(cost, abs=0.01)


@pytest.mark.parametrize("name", ["freezer", "cold_store"])
def test_the_samples_keep_their_limits(name):
    site = load_site(CONFIGS / f"{name}.yaml", ["controller.type=optimal"])
    ((device, figures),) = simulate(site).figures.items()
    assert figures["highest_c"] <= site.devices[device].max_c + 1e-4


@pytest.mark.parametrize(
    "changes",
    [{"period.end": "2024-08-04", "step": "1h", "horizon": "24h"}, pytest.param({}, marks=pytest.mark.slow)],
    ids=["three days", "a month"],
)
def test_the_cold_store_beats_its_thermostat_on_real_prices(shared, changes):
    spot = {"type": "jepx", "area": "tokyo", "files": [str(shared / "data/jepx/spot_summary_2024.csv")]}
    august = {"series.spot": spot, "period": {"start": "2024-08-01", "end": "2024-09-01"}}
    site = load_site(CONFIGS / "cold_store.yaml").changed(august).changed(changes)
    run = simulate(site)
    assert run.cost["total"] < simulate(site.changed({"controller.type": "thermostat"})).cost["total"]
    assert run.figures["store"]["highest_c"] <= -20
