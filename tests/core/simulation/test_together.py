"""Replays that share their forecasts come to exactly what each would alone."""

from pathlib import Path

import numpy as np
import pytest

import ems_core as ems
from ems_plugins.forecasters.profiles import LoadProfile

HOME = Path(__file__).parents[3] / "configs" / "home.yaml"


@pytest.fixture(scope="module")
def home():
    site = ems.load_site(HOME)
    site = site.changed({"period.end": site.timeline().moment(12).isoformat(), "horizon": "12h"})
    return site, ems.load_record(site)


def test_each_run_is_what_it_would_be_alone(home):
    site, record = home
    changes = [
        {},
        {"devices.battery.capacity_kwh": 3},
        {"controller": "self_consumption"},
        {"controller": "optimal"},
        {"tariff": {"type": "flat", "per_kwh": 30, "export_per_kwh": 8}},
        {"forecast_every": "3h"},
        {"series.load.forecaster": "seasonal"},
    ]
    replays = [(site.changed(each), record, "auto") for each in changes] + [(site, record, "noisy")]
    shares = []
    for (each, _, mode), run in zip(replays, ems.simulate_together(replays, shares.append), strict=True):
        alone = ems.simulate(each, record, forecasts=mode)
        assert (run.cost, run.forecast_errors, run.warnings) == (alone.cost, alone.forecast_errors, alone.warnings)
        np.testing.assert_equal(run.columns, alone.columns)
    assert shares == sorted(shares) and shares[-1] == 1


def test_more_batteries_take_no_more_forecasts(home, monkeypatch):
    (site, record), made, forecast = home, [], LoadProfile.forecast
    monkeypatch.setattr(LoadProfile, "forecast", lambda self, evidence: made.append(1) or forecast(self, evidence))
    ems.simulate(site, record)
    alone = len(made)
    ems.simulate_together([(site.changed({"devices.battery.capacity_kwh": kwh}), record, "auto") for kwh in (3, 6, 9)])
    assert len(made) == 2 * alone > 0
