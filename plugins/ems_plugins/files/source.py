"""The `csv` source."""

import asyncio
import re
from dataclasses import replace
from datetime import timedelta, timezone, tzinfo
from pathlib import Path
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ems_core import (
    InputError,
    Series,
    SeriesRequest,
    SitePath,
    Source,
    join_series,
    matching_files,
    mistake,
    parse_unit,
    read_table,
)

# YAML reads a meter number, or a sheet called 2025, as a number.
Label = Annotated[str, BeforeValidator(lambda given: str(given) if type(given) is int else given)]


def _zone(name: str) -> tzinfo:
    if fixed := re.fullmatch(r"(?:UTC|GMT)?([-+])(1[0-4]|0?\d)(?::([0-5]\d))?", name):
        return timezone(int(f"{fixed[1]}1") * timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0)))
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"'{name}' is not a time zone. Write one such as Asia/Tokyo, UTC or +01:00.") from None


class CsvSource(Source):
    """One column of a CSV file or an xlsx workbook."""

    kind = "csv"

    path: SitePath | None = None
    """The file, relative to the site file."""
    files: tuple[SitePath, ...] = Field((), max_length=1000)
    """Several files instead of `path`, such as one a month; `*` in a name matches any text."""
    column: Label | None = None
    """The heading of the values, their position from 1, or an entity in a history. Needed if there are several."""
    unit: Label | None = None
    """Such as W, kWh, °C, MJ/m2 or EUR/MWh; empty for a plain number. By default, what the heading says."""
    time_column: Label | None = None
    """The heading of the times, if the wrong one is found."""
    timezone: str | None = None
    """The zone of times without an offset, such as UTC or +01:00. By default the heading's, or else the site's."""
    stamps: Literal["start", "end"] | None = None
    """Whether a time is the start or the end of its interval. By default the start, unless the file shows otherwise."""
    counter: bool | None = None
    """Whether energy is a meter's running total. By default, judged from the values."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year, where dates such as 01/02/2026 leave it open."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where numbers such as 1,234 leave it open."""
    where: dict[Label, Label] = Field(default_factory=dict)
    """Read only the rows that hold these values under these headings."""
    sheet: Label | None = None
    """The sheet of a workbook. By default, the first that holds dates."""
    encoding: str | None = None
    """Such as cp1250, for text that is not UTF-8, UTF-16, cp932, EUC-JP or Windows-1252."""
    scale: float = Field(1.0, ge=-1e9, le=1e9)
    """Multiplies every value: -1 turns a sign round, and 1.2 tries a load a fifth larger."""

    @field_validator("files", mode="before")
    @classmethod
    def _one_is_a_list(cls, given: object) -> object:
        return [given] if isinstance(given, str) else given

    @field_validator("timezone")
    @classmethod
    def _zone_exists(cls, name: str | None) -> str | None:
        if name is not None:
            _zone(name)
        return name

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.path is None and not self.files:
            raise mistake("", "no file is named", "Add `path`, or `files` for several.")
        if self.path is not None and self.files:
            raise mistake("files", "both `path` and `files` are given", "Keep one of them.")
        if self.unit and not re.fullmatch(r"[A-Z]{3}/[kM]?Wh", self.unit):  # the site's currency may be a rare one
            try:
                parse_unit(self.unit)
            except InputError as error:
                raise mistake("unit", error.problem, error.cure) from None
        return self

    async def read(self, request: SeriesRequest) -> Series:
        return await asyncio.to_thread(self._read_all, request)

    def _read_all(self, request: SeriesRequest) -> Series:
        paths = matching_files([self.path] if self.path else self.files)
        series = join_series([self._read_one(path, request) for path in paths])
        return series if self.scale == 1 else replace(series, values=series.values * self.scale + 0.0)

    def _read_one(self, path: Path, request: SeriesRequest) -> Series:
        table = read_table(
            path,
            sheet=self.sheet,
            encoding=self.encoding,
            decimal=self.decimal,
            date_order=self.date_order,
            timezone=_zone(self.timezone) if self.timezone else None,
        )
        for column, value in self.where.items():
            table = table.where(column, value)
        return table.series(
            self.column,
            zone=request.zone,
            unit=self.unit,
            currency=request.currency,
            time_column=self.time_column,
            stamps=self.stamps,
            counter=self.counter,
        )
