"""Keeps what each device did in each step, and what the day's first plan had expected of it."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime, time, timedelta
from math import isfinite

from ems_core.contracts.level_scale import LevelScale
from ems_core.report.course import Course
from ems_core.runtime.history.database import Database
from ems_core.runtime.status import DeviceStatus, Status
from ems_core.series.timeline import Timeline


def _figure(value: float | None) -> float | None:
    return round(float(value), 4) if value is not None and isfinite(value) else None


def _row(buy: float | None, sell: float | None, down: bool, devices: dict[str, list[float | None]]) -> str:
    """`devices` holds the mean power that each draws, and its level at the step's end as people read it."""
    content = {"buy": _figure(buy), "sell": _figure(sell), "down": down, "devices": devices}
    return json.dumps(content, separators=(",", ":"), ensure_ascii=False)


def _shown(device: DeviceStatus, scale: LevelScale | None) -> float | None:
    return (
        scale.read(device.level) if scale and device.level is not None and device.level_unit == "kWh" else device.level
    )


def planned_rows(course: Course) -> list[str]:
    def row(index: int) -> str:
        kw = {name: _figure(values[index]) for name, values in course.drawn_kw.items()}
        levels = {name: _figure(level.values[index]) for name, level in course.levels.items()}
        devices = {name: [kw.get(name), levels.get(name)] for name in kw | levels}
        return _row(course.buy[index], course.sell[index], bool(course.grid_down[index]), devices)

    return [row(index) for index in range(course.timeline.steps)]


class Diary:
    def __init__(self, database: Database, longest_wait: float) -> None:
        self._database, self._longest_wait = database, longest_wait
        self._last: Status | None = None
        self._step: Timeline | None = None
        self._sums: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
        self._planned_until = 0
        self._was_down = False

    async def open(self, now: int) -> None:
        rows = await self._database.query("SELECT max(time + seconds) FROM planned WHERE time < ?", now + 90_000)
        self._planned_until = (rows[0][0] or 0) if rows else 0

    def note(self, status: Status, step: Timeline, scales: Mapping[str, LevelScale]) -> None:
        """Each power holds from the check that saw it until the next."""
        last, earlier, self._last, self._step = self._last, self._step, status, step
        if last is None or earlier is None or not 0 <= status.time - last.time <= self._longest_wait:
            self._sums.clear()
            return
        if step.start != earlier.start:
            self._add(last, earlier.end - last.time)
            self._close(earlier, last, status, scales)
        self._add(last, status.time - max(last.time, step.start))

    def note_plan(self, timeline: Timeline, rows: Sequence[str]) -> None:
        """Only the steps of this day that no earlier plan has covered."""
        tomorrow = datetime.combine(timeline.moment().date() + timedelta(days=1), time(), timeline.zone).timestamp()
        if self._planned_until > tomorrow + timeline.step:  # the clock was set back
            self._planned_until = 0
        for start, row in zip(timeline.times.tolist(), rows, strict=True):
            if self._planned_until <= start < tomorrow:
                self._database.add("planned", start, timeline.step, row)
                self._planned_until = start + timeline.step

    def _add(self, status: Status, seconds: float) -> None:
        self._was_down |= status.grid_down and seconds > 0
        for name, device in status.devices.items():
            if device.drawn_kw is not None and seconds > 0:
                sums = self._sums[name]
                sums[0], sums[1] = sums[0] + seconds, sums[1] + seconds * device.drawn_kw

    def _close(self, step: Timeline, last: Status, after: Status, scales: Mapping[str, LevelScale]) -> None:
        means = {name: total / seconds for name, (seconds, total) in self._sums.items()}
        devices = {
            name: [_figure(means.get(name)), _figure(_shown(it, scales.get(name)))]
            for name, it in after.devices.items()
        }
        self._database.add(
            "happened", step.start, step.step, _row(last.price, last.export_price, self._was_down, devices)
        )
        self._sums.clear()
        self._was_down = False
