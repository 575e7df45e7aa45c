"""A house that differs from its site file. Each test judges what the equipment really does."""

import json
import sqlite3
from contextlib import closing
from dataclasses import replace
from itertools import pairwise

import pytest

from ems_core import EmsError, InputError, restore_equipment
from tests.support.bad_days import bad_day
from tests.support.real_house import HOUR, LEAST_S, MAX_C, MINUTE, START, Home, House, site_of

EVENING = {"devices.car.next_departure": "2026-01-13T07:00", "horizon": "14h"}


def home_with(folder, *devices, limit_kw=8.0, changes=None, at=0, **truth):
    house = House(has=devices, **truth)
    house.now += at
    return Home(site_of(devices, limit_kw, changes, folder), house, folder)


def watch(home, measure):
    values = []
    home.each = lambda: values.append(measure())
    return values


def runs_and_rests(house):
    times = [time for time, address, *_ in house.switchings if address == "switch.freezer"]
    return [after - before for before, after in pairwise(times)]


@pytest.mark.parametrize("seed", range(4))
async def test_no_promise_is_broken_on_a_bad_day(seed, tmp_path):
    judge = await bad_day(seed, tmp_path)
    assert judge.broken == {}
    assert judge.overloads


async def test_no_promise_is_broken_with_a_hybrid_inverter_a_taper_and_no_charge_sensor(tmp_path):
    judge = await bad_day(4, tmp_path, hybrid=True)
    assert judge.broken == {}
    assert judge.overloads


async def test_no_promise_is_broken_with_a_water_heater_and_a_washer_on_demand(tmp_path):
    judge = await bad_day(8, tmp_path, wet=True)
    assert judge.broken == {}
    assert {"on", "off"} <= {*judge.house.written("switch.cylinder")} & {*judge.house.written("switch.washer")}


@pytest.mark.parametrize("metered", [True, False])
async def test_a_charger_with_the_wrong_phases_is_held_to_the_limit_and_reported(metered, tmp_path):
    changes = {} if metered else {"runtime.devices.car.readings.power": None}
    async with home_with(tmp_path, "battery", "car", changes=changes, car_phases=3, car_amperes=16.0) as home:
        await home.run(10 * MINUTE)
        imports = watch(home, lambda: home.house.grid_kw)
        await home.run(10 * MINUTE)
        assert max(imports) <= 8
        assert 4 < home.house.kw["car"] <= 5.6
        assert "`phases` is probably 3" in home.alerts("wrong_power")[0].render()
    async with home:  # what was learnt outlasts a restart
        assert home.alerts("wrong_power")


async def test_a_charger_that_draws_a_third_of_its_command_is_told_more(tmp_path):
    changes = {"runtime.devices.car.driver.options": {"phases": 3}, "devices.car.min_charge_kw": 4.2}
    async with home_with(tmp_path, "car", changes=changes) as home:
        await home.run(10 * MINUTE)
        assert home.house.kw["car"] > 5
        assert "`phases` is probably 1" in home.alerts("wrong_power")[0].render()


async def test_an_overload_is_answered_when_the_reading_arrives(tmp_path):
    async with home_with(tmp_path, "car", changes={"runtime.guard_every": "10min"}) as home:
        await home.run(2 * MINUTE)
        home.house.truth.house_kw = 5.0
        await home.run(10)
        assert 7 < home.house.grid_kw <= 8
        assert not home.urgent


async def test_devices_are_turned_down_in_order_and_what_cannot_be_helped_is_urgent(tmp_path):
    changes = {"devices.heater.min_run": "0s", "controller": "self_consumption"}
    async with home_with(tmp_path, "car", "heater", "freezer", limit_kw=9, changes=changes) as home:
        house, on = home.house, []
        for house.truth.house_kw in (5.0, 7.0, 8.0, 9.5):
            await home.run(30)
            on.append([name for name in ("car", "heater", "freezer") if house.settings[f"switch.{name}"] == "on"])
        assert on == [["car", "heater", "freezer"], ["heater", "freezer"], ["freezer"], []]
        assert home.urgent == {"overload"}
        assert "under its limit of 9 kW" in home.status.devices["car"].reason.render()
        house.truth.house_kw = 1.0
        await home.run(8 * MINUTE)
        assert (house.kw["car"], house.settings["switch.freezer"], home.urgent) == (5.52, "on", set())


async def test_a_deaf_charger_is_passed_over_for_the_battery(tmp_path):
    async with home_with(tmp_path, "car", "battery", battery_soc=80) as home:
        await home.run(3 * MINUTE)
        home.house.truth.deaf, home.house.truth.house_kw = {"car"}, 4.5
        await home.run(30)
        assert home.house.grid_kw <= 8
        await home.run(4 * MINUTE)
        assert "not following" in home.status.devices["car"].reason.render()


async def test_the_limit_outranks_a_person(tmp_path):
    async with home_with(tmp_path, "car", limit_kw=5) as home:
        await home.run(3 * MINUTE)
        home.house.set("number.car", 24.0)
        await home.run(20)
        assert home.house.grid_kw <= 5


async def test_a_limit_in_amperes_holds_on_the_most_loaded_phase(tmp_path):
    changes = {"devices.grid": {"type": "grid", "import_limit_a": 20, "volts": 230, "phases": 3}}
    changes |= {f"runtime.devices.grid.readings.current_l{n}": f"sensor.l{n}" for n in (1, 2, 3)}
    async with home_with(tmp_path, "car", changes=changes, house_kw=2.3) as home:
        await home.run(5 * MINUTE)
        assert 17 <= home.house.reading("sensor.l1").value <= 20
        assert home.house.grid_kw < 0.4 * home.site.import_limit_kw


async def test_a_missing_charge_reading_neither_lifts_the_limit_nor_ends_control(tmp_path):
    async with home_with(tmp_path, "car", limit_kw=10, house_kw=6.7) as home:
        await home.run(2 * MINUTE)
        home.house.faults["sensor.car_soc"] = "unavailable"
        imports = watch(home, lambda: home.house.grid_kw)
        await home.run(40 * MINUTE)
        assert max(imports) <= 10
        assert home.status.devices["car"].level == pytest.approx(0.6 * home.house.truth.car_soc, abs=0.4)
        assert home.alerts("reading_missing")


async def test_a_car_that_cannot_be_read_still_waits_for_cheap_power_and_is_then_charged(tmp_path):
    changes = EVENING | {"runtime.guard_every": "5min"}
    async with home_with(tmp_path, "car", limit_kw=None, changes=changes, at=21 * HOUR, car_soc=80) as home:
        truth = home.house.truth
        home.house.faults["sensor.car_soc"], truth.plugged = "unavailable", False
        await home.run(HOUR)
        truth.car_soc, truth.plugged = 60, True
        await home.run(30 * MINUTE)
        assert home.house.kw["car"] == 0
        await home.run(2 * HOUR)
        assert home.house.kw["car"] > 5


@pytest.mark.parametrize("then", ["unread", "stop", "observe", "refused"])
async def test_nothing_starts_a_charger_in_an_outage(then, tmp_path):
    async with home_with(tmp_path, "battery", "car") as home:
        house = home.house
        house.truth.grid_up = False
        await home.run(MINUTE)
        charging = watch(home, lambda: house.kw["car"])
        if then == "unread":
            house.faults |= {"sensor.car_soc": "unavailable", "binary_sensor.grid": "unavailable"}
        elif then == "observe":
            await home.runtime.set_mode("observe")
        else:
            await home.stop()
        if then == "refused":
            with pytest.raises(EmsError, match=r"car \(switch.car.*is left in the mode 'Hold', as the grid is down"):
                await restore_equipment(home.database, {"house": house})
        await home.run(5 * MINUTE)
        assert max(charging) == 0
        house.truth.grid_up, house.faults = True, {}
        await (home.run(3 * MINUTE) if home.runtime else restore_equipment(home.database, {"house": house}))
        assert house.settings["switch.car"] == "on"


@pytest.mark.parametrize(("fault", "within_s"), [("silent", 60), ("unavailable", 60), ("stuck", 135)])
async def test_without_a_meter_charging_is_held_back(fault, within_s, tmp_path):
    async with home_with(tmp_path, "battery", "car", limit_kw=10) as home:
        await home.runtime.override({"device": "battery", "action": "charge"})
        await home.run(3 * MINUTE)
        assert home.house.grid_kw > 9
        home.house.faults["sensor.grid"] = fault
        await home.run(within_s)
        assert home.urgent == {"meter_lost"}
        home.house.truth.house_kw += 6
        await home.run(10)
        assert home.house.grid_kw <= 10
        assert 1.4 <= home.house.kw["car"] <= 2.5


async def test_a_meter_that_reads_backwards_is_found_out(tmp_path):
    changes = {"runtime.devices.grid.readings.power": {"address": "sensor.grid", "invert": True}}
    async with home_with(tmp_path, "battery", changes=changes) as home:
        for kw in (1.0, 2.0, 3.0, 1.5):
            await home.runtime.change({"devices.battery.charge_kw": kw})
            await home.run(90)
        assert "`invert`" in home.alerts("reading_doubted")[0].render()
        assert home.urgent == {"meter_lost"}


@pytest.mark.parametrize("restarts", [False, True])
async def test_a_plug_that_went_off_is_not_left_off_at_the_foods_cost(restarts, tmp_path):
    async with home_with(tmp_path, "freezer", changes={"controller": "always_on"}, celsius=-20.5) as home:
        await home.run(6 * MINUTE)
        home.house.set("switch.freezer", "off")
        temperatures = watch(home, lambda: home.house.truth.celsius)
        await home.run(MINUTE)
        freezer = home.status.devices["freezer"]
        assert (freezer.mode, freezer.applied, freezer.power_kw) == ("off", False, 0)
        assert "Changed at the device" in freezer.reason.render()
        if restarts:
            await home.stop()
            await home.start()
        await home.run(90 * MINUTE)
        assert -19.2 < max(temperatures) <= MAX_C


async def test_a_warm_freezer_that_cannot_be_switched_on_is_urgent(tmp_path):
    async with home_with(tmp_path, "freezer", at=6 * HOUR) as home:
        await home.run(MINUTE)
        assert home.house.settings["switch.freezer"] == "off"
        home.house.truth.celsius = -20
        home.house.truth.deaf = {"freezer"}
        await home.run(30 * MINUTE)
        assert home.urgent == {"too_warm", "out_of_control"}


async def test_a_warm_freezer_stays_urgent_when_its_thermometer_is_lost(tmp_path):
    async with home_with(tmp_path, "freezer", celsius=-16) as home:
        await home.run(3 * MINUTE)
        home.house.faults["sensor.freezer"] = "unavailable"
        await home.run(12 * MINUTE)
        assert "now cannot be read" in home.alerts("too_warm")[0].render()
        home.house.faults.clear()
        await home.run(MINUTE)
        assert not home.urgent


async def test_a_stuck_thermometer_is_doubted_before_the_food_is_warm(tmp_path):
    async with home_with(tmp_path, "freezer", at=6 * HOUR, celsius=-23, warming_s=3 * HOUR) as home:
        home.house.faults["sensor.freezer"] = "stuck"
        temperatures = watch(home, lambda: home.house.truth.celsius)
        await home.run(HOUR)
        assert -22 < max(temperatures) <= MAX_C
        assert "has stayed at -23" in home.alerts("reading_doubted")[0].render()
        home.house.faults.clear()
        await home.run(MINUTE)
        assert not home.alerts("reading_doubted")


async def test_a_retained_copy_does_not_revive_a_dead_thermometer(tmp_path):
    async with home_with(tmp_path, "freezer", at=6 * HOUR, celsius=-30) as home:
        house, last = home.house, home.house.reading("sensor.freezer")
        house.faults["sensor.freezer"] = "silent"
        home.each = lambda: house._update("sensor.freezer", replace(last, at=house.now, retained=True))
        await home.run(35 * MINUTE)
        assert house.settings["switch.freezer"] == "on"
        await home.stop()
        await home.start()
        await home.run(10 * MINUTE)
        assert house.settings["switch.freezer"] == "on"
        assert "retained" in home.alerts("reading_doubted")[0].render()


async def test_no_rest_outlasts_the_longest_whatever_the_thermometer_says(tmp_path):
    changes = {"devices.freezer.max_off": "20min"}
    async with home_with(tmp_path, "freezer", changes=changes, at=6 * HOUR) as home:
        house = home.house
        home.each = lambda: house.faults.update({"sensor.freezer": -30 + (house.now - START) % 600 / 400})
        await home.run(40 * MINUTE)
        rest, run = runs_and_rests(house)[:2]
        assert (rest, run) == (pytest.approx(20 * MINUTE, abs=15), pytest.approx(10 * MINUTE, abs=15))


@pytest.mark.parametrize("path", ["restart", "kill", "observe", "reading"])
async def test_the_compressor_keeps_its_least_times_on_every_path(path, tmp_path):
    async with home_with(tmp_path, "freezer", at=6 * HOUR) as home:
        await home.run(6 * MINUTE if path in ("restart", "kill") else MINUTE)
        if path in ("restart", "kill"):
            await (home.stop() if path == "restart" else home.kill())
            await home.start()
        elif path == "observe":
            await home.runtime.set_mode("observe")
            await home.run(LEAST_S)
            await home.runtime.set_mode("control")
        else:
            home.house.faults["sensor.freezer"] = "unavailable"
            await home.run(LEAST_S)
            home.house.faults.clear()
        await home.run(11 * MINUTE)
        assert len(runs_and_rests(home.house)) >= 2
        assert min(runs_and_rests(home.house)) >= LEAST_S


async def test_a_start_soon_after_a_kill_does_not_cut_a_rest_short(tmp_path):
    async with home_with(tmp_path, "freezer", at=6 * HOUR) as home:
        await home.kill()
        home.site = home.site.changed({"controller": "always_on"})
        await home.start()
        await home.run(6 * MINUTE)
        assert runs_and_rests(home.house) == [pytest.approx(LEAST_S + 10, abs=10)]


async def test_a_reload_touches_only_what_it_changes(tmp_path):
    async with home_with(tmp_path, "battery", "car", "freezer", limit_kw=12, celsius=-30) as home:
        house = home.house
        await home.run(3 * MINUTE)
        before, house.writes = dict(house.settings), []
        assert (before["select.battery"], before["switch.freezer"]) == ("charge", "off")
        await home.stop(hand_over=True)
        await home.start()
        await home.run(MINUTE)
        assert house.writes == []
        await home.stop(hand_over=True)
        home.site = home.site.changed({"runtime.devices.battery.driver": None})
        await home.start()
        await home.run(MINUTE)
        assert house.settings == before | {"select.battery": "auto"}


@pytest.mark.parametrize("watts", [4294967295, 65535, 800_000])
async def test_an_impossible_meter_value_is_neither_billed_nor_stored_as_a_peak(watts, tmp_path):
    changes = {"tariff.demand": {"per_kw_month": 5}}
    async with home_with(tmp_path, "freezer", limit_kw=None, changes=changes) as home:
        home.house.faults["sensor.grid"] = watts
        await home.run(MINUTE)
        assert home.alerts("reading_implausible")
        home.house.faults.clear()
        await home.run(29 * MINUTE)
        (step,) = (await home.runtime.history())["steps"]
        assert (home.status.peak_kw, 2 * step["import_kwh"]) == (pytest.approx(1.05, abs=0.15),) * 2


async def test_a_site_larger_than_its_settings_is_believed_once_its_meter_moves(tmp_path):
    async with home_with(tmp_path, "freezer", limit_kw=None, house_kw=300) as home:
        await home.run(MINUTE)
        assert home.status.grid_kw == pytest.approx(300, abs=0.2)


async def test_a_stored_peak_can_be_corrected_for_good(tmp_path):
    changes = {"tariff.demand": {"per_kw_month": 5, "basis": "ratchet"}}
    async with home_with(tmp_path, "freezer", limit_kw=None, changes=changes, house_kw=9) as home:
        await home.run(30 * MINUTE)
        assert home.status.peak_kw > 8
        for kw, month in [(-1, None), ("4", None), (4, "January")]:
            with pytest.raises(InputError):
                await home.runtime.correct_peak(kw, month)
        assert (await home.runtime.correct_peak(4)).peak_kw == 4
    async with home:
        assert home.status.peak_kw == 4


@pytest.mark.parametrize("reachable", [True, False])
async def test_a_refused_start_undoes_what_is_owed_or_names_it(reachable, tmp_path, monkeypatch):
    monkeypatch.setattr("ems_core.runtime.control.recovery.CONNECT_S", 0.01)
    async with home_with(tmp_path, "freezer", at=6 * HOUR) as home:
        await home.kill()
        assert home.house.settings["switch.freezer"] == "off"
        with closing(sqlite3.connect(home.database)) as database:
            database.execute("PRAGMA user_version = 99")
        home.house.is_reachable = reachable
        with pytest.raises(InputError, match="newer release") as refusal:
            await home.start()
        assert home.house.settings["switch.freezer"] == ("on" if reachable else "off")
        assert ("freezer (switch.freezer) is left in the mode 'Off'" in str(refusal.value)) != reachable


async def test_a_price_file_that_runs_out_is_reported_and_read_again(tmp_path):
    def write(hours):
        rows = (f"2026-01-{11 + hour // 24}T{hour % 24:02d}:00,{hour / 100}\n" for hour in range(hours))
        (tmp_path / "prices.csv").write_text("time,price\n" + "".join(rows))

    write(25)
    changes = {
        "series.spot": {"type": "csv", "path": "prices.csv", "unit": "EUR/kWh", "published_at": "13:00"},
        "tariff": {"type": "market", "price": "spot"},
        "runtime.guard_every": "5min",
    }
    async with home_with(tmp_path, "battery", changes=changes, at=50 * MINUTE) as home:
        assert (home.status.price, home.status.next_price) == (0.24, None)
        await home.run(15 * MINUTE)
        assert home.status.price is None
        assert [(alert.subject, alert.needs_attention) for alert in home.alerts("series_ended")] == [("spot", True)]
        write(48)
        await home.run(10 * MINUTE)
        assert (home.status.price, home.alerts("series_ended")) == (0.25, [])


async def test_a_leap_of_the_clock_and_back_loses_nothing(tmp_path):
    changes = {"series.load": {"type": "measured"}, "devices.house.power": "load", "runtime.guard_every": "5min"}
    async with home_with(tmp_path, "freezer", changes=changes) as home:
        await home.run(HOUR)
        before, leap = (await home.runtime.history())["steps"], 3 * 365 * 24 * HOUR
        for seconds in (leap, -leap):
            await home.stop()
            home.house.now += seconds
            await home.start()
            await home.run(10 * MINUTE)
        assert (await home.runtime.history())["steps"][:2] == before
        for seconds in (leap, -leap):
            home.house.now, home.until = home.house.now + seconds, home.until + seconds
            await home.runtime.replan()
            assert home.alerts("clock")
        assert (await home.runtime.history())["steps"][:2] == before
        assert not home.alerts("no_history")
        assert json.dumps(home.status.as_json())


PHASES = {
    "devices.grid.import_limit_kw": None,
    "devices.grid.import_limit_a": 20,
    "devices.grid.volts": 230,
    "devices.grid.phases": 3,
    "devices.car.charge_kw": 11,
    "devices.car.min_charge_kw": 4.2,
    "runtime.devices.car.driver.options": {"phases": 3},
    **{f"runtime.devices.grid.readings.current_l{n}": {"address": f"sensor.l{n}", "unit": "A"} for n in (1, 2, 3)},
}


async def test_a_charger_stays_off_although_its_own_meter_still_shows_it_running(tmp_path):
    truth = {"car_phases": 3, "car_amperes": 16.0, "meters_late": 2, "house_kw": 0.3}
    async with home_with(tmp_path, "car", changes=PHASES, **truth) as home:
        await home.run(2 * MINUTE)
        assert home.house.kw["car"] > 9
        before, home.house.truth.house_kw = len(home.house.writes), 3.7
        await home.run(4 * MINUTE)
        assert [write[1:] for write in home.house.writes[before:]] == [("switch.car", "off")]
        assert home.status.devices["car"].mode == "hold"


async def test_a_phase_whose_sensor_fails_is_named_and_watched_by_the_total(tmp_path):
    async with home_with(tmp_path, "car", changes=PHASES, car_phases=3, car_amperes=16.0, house_kw=0.3) as home:
        await home.run(2 * MINUTE)
        home.house.faults["sensor.l1"], home.house.truth.house_kw = "unavailable", 2.5
        await home.run(20)
        assert home.house.kw["car"] / 3 + 2.5 <= 20 * 0.23
        assert home.alerts("reading_missing")[0].address == "sensor.l1"


async def test_a_meter_with_its_sign_reversed_is_found_out_and_charging_is_held_back(tmp_path):
    async with home_with(tmp_path, "battery", "car", grid_sign=-1, house_kw=3.0) as home:
        await home.run(MINUTE)
        assert "Set `invert`" in home.alerts("reading_doubted")[0].render()
        assert (home.urgent, home.status.grid_kw) == ({"meter_lost"}, None)
        assert home.house.grid_kw <= 8


async def test_a_kettle_does_not_cost_the_freezer_a_rest(tmp_path):
    async with home_with(tmp_path, "car", "freezer", celsius=-19.5, lag_s=5.0) as home:
        await home.run(6 * MINUTE)
        home.house.truth.house_kw = 7.7
        await home.run(MINUTE)
        assert (home.house.kw["car"], home.house.written("switch.freezer").count("off")) == (0, 0)


async def test_a_dead_plug_on_a_freezer_that_must_cool_is_urgent_after_one_more_try(tmp_path):
    async with home_with(tmp_path, "freezer", celsius=-18.3) as home:
        home.house.truth.deaf.add("freezer")
        home.house.set("switch.freezer", "off")
        await home.run(LEAST_S + MINUTE)
        assert "out_of_control" in home.urgent
        assert home.status.devices["freezer"].mode == "off"


async def test_a_battery_that_a_limit_turns_round_says_so(tmp_path):
    async with home_with(tmp_path, "battery", limit_kw=5.0) as home:
        await home.runtime.override({"device": "battery", "action": "charge"})
        home.house.truth.house_kw = 6.5
        await home.run(3 * MINUTE)
        battery = home.status.devices["battery"]
        assert home.house.kw["battery"] < -1.4
        assert (battery.mode, str(battery.reason)[:14]) == ("discharge", "Discharging at")


async def test_a_stop_that_the_plan_asked_for_is_repeated_every_minute_during_an_overload(tmp_path):
    async with home_with(tmp_path, "car") as home:
        await home.run(2 * MINUTE)
        home.house.truth.deaf.add("car")
        await home.runtime.override({"device": "car", "action": "pause"})
        await home.run(5 * MINUTE)
        home.house.truth.house_kw = 5.0
        await home.run(MINUTE)
        home.house.truth.deaf.clear()
        await home.run(80)
        assert home.house.kw["car"] == 0


async def test_a_heater_that_once_ignored_a_start_can_still_be_shed(tmp_path):
    changes = {"devices.heater.min_run": "0s", "controller": "self_consumption"}
    async with home_with(tmp_path, "heater", changes=changes, house_kw=7.5) as home:
        house = home.house
        await home.run(MINUTE)
        house.truth.deaf, house.truth.house_kw = {"heater"}, 1.0
        await home.run(4 * MINUTE)
        house.truth.deaf.clear()
        await home.run(12 * MINUTE)
        assert house.kw["heater"]
        house.truth.house_kw = 7.5
        await home.run(30)
        assert house.grid_kw <= 8


async def test_a_restart_gives_no_new_rest_to_a_freezer_that_is_stuck_off(tmp_path):
    async with home_with(tmp_path, "freezer", at=6 * HOUR) as home:
        await home.run(MINUTE)
        home.house.truth.celsius, home.house.truth.deaf = -20, {"freezer"}
        await home.run(30 * MINUTE)
        await home.stop()
        await home.run(10)
        await home.start()
        await home.run(MINUTE)
        assert home.urgent == {"too_warm", "out_of_control"}
        home.house.truth.deaf = set()
        await home.run(70)
        assert home.house.settings["switch.freezer"] == "on"
