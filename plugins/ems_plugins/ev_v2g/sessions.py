"""A charger's log of sessions, read as the trips between them."""

from functools import cached_property
from itertools import pairwise
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import Field, PrivateAttr, ValidationInfo, model_validator

from ems_core import Array, InputError, Settings, SitePath, Table, parse_unit, read_table, suggest
from ems_plugins.ev_v2g.trips import Absence

_HEADINGS = {
    "start_column": (
        *("start_plugin", "plugged_in", "plug_in", "plugin_time", "connected", "connection_time", "arrival"),
        *("start", "start_time", "started", "created", "接続日時", "開始日時", "充電開始日時"),
    ),
    "end_column": (
        *("end_plugout", "unplugged", "plug_out", "plugout_time", "disconnected", "disconnect_time", "departure"),
        *("end", "end_time", "ended", "finished", "切断日時", "終了日時", "充電終了日時"),
    ),
    "energy_column": ("el_kwh", "energy_kwh", "energy", "charged_energy", "kwh", "充電量", "充電電力量"),
}
_SHARED_LOG = 0.1  # the share of overlapping sessions from which a log cannot be one car's


class Sessions(Settings):
    """A table with a row for each time that the car was plugged in."""

    path: SitePath
    """A CSV or xlsx file."""
    start_column: str | None = None
    """The heading of the plug-in times, if it is not found by itself."""
    end_column: str | None = None
    """The heading of the unplugging times, if it is not found by itself."""
    energy_column: str | None = None
    """The heading of the energy charged, in kWh unless it names a unit. Without one, trips use no energy."""
    where: dict[str, str | int] = Field(default_factory=dict)
    """Picks one car's rows from a shared log, as `{heading: value}`."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order within dates, if the file leaves it open."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, if the file leaves it open."""
    encoding: str | None = None
    """The text encoding, if it is not found by itself."""

    _stays: tuple[tuple[float, float, float], ...] = PrivateAttr(())

    @model_validator(mode="after")
    def _read(self, info: ValidationInfo) -> "Sessions":
        table = read_table(self.path, date_order=self.date_order, decimal=self.decimal, encoding=self.encoding)
        for heading, value in self.where.items():
            table = table.where(heading, str(value))
        self._stays = self._stays_in(table, (info.context or {}).get("zone") or ZoneInfo("UTC"))
        return self

    @cached_property
    def gaps(self) -> list[Absence]:
        """The trips between sessions. Each used what the next session charged, measured at the charger."""
        return [Absence(left, back, kwh) for (_, left, _), (back, _, kwh) in pairwise(self._stays)]

    def _column(self, table: Table, key: str) -> str | None:
        return getattr(self, key) or table.find(*_HEADINGS[key])

    def _times(self, table: Table, key: str, zone: ZoneInfo) -> Array:
        column = self._column(table, key)
        if column is None:
            problem = f"no column of {'plug-in' if key == 'start_column' else 'unplugging'} times was found"
            raise InputError(problem, file=self.path, cure=f"Set `sessions.{key}`. {suggest('', table.columns)}")
        return table.times(column, zone)

    def _energies(self, table: Table) -> Array:
        column = self._column(table, "energy_column")
        if column is None:
            return np.zeros(len(table))
        unit = parse_unit(table.unit(column) or "kWh")
        if unit.name != "kWh":
            raise InputError(f"'{column}' is not energy", file=self.path, cure="Set `sessions.energy_column`.")
        return np.maximum(np.nan_to_num(unit.convert(table.numbers(column))), 0.0)

    def _stays_in(self, table: Table, zone: ZoneInfo) -> tuple[tuple[float, float, float], ...]:
        """(start, end, kWh) in order of time. Rows without both times are left out; those that touch are joined."""
        starts, ends = self._times(table, "start_column", zone), self._times(table, "end_column", zone)
        backwards = np.flatnonzero(ends < starts - 3600)  # within an hour, the clocks may have gone back
        if backwards.size:
            cure = "Mend the row, or set `sessions.date_order`."
            raise InputError(
                "a session ends before it starts", file=self.path, line=table.lines[backwards[0]], cure=cure
            )
        rows = np.column_stack([starts, np.maximum(starts, ends), self._energies(table)])
        stays: list[tuple[float, float, float]] = []
        overlaps = 0
        for start, end, kwh in np.unique(rows[np.isfinite(rows).all(axis=1)], axis=0).tolist():
            if stays and start <= stays[-1][1]:
                overlaps += start < stays[-1][1]
                stays[-1] = (stays[-1][0], max(stays[-1][1], end), stays[-1][2] + kwh)
            else:
                stays.append((start, end, kwh))
        if overlaps > max(_SHARED_LOG * len(rows), 1):
            cure = "Pick one car's rows with `sessions.where: {HEADING: VALUE}`."
            raise InputError(f"{overlaps:,} sessions overlap, so they are not one car's", file=self.path, cure=cure)
        if not stays:
            raise InputError("no session has a start and an end", file=self.path, cure="Check the columns and `where`.")
        return tuple(stays)
