"""Rows that state their own end."""

from dataclasses import replace
from datetime import tzinfo

import numpy as np

from ems_core.errors import InputError
from ems_core.series.timeline import DAY, Array
from ems_core.tables.cells import Remarks, counted
from ems_core.tables.timing import Timing


def stated_lengths(timing: Timing, times: Array, zone: tzinfo) -> Array | None:
    """How long each row says it lasts, or None if rows do not say."""
    if timing.slot:
        return np.full(len(times), timing.slot)
    if (ends := timing.ends) is None:
        return None
    starts = timing.stamps
    overnight = ends.clock < starts.clock + (starts.clock > 0)
    days = np.where(np.isnan(ends.days) & np.isfinite(ends.clock), starts.days + overnight, ends.days)
    offset = np.where(np.isnan(ends.offset), starts.offset, ends.offset)
    ends = replace(ends, days=days, offset=offset)
    lengths, on_clock = Timing(ends, (), timing.zone).real(zone)[0] - times, ends.wall - starts.wall
    if not np.isfinite(on_clock).any():
        return None
    usual = float(np.nanmedian(on_clock))
    even = (on_clock == usual).mean() > 0.8
    if even and usual <= 3600:  # at a change of the clocks, publishers write a range's end in every way there is
        an_hour_out = np.isin((np.round(lengths) - usual) % DAY, (0, 3600, DAY - 3600))
        at_change = (lengths != on_clock) | (lengths <= 0) | (lengths > DAY / 2)
        lengths = np.where(an_hour_out & at_change, usual, lengths)
    if even:  # 00:00 to 00:29 includes its last minute
        lengths += 1 if usual % 60 == 59 else 60 if usual % 300 == 240 else 0
    return np.asarray(lengths)


def stated_ends(starts: Array, lengths: Array, lines: Array) -> Array:
    if np.isnan(lengths).all():
        raise InputError("no row has both a start and an end", cure="Check the times.")
    following = np.append(starts[1:], np.inf)
    ends = np.where(np.isnan(lengths), np.minimum(starts + np.nanmedian(lengths), following), starts + lengths)
    for wrong, problem in (
        (ends <= starts, "does not end after it starts"),
        (ends > following + 1, "overlaps the next"),
    ):
        if wrong.any():
            cure = "Correct it. If the file holds several meters, choose one with `where`."
            raise InputError(f"this interval {problem}", cure=cure, line=int(lines[wrong.argmax()]))
    return np.asarray(np.minimum(ends, following))


def are_events(starts: Array, lengths: Array) -> bool:
    """True for rows such as charging sessions, which neither share a length nor follow on from each other."""
    known = np.isfinite(lengths)
    if known.sum() < 3:
        return False
    alike = np.unique(lengths[known], return_counts=True)[1].max() / known.sum()
    return bool(alike < 0.5 and np.isin(starts + lengths, starts).mean() < 0.3)


def events(starts: Array, lengths: Array, energy: Array, remarks: Remarks) -> tuple[Array, Array, Array]:
    sound = (lengths >= 0) & np.isfinite(energy)
    if not sound.any():
        raise InputError("no row has a start, a later end and a value", cure="Check `time_column`.")
    remarks.notes.append(f"{counted(len(starts), 'event')}, each spread from its start to its end, and added up")
    if not sound.all():
        remarks.warnings.append(f"left out {counted(int((~sound).sum()), 'event')} without an end or a value")
    return _added_up(starts[sound], starts[sound] + np.maximum(lengths[sound], 60), energy[sound])


def _added_up(starts: Array, ends: Array, energy: Array) -> tuple[Array, Array, Array]:
    """Events that may overlap, such as charging sessions, as the energy between each start or end and the next."""
    edges, place = np.unique(np.concatenate([starts, ends]), return_inverse=True)
    rate = energy / (ends - starts)
    total = np.cumsum(np.bincount(place, np.concatenate([rate, -rate])), dtype=float)[:-1]
    total[np.abs(total) < 1e-9 * np.abs(rate).max()] = 0
    return edges[:-1], edges[1:], total * np.diff(edges)
