import pytest
from pydantic import ValidationError

from ems_core import InputError, SeriesRequest
from ems_plugins.files.source import CsvSource
from tests.support.tables import TOKYO, assert_is_the_two_days, written

HEADING, *ROWS = written("time,load_kw", lambda moment, value: f"{moment},{value}").splitlines()


@pytest.fixture
def read(tmp_path):
    async def read(contents, **settings):
        for name, lines in contents.items():
            (tmp_path / name).write_text("\n".join(lines), "utf-8")
        source = CsvSource.model_validate(settings, context={"folder": tmp_path})
        return await source.read(SeriesRequest(0, 0, 0, 0, TOKYO, "JPY"))

    return read


async def test_a_path_is_enough(read):
    assert_is_the_two_days(await read({"負荷 [1].csv": [HEADING, *ROWS]}, path="負荷 [1].csv"))


async def test_overlapping_files_join(read):
    series = await read({"b.csv": [HEADING, *ROWS[:60]], "a.csv": [HEADING, *ROWS[40:]]}, files="*.csv", scale=-2)
    assert_is_the_two_days(series, -2)
    assert not series.warnings


async def test_where_files_disagree_the_later_counts(read):
    draft = [HEADING, *(row + "9" for row in ROWS[:5])]
    series = await read({"draft.csv": draft, "final.csv": [HEADING, *ROWS]}, files=["draft.csv", "final.csv"])
    assert_is_the_two_days(series)
    assert "disagree on 5 intervals" in series.warnings[0]


async def test_a_counter_runs_on_from_file_to_file(read):
    rows = [f"2025-04-12 {hour}:00,{5000 + hour * hour}" for hour in range(8)]
    series = await read({"a.csv": ["time,kWh", *rows[:4]], "b.csv": ["time,kWh", *rows[4:]]}, files="*.csv")
    assert series.values.tolist() == [1, 3, 5, 7, 9, 11, 13]


async def test_one_meter_of_several(read):
    lines = [f"meter,{HEADING}", *(f"7,{row}" for row in ROWS), *(f"8,{row}9" for row in ROWS)]
    assert_is_the_two_days(await read({"a.csv": lines}, path="a.csv", column=3, where={"meter": 7}))
    with pytest.raises(InputError, match=r"no row has '9' under 'meter'.*'7', '8'"):
        await read({}, path="a.csv", where={"meter": 9})


@pytest.mark.parametrize(("zone", "hours"), [("UTC", 9), ("+01:00", 8), ("America/New_York", 13)])
async def test_timezone(read, zone, hours):
    local = await read({"a.csv": [HEADING, *ROWS]}, path="a.csv")
    assert (await read({}, path="a.csv", timezone=zone)).starts[0] - local.starts[0] == hours * 3600


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "Add `path`"),
        ({"path": "a", "files": ["b"]}, "Keep one"),
        ({"path": "a", "unit": "kVA"}, "'kVA' is not known"),
        ({"path": "a", "timezone": "../Tokyo"}, "not a time zone"),
    ],
)
async def test_bad_settings(read, settings, message):
    with pytest.raises(ValidationError, match=message):
        await read({}, **settings)


async def test_a_pattern_without_a_match(read):
    with pytest.raises(InputError, match="no file matches"):
        await read({}, files=["*.xlsx"])
