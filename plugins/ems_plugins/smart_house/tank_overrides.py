"""What a household may ask of anything that heats its water."""

from dataclasses import replace

from ems_core import Command, Override, Text

_REHEATING_S = 10 * 3600.0  # before a return: long enough to fill a cold tank, and to choose cheap hours for it


def tank_overrides(stopped: Command, draw: str | float | None = None) -> tuple[Override, ...]:
    """`stopped` keeps it off however low the tank is. `draw` is the series of its own taps, if it has one."""
    away = replace(stopped, values={**stopped.values, "away": 1.0})
    return (
        Override("boost", Text("Boost hot water"), Command("on")),
        Override.pause(stopped),
        Override.away(away, released_before_s=_REHEATING_S, idle_series=(draw,)),
    )
