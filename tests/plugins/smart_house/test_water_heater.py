from zoneinfo import ZoneInfo

import numpy as np
import pytest

from ems_core import Command, InputError, Tick, Timeline, load_site, simulate
from ems_core.report.course import level_of
from ems_plugins.smart_house import draw_record
from ems_plugins.smart_house.water_heater import WaterHeater
from tests.support.sites import first_plan, make_site
from tests.support.tanks import sensed

ECOCUTE = {"type": "water_heater", "litres": 370, "power_kw": 1.5, "heat_kw": 4.5, "draw": "taps"}
CAPACITY = 370 * 50 * 4.186 / 3600
NIGHT = {"type": "time_of_use", "per_kwh": 36, "periods": [{"from": "01:00", "to": "06:00", "per_kwh": 18}]}
A_DAY = [0] * 7 + [2] + [0] * 12 + [4] + [0] * 3
OWN_RULES = {"type": "self_consumption"}


def home(draws, tariff=NIGHT, heater=None, series=None, **keys):
    devices = {"grid": {"type": "grid"}, "it": ECOCUTE | (heater or {})}
    return make_site(devices, {"taps": draws, **(series or {})}, tariff=tariff, **({"horizon": "24h"} | keys))


def test_its_thermostat_refills_the_tank_in_one_run_and_counts_cold_water():
    run = simulate(home([2, 4, 0, 0, 40], heater={"initial_fill": 1, "loss_per_day": 0}, controller=OWN_RULES))
    begins = (0.2 * CAPACITY - 2) / 4  # of the second hour, when the level passes 80%
    assert run.columns["it.heat_kw"][:4] == pytest.approx([0, 4.5 * (1 - begins), 6 - 4.5 * (1 - begins), 0])
    assert run.columns["it.load_kw"] == pytest.approx(run.columns["it.heat_kw"] / 3)
    cold = 40 - CAPACITY - 4.5 * (1 - 0.2 * CAPACITY / 40)
    assert run.service.as_json()["it"] == pytest.approx({"unmet_kwh": cold, "starts": 2})
    assert "hot water ran out" in run.warnings[0]


def test_with_a_timer_of_its_own_it_heats_by_day_only_when_low():
    heater = {"night_from": "02:00", "night_to": "06:00", "initial_fill": 0.5, "loss_per_day": 0}
    heat = simulate(home([0] * 8 + [10, 9, 0, 0], heater=heater, controller=OWN_RULES)).columns["it.heat_kw"]
    assert np.flatnonzero(heat).tolist() == [2, 3, 4, 9, 10]
    assert heat[9:].sum() == pytest.approx(0.35 * CAPACITY - (CAPACITY - 19))


@pytest.mark.parametrize("kind", ["mpc", "optimal"])
def test_it_heats_in_the_cheap_hours(kind, solver):
    run = simulate(home(A_DAY * 2, heater={"initial_fill": 0.5, "draw": 0.4}, controller=kind, solver=solver))
    by_hour = run.columns["it.heat_kw"].reshape(2, 24).sum(axis=0)
    assert by_hour[1:6].sum() == pytest.approx(by_hour.sum())
    assert run.columns["it.energy_kwh"].min() >= 0.2 * CAPACITY - 1e-6


def test_prices_that_flicker_do_not_scatter_its_starts():
    series = {"price": [20, 20.5] * 24}
    site = home(
        [0.4] * 48, {"type": "flat", "per_kwh": "price"}, {"draw": 0.4, "initial_fill": 0.2}, series, step="30min"
    )
    assert simulate(site, forecasts="perfect").service.as_json()["it"]["starts"] <= 2


@pytest.mark.parametrize("resolution", [1, 100 * 50 / 370])
def test_it_learns_the_draws_from_the_level_and_keeps_more_until_it_has(resolution):
    run = simulate(sensed(home(A_DAY * 9), "it", resolution))
    learnt = draw_record.scenarios_kw(run.states["it"], run.timeline.part(9 * 24, 24), 0.0).mean(axis=0)
    assert 5.8 < learnt.sum() < 6.3 + CAPACITY * resolution / 100  # a coarse sensor errs on the side of hot water
    assert {*np.argsort(learnt)[-2:]} == {7, 20}
    assert learnt[20] - learnt[7] > 1.5 - CAPACITY * resolution / 100  # a coarse sensor hardly tells the two apart
    lowest = run.columns["it.energy_kwh"].reshape(9, 24).min(axis=1) / CAPACITY
    assert lowest[0] > 0.5 > lowest[-2] + 0.1
    assert run.service.as_json()["it"]["unmet_kwh"] == 0


def test_the_precaution_fades_in_a_replay_without_draws_but_not_for_a_sensor_that_comes_later():
    site = home(A_DAY * 8, heater={"draw": None, "full_every": 0})
    run = simulate(site)
    lowest = run.columns["it.energy_kwh"].reshape(8, 24).min(axis=1) / CAPACITY
    assert lowest[0] > 0.5 > lowest[-2] + 0.1
    assert run.service.as_json()["it"]["unmet_kwh"] == 0

    sensed_at_last = site.devices["it"].observe(run.states["it"], {"tank": 90}, run.timeline.start)
    again = simulate(home(A_DAY, heater={"draw": None}), states={"it": sensed_at_last}, open_ended=True)
    assert again.columns["it.energy_kwh"].min() / CAPACITY > 0.59


@pytest.mark.parametrize("kind", ["mpc", "optimal"])
@pytest.mark.parametrize("device", ["water_heater", "heat_pump"])
def test_the_tank_is_heated_through_in_time_and_in_the_cheap_hours(device, kind):
    three = {
        "taps": {"type": "heat_load", "heat": 0.2},
        "it": {"type": "heat_tank", "capacity_kwh": CAPACITY, "initial_kwh": 10, "loss_per_day": 0.1},
        "pump": {"type": "heat_pump", "heat_kw": 4.5, "full_every": "2d"},
    }
    one = {"it": ECOCUTE | {"draw": 0.2, "full_every": "2d", "initial_fill": 0.5}}
    devices = {"grid": {"type": "grid"}, **(one if device == "water_heater" else three)}
    run = simulate(make_site(devices, steps=96, horizon="30h", tariff=NIGHT, controller=kind))
    full = np.flatnonzero(run.columns["it.energy_kwh"] > 0.98 * CAPACITY)
    assert np.diff([-1, *full, 95]).max() <= 48
    assert not run.usage.import_kw.reshape(4, 24)[:, 7:].any()


def test_the_reported_tank_is_full_once_in_its_week(shared):
    site = load_site(shared / "reported/sites/tank-never-full/site.yaml")
    assert simulate(site).columns["tank.energy_kwh"][12:].max() == pytest.approx(21.5)


def test_in_an_outage_the_house_comes_before_hot_water():
    devices = {
        "house": {"type": "load", "power": 0.5},
        "battery": {"type": "battery", "capacity_kwh": 5, "charge_kw": 3, "discharge_kw": 3, "initial_soc": 0.9},
        "it": ECOCUTE | {"draw": 1, "initial_fill": 0.1},
    }
    plan = first_plan(make_site(devices, steps=12))
    assert not plan.columns["it.load_kw"].any()


def follow(heater, state, command, seconds, readings):
    """A live site's checks, a minute apart."""
    for now in range(int(state["read_at"]), int(state["read_at"]) + seconds, 60):
        tick = Tick(Timeline(now, 60, 1, ZoneInfo("UTC")), float)
        state = heater.observe(heater.act(state, heater.guard(state, command, now), tick).state, readings, now + 60)
    return state


@pytest.mark.parametrize(
    ("reading", "share"), [({"tank": 50}, 0.5), ({"litres": 50}, 0.25), ({"temperature": 55}, 0.8)]
)
def test_it_reads_per_cent_litres_or_a_temperature(reading, share):
    heater = WaterHeater(litres=200, power_kw=2)
    assert heater.observe(heater.initial_state(), reading, 0)["energy_kwh"] == pytest.approx(
        share * heater.capacity_kwh
    )


def test_charts_show_the_share_of_usable_heat_as_its_reasons_do():
    site = make_site({"grid": {"type": "grid"}, "it": {"type": "water_heater", "litres": 200, "power_kw": 2}}, steps=2)
    heater = site.devices["it"]
    state = heater.observe(heater.initial_state(), {"temperature": 55}, 0)
    level = level_of(site, "it", np.array([state["energy_kwh"], 0.0]), "kWh", site.timeline(), state)
    assert level.values == pytest.approx([100 * (55 - 40) / (65 - 40), 0])


def test_lukewarm_water_does_not_count():
    heater = WaterHeater(litres=200, power_kw=2)
    modes = [
        heater.guard(heater.observe(heater.initial_state(), {"temperature": c}, 0), Command("off"), 0).mode
        for c in (44, 46)
    ]
    assert modes == ["on", "off"]


def test_a_level_that_never_moves_is_not_believed_for_long():
    heater = WaterHeater(litres=200, power_kw=2)
    state = heater.observe(heater.initial_state(), {"tank": 60}, 0)
    state = follow(heater, state, Command("off"), 10 * 3600, {"tank": 60})
    assert state["energy_kwh"] > 0.55 * heater.capacity_kwh
    state = follow(heater, state, Command("off"), 14 * 3600, {"tank": 60})
    assert state["energy_kwh"] < 0.4 * heater.capacity_kwh


def test_a_full_heat_ends_although_the_sensor_never_reads_full():
    heater = WaterHeater(litres=100, power_kw=3)
    state = {**heater.observe(heater.initial_state(), {"tank": 75}, 0), "since_full_s": 7 * 86400}
    state = follow(heater, state, Command("off"), 3 * 3600, {"tank": 75})
    assert heater.guard(state, Command("off"), 3 * 3600).mode == "on"
    state = follow(heater, state, Command("off"), 2 * 3600, {"tank": 75})
    assert heater.guard(state, Command("off"), 5 * 3600).mode == "off"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"power_kw": 1500}, "heat_kw: .*COP of 0.003.*both in kW"),
        ({"temperature_c": 40}, "temperature_c: .*no hot water"),
        ({"night_from": "23:00"}, "night_to: a timer needs both"),
        ({"full_every": "7h"}, "full_every: .*under a day"),
    ],
)
def test_a_label_that_cannot_be_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        home([0], heater=settings)
