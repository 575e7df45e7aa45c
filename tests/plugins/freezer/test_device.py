"""The freezer in plans and replays."""

from itertools import groupby

import numpy as np
import pytest

from ems_core import InputError, load_record, simulate
from ems_core.loop.engine import Engine
from ems_core.loop.preview import preview
from ems_core.simulation.comparison import Comparison, alternatives
from ems_core.testing import check_device
from tests.support.freezers import STORE, STUDY, freezer_site
from tests.support.sites import first_plan

DAY = [10] * 6 + [30] * 6 + [8] * 4 + [40] * 5 + [15] * 3
PROTECTED = STORE | {"min_on": "30min", "min_off": "20min"}


def decision_with(site, **state):
    engine = Engine(site, load_record(site), "perfect")
    engine.states["freezer"] = state
    return engine.decide(site.timeline().start)


def test_a_store_cools_ahead_of_dear_hours(solver):
    site = freezer_site(STORE, DAY, controller="mpc", solver=solver)
    run = simulate(site)
    assert not run.columns["freezer.on"][16:21].any()
    assert run.figures["freezer"]["highest_c"] <= -18
    assert run.cost["total"] < 0.7 * simulate(site.changed({"controller.type": "thermostat"})).cost["total"]
    assert run.warnings == []


@pytest.mark.parametrize("controller", ["mpc", "optimal"])
def test_a_warm_freezer_recovers_by_the_fastest_way_with_an_alert(controller, solver):
    site = freezer_site(STORE | {"initial_c": -12}, [100] * 6 + [1] * 6, controller=controller, solver=solver)
    ahead = first_plan(site) if controller == "mpc" else None
    run = simulate(site)
    assert run.columns["freezer.temperature_c"][:4] == pytest.approx(-40 + 28 * np.exp(-np.arange(1, 5) / 15))
    assert run.columns["freezer.temperature_c"][3:].max() <= -18
    assert any("-12.0 °C is over its limit of -18" in warning for warning in run.warnings)
    assert ahead is None or any("over its limit" in notice.render() for notice in ahead.notices)


@pytest.mark.parametrize(("on", "price", "steps_left"), [(1, 100, 2), (0, -100, 1)])
def test_a_new_plan_counts_the_time_since_the_last_switch(on, price, steps_left):
    site = freezer_site(PROTECTED, [price] * 6 + [1] * 6, controller="mpc", step="10min")
    decision = decision_with(site, temperature_c=-22, on=on, switched_at=site.timeline().start - 600)
    assert preview(decision).columns["freezer.on"][: steps_left + 1].tolist() == [on] * steps_left + [1 - on]


def test_no_short_cycle_over_many_plans():
    prices = np.random.default_rng(1).uniform(0, 40, 72)
    on = simulate(freezer_site(PROTECTED, prices, controller="mpc", step="10min", horizon="3h")).columns["freezer.on"]
    runs = [(value, len(list(run))) for value, run in groupby(on)][1:-1]
    assert len(runs) > 4
    assert all(length >= (3 if value else 2) for value, length in runs)


def test_the_compressor_is_protected_by_default():
    freezer = {key: value for key, value in STUDY.items() if not key.startswith("min_")}
    on = simulate(freezer_site(freezer, [20] * 90, step="1min")).columns["freezer.on"]
    assert min([len(list(run)) for _, run in groupby(on)][:-1]) >= 5


def test_margin_dead_time_and_lower_limit_are_all_kept():
    lags = {key: STORE[key] | {"dead_time": "20min"} for key in ("cooling", "warming")}
    run = simulate(freezer_site(STORE | lags | {"margin_k": 0.5, "min_c": -21}, DAY, controller="mpc"))
    assert -19 < run.figures["freezer"]["highest_c"] <= -18.5 + 1e-4
    assert -21 <= run.columns["freezer.temperature_c"].min() < -20


def test_limits_too_close_for_any_schedule_are_held_within_the_step():
    run = simulate(freezer_site(STUDY | {"min_c": -17}, [20] * 12, step="10min"))
    assert run.columns["freezer.temperature_c"].min() >= -17.001
    assert run.figures["freezer"]["highest_c"] <= -14.999


def test_a_wrong_model_never_takes_it_over_the_limit():
    truth = {
        "warming": {"settles_c": 30, "time_constant": "35h"},
        "cooling": {"settles_c": -35, "time_constant": "20h"},
    }
    run = simulate(freezer_site(STORE | {"replay": truth}, DAY, controller="mpc"))
    assert run.figures["freezer"]["highest_c"] == pytest.approx(-18, abs=1e-3)


def test_an_open_door_starts_it_within_the_step():
    calm = freezer_site(STORE, DAY, controller="mpc")
    door = calm.changed({"devices.freezer.replay.surprises": [{"at": "2026-06-01T17:15", "rise_k": 6}]})
    assert simulate(calm).columns["freezer.on"][17] == 0
    run = simulate(door)
    assert run.columns["freezer.on"][17] == pytest.approx(0.75)
    above = np.flatnonzero(run.columns["freezer.temperature_c"] > -18)
    assert len(above)
    assert (run.columns["freezer.on"][above + 1] == 1).all()


@pytest.mark.parametrize(
    ("freezer", "step", "slots"),
    [
        (STORE, 1800, 1),
        (STUDY, 1800, 1),
        (STUDY | {"min_on": "5min", "min_off": "5min"}, 1800, 3),
        (STUDY | {"min_on": "5min", "min_off": "5min"}, 600, 1),
        (STUDY | {"switch_every": "2min"}, 600, 5),
        (STUDY | {"switch_every": "1h"}, 600, 1),
    ],
)
def test_slots_are_finer_where_that_pays(freezer, step, slots):
    assert freezer_site(freezer, [1]).devices["freezer"].slots_in(step) == slots


def test_fine_slots_in_a_long_step_cost_what_fine_steps_do():
    prices = np.array([10, 30, 5, 25])
    fine = simulate(freezer_site(STUDY, prices.repeat(6), step="5min"))
    long = simulate(freezer_site(STUDY | {"switch_every": "5min"}, prices, step="30min"))
    assert long.cost["total"] == pytest.approx(fine.cost["total"])


def test_the_thermostat_switches_within_a_step():
    run = simulate(freezer_site(STUDY, [20] * 24, controller="thermostat"))
    running, resting = 1910 * np.log(9.7 / 7.7), 4750 * np.log(34.9 / 32.9)
    assert run.columns["freezer.on"].mean() == pytest.approx(running / (running + resting), rel=5e-3)
    assert -17.001 <= run.columns["freezer.temperature_c"].min() <= run.figures["freezer"]["highest_c"] <= -14.999


def test_always_on_runs_all_the_time():
    assert simulate(freezer_site(STUDY, [20] * 3, controller="always_on")).cost["total"] == pytest.approx(3.6)


def test_it_says_when_planning_cannot_beat_the_thermostat():
    site = freezer_site(STUDY, [20] * 36, step="10min")
    run = simulate(site)
    comparison = Comparison(run, {key: simulate(other) for key, other in alternatives(site).items()})
    assert "does not beat the devices' own rules (thermostat)" in comparison.findings()[0]
    assert "may cost more than the thermostat" in run.warnings[0]


def test_a_cyclic_run_ends_as_it_began():
    run = simulate(freezer_site(STORE, DAY[4:14], controller="optimal").changed({"controller.cyclic": True}))
    celsius, on = run.columns["freezer.temperature_c"], run.columns["freezer.on"]
    settles, hours = (-40, 15) if on[0] else (20, 60)
    assert celsius[0] == pytest.approx(settles + (celsius[-1] - settles) * np.exp(-1 / hours), abs=1e-4)
    assert celsius.max() <= -18


def test_it_warms_while_there_is_no_power():
    outage = [{"start": "2026-06-01T01:00", "end": "2026-06-01T05:00"}]
    run = simulate(freezer_site(STORE, [20] * 8, controller="thermostat", outages=outage))
    assert not run.columns["freezer.load_kw"][1:5].any()
    assert run.columns["freezer.temperature_c"][4] > -18
    assert any("no power" in warning for warning in run.warnings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"max_c": -30}, "cools only to -24.7"),
        ({"margin_k": 12}, "cannot stay under -27"),
        ({"min_c": -10}, "lower limit"),
        ({"cooling": STUDY["warming"], "warming": STUDY["cooling"]}, "Swap"),
        ({"cooling": {"settles_c": -25, "time_constant": "0s"}}, "time_constant"),
    ],
)
def test_impossible_settings_are_explained(change, message):
    with pytest.raises(InputError, match=message):
        freezer_site(STUDY | change, [1])


def test_it_keeps_the_device_contract():
    check_device(freezer_site(STORE, [1]).devices["freezer"], states=[{"temperature_c": 25}, {"temperature_c": -60}])
