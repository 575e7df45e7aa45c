import numpy as np
import pytest

from ems_core import load_site, simulate


@pytest.mark.parametrize("end", ["2026-11-04", pytest.param("2026-11-09", marks=pytest.mark.slow)])
def test_every_device_together_stays_within_its_limits_and_beats_their_own_rules(end):
    site = load_site("configs/everything.yaml").changed({"period.end": end})
    run = simulate(site)
    column = run.columns
    supplied = ("grid.import_kw", "roof.output_kw", "cell.output_kw", "battery.discharge_kw", "car.discharge_kw")
    drawn = [key for key in column if key.endswith((".load_kw", ".charge_kw", ".export_kw")) and key != "taps.load_kw"]
    assert sum(column[key] for key in supplied) == pytest.approx(sum(column[key] for key in drawn), abs=1e-6)
    for key, low, high in (
        ("grid.import_kw", 0, 8),
        ("battery.energy_kwh", 0.7, 7),
        ("car.energy_kwh", 12, 40),
        ("tank.energy_kwh", 0, 21.5),
        ("freezer.temperature_c", -26, -18),
    ):
        assert low - 1e-6 <= np.nanmin(column[key]) <= np.nanmax(column[key]) <= high + 1e-6, key
    assert run.figures["car"]["short_departures"] == 0
    assert [warning for warning in run.warnings if not warning.startswith("data for")] == []
    assert run.cost["total"] < simulate(site.changed({"controller": "self_consumption"})).cost["total"]
