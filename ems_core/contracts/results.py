"""What a device declares so that runs can be compared fairly: the energy that it holds, and the service it gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ems_core.contracts.command import State
from ems_core.series.timeline import DAY, Array, Timeline
from ems_core.text import Text

_LAST_DAYS = 7
_CHEAP_SHARE = 1 / 8  # of a day: three hours, in which most stores can be refilled
_UNNOTICED = 0.01  # in any measure's own unit
_WEAR_MARGIN = 1.1
_WORSE = Text("{device}: {label} rise from {other} to {own}")


@dataclass(frozen=True)
class Stock:
    """Energy that a device holds, in any form: kWh = (level − `empty`) × `kwh_per_unit`."""

    level: str
    """The key of its state that tells how much it holds. Its model publishes a quantity of the same name."""
    prices: Array
    """What one of its kWh stands for in each step of the situation, such as the import price less its losses."""
    kwh_per_unit: float = 1.0
    """The kWh in one unit of the level; negative for cold."""
    empty: float = 0.0
    """The level at which it holds nothing."""

    def kwh(self, state: State) -> float:
        """What it holds in a state."""
        return (state[self.level] - self.empty) * self.kwh_per_unit

    def per_kwh(self, timeline: Timeline) -> float:
        """The terminal value: the mean price of each day's cheapest three hours over the last week, and at least 0.

        That is about what a refill costs, so a run gains little by ending full and loses little by ending empty.
        """
        day = min(DAY // timeline.step, len(self.prices))
        days = np.sort(self.prices[-min(len(self.prices) // day, _LAST_DAYS) * day :].reshape(-1, day))
        return max(float(days[:, : max(round(day * _CHEAP_SHARE), 1)].mean()), 0.0)


@dataclass(frozen=True)
class Measure:
    """A way in which service falls short. It adds up over time, and less is better."""

    key: str
    """Its name in `summary.json`, ending in its unit, such as `unmet_kwh`."""
    label: Text = field(compare=False)
    """Its name for people, with the unit, such as `hours over the limit`."""
    wear: bool = field(default=False, compare=False)
    """True if only the equipment feels it, as with starts. Up to a tenth more then counts as no worse."""


@dataclass
class Service:
    """The totals of a run's measures."""

    totals: dict[tuple[str, Measure], float] = field(default_factory=dict)
    """By the device's name and the measure."""

    def add(self, device: str, amounts: Mapping[Measure, float]) -> None:
        """Count what a device reports of one step."""
        for measure, amount in amounts.items():
            self.totals[device, measure] = self.totals.get((device, measure), 0.0) + float(amount)

    def worse_than(self, other: "Service", *, wear: bool = True) -> list[Text]:
        """A phrase for each measure in which this is the worse. With `wear` false, only what people feel counts."""
        phrases = []
        for (device, measure), own in self.totals.items():
            theirs = other.totals.get((device, measure), 0.0)
            if own > theirs * (_WEAR_MARGIN if measure.wear else 1.0) + _UNNOTICED and (wear or not measure.wear):
                phrases.append(_WORSE(device=device, label=measure.label, own=shown(own), other=shown(theirs)))
        return phrases

    def as_json(self) -> dict[str, dict[str, float]]:
        """By device, then the measure's key."""
        nested: dict[str, dict[str, float]] = {}
        for (device, measure), total in self.totals.items():
            nested.setdefault(device, {})[measure.key] = round(total, 6)
        return nested


def shown(total: float) -> str:
    """A measure's total, with no decimals that say nothing."""
    return f"{total:z,.2f}".rstrip("0").rstrip(".")
