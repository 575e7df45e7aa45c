import json
import os

import numpy as np
import pytest

from ems_core import load_record, simulate
from ems_core.loop.engine import Engine
from ems_core.loop.preview import preview
from tests.support.sites import LOSSLESS, ems, first_plan, make_site

HOME = {"grid": {"type": "grid"}, "house": {"type": "load", "power": 1}, "battery": LOSSLESS}


@pytest.mark.parametrize(("start", "cheap_hours"), [("2026-03-29T00:00", 5), ("2026-10-25T00:00", 7)])
def test_a_short_or_long_day_has_the_right_slots_and_prices(start, cheap_hours):
    tariff = {"type": "time_of_use", "per_kwh": 30, "periods": [{"from": "00:00", "to": "06:00", "per_kwh": 10}]}
    steps = first_plan(make_site(HOME, steps=30, start=start, timezone="Europe/Berlin", tariff=tariff)).as_json()[
        "steps"
    ]
    today = [step for step in steps if step["time"].startswith(start[:10])]
    assert [step["import_price"] for step in today] == [10] * cheap_hours + [30] * 18


def test_the_plan_is_the_same_on_any_host():
    plans = [
        ems("plan", "configs/home.yaml", "--json", env=os.environ | {"TZ": zone}) for zone in ("UTC", "Asia/Tokyo")
    ]
    assert plans[0].stdout == plans[1].stdout
    assert json.loads(plans[0].stdout)["steps"][0]["time"] == "2026-10-01T00:00:00+09:00"


def test_finer_prices_are_averaged_with_a_hint():
    series = {"price": {"values": [10, 40, 10, 40], "every": "15min", "published_at": "12:00"}}
    site = make_site(HOME, series, steps=2, step="30min", tariff={"type": "flat", "per_kwh": "price"})
    assert first_plan(site).situation.prices.buy.tolist() == [25, 25]
    assert any("`step: 15min` would earn more" in warning for warning in simulate(site).warnings)


def test_unpublished_prices_are_marked_and_their_arrival_changes_the_plan():
    series = {"price": {"values": [20] * 24 + [90] * 24, "published_at": "13:00"}}
    site = make_site(HOME, series, tariff={"type": "flat", "per_kwh": "price"})
    engine, start = Engine(site, load_record(site)), site.timeline().start
    before, after = (preview(engine.decide(start + hour * 3600)) for hour in (12, 13))
    assert before.estimated.tolist() == [False] * 12 + [True] * 36
    assert before.situation.prices.buy[12:].max() < 30
    assert not after.estimated[:35].any()
    assert after.columns["battery.energy_kwh"][10] == pytest.approx(10, abs=0.05)
    assert np.max(before.columns["battery.energy_kwh"][:12]) < 9
