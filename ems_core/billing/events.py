"""Demand-response events: a reward for importing less, or more, than a baseline."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from ems_core.series.timeline import Array, Timeline
from ems_core.settings import SeriesRef, Uses, Window

if TYPE_CHECKING:
    from ems_core.contracts.tariff import Usage


class Event(Window):
    """Settled over the whole window: missing the baseline earns nothing and costs nothing."""

    direction: Literal["down", "up"] = "down"
    """`down` rewards import below the baseline; `up`, above it."""
    reward_per_kwh: float = Field(ge=0)
    """Paid for each kWh beyond the baseline."""
    baseline_kw: Annotated[SeriesRef, Uses("load")]
    """The import that the reward is measured from."""

    def _signed_share(self, timeline: Timeline) -> Array:
        share = timeline.share_within(self.start.timestamp(), self.end.timestamp())
        return share if self.direction == "down" else -share

    def price_signal(self, timeline: Timeline) -> Array:
        """What the event adds to the price of a kWh in each step."""
        return self.reward_per_kwh * self._signed_share(timeline)

    def reward(self, usage: "Usage") -> float:
        timeline = usage.outlook.timeline
        moved_kwh = self._signed_share(timeline) @ (usage.outlook[self.baseline_kw] - usage.import_kw) * timeline.hours
        return self.reward_per_kwh * max(float(moved_kwh), 0.0)
