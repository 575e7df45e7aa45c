"""The thermal model: a first-order lag with dead time for each position of the switch."""

from dataclasses import dataclass, replace
from math import exp, inf, log

from pydantic import Field

from ems_core import Duration, Settings


class Lag(Settings):
    """How the temperature moves while the compressor stays on, or stays off."""

    settles_c: float = Field(ge=-200, le=100)
    """The temperature that it would reach in the end."""
    time_constant: Duration = Field(ge=10)
    """The time in which it covers 63% of the way there."""
    dead_time: Duration = Field(0.0, le=3600)
    """How long after the switch the temperature turns."""

    def keeps(self, seconds: float) -> float:
        """The share of the distance to `settles_c` that is left after some time."""
        return exp(min(-seconds / self.time_constant, 200.0))

    def after(self, celsius: float, seconds: float) -> float:
        """The temperature some time later or, for a negative time, earlier."""
        return self.settles_c + (celsius - self.settles_c) * self.keeps(seconds)

    def seconds_to(self, celsius: float, target_c: float) -> float:
        """How long it takes to a temperature; infinite unless that lies ahead."""
        left = (target_c - self.settles_c) / (celsius - self.settles_c) if celsius != self.settles_c else 0.0
        return -self.time_constant * log(left) if 0 < left < 1 else inf


@dataclass(frozen=True, slots=True)
class Cabinet:
    """A freezer at one moment."""

    cooling: Lag
    warming: Lag
    now: float
    celsius: float
    on: bool
    switched_at: float
    was_cooling: bool
    """What it goes on doing until the dead time of the last switch is over."""

    @property
    def turns_at(self) -> float:
        return self.switched_at + (self.cooling if self.on else self.warming).dead_time

    @property
    def is_cooling(self) -> bool:
        return self.on if self.now >= self.turns_at else self.was_cooling

    @property
    def lag(self) -> Lag:
        return self.cooling if self.is_cooling else self.warming

    def switched(self, on: bool) -> "Cabinet":
        return self if on == self.on else replace(self, on=on, switched_at=self.now, was_cooling=self.is_cooling)

    def at(self, time: float) -> "Cabinet":
        """Later, with the switch left alone."""
        turn = min(max(self.turns_at, self.now), time)
        celsius = self.lag.after(self.celsius, turn - self.now)
        return replace(self, now=time, celsius=(self.cooling if self.on else self.warming).after(celsius, time - turn))

    def turning_c(self, on: bool) -> float:
        """The temperature at which it would turn round if the switch were set now."""
        switched = self.switched(on)
        return switched.at(max(switched.turns_at, self.now)).celsius
