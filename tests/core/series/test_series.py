from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, strategies as st

from ems_core import InputError, Series, Timeline, load_record, public_holidays, simulate
from tests.support.sites import make_site

UTC, BERLIN = ZoneInfo("UTC"), ZoneInfo("Europe/Berlin")


@given(st.lists(st.floats(0, 100), min_size=12, max_size=12), st.sampled_from([60, 600, 900, 1200, 3600, 10800]))
def test_resampling_keeps_energy(values, step):
    series = Series.on_timeline(Timeline(0, 900, 12, UTC), np.array(values), "kW")
    means, _ = series.resample(Timeline(0, step, 10800 // step, UTC))
    assert means.sum() * step == pytest.approx(sum(values) * 900)


def test_a_step_is_known_when_all_of_it_is_and_missing_if_any_is():
    series = Series.on_timeline(Timeline(0, 1800, 5, UTC), np.array([1, 3, np.nan, 1, 1]), "kW")
    means, known_at = series.resample(Timeline(0, 3600, 3, UTC))
    np.testing.assert_array_equal(means, [2, np.nan, np.nan])
    assert known_at.tolist() == [3600, np.inf, np.inf]
    assert series.resample(Timeline(0, 600, 3, UTC))[1].tolist() == [1800] * 3


def test_publication_follows_the_local_clock_across_a_change():
    start = int(datetime(2024, 3, 31, tzinfo=BERLIN).timestamp())
    known = Series.on_timeline(Timeline(start, 3600, 47, BERLIN), np.ones(47), "").published(13 * 3600, BERLIN).known_at
    expected = [datetime(2024, 3, day, 13, tzinfo=BERLIN).timestamp() for day in (30, 31)]
    assert known.tolist() == [expected[0]] * 23 + [expected[1]] * 24


def test_holidays_go_by_country():
    days = Timeline(int(datetime(2026, 5, 1, tzinfo=UTC).timestamp()), 86400, 4, UTC)
    assert public_holidays(days, "JP").tolist() == [False, False, True, True]
    assert public_holidays(days, "DE").tolist() == [True, False, False, False]


DEVICES = {"grid": {"type": "grid"}, "house": {"type": "load", "power": "load"}}


def test_a_short_gap_is_filled_reported_and_not_known_early():
    site = make_site(DEVICES, {"load": [1, None, None, 4]}, controller="self_consumption")
    run, record = simulate(site), load_record(site)
    assert run.columns["house.load_kw"].tolist() == [1, 2, 3, 4]
    assert "short gaps filled" in run.warnings[0]
    assert np.isnan(record.known("load", site.timeline(), site.timeline().end - 1)[1:]).all()


def test_a_gap_is_told_once_for_all_its_series_and_not_before_it_matters():
    values = [1, 1, 1, None, 1]
    site = make_site(DEVICES | {"roof": {"type": "pv", "power": "sun"}}, {"load": values, "sun": values})
    (warning,) = load_record(site).warnings
    assert warning.startswith("data for load, sun: short gaps filled")
    assert load_record(site, site.timeline().part(0, 3)).warnings == []


def test_a_long_gap_is_refused_for_a_bill():
    with pytest.raises(InputError, match=r"series\.load: has a gap: no value for 3 steps .* 2026-06-01 01:00"):
        simulate(make_site(DEVICES, {"load": [1, None, None, None, 4]}))


def test_a_series_in_the_wrong_unit_is_refused():
    site = make_site(DEVICES, {"load": [1]}).changed({"series.load": {"type": "synthetic", "profile": "sun"}})
    with pytest.raises(InputError, match="is in W/m2, but is used as load"):
        load_record(site)
