"""A charge on peak import as a plan sees it, whichever tariff it comes from."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

import numpy as np

from ems_core.contracts.billing.meter import DEMAND_WINDOW
from ems_core.contracts.outlook import Outlook
from ems_core.series.timeline import Array, Ints, Timeline

_UNDER_THE_EDGE = 0.98  # equipment holds a level only so well, and a watt too much costs a whole step


def into_interval(timeline: Timeline, interval: int) -> Ints:
    """The seconds by which each step starts after its metering interval. Hours are those of the local clock."""
    return (timeline.clock if interval > DEMAND_WINDOW else timeline.times) % interval


@dataclass(frozen=True)
class Peak:
    """A demand charge as it stands now."""

    paid_kw: float
    """Import up to here adds nothing to the bill. An older, higher peak does not count if matching it prolongs it."""
    cost_per_kw: float
    """What each kW above it adds, over all the months that it is billed; with `steps`, what the next of them adds."""
    months_billed: int
    """For how many months a higher peak would be billed."""
    binds_until: float
    """Until when a higher peak, once paid for, can be used for nothing."""
    interval: int = DEMAND_WINDOW
    """The seconds over which import is averaged."""
    carried_kw: float = 0.0
    """What earlier steps add to the mean of the interval under way."""
    exempt_kw: Callable[[Outlook], Array] | None = None
    """For each step of an outlook, the import that is free there whatever the peak: infinite outside a window."""
    steps: tuple[tuple[float, float], ...] = ()
    """For a fee in steps, each higher one as (the import that it allows, what it adds to the bill)."""
    afresh_kw: float = 0.0
    """What `paid_kw` will be once this peak no longer binds."""
    reached_kw: float | None = None
    """The demand to show to people, if that is not `paid_kw`."""

    def held_kw(self, level_kw: float) -> float:
        """The import at which to hold equipment, for demand to stay within a level."""
        return level_kw * _UNDER_THE_EDGE if self.steps else level_kw

    def exempt(self, outlook: Outlook) -> Array:
        """`exempt_kw` in each step: zero if there is none, and infinite if no import can cost more."""
        none = np.full(outlook.timeline.steps, inf if self.paid_kw == inf else 0.0)
        return np.maximum(none, self.exempt_kw(outlook)) if self.exempt_kw else none

    def demand_kw(self, timeline: Timeline, import_kw: Array) -> Array:
        """For each step of a plan that begins with the timeline, the mean import of its metering interval."""
        if timeline.step >= self.interval:
            return import_kw
        steps = timeline.part(0, len(import_kw))
        which = np.unique(steps.times - into_interval(steps, self.interval), return_inverse=True)[1]
        means = np.bincount(which, import_kw) * timeline.step / self.interval
        return np.asarray(means[which] + self.carried_kw * (which == 0), dtype=float)

    def room_kw(self, timeline: Timeline, demand_kw: float) -> float:
        """The import in a timeline's first step that keeps its interval on course for a mean of `demand_kw`."""
        if timeline.step >= self.interval:
            return demand_kw
        left = 1 - int(into_interval(timeline, self.interval)[0]) / self.interval
        return max(demand_kw - self.carried_kw, 0.0) / left


def rise_cost(peak: Peak, outlook: Outlook, import_kw: Array) -> float:
    """What a plan's import adds to one demand charge, while the present peak binds and once it starts afresh."""
    demand_kw, afresh = peak.demand_kw(outlook.timeline, import_kw), outlook.timeline.times >= peak.binds_until
    counted_kw = np.where(demand_kw > peak.exempt(outlook), demand_kw, 0.0)
    present_kw, next_kw = (float(counted_kw[steps].max(initial=0.0)) for steps in (~afresh, afresh))
    cost = peak.cost_per_kw * max(present_kw - peak.paid_kw, 0.0)
    if peak.steps and present_kw > peak.paid_kw + 1e-6:
        cost = next((fee for allowed_kw, fee in peak.steps if present_kw <= allowed_kw), peak.steps[-1][1])
    return cost + peak.cost_per_kw * max(next_kw - peak.afresh_kw, 0.0)
