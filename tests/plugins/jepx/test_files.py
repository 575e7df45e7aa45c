from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pydantic import ValidationError

from ems_core import InputError, SeriesRequest
from ems_plugins.jepx.source import JepxSource
from tests.support.jepx_server import AREAS, JAPAN, spot_file, synthetic_price

DAY = date(2025, 5, 1)


async def read(*files, area="tokyo", **settings):
    request = SeriesRequest(0, 0, 0, 0, ZoneInfo("Europe/Berlin"), "JPY")
    return await JepxSource(area=area, files=files, **settings).read(request)


def day_of(time):
    return datetime.fromtimestamp(time, JAPAN).date()


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "spot.csv"
    path.write_bytes(spot_file(DAY, DAY).encode("cp932"))
    return path


@pytest.mark.parametrize(("name", "area"), [*zip(AREAS, AREAS, strict=True), ("東京", "tokyo"), ("Kyushu ", "kyushu")])
async def test_every_area(file, name, area):
    assert (await read(file, area=name)).values.tolist() == [synthetic_price(DAY, slot, area) for slot in range(48)]


async def test_times_are_japans_wherever_the_site_is(file):
    series = await read(path=file, published_at="16:00")
    assert series.starts[0] == datetime(2025, 5, 1, tzinfo=JAPAN).timestamp()
    assert set(series.known_at) == {datetime(2025, 4, 30, 16, tzinfo=JAPAN).timestamp()}


async def test_a_blank_is_missing_and_a_spike_is_kept(file):
    file.write_text(spot_file(DAY, DAY, lambda _day, slot, _area: None if slot == 3 else 252), "utf-8")
    np.testing.assert_array_equal((await read(file)).values[2:5], [252, np.nan, 252])


async def test_refusals(file):
    with pytest.raises(ValidationError, match="no price for Okinawa"):
        await read(file, area="okinawa")
    file.write_text("time,kw\n2025-01-01 00:00,1\n")
    with pytest.raises(InputError, match=r"spot.csv: this is not a JEPX spot file.*type: csv"):
        await read(file)


async def test_published_files(shared):
    series = await read(shared / "data/jepx/spot_summary_*.csv")
    assert len(series.values) == 4 * 17520 + 48
    day = series.values[(series.starts + 9 * 3600) // 86400 == (date(2023, 9, 24) - date(1970, 1, 1)).days]
    assert (day.mean(), day.min(), day.max()) == pytest.approx((11.57875, 7.01, 14.51))


async def test_files_as_found(shared):
    found = shared / "data/as_found"
    old = await read(found / "spot_2019_old_layout.csv")
    assert (day_of(old.starts[0]), day_of(old.starts[-1]), old.values[0]) == (date(2019, 4, 1), date(2019, 8, 8), 6.66)
    resaved = (await read(found / "spot_calendar2022_excel_resaved.csv")).values
    assert (len(resaved), round(resaved.mean(), 4), resaved.max()) == (17520, 26.0849, 200)
    overlapping = await read(shared / "data/jepx/spot_summary_2025.csv", found / "spot_summary_2025_utf8_partial.csv")
    assert (len(overlapping.values), overlapping.warnings) == (17520, ())
