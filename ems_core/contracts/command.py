"""A device's state, the command that it is given, and the outcome of following it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ems_core.text import Text

State = Mapping[str, float]
"""All that a device must remember between steps. It is stored as JSON, so keep to finite numbers."""

_OWN_BEHAVIOUR = Text("Left to its own control.")
_MODE_NAMES = {
    "auto": Text("Own control"),
    "follow": Text("Store solar, power the home"),
    "store_surplus": Text("Store solar only"),
    "cover_load": Text("Power the home only"),
    "track": Text("Keep import steady"),
    "limit": Text("Limit output"),
    "no_export": Text("Sell nothing"),
    "setpoint": Text("Keep to a set power"),
}


def mode_name(mode: str) -> Text:
    """Internal. A device's or a driver's mode as people read it. A catalogue can translate a plugin's own, too."""
    return _MODE_NAMES.get(mode) or Text(mode.replace("_", " ").capitalize())


@dataclass(frozen=True, slots=True)
class Command:
    """An intent that equipment can hold between plans. Mode `auto` is always the device's own safe behaviour."""

    mode: str = "auto"
    """One of the device's `modes`."""
    values: Mapping[str, float] = field(default_factory=dict)
    """The figures that go with the mode, such as a power or a level."""
    reason: Text = field(default=_OWN_BEHAVIOUR, compare=False)
    """Why, for people to read. Commands that differ only in this are equal."""


@dataclass(slots=True)
class Outcome:
    """One step of a device: its state at the end, and the quantities written to `steps.csv`."""

    quantities: dict[str, float]
    """The step's mean powers and closing levels, by name."""
    state: State = field(default_factory=dict)
    """The state at the end of the step."""
    cost: float = 0.0
    """A billed cost of its own, such as a start."""
    duty: float = 1.0
    """For a load that is either on or off, the share of the step in which it ran. A replay plays the two parts."""
