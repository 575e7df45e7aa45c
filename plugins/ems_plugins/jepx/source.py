"""The `jepx` source."""

import asyncio
import unicodedata
from dataclasses import replace
from datetime import datetime
from typing import ClassVar, Literal

from pydantic import Field, field_validator

from ems_core import (
    ClockTime,
    FetchError,
    InputError,
    Series,
    SeriesRequest,
    SitePath,
    Source,
    join_series,
    matching_files,
)
from ems_plugins.jepx.service import PUBLISHED_AT_S, URL, YearFile, due_until
from ems_plugins.jepx.spot_file import AREAS, FIRST_YEAR, JAPAN, fiscal_year, read_prices, year_start

Area = Literal["system", "hokkaido", "tohoku", "tokyo", "chubu", "hokuriku", "kansai", "chugoku", "shikoku", "kyushu"]
_CURE = "Check the network, or save the yearly files from jepx.jp and list them in `files`."


class JepxSource(Source):
    """JEPX's half-hourly day-ahead price, in yen per kWh before tax."""

    kind = "jepx"
    refresh_s: ClassVar[float | None] = 600.0

    area: Area
    """The price area, or `system` for the system price."""
    path: SitePath | None = None
    """One of JEPX's yearly files, instead of `files`."""
    files: tuple[SitePath, ...] = Field((), max_length=1000)
    """JEPX's yearly files; `*` in a name matches any text. Without them, prices are downloaded."""
    published_at: ClockTime | None = Field("10:30", validate_default=True)
    """A day's prices are known from this time, in Japan, on the day before."""
    url: str = Field(URL, pattern=r"^https?://\S+$")
    """Where to download from."""
    cache_dir: SitePath | None = None
    """Where downloads are kept. By default $EMS_CACHE_DIR, or else the user's cache folder."""

    @field_validator("area", mode="before")
    @classmethod
    def _in_any_spelling(cls, given: object) -> object:
        if not isinstance(given, str):
            return given
        name = unicodedata.normalize("NFKC", given).strip().lower()
        if name in ("okinawa", "沖縄"):
            raise ValueError("JEPX has no price for Okinawa. Use a tariff with fixed prices.")
        return next((area for area, japanese in AREAS.items() if name == japanese), name)

    @field_validator("files", mode="before")
    @classmethod
    def _one_is_a_list(cls, given: object) -> object:
        return [given] if isinstance(given, str) else given

    @property
    def _clock(self) -> int:
        return PUBLISHED_AT_S if self.published_at is None else self.published_at

    async def read(self, request: SeriesRequest) -> Series:
        if self.path or self.files:
            return await asyncio.to_thread(self._from_files)
        parts, warnings = await self._download(request)
        return await asyncio.to_thread(self._joined, parts, warnings)

    def _from_files(self) -> Series:
        paths = matching_files(filter(None, (self.path, *self.files)))
        return self._joined([read_prices(path, self.area) for path in paths], [])

    def _joined(self, parts: list[Series], warnings: list[str]) -> Series:
        series = join_series(parts).published(self._clock, JAPAN)
        return replace(series, warnings=(*series.warnings, *warnings))

    async def _download(self, request: SeriesRequest) -> tuple[list[Series], list[str]]:
        until = max(min(request.end, due_until(request.now, self._clock)), year_start(FIRST_YEAR))
        first = fiscal_year(max(min(request.history_start, request.start, until - 1), year_start(FIRST_YEAR)))
        parts, warnings = [], []
        for year in range(fiscal_year(until - 1), first - 1, -1):
            file = YearFile(self.url, year, self.cache_dir)
            try:
                fetched = await file.fetch(request.now, until, self._clock)
            except FetchError as error:
                problem = f"JEPX's prices for fiscal {year} could not be downloaded: {error.problem}"
                # A live plan can go on with estimates; the bill of a past period cannot.
                if request.end <= request.now and request.start < year_start(year + 1):
                    raise InputError(problem, cure=_CURE) from None
                warnings.append(problem)
                continue
            parts.append(await asyncio.to_thread(file.prices, fetched.content, self.area))
            if fetched.failure:
                last = datetime.fromtimestamp(parts[-1].starts[-1], JAPAN)
                warnings.append(f"using JEPX's prices as saved, to {last:%Y-%m-%d}, as {fetched.failure.problem}")
        if not parts:
            raise InputError(warnings[0] if warnings else f"JEPX's prices begin in April {FIRST_YEAR}", cure=_CURE)
        return parts[::-1], warnings
