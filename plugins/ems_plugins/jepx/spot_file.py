"""JEPX's yearly file of spot results, in any of its layouts."""

from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from ems_core import InputError, Series, read_table

JAPAN = ZoneInfo("Asia/Tokyo")
FIRST_YEAR = 2005
AREAS = {
    "system": "システム",
    "hokkaido": "北海道",
    "tohoku": "東北",
    "tokyo": "東京",
    "chubu": "中部",
    "hokuriku": "北陸",
    "kansai": "関西",
    "chugoku": "中国",
    "shikoku": "四国",
    "kyushu": "九州",
}


def fiscal_year(time: float) -> int:
    day = datetime.fromtimestamp(time, JAPAN)
    return day.year - (day.month < 4)


def year_start(year: int) -> float:
    return datetime(year, 4, 1, tzinfo=JAPAN).timestamp()


def file_name(year: int) -> str:
    return f"spot_summary_{year}.csv"


def read_prices(path: Path, area: str, content: bytes | None = None) -> Series:
    """One area's prices in yen per kWh before tax; a blank cell is a missing price."""
    table = read_table(path, content=content)
    heading = "システムプライス" if area == "system" else f"エリアプライス{AREAS[area]}"
    column = table.find(heading, AREAS[area], area)
    if column is None:
        cure = "Give JEPX's yearly spot summary as it is published, or read other tables with `type: csv`."
        raise InputError(f"this is not a JEPX spot file, as it has no column {heading}", cure=cure, file=path)
    return table.series(column, zone=JAPAN, unit=table.unit(column) or "JPY/kWh")
