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


def to_series(grid: Grid, wanted: Wanted, remarks: Remarks) -> Series:
    column, time_column, entity = wanted.column, wanted.time_column, None
    if history := publishers.is_history(grid):
        grid, column, entity = publishers.one_entity(grid, column)
    elif long := lengthen(grid, column):
        grid, column, time_column = long, long.names[2], None
        remarks.notes.append("a value for each day and time of day, read across the whole table")
    timing = find_timing(grid, time_column)
    index = _only_values(grid, timing) if column is None else grid.index(column)
    heading = entity or grid.names[index]
    values, unit_in_cells = read_numbers(grid, index)
    if publishers.is_jma(grid):
        timing = replace(timing, at_end=True, zone=ZoneInfo("Asia/Tokyo"))
        values = publishers.by_jma_quality(grid, index, values, remarks)
    timing = replace(timing, zone=wanted.forced_zone or timing.zone or wanted.zone)
    values, lines = _without_codes(values, remarks), np.array(grid.lines, dtype=float)

    times, skipped = timing.real(wanted.zone, values)
    usable = _usable(times, skipped, values, lines, remarks)
    if not np.isfinite(values[usable]).any():
        raise InputError(f"the column {shown(heading)} holds no values", cure="Choose another `column`.")
    unit = _unit(heading, unit_in_cells or (None if history else unit_in(heading)), wanted, remarks)
    energy = unit.name in _RATE_OF
    if wanted.counter and not energy:
        raise InputError("a `counter` counts energy", cure="Set `unit` to one such as kWh, or remove `counter`.")
    lengths = ranges.stated_lengths(timing, times, wanted.zone)
    if energy and lengths is not None and ranges.are_events(times[usable], lengths[usable]):
        starts, ends, values = ranges.events(times[usable], lengths[usable], values[usable], remarks)
    else:
        rows = np.flatnonzero(usable)
        rows = rows[intervals.in_order(times[rows], values[rows], lines[rows], remarks, last_wins=history)]
        times, values, lines = times[rows], values[rows], lines[rows]
        counter = wanted.counter
        if counter is None:
            counter = energy and counters.is_counter(values, heading, history, remarks)
        if counter:
            remarks.notes.append("a running total: power comes from its differences")
            read_at = times if lengths is None else times + np.nan_to_num(lengths[rows])
            starts, ends, values = counters.differences(read_at, values, lines, remarks)
        elif lengths is not None and np.isfinite(lengths[rows]).any():
            starts, ends = times, ranges.stated_ends(times, lengths[rows], lines)
        elif (wanted.stamps or _stamps(timing, rows, times, history, remarks)) == "end":
            remarks.notes.append("each time is the end of its interval")
            backwards = intervals.lengths_from_starts(-times[::-1], values[::-1], remarks, on_change=False)
            starts, ends = np.maximum(times - backwards[::-1], np.append(-np.inf, times[:-1])), times
        else:
            held = intervals.lengths_from_starts(times, values, remarks, on_change=history)
            starts, ends = times, np.minimum(times + held, np.append(times[1:], np.inf))

    values = unit.convert(values) * (3600 / (ends - starts) if energy else 1)
    clock = "with their own offsets" if np.isfinite(timing.stamps.offset[usable]).all() else f"in {timing.zone}"
    step = format_duration(round(float(np.median(ends - starts))))
    said = listed([grid.names[at] for at in timing.columns])
    remarks.notes.append(
        f"{counted(len(values), 'interval')} of {step} from {shown(heading)}; times from {said}, {clock}"
    )
    return Series(starts, ends, values, _RATE_OF.get(unit.name, unit.name))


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


def _stamps(timing: Timing, rows: Ints, times: Array, history: bool, remarks: Remarks) -> str:
    """Whether times are starts or ends, where the site file does not say."""
    clock = np.nan_to_num(timing.stamps.clock[rows])
    if timing.at_end or ((clock == DAY).any() and clock[0] % DAY):
        return "end"
    step = intervals.usual_step(times)
    if not history and step < DAY and clock[0] == step and clock[-1] == 0:
        remarks.warnings.append(
            "the times run from one step after midnight up to midnight, so they were read as the ends of intervals; "
            "`stamps: end` confirms it and `stamps: start` overrules it"
        )
        return "end"
    return "start"
