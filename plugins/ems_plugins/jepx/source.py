"""The `jepx` source."""

from zoneinfo import ZoneInfo

import numpy as np

from ems_core import Series, SeriesRequest, SitePath, Source, read_table

JAPAN = ZoneInfo("Asia/Tokyo")
AREAS = ["system", "hokkaido", "tohoku", "tokyo", "chubu", "hokuriku", "kansai", "chugoku", "shikoku", "kyushu"]


class JepxSource(Source):
    """Day-ahead prices."""

    kind = "jepx"
    area: str
    """The price area."""
    files: tuple[SitePath, ...] = ()
    """Yearly files."""

    async def read(self, request: SeriesRequest) -> Series:
        times, prices = [], []
        for table in map(read_table, self.files):
            times.append(table.times(None, JAPAN) + 1800 * (table.numbers(table.columns[1]) - 1))
            prices.append(table.numbers(table.columns[5 + AREAS.index(self.area)]))
        starts = np.concatenate(times)
        return Series(starts, starts + 1800, np.concatenate(prices), "JPY/kWh").published(37800, JAPAN)
