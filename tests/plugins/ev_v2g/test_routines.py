import json
from collections import Counter
from datetime import datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from ems_core import InputError, read_table
from tests.support.cars import CAR, GRID, at, priced, replay, trip
from tests.support.sites import make_site

TOKYO = ZoneInfo("Asia/Tokyo")
DAY = 86400


def stamp(text, zone=TOKYO):
    return datetime.fromisoformat(text).replace(tzinfo=zone).timestamp()


def car_of(keys, **site):
    return make_site({"car": CAR | keys}, **site).devices["car"]


def expected(car, now, since=None, days=7, zone=TOKYO):
    """The trips that a plugged-in car expects, as text."""
    state = {"energy_kwh": 20, "plugged": 1, "since": stamp(since or now, zone)}
    return described(car.believed_trips(state, stamp(now, zone), 1800, stamp(now, zone) + days * DAY), zone)


def described(trips, zone=TOKYO):
    return [
        f"{datetime.fromtimestamp(it.leaves, zone):%a %H:%M}-{datetime.fromtimestamp(it.returns, zone):%H:%M}"
        for it in trips
    ]


def test_a_routine_skips_holidays_and_may_run_overnight():
    routine = [
        {"days": "weekdays", "leaves": "07:30", "returns": "18:00", "on_holidays": False},
        {"days": ["Saturday"], "leaves": "22:00", "returns": "06:00"},
    ]
    golden_week = expected(car_of({"routine": routine}), "2026-05-04T00:00", days=6)
    assert golden_week == ["Thu 07:30-18:00", "Fri 07:30-18:00", "Sat 22:00-06:00"]


def test_a_routine_keeps_to_the_wall_clock_when_the_clocks_change():
    car = car_of({"routine": [{"days": "daily", "leaves": "07:30", "returns": "18:00"}]}, timezone="Europe/Berlin")
    trips = expected(car, "2026-03-28T00:00", days=1.5, zone=ZoneInfo("Europe/Berlin"))
    assert trips == ["Sat 07:30-18:00", "Sun 07:30-18:00"]


def test_a_dated_trip_replaces_the_routine_that_it_overlaps():
    car = car_of({"routine": [{"leaves": "07:30", "returns": "18:00"}], "expected_trips": [trip(5, 34)]})
    assert expected(car, at(0), days=2.5) == ["Mon 05:00-10:00", "Wed 07:30-18:00"]


def test_a_replay_learns_from_what_the_car_did():
    trips = [trip(24 * day + 7, 24 * day + 18, uses_kwh=8) for day in range(5)]
    car = CAR | {"target_soc": 0.6, "max_soc": 0.6, "trips": trips, "learn": True}
    run = replay(priced({"car": car}, ([30, 30, 20, 10, 10] + [30] * 13 + [50] * 6) * 5, horizon="24h"))
    evenings = run.columns["car.charge_kw"].reshape(5, 24)[:, 18:].sum(axis=1)
    assert evenings[0] > 0  # nothing is known yet, so it does not wait
    assert evenings[2:] == pytest.approx(0)
    assert run.figures["car"]["short_departures"] == 0


def test_a_live_car_learns_from_readings_and_survives_a_restart():
    car = car_of({"target_soc": 0.8})
    state = car.observe(car.initial_state(), {"plugged_in": 1, "soc": 80}, stamp(at(0)))
    for day in range(4):
        state = car.observe(state, {"soc": 75 if day == 1 else 80}, stamp(at(24 * day + 6)))
        state = car.observe(state, {"plugged_in": 0}, stamp(at(24 * day + 7.1)))
        state = car.observe(state, {"plugged_in": 1}, stamp(at(24 * day + 17.9)))
        state = car.observe(state, {"plugged_in": 1, "soc": 55 if day == 1 else 60}, stamp(at(24 * day + 18)))
        state = json.loads(json.dumps(state, allow_nan=False))
    now = stamp(at(92))
    trips = car.believed_trips(state, now, 1800, now + DAY)
    assert described(trips)[0] == "Fri 07:00-18:00"
    assert trips[0].uses_kwh == pytest.approx(8)
    assert car.figures(state) == pytest.approx({"departures": 4, "short_departures": 1, "shortfall_kwh": 2})


def test_a_reading_outranks_the_timetable():
    car = car_of({"routine": [{"leaves": "07:00", "returns": "18:00"}]})
    state = car.observe(car.initial_state(), {"plugged_in": 1}, stamp(at(0)))
    assert described(car.believed_trips(state, stamp(at(8)), 1800, stamp(at(20)))) == ["Mon 08:30-18:00"]
    assert described(car.believed_trips(state, stamp(at(11)), 1800, stamp(at(20)))) == []
    errand = car.observe(state, {"plugged_in": 0}, stamp(at(20)))
    assert described(car.believed_trips(errand, stamp(at(21)), 1800, stamp(at(23)))) == ["Mon 20:00-22:00"]


def commuter_log(leaves="07:15"):
    """Four weeks of evenings at home; at weekends the car stays until Monday."""
    days = [day for day in range(-28, 7) if day % 7 < 5]
    return [
        (at(24 * day + 18), at(24 * (day + (3 if day % 7 == 4 else 1)))[:11] + (leaves if day < -1 else "03:00"), 6.5)
        for day in days
    ]


def write_log(path, rows, heading="Start,End,Energy (kWh)"):
    path.write_text("\n".join([heading, *(",".join(map(str, row)) for row in rows)]) + "\n", encoding="utf-8")
    return {"sessions": {"path": str(path)}}


def test_a_log_teaches_the_routine_and_its_future_is_not_read(tmp_path):
    car = car_of(write_log(tmp_path / "log.csv", commuter_log()), country="AU")  # no holiday in these weeks
    week = expected(car, at(0), since=at(-54))
    assert week[:6] == [f"{day} 07:00-18:30" for day in ("Mon", "Tue", "Wed", "Thu", "Fri", "Mon")]


def test_a_log_is_replayed(tmp_path):
    rows = [(at(-6), at(2), 1), (at(4), at(9), 7000)]
    car = CAR | write_log(tmp_path / "log.csv", rows, "plugged in,unplugged,Energy (Wh)") | {"charge_kw": 0}
    energy = replay(make_site({"grid": GRID, "car": car}, steps=6)).columns["car.energy_kwh"]
    assert energy == pytest.approx([20, 20, np.nan, np.nan, 13, 13], nan_ok=True)


@pytest.mark.parametrize(
    ("rows", "heading", "message"),
    [
        ([(at(0), at(5), 1), (at(9), at(6), 1)], "start,end,kWh", "line 3: a session ends before it starts"),
        ([(at(0), at(5), 1)], "a,b,kWh", "Set `sessions.start_column`"),
        ([(at(hour), at(hour + 9), 1) for hour in range(5)], "start,end,kWh", "not one car's"),
    ],
)
def test_a_bad_log_is_explained(tmp_path, rows, heading, message):
    with pytest.raises(InputError, match=message):
        car_of(write_log(tmp_path / "log.csv", rows, heading))


def test_learning_on_real_sessions_beats_repeating_the_last_departure(shared):
    path, oslo = shared / "data/as_found/norway_residential_sessions.csv", ZoneInfo("Europe/Oslo")
    surprised, naive = [], []
    for user, _ in Counter(read_table(path).text("User_ID")).most_common(3):
        car = car_of({"sessions": {"path": str(path), "where": {"User_ID": user}}}, timezone=oslo.key)
        trips = car.sessions.gaps[-100:]
        for last, real in pairwise(trips):
            state = {"energy_kwh": 20, "plugged": 1, "since": last.returns}
            foreseen = car.believed_trips(state, last.returns, 1800, last.returns + DAY)[0]
            surprised.append(real.leaves < foreseen.leaves)
            naive.append(real.leaves < last.returns + (last.leaves - last.returns) % DAY)
    assert np.mean(surprised) < 0.25 < np.mean(naive)
