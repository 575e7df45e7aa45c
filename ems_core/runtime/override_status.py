"""What a running site shows of the overrides that it offers, and of those that have been asked for."""

from dataclasses import dataclass

from ems_core.text import Text


@dataclass(frozen=True, slots=True)
class OverrideOffer:
    """Something that `Runtime.override` can be asked for."""

    device: str
    """The device; empty for the whole site."""
    action: str
    """The action's name in a request."""
    label: Text
    """The words on its button."""
    lasts_s: float
    """How long it lasts if no end is given."""
    takes_soc: bool = False
    """A request may give a charge."""
    is_deadline: bool = False
    """A person should be asked when it ends."""
    usual_end: float | None = None
    """When it ends if no end is given, where the device has a usual time, such as a car's next departure."""


@dataclass(frozen=True, slots=True)
class OverrideStatus:
    """An override that is in force or to come. Times are epoch seconds."""

    id: str
    """What `Runtime.cancel_override` takes."""
    device: str
    """The device; empty for the whole site."""
    action: str
    """The action, or `manual` while the site leaves a device as somebody has set it by hand."""
    label: Text
    """The action in words."""
    start: float
    """When it begins."""
    end: float
    """When it ends."""
    soc: float | None = None
    """The charge that was asked for, as a share."""
    cost: float | None = None
    """What it added to the expected cost of the first plan that reached it, net of stored energy."""
    _in_outage: bool = True
