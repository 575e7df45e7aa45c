"""Synthetic files laid out as well-known publishers lay theirs out."""

from datetime import timedelta

import pytest

from ems_core import InputError
from tests.support.tables import MOMENTS, VALUES, assert_is_the_two_days, series_of, written

HALF_HOUR, NINE_HOURS = timedelta(minutes=30), timedelta(hours=9)


def test_a_grid_operators_tables_one_below_another():
    text = (
        "2025/4/14 6:30 UPDATE\n供給力(万kW),時間帯,更新日,更新時刻,予備率(%),使用率(%)\n"
        "3839,13:00-14:00,4/14,6:10,14,87\n\n"
        + written("DATE,TIME,実績(万kW)", lambda moment, value: f"{moment:%Y/%m/%d,%H:%M},{value}")
        + "\n最大使用率(%),時間帯\n88,4:00-5:00\n\n"
        + written("DATE,TIME,風力(kW),太陽光(kW)", lambda moment, value: f"{moment:%Y/%m/%d,%H:%M},0,{value}")
    )
    assert_is_the_two_days(series_of(text, "実績"), 10_000)
    assert_is_the_two_days(series_of(text, "太陽光"))
    assert "from line 107 was not read" in series_of(text).warnings[0]


def test_home_assistants_energy_download():
    times = ",".join(f"{moment - NINE_HOURS:%FT%T}.000Z" for moment in MOMENTS)
    rows = "".join(f"sensor.{name},{name},kWh,{','.join(map(str, VALUES))}\n" for name in ("grid", "solar"))
    text = f"entity_id,type,unit,{times}\n{rows}"
    assert_is_the_two_days(series_of(text, "sensor.solar"), 2)
    with pytest.raises(InputError, match=r"one of 'sensor.grid', 'sensor.solar'"):
        series_of(text)


def test_open_meteos_download_has_its_own_offset_and_ends():
    title = (
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n35.7,139.7,40.0,0,GMT,GMT\n\n"
    )
    body = written("time,shortwave_radiation (W/m²)", lambda at, value: f"{at - NINE_HOURS + HALF_HOUR:%FT%R},{value}")
    assert_is_the_two_days(series_of(title + body))


def test_pvgis_is_in_utc():
    title = "Latitude (decimal degrees):\t35.000\nRadiation database:\tPVGIS-ERA5\n\n"
    body = written("time,G(i),Int", lambda moment, value: f"{moment - NINE_HOURS:%Y%m%d:%H%M},{value},0.0")
    assert_is_the_two_days(series_of(title + body + "\nG(i): Global irradiance (W/m2)\n", "G(i)", unit="W/m2"))


def test_a_zone_in_a_title_is_pointed_out():
    body = written("time,kW", lambda moment, value: f"{moment},{value}")
    assert "mentions UTC" in series_of("# All times in UTC\n" + body).warnings[0]
    assert not series_of("# All times in JST\n" + body).warnings
