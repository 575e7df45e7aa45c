"""A table read from a file."""

import csv
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from ems_core.errors import InputError, suggest
from ems_core.series.series import Series
from ems_core.series.timeline import Array
from ems_core.tables.units import parse_unit


class Table:
    def __init__(self, path: Path, rows: list[list[str]]) -> None:
        self.path, self.columns, self._rows = path, tuple(rows[0]), rows[1:]
        self.lines = list(range(2, len(rows) + 1))

    def __len__(self) -> int:
        return len(self._rows)

    def find(self, *names: str) -> str | None:
        return next((column for name in names for column in self.columns if column.lower() == name.lower()), None)

    def text(self, column: str) -> list[str]:
        if column not in self.columns:
            raise InputError(f"there is no column '{column}'", cure=suggest(column, self.columns), file=self.path)
        index = self.columns.index(column)
        return [row[index] for row in self._rows]

    def numbers(self, column: str) -> Array:
        return np.array([float(cell or "nan") for cell in self.text(column)])

    def times(self, column: str | None, zone: ZoneInfo) -> Array:
        moments = (datetime.fromisoformat(cell.replace("/", "-")) for cell in self.text(column or self.columns[0]))
        return np.array([(each if each.tzinfo else each.replace(tzinfo=zone)).timestamp() for each in moments])

    def series(self, column: str, *, zone: ZoneInfo, unit: str | None = None, currency: str | None = None) -> Series:
        starts, way = self.times(None, zone), parse_unit(unit or "", currency)
        step, values = float(np.median(np.diff(starts))), way.convert(self.numbers(column))
        if way.name == "kWh":
            return Series(starts, starts + step, values * 3600 / step, "kW")
        return Series(starts, starts + step, values, way.name)


def read_table(path: Path) -> Table:
    try:
        text = path.read_bytes().decode("utf-8-sig")
    except UnicodeDecodeError:
        text = path.read_bytes().decode("cp932")
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}", file=path) from None
    return Table(path, [row for row in csv.reader(text.splitlines()) if any(row)])
