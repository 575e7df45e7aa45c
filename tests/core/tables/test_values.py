"""Numbers, units, counters, and the downloads of particular publishers."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from ems_core import InputError, parse_unit, read_table
from tests.support.tables import START, TOKYO, series_of

NAN = np.nan


def hourly(heading, values, separator=";"):
    rows = (f"{START + timedelta(hours=hour)}{separator}{value}" for hour, value in enumerate(values))
    return "\n".join([f"time{separator}{heading}", *rows])


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234,5", "999", "1.000"], [1234.5, 999, 1000]),
        (["1,234.5", "999", "1,000"], [1234.5, 999, 1000]),
        (["1 234,5", "1\u202f000", "1'000"], [1234.5, 1000, 1000]),
        (["0,125", "1,250"], [0.125, 1.25]),
        (["1,234,567", "1,234"], [1234567, 1234]),
        (["−1.5", "▲2", "(3)", "+4", ".5", "1E-2", "¥12", "7-"], [-1.5, -2, -3, 4, 0.5, 0.01, 12, -7]),
        (["0", "", "-", "N/A", "unavailable", "#N/A", "欠測", "inf", "///"], [0, *[NAN] * 8]),
        (["on", "off", "TRUE"], [1, 0, 1]),
        (["1.5", "-9999", "2"], [1.5, NAN, 2]),
    ],
)
def test_numbers(cells, values):
    np.testing.assert_array_equal(series_of(hourly("x", cells), "x", unit="").values, values)


@pytest.mark.parametrize("mark", ",.")
def test_many_rows_show_a_thousands_mark(mark):
    cells = [f"{value:,}".replace(",", mark) for value in range(985, 1015)]
    assert series_of(hourly("kW", cells)).values.tolist() == list(range(985, 1015))


def test_a_japanese_file_has_no_decimal_comma():
    assert series_of(hourly("電力(kW)", ["987", '"1,234"'], ",")).values.tolist() == [987, 1234]


@pytest.mark.parametrize(("cell", "other"), [("1,234", ","), ("1.234", ".")])
def test_thousands_or_decimals_is_asked(cell, other):
    text = hourly("kW", ["987", cell])
    with pytest.raises(InputError, match=r"line 3.*thousands.*`decimal`"):
        series_of(text)
    assert series_of(text, decimal=other).values[1] == 1.234
    assert series_of(text, decimal=",."[other == ","]).values[1] == 1234


@pytest.mark.parametrize(
    ("heading", "unit", "value"),
    [
        ("Power [W]", "kW", 0.036),
        ("load_kw", "kW", 36),
        ("使用量(Wh)", "kW", 0.036),
        ("実績(万kW)", "kW", 360000),
        ("heat MJ", "kW", 10),
        ("irradiance_w_m2", "W/m2", 36),
        ("日射量(MJ/㎡)", "W/m2", 10000),
        ("sun (kWh/m²)", "W/m2", 36000),
        ("outdoor_c", "°C", 36),
        ("Temp (°F)", "°C", 20 / 9),
        ("Price [EUR/MWh]", "EUR/kWh", 0.036),
        ("Preis (ct/kWh)", "EUR/kWh", 0.36),
        ("spot_eur_per_kwh", "EUR/kWh", 36),
        ("単価（円／ｋＷｈ）", "JPY/kWh", 36),
    ],
)
def test_units_in_headings(heading, unit, value):
    series = series_of(hourly(heading, [36, 36]))
    assert (series.unit, series.values[0]) == (unit, pytest.approx(value))


@pytest.mark.parametrize("heading", ["load", "price_per_kwh", "phase_c", "pressure (hPa)", "cost (USc/kWh)", "kW_id"])
def test_a_unit_is_not_guessed(heading):
    with pytest.raises(InputError, match="Set `unit`"):
        series_of(hourly(heading, [1, 1]))


def test_a_unit_against_the_heading_is_reported():
    assert "says kWh, but `unit` says kW" in series_of(hourly("x (kWh)", [1, 1]), unit="kW").warnings[0]


def test_units_alone():
    assert (parse_unit("MW").convert(1), parse_unit("mW").convert(1)) == pytest.approx((1000, 1e-6))
    assert parse_unit("°F").revert(100) == pytest.approx(212)
    assert [parse_unit("c/kWh", currency).name for currency in ("AUD", "JPY")] == ["AUD/kWh", "EUR/kWh"]
    with pytest.raises(InputError, match="'kVA' is not known"):
        parse_unit("kVA")


@pytest.mark.parametrize(
    ("readings", "power"),
    [
        pytest.param([500, 501, 503, 504], [1, 2, 1], id="steady"),
        pytest.param([500, 501, 0, 0, 504, 505], [1, 1, 1], id="drops out"),
        pytest.param([500, 501, 9000, 503, 504], [1, 1, 1], id="one too high"),
        pytest.param([500, 501, 1, 3, 4], [1, 1, 2, 1], id="reset"),
        pytest.param([500, 502, 501.5, 501.8, 503], [2, 0, 0, 1], id="corrected"),
        pytest.param([500, 501, 502, 200, 201], [1, 1, NAN, 1], id="lower new meter"),
        pytest.param([500, 501, 502, 90000, 90001], [1, 1, NAN, 1], id="higher new meter"),
        pytest.param([0, 500, 501, 502, 503], [NAN, 1, 1, 1], id="starts at a false zero"),
        pytest.param([500, "", "", 506, 507], [2, 1], id="blank readings"),
    ],
)
def test_counters(readings, power):
    np.testing.assert_allclose(series_of(hourly("kWh", readings), counter=True).values, power)


def test_a_counter_that_starts_again_each_day():
    series = series_of(hourly("energy today (kWh)", [hour % 24 + 1 for hour in range(96)]))
    assert (set(series.values), series.warnings) == ({1}, ())


def test_counters_are_recognised_or_asked_about():
    assert set(series_of(hourly("kWh", range(5000, 5010))).values) == {1}
    assert set(series_of(hourly("kWh", range(48))).values) == {1}
    assert series_of(hourly("total kWh", [1, 3, 2, 4, 1, 2])).values.tolist() == [1, 3, 2, 4, 1, 2]
    with pytest.raises(InputError, match="Set `counter`"):
        series_of(hourly("kWh", range(10)))


def test_a_long_gap_in_a_counter_keeps_its_energy_and_is_reported():
    series = series_of(hourly("kWh", [500, 501, 502, *[""] * 47, 550, 551]), counter=True)
    assert set(series.values) == {1}
    assert "longest of 48 h after line 4" in series.warnings[0]


HISTORY = """entity_id,state,last_changed
sensor.power,500,2025-04-12T00:00:00.000Z
sensor.power,unavailable,2025-04-12T00:10:00.000Z
sensor.power,0,2025-04-12T00:12:00.000Z
sensor.power,250,2025-04-12T09:00:00.000Z
sensor.meter,7.5,2025-04-12T00:00:00.000Z
sensor.meter,8.5,2025-04-12T00:30:00.000Z
"""


def test_home_assistant_history():
    power = series_of(HISTORY, "sensor.power", unit="W")
    np.testing.assert_array_equal(power.values, [0.5, NAN, 0, 0.25])
    np.testing.assert_array_equal(power.ends[:-1], power.starts[1:])
    assert series_of(HISTORY, "sensor.meter", unit="kWh").values.tolist() == [2]
    with pytest.raises(InputError, match=r"several entities.*'sensor.power', 'sensor.meter'"):
        series_of(HISTORY, "state", unit="W")


def test_weather_agency_quality_marks():
    text = (
        "ダウンロードした時刻：2025/05/01 12:00:00\n\n,甲,甲,乙,乙\n年月日時"
        + ",日射量(MJ/㎡)" * 4
        + "\n,,品質情報,,品質情報\n"
        "2025/4/12 5:00:00,9,8,,8\n2025/4/12 6:00:00,9,8,0.36,8\n"
        "2025/4/12 7:00:00,9,8,0.72,2\n2025/4/12 8:00:00,9,8,,1\n"
    )
    series = series_of(text.encode("cp932"), "乙 日射量")
    np.testing.assert_allclose(series.values, [0, 100, NAN, NAN])
    assert series.starts[0] == datetime(2025, 4, 12, 4, tzinfo=TOKYO).timestamp()
    with pytest.raises(InputError, match=r"one of '甲 日射量.*'乙 日射量"):
        series_of(text, "日射量(MJ/㎡)")


def test_overlapping_sessions_add_up():
    rows = ["10:00,2025-04-12 12:00,4", "11:00,2025-04-12 14:00,3", "15:00,2025-04-12 15:30,3", "16:00,,5"]
    series = series_of("start,end,kWh\n" + "".join(f"2025-04-12 {row}\n" for row in rows))
    np.testing.assert_allclose(series.values, [2, 3, 1, 0, 6])
    assert "1 event without an end" in series.warnings[0]


def test_files_as_found(shared):
    def table(name):
        return read_table(shared / "data/as_found" / f"{name}.csv")

    prices = table("entsoe_DE-LU_2024").series(zone=TOKYO)
    assert ((prices.values < 0).sum(), np.nanmin(prices.values)) == (413, pytest.approx(-0.13545))
    assert (prices.starts[0], len(prices.values)) == (datetime.fromisoformat("2024-01-01T00:00+01").timestamp(), 8784)

    history = table("home_assistant_history")
    power, readings = history.series(zone=TOKYO, unit="kWh"), history.numbers("state")
    assert power.values.min() == 0
    assert power.values.max() < 13
    assert power.values @ (power.ends - power.starts) / 3600 == pytest.approx(readings[-1] - readings[0])

    air = table("jma_haneda_hourly_20200101").series("気温", zone=TOKYO)
    assert (air.starts[0], len(air.values), air.values[0]) == (datetime(2020, 1, 1, tzinfo=TOKYO).timestamp(), 24, 4.6)

    visits = table("norway_residential_sessions")
    assert (len(visits), len(set(visits.text("User_ID"))), visits.numbers("El_kWh")[1]) == (6878, 97, 0.87)
    assert np.isnan(visits.times("End_plugout", TOKYO)).sum() == 34

    freezer = table("solarplus_measurements").series("Tfre", zone=TOKYO, unit="°C")
    assert (freezer.starts[1:] - freezer.ends[:-1]).sum() == 300
