"""What the bill remembers between steps."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any

from ems_core.series.timeline import Timeline

DEMAND_WINDOW = 1800
_RECENT = 24 * 3600

TariffState = Mapping[str, Any]


@dataclass
class Meter:
    """Import so far. Months are numbered as in `Timeline.months`."""

    peak_kw: dict[int, float] = field(default_factory=dict)
    """Each month's highest demand."""
    import_kwh: dict[int, float] = field(default_factory=dict)
    """Each month's imported energy."""
    hours: dict[int, float] = field(default_factory=dict)
    """How much of each month has been metered."""
    window_start: int = 0
    """The start of the half hour that was last booked."""
    window_kw: float = 0.0
    """What the current half hour's import already adds to its mean."""
    recent_kw: list[tuple[int, float]] = field(default_factory=list)
    """The start and the import of each step of the last day, for a demand-response event under way."""
    state: TariffState = field(default_factory=dict)
    """What the tariff's `remember` last returned."""

    def record(self, step: Timeline, import_kw: float, demand_kw: float | None = None) -> None:
        """Book the mean import of a timeline's first step. `demand_kw` is the part that may set a peak, if not all."""
        moment, demand = step.moment(), import_kw if demand_kw is None else demand_kw
        month = 12 * (moment.year - 1970) + moment.month - 1  # `step.months` would build arrays in every step
        self.window_kw = self.carried_kw(step.start) + demand * min(1.0, step.step / DEMAND_WINDOW)
        self.window_start = step.start // DEMAND_WINDOW * DEMAND_WINDOW
        self.peak_kw[month] = max(self.peak_kw.get(month, 0.0), self.window_kw)
        self.import_kwh[month] = self.import_kwh.get(month, 0.0) + import_kw * step.hours
        self.hours[month] = self.hours.get(month, 0.0) + step.hours
        self.recent_kw.append((step.start, import_kw))
        while self.recent_kw[0][0] < step.start - _RECENT:
            del self.recent_kw[0]

    def carried_kw(self, now: float) -> float:
        """What earlier steps add to the mean of the half hour that holds `now`."""
        return self.window_kw if now // DEMAND_WINDOW * DEMAND_WINDOW == self.window_start else 0.0

    def copy(self) -> "Meter":
        """A copy that can be booked on without changing this one."""
        return replace(
            self,
            peak_kw=dict(self.peak_kw),
            import_kwh=dict(self.import_kwh),
            hours=dict(self.hours),
            recent_kw=list(self.recent_kw),
            state=deepcopy(self.state),
        )
