"""What the forecasters keep between calls saves time and changes nothing."""

from pathlib import Path

import numpy as np
import pytest

from ems_core import load_record, load_site
from ems_core.loop.forecasting import Forecasts
from ems_plugins.forecasters.days import window_sum

HOME = Path(__file__).parents[3] / "configs" / "home.yaml"


def test_a_restart_gives_the_same_forecasts_through_a_change_of_clocks_and_a_correction():
    site = load_site(HOME, ["timezone=Europe/Berlin", "period={start: 2026-10-24, end: 2026-10-27}"])
    record, timeline = load_record(site), site.timeline()
    running = Forecasts(site, record)
    for first in range(0, 110, 5):
        if first == 75:  # this morning's and last night's readings are replaced
            now = record.timeline.index(timeline.start) + first
            for values in record.values.values():
                values[now - 20 : now] *= 0.5
        horizon = timeline.part(first, site.horizon_steps)
        kept, fresh = running.outlook(horizon), Forecasts(site, record).outlook(horizon)
        for name in site.roles:
            np.testing.assert_allclose(
                kept.scenarios(name), fresh.scenarios(name), rtol=1e-9, err_msg=f"{first} {name}"
            )


@pytest.mark.parametrize(("back", "ahead"), [(0, 0), (1, 0), (2, 2), (6, 6), (7, 0), (3, 12), (40, 0)])
def test_window_sums_are_the_plain_sums(back, ahead):
    values = np.random.default_rng(back).random((30, 2))
    plain = [values[max(step - back, 0) : step + ahead + 1].sum(axis=0) for step in range(30)]
    np.testing.assert_allclose(window_sum(values, back, ahead), plain)
