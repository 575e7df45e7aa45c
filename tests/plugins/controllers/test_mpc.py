import copy

import numpy as np
import pytest

from ems_core import load_record, load_site, simulate
from ems_core.loop.engine import Engine
from tests.support.sites import LOSSLESS, first_decision, make_site

HOME = {"grid": {"type": "grid"}, "house": {"type": "load", "power": "load"}}
DEMAND = {"per_kw_month": 1500, "basis": "ratchet"}


@pytest.mark.parametrize(
    "changes", [{}, {"tariff.demand": DEMAND}, {"devices.battery.min_power_kw": 0.2, "horizon": "4h"}]
)
def test_nothing_before_a_moment_depends_on_what_was_unknown_then(changes):
    site = load_site("configs/home.yaml").changed({"period.end": "2026-10-03", **changes})
    record, timeline = load_record(site), site.timeline()
    honest = simulate(site, record)
    for cut in (19, 51):  # just before prices are published, and in the middle of a forecast's life
        altered, random = copy.deepcopy(record), np.random.default_rng(cut)
        for name, values in altered.values.items():
            unknown = altered.known_at[name] > timeline.part(cut, 1).start
            values[unknown] = random.uniform(0, 2 * values.max(), unknown.sum())
        other = simulate(site, altered)
        assert other.cost != honest.cost
        for name, values in honest.columns.items():
            np.testing.assert_array_equal(values[:cut], other.columns[name][:cut], name)


@pytest.mark.parametrize(("share_of_busy_evenings", "charges"), [(0.15, False), (0.7, True)])
def test_it_buys_ahead_when_enough_scenarios_repay_it(share_of_busy_evenings, charges):
    days = 50
    load = np.zeros((days, 24))
    load[np.random.default_rng(3).random(days) < share_of_busy_evenings, 18] = 4
    price = np.tile([20.0] + [24.0] * 17 + [60.0] + [24.0] * 5, days)
    price[-24:][1:18] = 70
    price[-5:] = 0  # what is left over is worthless
    series = {"load": load.ravel(), "price": {"values": [*price, *[0] * 24], "published_at": "10:00"}}
    site = make_site(HOME | {"battery": LOSSLESS}, series, tariff={"type": "flat", "per_kwh": "price"}, horizon="30h")
    command = first_decision(site, "auto", 24 * (days - 1)).commands["battery"]
    assert (command.values["min_kw"] > 2) == charges


def office(days, **demand):
    hours = np.arange(24 * days) % 24
    load = np.where((hours >= 10) & (hours < 14), 20.0, 4.0) * np.random.default_rng(0).uniform(0.9, 1.1, len(hours))
    battery = LOSSLESS | {"capacity_kwh": 50, "charge_kw": 20, "discharge_kw": 20, "initial_soc": 1}
    series = {"load": load, "price": {"values": list(np.where(hours < 6, 10, 20)), "published_at": "10:00"}}
    return make_site(
        HOME | {"battery": battery}, series, tariff={"type": "flat", "per_kwh": "price", "demand": DEMAND | demand}
    )


def test_it_finds_a_low_peak_with_no_threshold_given():
    site = office(24).changed({"period.start": "2026-06-15"})
    best = simulate(site.changed({"controller": "optimal"})).summary()["peak_import_kw"]
    assert simulate(site).summary()["peak_import_kw"] <= best + 0.25 * (20 - best)


def test_it_uses_a_peak_that_is_already_paid_for():
    site = office(18, prior_peak_kw=15).changed({"period.start": "2026-06-15", "devices.battery.initial_soc": 0})
    assert simulate(site).summary()["peak_import_kw"] == pytest.approx(15)


def test_two_half_batteries_do_as_well_as_a_whole_one():
    site = load_site("configs/home.yaml").changed({"period.end": "2026-10-04"})
    half = site.document()["devices"]["battery"] | {"capacity_kwh": 5, "charge_kw": 1.5, "discharge_kw": 1.5}
    halves = simulate(site.changed({"devices.battery": half, "devices.second": half}))
    without, whole = (simulate(each).cost["total"] for each in (site.changed({"devices.battery": None}), site))
    assert without - halves.cost["total"] == pytest.approx(without - whole, rel=0.03)


def test_a_series_with_no_history_is_not_passed_off_as_zero():
    site = make_site(HOME | {"battery": LOSSLESS}, {"load": [1] * 4})
    notices = Engine(site, load_record(site)).decide(site.timeline().start).notices
    assert "no recent data for load" in notices[0].render()


def test_a_replay_whose_data_begins_with_its_period_does_not_warn():
    assert simulate(make_site(HOME | {"battery": LOSSLESS}, {"load": [1] * 4})).warnings == []


@pytest.mark.parametrize("per_hour", [1, 4])
def test_a_car_beside_a_battery_does_not_climb_the_steps_of_a_fee(per_hour):
    steps = [{"up_to_kw": 2, "per_month": 1000}, {"up_to_kw": 5, "per_month": 2500}, {"per_month": 7000}]
    car = {"type": "ev", "capacity_kwh": 60, "charge_kw": 11, "target_soc": 0.85}
    car["routine"] = [{"leaves": "07:30", "returns": "18:00", "uses_kwh": 9}]
    site = make_site(
        HOME | {"battery": LOSSLESS | {"initial_soc": 0}, "car": car},
        {"load": np.random.default_rng(0).uniform(0.4, 0.6, 9 * per_hour)},
        step=f"{60 // per_hour}min",
        tariff={"type": "flat", "per_kwh": 30, "demand": {"interval": "1h", "steps": steps}},
    )
    run = simulate(site)
    assert run.cost["demand"] == 2500
    assert run.figures["car"]["shortfall_kwh"] == pytest.approx(0, abs=1e-6)
