import json
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from aiohttp import web

from ems_core import InputError, SeriesRequest, fetching
from ems_plugins.open_meteo.source import OpenMeteoSource
from tests.support.loopback import LoopbackService

HOUR = 3600
MIDNIGHT = int(datetime(2026, 6, 1, tzinfo=UTC).timestamp())


class Weather(LoopbackService):
    """Each value is its stamp's hour of the UTC day, plus 100 W/m2 for each `edition`."""

    now, edition, values = MIDNIGHT, 0, None

    async def answer(self, request):
        query, today = request.query, self.now // 86400 * 86400
        assert query["timeformat"] == "unixtime"
        assert -180 <= float(query.get("azimuth", 0)) <= 180
        hours = range(-24 * int(query["past_days"]), 24 * int(query["forecast_days"]))
        values = [(self.values or {}).get(hour, hour % 24 + 100 * self.edition) for hour in hours]
        return web.json_response({"hourly": {"time": [today + HOUR * hour for hour in hours], query["hourly"]: values}})


@pytest.fixture
async def weather(tmp_path, monkeypatch):
    monkeypatch.setattr(fetching, "RETRY_DELAYS_S", ())
    async with Weather() as server:

        async def read(hour=0, role=None, place=(35.6812, 139.7671), **settings):
            now = server.now = MIDNIGHT + int(hour * HOUR)
            request = SeriesRequest(now, now + 48 * HOUR, now - 86400, now, ZoneInfo("Asia/Tokyo"), "JPY", role, *place)
            return await OpenMeteoSource(url=server.url, cache_dir=tmp_path, **settings).read(request)

        server.read = read
        yield server


def hour_of(series, hour):
    """The value of the hour that starts then, and the hour at which it was known."""
    found = np.flatnonzero((series.starts == MIDNIGHT + hour * HOUR) & np.isfinite(series.values))
    return (series.values[found[0]], (series.known_at[found[0]] - MIDNIGHT) / HOUR) if len(found) else None


async def test_irradiance_is_stamped_at_the_end_and_temperature_at_a_point(weather):
    sun, air = await weather.read(), await weather.read(role="temperature")
    assert (sun.unit, hour_of(sun, 5)) == ("W/m2", (6, 0))
    assert (air.unit, hour_of(air, 5)) == ("°C", (5.5, 0))


@pytest.mark.parametrize(
    ("latitude", "bearing", "sent"),
    [(35, 180, "0"), (35, 90, "-90"), (35, 270, "90"), (35, None, "0"), (-33, None, "-180")],
)
async def test_compass_bearings_become_angles_from_south(weather, latitude, bearing, sent):
    await weather.read(latitude=latitude, azimuth_deg=bearing, tilt_deg=30)
    query = weather.requests[0].query
    assert (query["azimuth"], query["tilt"], query["longitude"]) == (sent, "30", "139.77")


async def test_solar_power(weather):
    series = await weather.read(role="solar", peak_kw=5, performance_ratio=0.8)
    assert (series.unit, hour_of(series, 9)[0]) == ("kW", pytest.approx(0.04))
    with pytest.raises(InputError, match="peak_kw"):
        await weather.read(role="solar")


async def test_nulls_and_nonsense_are_missing_not_zero(weather):
    weather.values = {3: None, 4: -84155.9, 5: -1.0}
    series = await weather.read()
    assert [hour_of(series, hour) for hour in (2, 3, 4)] == [None, None, (0, 0)]


async def test_it_asks_once_an_hour(weather):
    for quarter in range(8):
        await weather.read(quarter / 4)
    assert len(weather.requests) == 2


async def test_past_hours_stay_as_they_were_forecast_half_a_day_ahead(weather):
    for weather.edition, hour in enumerate((0, 6, 19, 22)):
        series = await weather.read(hour)
    assert hour_of(series, 20) == (121, 6)
    assert hour_of(series, 3) == (4, 0)
    assert hour_of(series, 25) == (302, 22)
    assert hour_of(series, -5) == (320, -4), "hindsight is not known before its hour has ended"
    assert hour_of(await weather.read(22, past="hindsight"), 20) == (321, 21)


async def test_an_outage_uses_the_last_forecast_until_it_expires(weather):
    await weather.read()
    weather.fail_with(503)
    series = await weather.read(6)
    assert hour_of(series, 30) == (7, 0)
    assert "forecast of 2026-06-01 09:00" in series.warnings[0]
    series = await weather.read(13)
    assert series.ends[-1] == MIDNIGHT + 13 * HOUR
    assert "has expired" in series.warnings[0]
    assert "own forecast" in series.warnings[0]
    weather.fault = None
    assert not (await weather.read(14)).warnings


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"<html>",
        b"[]",
        b'{"hourly": {"time": [0, 3600], "global_tilted_irradiance": [1]}}',
        b'{"hourly": {"time": [0, 3600], "global_tilted_irradiance": [null, null]}}',
        b'{"hourly": {"time": 5, "global_tilted_irradiance": 5}}',
    ],
)
async def test_with_nothing_saved_a_bad_reply_gives_no_values_and_says_so(weather, body):
    weather.fail_with(200, body)
    series = await weather.read()
    assert np.isnan(series.values).all()
    assert "is not available" in series.warnings[0]


async def test_a_rate_limit_is_respected(weather):
    weather.fail_with(429, headers={"Retry-After": "7200"})
    for hour in (0, 1, 1.9):
        assert "429" in (await weather.read(hour)).warnings[0]
    assert len(weather.requests) == 1


async def test_a_refusal_gives_the_services_reason_but_not_the_key(weather, monkeypatch):
    monkeypatch.setenv("METEO_KEY", "s3cret")
    weather.fail_with(400, json.dumps({"error": True, "reason": "Key s3cret is invalid"}).encode())
    with pytest.raises(InputError, match="Key … is invalid"):
        await weather.read(api_key={"env": "METEO_KEY"})
    assert weather.requests[0].query["apikey"] == "s3cret"


async def test_it_needs_a_place(weather):
    with pytest.raises(InputError, match="`latitude` and `longitude`"):
        await weather.read(place=(None, None))
