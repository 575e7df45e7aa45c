"""While nobody is home the load is forecast at its base level, and ordinary days are not learnt from that time."""

import numpy as np
import pytest

from ems_core import Clock, Runtime, Tick, load_record
from ems_core.loop.forecasting import Forecasts
from ems_plugins.smart_house.draw_record import days_known
from tests.support.real_house import HOUR
from tests.support.sites import make_site

DAY = [0.2] * 7 + [1.0] * 10 + [2.0] * 7
HOME = {"grid": {"type": "grid"}, "house": {"type": "load", "power": "load"}}


class StandingClock(Clock):
    paced = True

    def __init__(self, time):
        self.time = time

    def now(self):
        return self.time

    async def sleep(self, until, woken):
        await woken.wait()


def forecast(load, hour, away_hours):
    site = make_site(HOME, {"load": load}, horizon="24h")
    forecasts, timeline = Forecasts(site, load_record(site)), site.timeline()
    forecasts.outlook(timeline.part(hour, 24))["load"]
    forecasts.expect({"load": [tuple(timeline.start + HOUR * each for each in away_hours)]} if away_hours else {})
    return forecasts.outlook(timeline.part(hour, 24))["load"]


def test_an_absence_is_forecast_at_the_base_load_and_then_at_what_it_measures():
    load = DAY * 14 + [0.1] * 24 * 3
    assert forecast(load, 14 * 24, (14 * 24 + 12, 17 * 24)) == pytest.approx(DAY[:12] + [0.2] * 12, abs=0.05)
    assert forecast(load, 15 * 24, (14 * 24, 15 * 24 + 17)) == pytest.approx([0.1] * 17 + DAY[17:], abs=0.05)


def test_the_day_of_the_return_is_forecast_as_an_ordinary_one():
    load = DAY * 14 + [0.1] * 24 * 7 + DAY
    assert forecast(load, 21 * 24, (14 * 24, 21 * 24)) == pytest.approx(DAY, abs=0.05)
    assert forecast(load, 21 * 24, None).mean() < np.mean(DAY) / 2


async def test_away_lowers_the_plans_load_and_is_remembered_after_a_restart(tmp_path):
    heater = {"type": "water_heater", "litres": 200, "power_kw": 2}
    site = make_site(HOME | {"heater": heater}, {"load": DAY * 2 + [0.1] * 48 + DAY * 2}, horizon="24h")
    clock = StandingClock(site.timeline().start + 48 * HOUR)

    def expected(runtime):
        return runtime.status.plan.as_json()["forecasts"]["load"]["expected"]

    async with Runtime(site, simulated=True, clock=clock, database=tmp_path / "site.db") as runtime:
        made = await runtime.override({"action": "away", "for": "9d"})
        assert runtime.status.offers[0].is_deadline
        assert expected(runtime) == pytest.approx([0.2] * 24)
        assert not runtime.status.plan.as_json()["warnings"]
        clock.time += 48 * HOUR
        await runtime.cancel_override(made.id)
    async with Runtime(site, simulated=True, clock=clock, database=tmp_path / "site.db") as runtime:
        await runtime.replan()
        assert expected(runtime) == pytest.approx(DAY, abs=0.1)


def test_a_water_heater_learns_no_draws_while_away():
    site = make_site(
        HOME | {"heater": {"type": "water_heater", "litres": 200, "power_kw": 2, "draw": 0.1}}, {"load": DAY}
    )
    heater, step = site.devices["heater"], site.timeline().part(0, 1)
    away = next(it.command for it in heater.overrides(site.connection()) if it.action == "away")
    states = (heater.act(heater.initial_state(), it, Tick(step, float)).state for it in (away, heater.safe_default()))
    assert [days_known(state) for state in states] == [0, 1 / 24]
