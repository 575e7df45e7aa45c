"""Prices by the clock and the calendar."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from ems_core import Array, ClockTime, Outlook, SeriesRef, Settings, Uses, public_holidays
from ems_plugins.tariffs.with_presets import WithPresets

Days = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun", "weekdays", "weekends", "holidays"]
_WEEK = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_DAY = 86400


class Period(Settings):
    """Hours with a price of their own. Days and months are those on which each moment falls."""

    start: ClockTime = Field(0, alias="from")
    """Local time at which it begins."""
    end: ClockTime = Field(_DAY, alias="to")
    """Local time at which it ends; it may run past midnight."""
    per_kwh: float
    """Price of each kWh in it."""
    days: tuple[Days, ...] = ()
    """The days on which it applies, by default all. `weekdays` leaves out public holidays."""
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = ()
    """The months in which it applies, by default all."""

    def share(self, outlook: Outlook) -> Array:
        """How much of each step lies in the period."""
        timeline = outlook.timeline
        end = self.end if self.end > self.start else self.end + _DAY
        opens, closes = timeline.clock, timeline.clock + timeline.step
        inside = sum(
            np.maximum(np.minimum(closes, end + shift) - np.maximum(opens, self.start + shift), 0)
            for shift in (-_DAY, 0, _DAY)
        )
        share = np.asarray(inside / timeline.step, dtype=float)
        if self.months:
            share *= np.isin(timeline.months % 12 + 1, self.months)
        if self.days:
            weekday, holiday = timeline.weekdays, public_holidays(timeline, outlook.country)
            groups = {"weekdays": (weekday < 5) & ~holiday, "weekends": weekday >= 5, "holidays": holiday}
            share *= np.any(
                [groups[day] if day in groups else weekday == _WEEK.index(day) for day in self.days], axis=0
            )
        return share


class TimeOfUse(WithPresets):
    """A base price, and periods that replace it. Where periods overlap, the later in the list wins."""

    kind: ClassVar[str] = "time_of_use"

    per_kwh: Annotated[SeriesRef, Uses("price")]
    """Price of each kWh outside every period."""
    periods: tuple[Period, ...] = Field((), max_length=500)
    """The periods."""
    adder_per_kwh: float = 0.0
    """Added at all times, such as a fuel adjustment and a surcharge."""

    def import_price(self, outlook: Outlook) -> Array:
        price, free = np.zeros(outlook.timeline.steps), np.ones(outlook.timeline.steps)
        for period in reversed(self.periods):
            share = np.minimum(period.share(outlook), free)
            price, free = price + share * period.per_kwh, free - share
        return price + free * outlook[self.per_kwh] + self.adder_per_kwh
