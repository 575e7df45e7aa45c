"""However a table is saved, it gives the same series."""

import io
import random
from datetime import time, timedelta

import numpy as np
import openpyxl
import pytest

from ems_core import InputError, read_table
from tests.support.tables import MOMENTS, TOKYO, VALUES, assert_is_the_two_days, series_of, written

CLEAN = written("time,load (kW)", lambda moment, value: f"{moment},{value}")
HEADING, *ROWS = CLEAN.splitlines()
GERMAN = written(
    "Zeit;Wärme (kW);Außen (°C)",
    lambda moment, value: f"{moment:%d.%m.%Y %H:%M};{value};3".replace(";1.", ";1,").replace(";2.", ";2,"),
)
JAPANESE = CLEAN.replace(HEADING, "日時,使用電力（ｋＷ）")
FULL_WIDTH = {code: code + 0xFEE0 for code in map(ord, "0123456789.:-")} | {32: 0x3000}
LAYOUTS = {
    "clean": CLEAN,
    **{name: JAPANESE.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp932", "euc_jp")},
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": written("time   load_kw", lambda moment, value: f" {moment.isoformat()}   {value}"),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": written(HEADING, lambda moment, value: f'{moment},"{value}"').replace(".", ","),
    "full width": CLEAN.translate(FULL_WIDTH),
    "padding": CLEAN.replace(",", " ,\t"),
    "kept as text": written(HEADING, lambda moment, value: f'="{moment}",\'{value}'),
    "units in cells": written("time,load", lambda moment, value: f"{moment},{value} kW"),
    "row of units": "\n".join(["time,load", ",kW", *ROWS]),
    "units twice": "\n".join([HEADING, ",kW", *ROWS]),
    "column of units": written("time,load,unit", lambda moment, value: f"{moment},{value},kW"),
    "whole lines quoted": "".join('"{},""{}"""\n'.format(*line.split(",")) for line in CLEAN.splitlines()),
    "titles": "Meter export\nCustomer,12345\nFrom,2025-04-12,To,2025-04-13\n2025-05-01\n\n" + CLEAN,
    "comments": "# made by a logger, version 2; do not edit\n" + CLEAN + "# end\n",
    "footer": CLEAN + "\nTotal,123.4\nPrinted on 2025-05-01\n",
    "subtotal": "\n".join([HEADING, *ROWS[:48], "小計,99", *ROWS[48:]]),
    "empty rows": "\n,\n".join([HEADING, *ROWS]),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "joined files": "\n".join(["Export", HEADING, *ROWS[:50], "Export", HEADING, *ROWS[40:]]),
    "newest first": "\n".join([HEADING, *ROWS[::-1]]),
    "shuffled and repeated": "\n".join([HEADING, *random.Random(1).sample(ROWS * 2, 192)]),
    "cut off in a time": CLEAN + "2025-04-1",
    "heading on two lines": CLEAN.replace("load (kW)", '"load\n(kW)"'),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(name):
    assert_is_the_two_days(series_of(LAYOUTS[name]))


@pytest.mark.parametrize("column", ["Wärme (kW)", " WÄRME(KW)", "wärme", 2, "2"])
def test_naming_a_column_in_windows_1252(column):
    assert_is_the_two_days(series_of(GERMAN.encode("cp1252"), column))


def test_no_heading():
    assert_is_the_two_days(series_of("\n".join(ROWS), unit="kW"))


def clock(slot):
    return f"{slot // 2}:{slot % 2 * 30:02d}"


SLOT_HEADINGS = {
    "starts": clock,
    "ends": lambda slot: clock(slot + 1),
    "ends at 0:00": lambda slot: clock((slot + 1) % 48),
    "ranges": lambda slot: f"{clock(slot)}～{clock(slot + 1)}",
    "tight ranges": lambda slot: f"{clock(slot)}-{clock((slot + 1) % 48)}",
    "words": lambda slot: f"{slot // 2}時{slot % 2 * 30}分",
    "numbers": lambda slot: str(slot + 1),
    "slots": lambda slot: f"{slot + 1}コマ",
}


def day_cells(day, factor=1):
    return ",".join(str(value * factor) for value in VALUES[48 * day : 48 * day + 48])


@pytest.mark.parametrize("name", SLOT_HEADINGS)
@pytest.mark.parametrize("column", [None, "使用量"])
def test_a_row_a_day(name, column):
    headings = ",".join(map(SLOT_HEADINGS[name], range(48)))
    rows = "".join(f"2025/4/{12 + day},土,{day_cells(day)},99\n" for day in range(2))
    series = series_of(
        f"30分値（単位：kWh）\nお客さま番号,0123\n年月日,曜日,{headings},合計\n{rows}".encode("cp932"), column
    )
    assert_is_the_two_days(series, 2)


def test_a_row_a_day_for_each_quantity():
    kinds = (("買電", 1), ("売電", 3))
    rows = "".join(f"2025041{2 + day},{kind},{day_cells(day, factor)}\n" for day in range(2) for kind, factor in kinds)
    text = f"日付,種別,{','.join(map(clock, range(48)))}\n{rows}"
    assert_is_the_two_days(series_of(text, "売電", unit="kW"), 3)
    with pytest.raises(InputError, match=r"line 3.*`where`"):
        series_of(text, unit="kW")


def test_slots_in_another_order():
    slots = range(47, -1, -1)
    rows = "".join(
        f"2025-04-1{2 + day},{','.join(str(VALUES[48 * day + slot]) for slot in slots)}\n" for day in range(2)
    )
    assert_is_the_two_days(series_of(f"date,{','.join(map(clock, slots))}\n{rows}", unit="kW"))
    with pytest.raises(InputError, match="pass midnight at '0:00'"):
        series_of(f"date,{','.join(clock((slot + 16) % 48) for slot in range(48))}\n{rows}", unit="kW")


def test_a_column_a_day():
    rows = "".join(f"{clock(slot)},{VALUES[slot]},{VALUES[48 + slot]}\n" for slot in range(48))
    assert_is_the_two_days(series_of(f"時刻,2025/04/12,2025/04/13\n{rows}", unit="kW"))


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def test_workbooks():
    pairs = list(zip(MOMENTS, VALUES, strict=True))
    content = workbook(
        Cover=[["Prepared", MOMENTS[0]]],
        Stamps=[
            ["Export"],
            [],
            ["time", "kW"],
            *([moment - timedelta(milliseconds=3), value] for moment, value in pairs),
        ],
        Split=[["date", "time", "kW"], *([moment.date(), moment.time(), 2 * value] for moment, value in pairs)],
        Wide=[
            ["date (kW)", *(time(slot // 2, slot % 2 * 30) for slot in range(1, 48)), timedelta(days=1)],
            *([MOMENTS[first], *VALUES[first : first + 48]] for first in (0, 48)),
        ],
    )
    assert_is_the_two_days(first := series_of(content))
    assert "not 'Split'" in first.warnings[0]
    assert_is_the_two_days(series_of(content, sheet="Split"), 2)
    assert_is_the_two_days(series_of(content, sheet="Wide"))
    with pytest.raises(InputError, match="Did you mean 'Split'"):
        series_of(content, sheet="Spilt")


def test_a_table_of_events():
    text = (
        "Log\nuser;Plug in;Plug out;Energy [kWh]\nA;21.12.2018 10:00;21.12.2018 12:00;4,5\n\nB;21.12.2018 11:00;NA;NA\n"
    )
    table = read_table("log.csv", content=text.encode())
    assert (len(table), list(table.lines), table.text("USER")) == (2, [3, 5], ["A", "B"])
    assert (table.find("nothing", "energy"), table.find("nothing"), table.unit(4)) == ("Energy [kWh]", None, "kWh")
    np.testing.assert_array_equal(table.times("plug_out", TOKYO) - table.times(None, TOKYO), [7200, np.nan])
    np.testing.assert_array_equal(table.numbers("energy"), [4.5, np.nan])
    assert list(table.where("user", "b").lines) == [5]
