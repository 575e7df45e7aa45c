"""A loopback stand-in for jepx.jp, with synthetic prices for any date."""

import math
import re
import time
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from aiohttp import web

from tests.support.loopback import LoopbackService

JAPAN = ZoneInfo("Asia/Tokyo")
AREAS = ["system", "hokkaido", "tohoku", "tokyo", "chubu", "hokuriku", "kansai", "chugoku", "shikoku", "kyushu"]
HEADER = ",".join(
    [
        "受渡日,時刻コード,売り入札量(kWh),買い入札量(kWh),約定総量(kWh),システムプライス(円/kWh)",
        *(
            f"エリアプライス{name}(円/kWh)"
            for name in ("北海道", "東北", "東京", "中部", "北陸", "関西", "中国", "四国", "九州")
        ),
        "売りブロック入札総量(kWh),売りブロック約定総量(kWh),買いブロック入札総量(kWh),買いブロック約定総量(kWh)",
    ]
)


def synthetic_price(day, slot, area):
    """Cheap at noon and dear in the evening; `slot` counts from 0. Every area and weekday differs."""
    shape = 14 * math.exp(-(((slot - 37) / 4) ** 2)) - 9 * math.exp(-(((slot - 24) / 5) ** 2))
    return round(11 + shape + 0.2 * day.weekday() + 0.1 * AREAS.index(area), 2)


def spot_file(first, last, price=synthetic_price):
    """The text of a spot summary from one day to another; a price of None is a blank cell."""
    lines = [HEADER]
    for day in (first + timedelta(days) for days in range((last - first).days + 1)):
        for slot in range(48):
            prices = ",".join("" if (value := price(day, slot, area)) is None else f"{value:.2f}" for area in AREAS)
            lines.append(f"{day:%Y/%m/%d},{slot + 1},900,800,700,{prices},40,30,20,10")
    return "\r\n".join(lines) + "\r\n"


class JepxServer(LoopbackService):
    """Publishes tomorrow at 10:30 Japan time by `clock`. Give a source `url: server.url` and its own `cache_dir`.

    `since` leaves out earlier days, to keep files small. `routes` holds those that work.
    """

    def __init__(self, clock=time.time, price=synthetic_price, since=date.min):
        super().__init__()
        self.clock, self.price, self.since = clock, price, since
        self.routes = {"read", "download", "excel"}

    async def answer(self, request):
        if request.path == "/js/csv_read.php" and "read" in self.routes:
            asked, encoding = request.query, "utf-8"
        elif request.path == "/_download.php" and request.method == "POST" and "download" in self.routes:
            asked, encoding = await request.post(), "cp932"
        elif (old := re.fullmatch(r"/market/excel/spot_(\d{4})\.csv", request.path)) and "excel" in self.routes:
            text = self._year(int(old[1])).replace("受渡日", "年月日")
            return web.Response(body=text.encode("cp932"), status=200 if text else 404)
        else:
            return web.Response(status=404)
        name = re.fullmatch(r"spot_summary_(\d{4})\.csv", asked.get("file", ""))
        referred = request.headers.get("Referer") == "https://www.jepx.jp/electricpower/market-data/spot/"
        if not (name and referred and asked.get("dir") == "spot_summary"):
            return web.Response()  # as the real service is reported to: 200, and nothing
        return web.Response(body=self._year(int(name[1])).encode(encoding))

    def _year(self, year):
        published = (datetime.fromtimestamp(self.clock(), JAPAN) + timedelta(hours=13.5)).date()
        first, last = max(date(year, 4, 1), self.since), min(date(year + 1, 3, 31), published)
        return spot_file(first, last, self.price) if first <= last and year >= 2005 else ""
