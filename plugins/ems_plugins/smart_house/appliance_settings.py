"""An appliance's settings, and the runs that they call for."""

from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from math import inf
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field, model_validator

from ems_core import ClockTime, Device, Duration, Moment, State, Timeline, format_duration, mistake
from ems_plugins.smart_house.appliance_model import Cycling, Job
from ems_plugins.smart_house.clock import DAY, daily_windows

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun", "weekdays", "weekends"]
NOTHING_S = 0.01
UNKNOWN, CARRIED = 0.0, -1.0  # in place of a window's end: no window was seen yet, or a cyclic run begins in one
_WEEK = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
STARTING_S = 120  # allowed for a run that has to start at once
_Moments = Annotated[tuple[Moment, ...], BeforeValidator(lambda it: it if isinstance(it, list | tuple) else [it])]


class ApplianceSettings(Device):
    power_kw: float = Field(gt=0, le=1e6)
    """Mean power while it runs."""
    runs_for: Duration
    """How long it must run in each window."""
    opens: ClockTime = Field(0, alias="from")
    """Local time from which it may run. On demand, 00:00 means any time."""
    closes: ClockTime = Field(DAY, alias="to")
    """Local time by which it must be done; it may be past midnight."""
    days: tuple[Day, ...] = ()
    """The days on which a window opens, by default all."""
    split: bool = False
    """Whether the run may be interrupted, as a pump's may."""
    min_run: Duration = 0.0
    """With `split`, the shortest part of a run."""
    max_starts_per_day: int | None = Field(None, ge=1, le=1000)
    """With `split`, the most starts in one window."""
    on_demand: bool = False
    """It runs once each time that it is loaded, rather than daily."""
    loaded_at: _Moments = ()
    """On demand, when it was loaded: a time, or a list for a replay. Home Assistant's button sets it."""
    finish_by: Moment | None = None
    """On demand, a deadline that replaces `to` for one run: the last that was loaded before it."""
    pause_at_plug: bool = False
    """On demand, a start by hand counts as loading, and the plug pauses it. The machine must resume by itself."""
    idle_kw: float | None = Field(None, ge=0)
    """The measured power up to which it is not running; by default 4% of `power_kw`."""

    @model_validator(mode="after")
    def _run_fits(self) -> "ApplianceSettings":
        window = (self.closes - self._opens) % DAY or DAY
        if not 1 <= self.runs_for <= window:
            problem = f"a run of {format_duration(self.runs_for)} does not fit a window of {format_duration(window)}"
            raise mistake("runs_for", problem, "Give a time above zero, within `from` and `to`.")
        if self.min_run > self.runs_for:
            raise mistake("min_run", "this is longer than the whole run", "Lower it, or raise `runs_for`.")
        if self.idle_kw is not None and self.idle_kw >= self.power_kw:
            raise mistake("idle_kw", "this is not under `power_kw`", "Give it in kW, such as 0.01 for 10 W.")
        if self.pause_at_plug and not self.on_demand:
            raise mistake("pause_at_plug", "a daily appliance is never loaded", "Add `on_demand: true`, or remove it.")
        return self

    @property
    def _opens(self) -> int:
        return self.closes if self.on_demand and not self.opens else self.opens

    @property
    def cycling(self) -> Cycling | None:
        is_limited = self.split and (self.min_run or self.max_starts_per_day)
        return Cycling(self.min_run, self.max_starts_per_day) if is_limited else None

    def asks(self, state: State) -> list[float]:
        """Every time at which it is known to be loaded, in order."""
        return (
            sorted({*(it.timestamp() for it in self.loaded_at), state["asked_at"], state["asked"]} - {0.0})
            if self.on_demand
            else []
        )

    def is_withdrawn(self, state: State) -> bool:
        """Whether the load that it was waiting with has been taken back, as by ending its override."""
        standing = {0.0, state["asked_at"], *(it.timestamp() for it in self.loaded_at)}
        return self.on_demand and state["asked"] not in standing and state["done_s"] <= NOTHING_S

    def jobs(self, state: State, timeline: Timeline) -> list[Job]:
        """A job for each window that overlaps a timeline, finished or not."""
        jobs = []
        for asked, opens, closes in self._demanded(state, timeline) if self.on_demand else self._daily(timeline):
            under_way = opens < timeline.start
            is_known = asked == state["asked"] if asked else closes == state["closes"]
            is_known |= not asked and closes - DAY < state["asked"] < closes  # a run on request is that day's
            if is_known or (under_way and state["closes"] == CARRIED):
                done, starts = state["done_s"], state["starts"]
            else:  # a daily window first met when too little of it is left is taken as served
                is_late = not asked and under_way and timeline.start + self.runs_for > closes
                done, starts = self.runs_for * is_late, 0.0
            left, started = self.runs_for - done, done > NOTHING_S and not self.split
            jobs.append(Job(opens, closes, left if left > NOTHING_S else 0.0, started, asked, starts))
        return jobs

    def _daily(self, timeline: Timeline) -> Iterator[tuple[float, float, float]]:
        for opens, closes in daily_windows(timeline, self._opens, self.closes):
            weekday = datetime.fromtimestamp(opens, timeline.zone).weekday()
            if not self.days or {_WEEK[weekday], "weekdays" if weekday < 5 else "weekends"} & set(self.days):
                yield 0.0, opens, closes

    def window_after(self, asked: float, zone: ZoneInfo) -> tuple[float, float]:
        """What is left of the first window that has room for a run that is loaded at a time."""
        week = self._daily(Timeline(int(asked), DAY, 9, zone))
        windows = ((max(opens, asked), closes) for _, opens, closes in week)
        return next((it for it in windows if it[0] + self.runs_for <= it[1]), (asked, asked + DAY))

    def _demanded(self, state: State, timeline: Timeline) -> Iterator[tuple[float, float, float]]:
        """Each load has the first window that leaves room for it. A new load replaces one that has yet to run."""
        by = self.finish_by.timestamp() if self.finish_by else -inf
        for asked, replaced in pairwise([*self.asks(state), inf]):
            if asked >= timeline.end or replaced <= timeline.start:
                continue
            if asked == state["asked"] and self.is_withdrawn(state):
                continue
            if asked < by <= replaced:
                opens, closes = asked, max(by, asked + self.runs_for + STARTING_S)
            else:
                opens, closes = self.window_after(asked, timeline.zone)
            if (closes := min(closes, replaced)) > max(timeline.start, opens):
                yield asked, opens, closes
