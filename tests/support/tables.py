"""Shorthands for tests of the table reader."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from ems_core import read_table

TOKYO, BERLIN = ZoneInfo("Asia/Tokyo"), ZoneInfo("Europe/Berlin")
START = datetime(2025, 4, 12)
MOMENTS = [START + timedelta(minutes=30 * step) for step in range(96)]
VALUES = [round(1.25 + step * 37 % 11 * 0.13, 2) for step in range(96)]
_OF_FILE = ("sheet", "encoding", "decimal", "date_order", "timezone")


def series_of(content, column=None, zone=TOKYO, **settings):
    of_file = {key: settings.pop(key) for key in _OF_FILE if key in settings}
    content = content.encode() if isinstance(content, str) else content
    return read_table("data.csv", content=content, **of_file).series(column, zone=zone, **settings)


def written(heading, row):
    """Two synthetic days, with `row(moment, value)` writing each line."""
    return "\n".join([heading, *map(row, MOMENTS, VALUES)]) + "\n"


def assert_is_the_two_days(series, factor=1.0):
    starts = START.replace(tzinfo=TOKYO).timestamp() + 1800 * np.arange(96)
    np.testing.assert_array_equal(series.starts, starts)
    np.testing.assert_array_equal(series.ends, starts + 1800)
    np.testing.assert_allclose(series.values, np.array(VALUES) * factor)
