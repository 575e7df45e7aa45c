from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from ems_core import InputError
from tests.support.tables import BERLIN, TOKYO, assert_is_the_two_days, series_of, written

HALF_HOUR = timedelta(minutes=30)


def epoch(moment):
    return moment.replace(tzinfo=TOKYO).timestamp()


def end_clock(moment):
    return f"{moment + HALF_HOUR:%H:%M}".replace("00:00", "24:00")


def slot(moment):
    return moment.hour * 2 + moment.minute // 30 + 1


FORMATS = [
    "%Y-%m-%dT%H:%M:%S.000+09:00",
    "%Y-%m-%d %H:%M:%S +0900",
    "%Y-%m-%d %H:%M JST",
    "%Y/%m/%d %H:%M",
    "%Y.%m.%d %H:%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M:%S %p",
    "%d.%m.%Y %H.%M",
    "%d-%b-%Y %H:%M",
    '"%a, %d %b %Y %H:%M:%S +0900"',
    '"%B %d, %Y %I:%M %p"',
    "%Y年%m月%d日 %H時%M分",
    "%Y年%m月%d日(土) %H:%M",
    "令和7年%m月%d日 %H:%M",
    "R7.%m.%d %H:%M",
    "%Y%m%d%H%M",
    "%Y%m%dT%H%M%S+0900",
    "%Y%m%d %H%M",
]
COLUMNS = {
    **{form: ("time", lambda moment, form=form: moment.strftime(form)) for form in FORMATS},
    "UTC": ("time", lambda moment: f"{moment - timedelta(hours=9):%FT%TZ}"),
    "west of UTC": ("time", lambda moment: f"{moment - timedelta(hours=14):%F %H:%M}-05:00"),
    "zone in heading": ("time (UTC+1)", lambda moment: str(moment - timedelta(hours=8))),
    "unix": ("ts", lambda moment: f"{epoch(moment):.0f}"),
    "unix ms": ("when", lambda moment: f"{epoch(moment):.0f}000"),
    "spreadsheet days": ("date", lambda moment: f"{(moment - datetime(1899, 12, 30)) / timedelta(1):.5f}"),
    "two columns": ("date,time", lambda moment: f"{moment:%F,%H:%M}"),
    "time before date": ("time,date", lambda moment: f"{moment:%H:%M,%F}"),
    "date written once": ("date,time", lambda moment: f"{moment:%F}" * (slot(moment) == 1) + f",{moment:%H:%M}"),
    "HHMM": ("date,time", lambda moment: f"{moment:%Y%m%d},{moment.hour * 100 + moment.minute}"),
    "five columns": ("年,月,日,時,分", lambda moment: f"{moment:%Y,%m,%d,%H,%M}"),
    "slots": ("日付,コマ", lambda moment: f"{moment:%F},{slot(moment)}"),
    "periods": ("date,period", lambda moment: f"{moment:%F},{slot(moment)}"),
    "ends with 24:00": ("date,time", lambda moment: f"{moment:%F},{end_clock(moment)}"),
    "ends by heading": ("interval_end", lambda moment: str(moment + HALF_HOUR)),
    "ends by their span": ("time", lambda moment: str(moment + HALF_HOUR)),
    "starts with 24:00": ("time", lambda moment: f"{moment - HALF_HOUR:%F} {end_clock(moment - HALF_HOUR)}"),
    "range": ("time", lambda moment: f"{moment} - {moment + HALF_HOUR}"),
    "ISO range": ("time", lambda moment: f"{moment:%FT%R}+09:00/{moment + HALF_HOUR:%FT%R}+09:00"),
    "range in a day": ("time", lambda moment: f"{moment:%F %R}-{moment + HALF_HOUR:%R}"),
    "range beside date": ("日付,時間帯", lambda moment: f"{moment:%F,%R}～{end_clock(moment)}"),
    "inclusive range": ("date,time", lambda moment: f"{moment:%F,%R} - {moment + timedelta(minutes=29):%R}"),
    "from and to": ("Datum,von,bis", lambda moment: f"{moment:%F,%R},{moment + HALF_HOUR:%R}"),
    "end before start": ("End,Start", lambda moment: f"{moment + HALF_HOUR},{moment}"),
    "beside a fixed date": ("exported,time", lambda moment: f"2025-05-01 09:00,{moment}"),
}


@pytest.mark.parametrize("name", COLUMNS)
def test_ways_to_write_a_time(name):
    heading, cells = COLUMNS[name]
    text = written(f"{heading},load_kw", lambda moment, value: f"{cells(moment)},{value}")
    assert_is_the_two_days(series_of(text))


def test_ends_that_are_inferred_are_reported_and_can_be_overruled():
    text = written("time,kW", lambda moment, value: f"{moment + HALF_HOUR},{value}")
    assert "`stamps: end`" in series_of(text).warnings[0]
    assert not series_of(text, stamps="end").warnings
    assert series_of(text, stamps="start").starts[0] == epoch(datetime(2025, 4, 12, 0, 30))


@pytest.mark.parametrize("first", [0, 1])
def test_hours_by_number(first):
    series = series_of("date,hour,kW\n" + "".join(f"2025-04-12,{hour + first},{hour}\n" for hour in range(24)))
    assert (series.starts[0], series.ends[-1]) == (epoch(datetime(2025, 4, 12)), epoch(datetime(2025, 4, 13)))


def test_day_or_month_first_is_asked():
    text = "time,kW\n01/02/2025 00:00,1\n01/02/2025 01:00,2\n"
    with pytest.raises(InputError, match=r"line 2: '01/02/2025 00:00' could be day first or month first.*date_order"):
        series_of(text)
    assert series_of(text, date_order="dmy").starts[0] == epoch(datetime(2025, 2, 1))
    assert series_of(text, date_order="mdy").starts[0] == epoch(datetime(2025, 1, 2))


@pytest.mark.parametrize("form", ["%d/%m/%y", "%m/%d/%y", "%y/%m/%d", "%d.%m.%y"])
def test_two_digit_years_are_settled_by_a_month_of_days(form):
    days = [datetime(2025, 4, 1) + timedelta(day) for day in range(30)]
    series = series_of("date,kWh\n" + "".join(f"{day:{form}},48\n" for day in days))
    assert (series.starts.tolist(), set(series.values)) == ([epoch(day) for day in days], {2})


def berlin(day, step):
    first = datetime.fromisoformat(day).replace(tzinfo=BERLIN).astimezone(UTC)
    return [first + timedelta(minutes=minute) for minute in range(0, 30 * 60, step)]


def local(moment):
    return moment.astimezone(BERLIN).replace(tzinfo=None)


WALL_CLOCKS = {
    "starts": ("time", lambda start, _end: local(start)),
    "ends": ("end", lambda _start, end: local(end)),
    "ends on the start's clock": ("end", lambda start, end: local(start) + (end - start)),
    "true ranges": ("time", lambda start, end: f"{local(start)} - {local(end)}"),
    "even ranges": ("time", lambda start, end: f"{local(start)} - {local(start) + (end - start)}"),
    "short ranges": ("time", lambda start, end: f"{local(start):%F %R} - {local(end):%R}"),
    "named zones": ("time", lambda start, end: " - ".join(f"{t.astimezone(BERLIN):%F %T (%Z)}" for t in (start, end))),
}


@pytest.mark.parametrize("day", ["2025-03-30", "2025-10-26"])
@pytest.mark.parametrize("step", [15, 60])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("name", WALL_CLOCKS)
def test_both_changes_of_the_clocks(day, step, order, name):
    starts, (heading, cell) = berlin(day, step), WALL_CLOCKS[name]
    rows = [f"{cell(start, start + timedelta(minutes=step))},{index}" for index, start in enumerate(starts)]
    series = series_of("\n".join([f"{heading},kW", *rows[::order]]), zone=BERLIN)
    assert series.starts.tolist() == [start.timestamp() for start in starts]
    assert series.values.tolist() == list(range(len(starts)))
    assert set(series.ends - series.starts) == {60 * step}


def test_a_steady_value_fills_both_passes_of_the_repeated_hour():
    text = "time,kW\n" + "".join(f"{local(start)},1\n" for start in berlin("2025-10-26", 30))
    assert set(np.diff(series_of(text, zone=BERLIN).starts)) == {1800}


def test_a_file_that_ignores_summer_time_is_noticed():
    text = "time,kW\n" + "".join(f"2025-03-30 {hour}:00,1\n" for hour in range(6))
    with pytest.raises(InputError, match=r"line 4: this time does not exist.*`timezone`"):
        series_of(text, zone=BERLIN)
    assert len(series_of(text, zone=BERLIN, timezone=UTC).values) == 6


def test_a_missing_row_is_a_hole_and_does_not_dilute_energy():
    series = series_of("time,kWh\n" + "".join(f"2025-04-12 {hour}:00,2\n" for hour in (0, 1, 2, 5, 6)))
    assert (set(series.values), set(series.ends - series.starts)) == ({2}, {3600})


def test_the_resolution_may_change():
    minutes = [*range(0, 480, 60), *range(480, 900, 15)]
    rows = (f"2025-04-12 {minute // 60}:{minute % 60:02d},{4 if minute < 480 else 1}\n" for minute in minutes)
    series = series_of("time,kWh\n" + "".join(rows))
    assert set(series.values) == {4}
    np.testing.assert_array_equal(series.starts[1:], series.ends[:-1])


def test_months_keep_their_own_lengths():
    series = series_of("date,kWh\n2025-01-01,744\n2025-02-01,672\n2025-03-01,744\n2025-04-01,720\n")
    assert series.values.tolist() == [1, 1, 1, 1]
