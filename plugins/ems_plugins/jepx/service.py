"""When and how to ask JEPX for a year's file."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from ems_core import CachedFile, Fetched, InputError, Route, Series
from ems_plugins.jepx.spot_file import file_name, fiscal_year, read_prices, year_start

URL = "https://www.jepx.jp"
PUBLISHED_AT_S = 10 * 3600 + 1800
_DAY, _JST = 86400, 9 * 3600
_REFERER = {"Referer": f"{URL}/electricpower/market-data/spot/"}  # without it the reply is empty
_parsed: dict[tuple[bytes, str], Series] = {}  # a live site reads the same two files all day


def last_publication(now: float, clock: int) -> float:
    """The latest moment, up to now, at which a day's prices were due."""
    return now - (now + _JST - clock) % _DAY


def due_until(now: float, clock: int) -> float:
    """The end of the last day whose prices should be out."""
    return last_publication(now, clock) - clock + 2 * _DAY


@dataclass(frozen=True)
class YearFile:
    url: str
    year: int
    cache_dir: Path | None = None

    @property
    def cache(self) -> CachedFile:
        return CachedFile("jepx", file_name(self.year), origin=self.url.rstrip("/"), folder=self.cache_dir)

    def prices(self, content: bytes, area: str) -> Series:
        key = (hashlib.sha256(content).digest(), area)
        if (series := _parsed.get(key)) is None:
            if len(_parsed) >= 8:
                _parsed.clear()
            series = _parsed[key] = read_prices(Path(file_name(self.year)), area, content)
        return series

    async def fetch(self, now: float, until: float, clock: int, *, force: bool = False) -> Fetched:
        """The file, downloaded only if prices before `until` are due and not yet held."""
        needed = min(until, due_until(now, clock), year_start(self.year + 1))
        held_until = 0.0

        def check(content: bytes) -> None:
            series = self.prices(content, "system")
            if {fiscal_year(series.starts[0]), fiscal_year(series.starts[-1])} != {self.year}:
                raise InputError(f"it is not the file of fiscal {self.year}")
            if series.ends[-1] < held_until or (series.ends[-1] + _JST) % _DAY:
                raise InputError("it is cut short")

        def fresh(held: Fetched) -> bool:
            nonlocal held_until
            held_until = self.prices(held.content, "system").ends[-1]
            # The later the prices are, the less often it is worth asking.
            patience = min(max((now - last_publication(now, clock)) / 4, 540), 3600)
            asked_lately = max(last_publication(now, clock), now - patience) <= held.at <= now
            return not force and (held_until >= needed or asked_lately)

        root, which = self.url.rstrip("/"), {"dir": "spot_summary", "file": file_name(self.year)}
        routes = (
            Route(f"{root}/js/csv_read.php", query=which, headers=_REFERER),
            Route(f"{root}/_download.php", form=which, headers=_REFERER),
            Route(f"{root}/market/excel/spot_{self.year}.csv"),
        )
        return await self.cache.fetch(routes, now, check=check, fresh=fresh)
