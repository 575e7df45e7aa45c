"""The `open_meteo` source."""

import asyncio
from datetime import datetime
from http import HTTPStatus
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from ems_core import (
    CachedFile,
    Duration,
    Fetched,
    FetchError,
    InputError,
    Route,
    Secret,
    Series,
    SeriesRequest,
    SitePath,
    Source,
)
from ems_plugins.open_meteo.record import Issued, update_record
from ems_plugins.open_meteo.reply import HOUR, IRRADIANCE, TEMPERATURE, hourly_means, stated_reason

_FREE, _PAID = "https://api.open-meteo.com/v1/forecast", "https://customer-api.open-meteo.com/v1/forecast"
_DAY = 86400
_FRESH_S = 3300  # the weather models run hourly at best


class OpenMeteoSource(Source):
    """Open-Meteo's hourly forecast of irradiance on a panel, or of the air's temperature."""

    kind = "open_meteo"
    refresh_s: ClassVar[float | None] = 900.0

    quantity: Literal["irradiance", "temperature"] | None = None
    """What to forecast. By default, temperature where the series is used as one, and otherwise irradiance."""
    tilt_deg: float = Field(0.0, ge=0, le=90)
    """The panel's slope: 0 is flat and 90 upright."""
    azimuth_deg: float | None = Field(None, ge=0, le=360)
    """The compass bearing that the panel faces: 90 is east, 180 south, 270 west. By default, the equator."""
    peak_kw: float | None = Field(None, gt=0, le=1e6)
    """The array's rating. With it the series is solar power in kW, to forecast a measured output."""
    performance_ratio: float = Field(0.85, gt=0, le=1.2)
    """With `peak_kw`, the share of the rating that is delivered at 1,000 W/m2."""
    latitude: float | None = Field(None, ge=-90, le=90)
    """Degrees north; by default the site's."""
    longitude: float | None = Field(None, ge=-180, le=180)
    """Degrees east; by default the site's."""
    model: str | None = Field(None, pattern=r"^\w{1,60}$")
    """One of the service's weather models, such as jma_msm. By default it picks the best for the place."""
    past: Literal["as_forecast", "hindsight"] = "as_forecast"
    """Past hours as they were forecast, where that was saved, or as the service now estimates them."""
    expires_after: Duration = Field("12h", validate_default=True, ge=HOUR)
    """While the service is down, how long the last forecast stays in use."""
    api_key: Secret | None = None
    """The key of a paid plan. The free service is for non-commercial use."""
    url: str | None = Field(None, pattern=r"^https?://\S+$")
    """The forecast endpoint, for a server of your own."""
    cache_dir: SitePath | None = None
    """Where downloads are kept. By default $EMS_CACHE_DIR, or else the user's cache folder."""

    async def read(self, request: SeriesRequest) -> Series:
        temperature = (self.quantity or request.role) == "temperature"
        variable, url = TEMPERATURE if temperature else IRRADIANCE, self.url or (_PAID if self.api_key else _FREE)
        query = self._query(request, variable)
        origin = f"{url} {query}"
        # A few fixed spans, so that the same copy serves as the clock moves on.
        behind, ahead = request.now - min(request.history_start, request.start), request.end - request.now
        past_days = next((days for days in (7, 31) if behind <= days * _DAY), 92)
        forecast_days = 7 if ahead <= 5 * _DAY else 16
        query |= {"past_days": str(past_days), "forecast_days": str(forecast_days)}
        if self.api_key:
            query["apikey"] = await asyncio.to_thread(self.api_key.reveal)

        cache = CachedFile("open_meteo", f"{past_days}+{forecast_days}.json", origin=origin, folder=self.cache_dir)
        record = CachedFile("open_meteo", "record.json", origin=origin, folder=self.cache_dir)
        fetched, failure = None, None
        try:
            fetched = await cache.fetch(
                [Route(url, query)],
                request.now,
                check=lambda content: hourly_means(content, variable),
                fresh=lambda held: 0 <= request.now - held.at < _FRESH_S,
            )
            failure = fetched.failure
        except FetchError as error:
            if error.status in (HTTPStatus.BAD_REQUEST, HTTPStatus.UNAUTHORIZED):
                problem = f"Open-Meteo refused the request: {self._why(error, query)}"
                raise InputError(problem, cure="Check `model`, `api_key` and the place.") from None
            failure = error

        usable = fetched is not None and request.now - fetched.at <= self.expires_after
        hours = await asyncio.to_thread(self._hours, fetched if usable else None, record, variable, request.now)
        warnings = []
        if failure and fetched and usable:
            saved = datetime.fromtimestamp(fetched.at, request.zone)
            warnings.append(f"using Open-Meteo's forecast of {saved:%Y-%m-%d %H:%M}, as {self._why(failure, query)}")
        elif failure:
            state = "has expired" if fetched else "is not available"
            warnings.append(
                f"Open-Meteo's forecast {state}, as {self._why(failure, query)}; the site's own forecast stands in"
            )
        return self._series(hours or {int(request.now): (np.nan, request.now)}, temperature, warnings)

    def _query(self, request: SeriesRequest, variable: str) -> dict[str, str]:
        latitude = request.latitude if self.latitude is None else self.latitude
        longitude = request.longitude if self.longitude is None else self.longitude
        if latitude is None or longitude is None:
            raise InputError("Open-Meteo needs the place", cure="Set the site's `latitude` and `longitude`.")
        if variable == IRRADIANCE and request.role == "solar" and self.peak_kw is None:
            raise InputError("this series is used as solar power", cure="Set `peak_kw` to the array's rating.")
        # Two decimals are finer than any weather model, and do not give away the house.
        query = {"latitude": f"{latitude:.2f}", "longitude": f"{longitude:.2f}", "hourly": variable}
        query |= {"timeformat": "unixtime", "timezone": "GMT"} | ({"models": self.model} if self.model else {})
        if variable == IRRADIANCE:  # the service counts from the south, with east negative
            bearing = (180 if latitude >= 0 else 0) if self.azimuth_deg is None else self.azimuth_deg
            query |= {"tilt": f"{self.tilt_deg:g}", "azimuth": f"{bearing - 180:g}"}
        return query

    @staticmethod
    def _why(error: FetchError, query: dict[str, str]) -> str:
        reason = stated_reason(error.reply)
        reason = reason.replace(query["apikey"], "…") if "apikey" in query else reason
        return f"{error.problem}: {reason}" if reason else error.problem

    def _hours(self, fetched: Fetched | None, file: CachedFile, variable: str, now: float) -> Issued:
        latest, at = (hourly_means(fetched.content, variable), fetched.at) if fetched else ({}, now)
        hours = {hour: (value, min(hour + HOUR, at)) for hour, value in latest.items()}
        for hour, entry in update_record(file, latest, at).items():
            if hour + HOUR <= now and (self.past == "as_forecast" or hour not in hours):
                hours[hour] = entry
        return hours

    def _series(self, hours: Issued, temperature: bool, warnings: list[str]) -> Series:
        starts, values, known_at = np.array([(hour, *entry) for hour, entry in sorted(hours.items())], dtype=float).T
        unit = "°C" if temperature else "W/m2"
        if self.peak_kw and not temperature:
            values, unit = values / 1000 * self.peak_kw * self.performance_ratio, "kW"
        notes = ("weather data by Open-Meteo.com",)
        return Series(starts, starts + HOUR, values, unit, known_at, notes, tuple(warnings))
