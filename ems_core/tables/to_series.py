"""One column of a table as a series of interval means."""

from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np

from ems_core.errors import InputError
from ems_core.series.series import Series
from ems_core.series.timeline import DAY, Array, Ints, Mask
from ems_core.settings import format_duration
from ems_core.tables import counters, intervals, publishers, ranges
from ems_core.tables.cells import Remarks, counted, listed, shown
from ems_core.tables.grid import Grid
from ems_core.tables.numbers import holds_numbers, read_numbers
from ems_core.tables.timing import Timing, column_kind, find_timing
from ems_core.tables.units import EXAMPLES, Unit, parse_unit, unit_in
from ems_core.tables.wide import lengthen

_RATE_OF = {"kWh": "kW", "Wh/m2": "W/m2"}
_NO_VALUE_CODES = (-9999.0, -9999.9, -99999.0, -999.9, -999.0)


@dataclass(frozen=True)
class Wanted:
    """What the caller has said; None leaves it to the file."""

    column: str | int | None
    zone: tzinfo
    forced_zone: tzinfo | None
    unit: str | None
    currency: str | None
    time_column: str | int | None
    stamps: Literal["start", "end"] | None
    counter: bool | None


@dataclass(frozen=True)
class _Column:
    """The values as written, and when they are."""

    heading: str
    values: Array
    lines: Array
    unit: str | None
    timing: Timing
    time_headings: list[str]
    history: bool
    """True if a row is written whenever the value changes."""


def to_series(grid: Grid, wanted: Wanted, remarks: Remarks) -> Series:
    column = _find_column(grid, wanted, remarks)
    timing = column.timing
    times, skipped = timing.real(wanted.zone, column.values)
    rows = np.flatnonzero(_usable(times, skipped, column.values, column.lines, remarks))
    if not np.isfinite(column.values[rows]).any():
        raise InputError(f"the column {shown(column.heading)} holds no values", cure="Choose another `column`.")
    unit = _unit(column.heading, column.unit, wanted, remarks)
    if wanted.counter and unit.name not in _RATE_OF:
        raise InputError("a `counter` counts energy", cure="Set `unit` to one such as kWh, or remove `counter`.")

    series = _intervals(column, times, rows, unit, wanted, remarks)
    if unit.name in _RATE_OF:
        series = replace(
            series, values=series.values * (3600 / (series.ends - series.starts)), unit=_RATE_OF[unit.name]
        )
    clock = "with their own offsets" if np.isfinite(timing.stamps.offset[rows]).all() else f"in {timing.zone}"
    step = format_duration(round(float(np.median(series.ends - series.starts))))
    remarks.notes.append(
        f"{counted(len(series.values), 'interval')} of {step} from {shown(column.heading)}; "
        f"times from {listed(column.time_headings)}, {clock}"
    )
    return series


def _find_column(grid: Grid, wanted: Wanted, remarks: Remarks) -> _Column:
    name, time_column, entity = wanted.column, wanted.time_column, None
    if history := publishers.is_history(grid):
        grid, name, entity = publishers.one_entity(grid, name)
    elif long := lengthen(grid, name):
        grid, name, time_column = long, long.names[2], None
        remarks.notes.append("a value for each day and time of day, read across the whole table")
    timing = find_timing(grid, time_column)
    index = _only_values(grid, timing) if name is None else grid.index(name)
    values, unit = read_numbers(grid, index)
    if publishers.is_jma(grid):
        timing = replace(timing, at_end=True, zone=ZoneInfo("Asia/Tokyo"))
        values = publishers.by_jma_quality(grid, index, values, remarks)
    at_end = wanted.stamps == "end" if wanted.stamps else timing.at_end or _has_24(timing)
    return _Column(
        heading=entity or grid.names[index],
        values=_without_codes(values, remarks),
        lines=np.array(grid.lines, dtype=float),
        unit=unit or (None if history else unit_in(grid.names[index])),
        timing=replace(timing, zone=wanted.forced_zone or timing.zone or wanted.zone, at_end=at_end),
        time_headings=[grid.names[at] for at in timing.columns],
        history=history,
    )


def _intervals(column: _Column, times: Array, rows: Ints, unit: Unit, wanted: Wanted, remarks: Remarks) -> Series:
    """The usable rows as sorted intervals, in `unit`."""
    energy, lengths = unit.name in _RATE_OF, ranges.stated_lengths(column.timing, times, wanted.zone)
    if energy and lengths is not None and ranges.are_events(times[rows], lengths[rows]):
        starts, ends, values = ranges.events(times[rows], lengths[rows], column.values[rows], remarks)
        return Series(starts, ends, unit.convert(values), unit.name)

    rows = rows[
        intervals.in_order(times[rows], column.values[rows], column.lines[rows], remarks, last_wins=column.history)
    ]
    times, values, lines = times[rows], column.values[rows], column.lines[rows]
    counter = wanted.counter
    if counter is None:
        counter = energy and counters.is_counter(values, column.heading, column.history, remarks)
    if counter:
        remarks.notes.append("a running total: power comes from its differences")
        first, last = unit.convert(values[np.isfinite(values)][[0, -1]])
        read_at = times if lengths is None else ranges.stated_ends(times, lengths[rows], lines)
        starts, ends, values = counters.differences(read_at, values, lines, remarks)
        return counters.CounterSeries(starts, ends, unit.convert(values), unit.name, first=first, last=last)

    if lengths is not None:
        starts, ends = times, ranges.stated_ends(times, lengths[rows], lines)
    elif column.timing.at_end or (not wanted.stamps and _spans_like_ends(column, rows, times, remarks)):
        remarks.notes.append("each time is the end of its interval")
        backwards = intervals.lengths_from_starts(-times[::-1], values[::-1], remarks, on_change=False)
        starts, ends = np.maximum(times - backwards[::-1], np.append(-np.inf, times[:-1])), times
    else:
        held = intervals.lengths_from_starts(times, values, remarks, on_change=column.history)
        starts, ends = times, np.minimum(times + held, np.append(times[1:], np.inf))
    return Series(starts, ends, unit.convert(values), unit.name)


def _only_values(grid: Grid, timing: Timing) -> int:
    others = (index for index in range(len(grid.names)) if index not in timing.columns)
    found = [index for index in others if holds_numbers(grid, index) and not column_kind(grid, index)]
    if len(found) != 1:
        names = [grid.names[index] for index in found] or grid.names
        problem = "several columns hold numbers" if found else "no column holds numbers"
        raise InputError(problem, cure=f"Set `column` to one of {listed(names, 30)}.")
    return found[0]


def _without_codes(values: Array, remarks: Remarks) -> Array:
    coded = np.isin(values, _NO_VALUE_CODES)
    if not coded.any() or coded.all() or (values[~coded] < values[coded].max() / 2).any():
        return values
    remarks.warnings.append(f"took {values[coded][0]:g} for a missing value in {counted(int(coded.sum()), 'row')}")
    return np.where(coded, np.nan, values)


def _usable(times: Array, skipped: Mask, values: Array, lines: Array, remarks: Remarks) -> Mask:
    """The rows that have a time which exists."""
    if (untimed := np.isnan(times) & np.isfinite(values)).any():
        count, line = counted(int(untimed.sum()), "row"), lines[untimed][0]
        remarks.warnings.append(f"left out {count} with a value but no time, first on line {line:.0f}")
    phantom = skipped & (np.isin(times, times[~skipped]) | np.isnan(values))
    if (filled := phantom & np.isfinite(values)).any():
        cure = "If the file keeps one offset all year, set `timezone` to it, such as UTC or +01:00"
        if values[filled].any():
            problem = "this time does not exist, as the clocks went forward"
            raise InputError(problem, cure=f"{cure}; or else blank the value.", line=int(lines[filled][0]))
        remarks.warnings.append(f"left out the hour that the clocks skipped, on line {lines[filled][0]:.0f}. {cure}")
    return np.asarray(np.isfinite(times) & ~phantom)


def _unit(heading: str, written: str | None, wanted: Wanted, remarks: Remarks) -> Unit:
    own = parse_unit(written, wanted.currency) if written else None
    if wanted.unit is None:
        if own is None:
            cure = f'Set `unit` to one such as {EXAMPLES}, or to "" for a plain number.'
            raise InputError(f"the file does not say what unit {shown(heading)} is in", cure=cure)
        remarks.notes.append(f"in {written}, as the file says")
        return own
    given = parse_unit(wanted.unit, wanted.currency)
    if own and given.name and own != given:
        remarks.warnings.append(f"the file says {written}, but `unit` says {wanted.unit}, which was used")
    return given


def _has_24(timing: Timing) -> bool:
    """A day that runs to 24:00 is one of ends, unless the table also begins at a midnight."""
    wall = timing.stamps.wall
    return bool((timing.stamps.clock[np.isfinite(wall)] == DAY).any() and np.nanmin(wall) % DAY)


def _spans_like_ends(column: _Column, rows: Ints, times: Array, remarks: Remarks) -> bool:
    clock, step = np.nan_to_num(column.timing.stamps.clock[rows]), intervals.usual_step(times)
    if column.history or step >= DAY or clock[0] != step or clock[-1] != 0:
        return False
    remarks.warnings.append(
        "the times run from one step after midnight up to midnight, so they were read as the ends of intervals; "
        "`stamps: end` confirms it and `stamps: start` overrules it"
    )
    return True
