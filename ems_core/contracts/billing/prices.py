"""The prices that a plan goes by, and the usage that a bill goes by."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ems_core.contracts.billing.meter import Meter
from ems_core.contracts.outlook import Outlook
from ems_core.series.timeline import Array


@dataclass(frozen=True)
class Prices:
    """What one more kWh costs or earns in each step."""

    buy: Array
    """The cost of importing."""
    sell: Array
    """The pay for exporting."""
    gas: Array
    """The cost of gas."""
    hours: float = 1.0
    """The length of a step."""

    @cached_property
    def top(self) -> float:
        """The largest price, or 1 if all is free: the scale for penalties and tie-breaks."""
        return float(max(np.abs(self.buy).max(), np.abs(self.sell).max(), np.abs(self.gas).max())) or 1.0

    @cached_property
    def later(self) -> float:
        """What a kWh delivered after the horizon is taken to be worth.

        It is 98% of the price at which a store can be refilled on any day, so that a plan uses energy rather than
        hoards it. That price is found from the horizon's import prices. Take each day's lowest, and then the highest of
        those. Raise it to the second lowest price of the horizon, so that one cheap step does not set it. Then cap it
        at the lower quartile, and count a negative result as 0.
        """
        buy = np.atleast_2d(self.buy).mean(axis=0)
        days = np.array_split(buy, int(np.clip(len(buy) * self.hours // 24, 1, len(buy))))
        rising = np.sort(buy)
        recurring = max(rising[min(1, len(buy) - 1)], *(day.min() for day in days))
        return 0.98 * max(float(min(recurring, rising[len(buy) // 4])), 0.0)


@dataclass(frozen=True)
class Usage:
    """A finished run as the meters saw it."""

    outlook: Outlook
    """The true series over the run."""
    import_kw: Array
    """The mean import in each step."""
    export_kw: Array
    """The mean export in each step."""
    gas_kw: Array
    """The mean use of gas in each step."""
    meter: Meter | None = None
    """The meter at its start, if that is not the start of billing."""
    unmetered_kw: float = 0.0
    """In a live site's step, the part of the import that is only an estimate. It should set no peak."""

    @classmethod
    def of_step(cls, outlook: Outlook, import_kw: float, export_kw: float, gas_kw: float) -> "Usage":
        """That of a single step."""
        return cls(outlook, np.array([import_kw]), np.array([export_kw]), np.array([gas_kw]))

    def part(self, first: int, steps: int) -> "Usage":
        """Some of its steps."""
        bought, sold, gas = (kw[first : first + steps] for kw in (self.import_kw, self.export_kw, self.gas_kw))
        return Usage(self.outlook.part(first, steps), bought, sold, gas, None if first else self.meter)
