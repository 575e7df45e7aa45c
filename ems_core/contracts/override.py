"""What a person may tell a device to do for a while, whatever the plan says."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from ems_core.contracts.command import Command, State
from ems_core.series.timeline import DAY, Timeline
from ems_core.text import Text

WHOLE_SITE = {"away": Text("Away"), "storm": Text("Be full for a storm")}
"""The actions that are offered once for the site, and reach every device that has them."""


@dataclass(frozen=True)
class OverrideTerms:
    """What a person has asked for. The times are in the site's zone."""

    start: datetime
    """When it begins."""
    end: datetime
    """When it ends."""
    soc: float | None = None
    """The charge that was asked for, as a share, if one was."""


@dataclass(frozen=True)
class Override:
    """One thing that a person may ask of a device. Give a `command`, `settings` or both."""

    action: str
    """Its name in a request, such as `boost`. `away` and `storm` are offered once for the whole site."""
    label: Text
    """The words on its button."""
    command: Command | None = None
    """What the device is told for as long as it lasts. Its `guard` and protection still have the last word."""
    settings: Callable[[OverrideTerms], Mapping[str, Any]] | None = None
    """Keys to change, as a site file writes them. They hold from the request on, so that plans can prepare."""
    lasts_s: float = 2 * 3600.0
    """How long it lasts if no end is given."""
    draws_kw: float | None = None
    """The power that plans should have it ready to draw, negative to supply; by default, whatever it then would."""
    released_before_s: float = 0.0
    """How long before the end the command is lifted, as to heat a tank for a return."""
    takes_soc: bool = False
    """A request may give a charge."""
    is_deadline: bool = False
    """Its end is the point of it, as with a departure, so a person is always asked for one."""
    in_outage: bool = False
    """It also holds while the grid is down. If not, its command is lifted then, and it is shown as suspended."""
    usual_end: Callable[[State, Timeline], float | None] | None = None
    """Given the state and the present step, when it would usually end, in epoch seconds. It replaces `lasts_s`."""
    idle_series: tuple[str | float | None, ...] = ()
    """Series that fall to their base level while it lasts. Forecasts learn nothing from that time."""

    @classmethod
    def pause(cls, stopped: Command) -> "Override":
        """The usual `pause`, given the command that keeps the device off."""
        return cls("pause", Text("Pause"), stopped, in_outage=True)

    @classmethod
    def away(cls, command: Command | None = None, **more: Any) -> "Override":
        """The device's part in the site's `away`, which lasts until a date. `more` sets other fields."""
        return cls("away", WHOLE_SITE["away"], command, lasts_s=3.0 * DAY, is_deadline=True, **more)


def switching(modes: tuple[str, ...]) -> tuple[Override, ...]:
    """Those of a device that is simply on or off."""
    run = [Override("run", Text("Run now"), Command("on"), lasts_s=3600.0)] if "on" in modes else []
    pause = [Override.pause(Command("off"))] if "off" in modes else []
    return (*run, *pause)
