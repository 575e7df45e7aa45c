import asyncio
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from ems_core import InputError, SeriesRequest, fetching
from ems_plugins.jepx.source import JepxSource
from tests.support.jepx_server import JAPAN, JepxServer, spot_file, synthetic_price


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=JAPAN).timestamp()


@pytest.fixture
async def jepx(tmp_path, monkeypatch):
    monkeypatch.setattr(fetching, "RETRY_DELAYS_S", (0.0, 0.0))
    async with JepxServer(since=date(2026, 3, 25)) as server:

        async def read(when, start=None, end=None, **settings):
            now = at(when)
            server.clock = lambda: now - server.late_s
            start, end = at(start) if start else now, at(end) if end else now + 2 * 86400
            source = JepxSource(**{"area": "tokyo", "url": server.url, "cache_dir": tmp_path} | settings)
            return await source.read(SeriesRequest(start, end, start - 86400, now, ZoneInfo("UTC"), "JPY"))

        server.read, server.late_s = read, 0
        yield server


async def test_prices_land_on_their_half_hours(jepx):
    series = await jepx.read("2026-03-28 09:00")
    assert (series.unit, series.warnings, series.ends[-1]) == ("JPY/kWh", (), at("2026-03-29"))
    assert series.values[series.starts == at("2026-03-28 18:30")] == synthetic_price(date(2026, 3, 28), 37, "tokyo")
    assert series.known_at[-1] == at("2026-03-27 10:30")


async def test_it_downloads_once_a_day_for_all_areas(jepx):
    for when in ("09:00", "09:40", "10:29"):
        await jepx.read(f"2026-03-28 {when}")
    assert len(jepx.requests) == 1
    assert (await jepx.read("2026-03-28 10:31")).ends[-1] == at("2026-03-30")
    await jepx.read("2026-03-28 23:00", area="kyushu")
    await jepx.read("2026-03-29 10:00")
    assert len(jepx.requests) == 2


async def test_late_prices_are_polled_for_but_not_at_every_read(jepx):
    jepx.late_s = 1200
    for minute in range(31, 49):
        assert (await jepx.read(f"2026-03-28 10:{minute}")).ends[-1] == at("2026-03-29")
    assert len(jepx.requests) == 2
    assert (await jepx.read("2026-03-28 10:55")).ends[-1] == at("2026-03-30")


async def test_on_31_march_tomorrow_comes_from_the_next_years_file(jepx):
    await jepx.read("2026-03-31 09:00")
    assert not any("2026" in str(url) for url in jepx.requests)
    series = await jepx.read("2026-03-31 11:00")
    assert series.ends[-1] == at("2026-04-02")
    assert np.array_equal(series.starts[1:], series.ends[:-1])
    assert series.values[-48] == synthetic_price(date(2026, 4, 1), 0, "tokyo")
    assert series.known_at[-48] == at("2026-03-31 10:30")


async def test_a_late_new_year_leaves_todays_prices(jepx):
    jepx.late_s = 3600
    series = await jepx.read("2026-03-31 11:00")
    assert series.ends[-1] == at("2026-04-01")
    assert "fiscal 2026" in series.warnings[0]


@pytest.mark.parametrize("route", ["download", "excel"])
async def test_other_routes_stand_in(jepx, route):
    jepx.routes = {route}
    assert (await jepx.read("2026-03-28 09:00")).values[0] == synthetic_price(date(2026, 3, 25), 0, "tokyo")


BAD_REPLIES = {
    "empty": (200, b""),
    "web page": (200, b"<!DOCTYPE html><html><body>Maintenance</body></html>"),
    "not a JEPX": (200, b"time,kw\n2026-03-28 00:00,1\n2026-03-28 00:30,1\n"),
    "not the file of": (200, spot_file(date(2020, 5, 1), date(2020, 5, 1)).encode()),
    "cut short": (200, spot_file(date(2026, 3, 25), date(2026, 3, 29)).encode()[:-900]),
    "404": (404, b"no"),
    "503": (503, b"busy"),
}


@pytest.mark.parametrize("cause", BAD_REPLIES)
async def test_a_bad_reply_is_a_failure_and_never_replaces_the_cache(jepx, cause, tmp_path):
    good = await jepx.read("2026-03-28 09:00")
    jepx.fail_with(*BAD_REPLIES[cause])
    series = await jepx.read("2026-03-28 11:00")
    assert np.array_equal(series.values, good.values)
    assert cause in series.warnings[0]
    assert "to 2026-03-28" in series.warnings[0]
    with pytest.raises(InputError, match=f"fiscal 2025.*{cause}.*`files`"):
        await jepx.read("2026-03-28 11:00", cache_dir=tmp_path / "other")


async def test_a_shorter_file_does_not_replace_a_longer(jepx):
    await jepx.read("2026-03-28 09:00")
    jepx.late_s = 2 * 86400
    assert (await jepx.read("2026-03-28 11:00")).ends[-1] == at("2026-03-29")


async def test_it_backs_off_and_recovers(jepx):
    await jepx.read("2026-03-28 09:00")
    jepx.fail_with(503)
    asked = []
    for minute in range(20):
        before = len(jepx.requests)
        await jepx.read(f"2026-03-28 11:{minute:02d}")
        asked += [minute] * (len(jepx.requests) > before)
    assert asked == [0, 1, 3, 7, 15]
    jepx.fault = None
    series = await jepx.read("2026-03-28 11:31")
    assert (series.ends[-1], series.warnings) == (at("2026-03-30"), ())


async def test_one_hiccup_is_retried(jepx):
    async def hang_up(request):
        jepx.fail_with(502)
        jepx.fault, answer = None, jepx.fault
        return await answer(request)

    jepx.fault = hang_up
    assert not (await jepx.read("2026-03-28 09:00")).warnings
    assert [url.path for url in jepx.requests] == ["/js/csv_read.php"] * 2


async def test_silence_and_floods_end(jepx, monkeypatch, tmp_path):
    monkeypatch.setattr(fetching, "MAX_REPLY_BYTES", 1000)
    with pytest.raises(InputError, match="the reply is over"):
        await jepx.read("2026-03-28 09:00", cache_dir=tmp_path / "other")
    monkeypatch.setattr(fetching, "TIMEOUT_S", 0.1)
    jepx.fault = lambda _request: asyncio.sleep(30)
    with pytest.raises(InputError, match="no answer within"):
        await jepx.read("2026-03-28 09:00")


async def test_a_damaged_cache_is_replaced(jepx, tmp_path):
    await jepx.read("2026-03-28 09:00")
    next(tmp_path.rglob("*.csv")).write_bytes(b"\0" * 500)
    assert len((await jepx.read("2026-03-28 09:05")).values) == 4 * 48


async def test_an_unwritable_cache_is_held_in_memory(jepx, tmp_path):
    (tmp_path / "file").touch()
    for when in ("09:00", "10:00"):
        assert len((await jepx.read(f"2026-03-28 {when}", cache_dir=tmp_path / "file")).values) == 4 * 48
    assert len(jepx.requests) == 1


async def test_a_past_period_needs_its_own_years_only(jepx):
    series = await jepx.read("2027-01-01", start="2026-03-26", end="2026-03-28")
    assert (series.ends[-1], len(jepx.requests)) == (at("2026-04-01"), 1)
    with pytest.raises(InputError, match="fiscal 2024"):
        await jepx.read("2027-01-01", start="2025-03-26", end="2026-03-28")
