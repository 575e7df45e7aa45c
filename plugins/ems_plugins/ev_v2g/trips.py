"""When a car is away: dated trips and weekly routines."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Annotated, Any, Literal, get_args
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field, model_validator

from ems_core import ClockTime, Moment, Settings, Timeline, mistake, public_holidays

HOUR, DAY = 3600, 86400
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_DAYS: tuple[Weekday, ...] = get_args(Weekday)
_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_GROUPS = {"weekdays": _DAYS[:5], "weekends": _DAYS[5:], "daily": _DAYS}
_SPELLINGS = _GROUPS | {name: (day,) for name, day in zip(_NAMES, _DAYS, strict=True)}


@dataclass(frozen=True, slots=True)
class Absence:
    """One stretch away from the charger, in epoch seconds."""

    leaves: float
    returns: float
    uses_kwh: float = 0.0
    return_kwh: float | None = None
    target_soc: float | None = None

    def energy_after(self, energy_kwh: float) -> float:
        return energy_kwh - self.uses_kwh if self.return_kwh is None else self.return_kwh


@dataclass(frozen=True)
class Calendar:
    """The site's zone and public holidays."""

    zone: ZoneInfo
    country: str | None = None

    def day_of(self, moment: float) -> date:
        return datetime.fromtimestamp(moment, self.zone).date()

    def moment(self, day: date, clock: int) -> float:
        return (datetime.combine(day, time(), self.zone) + timedelta(seconds=clock)).timestamp()

    def is_holiday(self, day: date) -> bool:
        return bool(public_holidays(Timeline(int(self.moment(day, DAY // 2)), HOUR, 1, self.zone), self.country)[0])


class Trip(Settings):
    """One dated trip. Give `uses_kwh` or `return_kwh`; with neither, the car returns as it left."""

    leaves: Moment
    """When the car is unplugged."""
    returns: Moment
    """When it is plugged in again."""
    uses_kwh: float | None = Field(None, ge=0)
    """Energy that the trip takes from the battery."""
    return_kwh: float | None = Field(None, ge=0)
    """Energy in the battery on return, whatever it left with."""
    target_soc: float | None = Field(None, ge=0, le=1)
    """The charge to leave with, instead of the car's `target_soc`."""

    @model_validator(mode="after")
    def _makes_sense(self) -> "Trip":
        if self.returns.timestamp() <= self.leaves.timestamp():
            raise mistake("returns", "the car returns before it leaves", "Give a later time.")
        if self.uses_kwh is not None and self.return_kwh is not None:
            raise mistake("return_kwh", "the trip's energy is given twice", "Keep `uses_kwh` or `return_kwh`.")
        return self

    @property
    def absence(self) -> Absence:
        times = self.leaves.timestamp(), self.returns.timestamp()
        return Absence(*times, self.uses_kwh or 0.0, self.return_kwh, self.target_soc)


def _spelt_out(given: Any) -> Any:
    words = given.split(",") if isinstance(given, str) else given
    if not isinstance(words, list | tuple):
        return given
    words = [str(word).strip().lower() for word in words]
    return [day for word in words for day in _SPELLINGS.get(word, (word,))]


class WeeklyTrip(Settings):
    """A trip that recurs every week."""

    days: Annotated[tuple[Weekday, ...], BeforeValidator(_spelt_out)] = Field(_DAYS[:5], min_length=1)
    """The days on which it starts: a list such as [mon, thu], or weekdays, weekends or daily."""
    leaves: ClockTime
    """When the car is unplugged."""
    returns: ClockTime
    """When it is plugged in again; a time no later than `leaves` is on the next day."""
    uses_kwh: float = Field(0.0, ge=0)
    """Energy that the trip takes from the battery."""
    target_soc: float | None = Field(None, ge=0, le=1)
    """The charge to leave with, instead of the car's `target_soc`."""
    on_holidays: bool = True
    """Whether it also takes place on public holidays."""


@lru_cache(maxsize=512)
def _trips_on(routine: tuple[WeeklyTrip, ...], calendar: Calendar, day: date) -> list[Absence]:
    return [
        Absence(
            calendar.moment(day, trip.leaves),
            calendar.moment(day, trip.returns + DAY * (trip.returns <= trip.leaves)),
            trip.uses_kwh,
            target_soc=trip.target_soc,
        )
        for trip in routine
        if _DAYS[day.weekday()] in trip.days and (trip.on_holidays or not calendar.is_holiday(day))
    ]


def weekly(routine: tuple[WeeklyTrip, ...], calendar: Calendar, start: float, end: float) -> list[Absence]:
    """A routine's trips on every day that could touch a stretch of time."""
    if not routine:
        return []
    first = calendar.day_of(start - 2 * DAY)
    days = (first + timedelta(days) for days in range((calendar.day_of(end) - first).days + 1))
    return [trip for day in days for trip in _trips_on(routine, calendar, day)]


def overlaid(usual: Iterable[Absence], special: list[Absence]) -> list[Absence]:
    """Both in order of time. A special trip replaces the usual ones that it overlaps; usual ones that overlap join."""
    joined: list[Absence] = []
    for trip in sorted(usual, key=lambda trip: trip.leaves):
        if any(trip.leaves < other.returns and other.leaves < trip.returns for other in special):
            continue
        if joined and trip.leaves < (last := joined[-1]).returns:
            joined[-1] = replace(last, returns=max(last.returns, trip.returns), uses_kwh=last.uses_kwh + trip.uses_kwh)
        else:
            joined.append(trip)
    return sorted(joined + special, key=lambda trip: trip.leaves)
