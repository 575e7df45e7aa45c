"""Net metering: export offsets import over a month or a year."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

import numpy as np
from pydantic import Field

from ems_core.contracts.billing.meter import Meter, TariffState
from ems_core.contracts.billing.prices import Prices, Usage
from ems_core.contracts.builder import Block, Builder, Inputs
from ems_core.contracts.modelling import pyo
from ems_core.contracts.outlook import Outlook
from ems_core.contracts.situation import Situation
from ems_core.series.timeline import Array, Ints
from ems_core.settings import Settings

_Months = TypeVar("_Months", int, Ints)
_KEY = "net metering"


class NetMetering(Settings):
    """Export earns the import price of its moment, for as many kWh as the month or the year imports."""

    over: Literal["month", "year"]
    """The time over which export offsets import."""
    excess_per_kwh: float | None = None
    """Paid for each kWh exported beyond that; by default, the export price."""
    first_month: int = Field(1, ge=1, le=12)
    """The month in which its year begins."""

    def opening(self, months: _Months) -> _Months:
        """The first month of the month or year that each month is netted in."""
        return months if self.over == "month" else months - (months - self.first_month + 1) % 12


@dataclass(frozen=True)
class Netting:
    """All export is credited at the import price. The bill's part `net_excess` takes back what the excess got too much.

    The state holds, by month: the kWh imported, the kWh exported, and the premium that those were credited.
    """

    terms: NetMetering
    premium: Callable[[Outlook], Array]
    """The import price, less what an excess kWh earns."""

    def remember(self, state: TariffState, usage: Usage) -> TariffState:
        step, months = usage.outlook.timeline, state.get(_KEY, {})
        month, sold = str(step.months[0]), float(usage.export_kw[0]) * step.hours
        premium = sold * float(np.nan_to_num(self.premium(usage.outlook)[0])) if sold else 0.0
        sums = np.add(months.get(month, 0.0), [float(usage.import_kw[0]) * step.hours, sold, premium])
        return {**state, _KEY: {**months, month: sums.tolist()}}

    def _sums(self, meter: Meter, first: int, last: int) -> Array:
        months = meter.state.get(_KEY, {})
        return sum((np.array(months.get(str(month), 0.0)) for month in range(first, last + 1)), np.zeros(3))

    def settle(self, meter: Meter, month: int) -> dict[str, float]:
        def taken_back(last: int) -> float:
            bought, sold, premium = self._sums(meter, self.terms.opening(month), last)
            return float((sold - bought) / sold * premium) if sold > bought else 0.0

        return {"net_excess": taken_back(month) - taken_back(month - 1)}

    def marginal(self, prices: Prices, outlook: Outlook, meter: Meter) -> Prices:
        """While the last month or year ran to an excess, a kWh either way only moves that excess."""
        month = int(outlook.timeline.months[0])
        first = self.terms.opening(month)
        if self.terms.over == "year":
            first = min(first, month - 11)  # so that every season counts
        elif meter.hours.get(month, 0.0) < 7 * 24:
            first -= 1
        bought, sold, premium = self._sums(meter, first, month)
        if sold <= bought:
            return prices
        return replace(prices, buy=prices.buy - premium / sold, sell=prices.sell - premium / sold)

    def build(self, block: Block, model: Builder) -> None:
        if model.period is None:  # the marginal prices say it all
            return
        openings = self.terms.opening(model.period.months)
        cycles = np.unique(openings).tolist()
        block.premium, block.excess = pyo.Param(cycles, mutable=True, initialize=0.0), pyo.Var(cycles, bounds=(0, None))
        block.netted = pyo.ConstraintList()
        for cycle in cycles:
            steps = np.flatnonzero(openings == cycle).tolist()
            net = sum(model.total("export", t) - model.total("import", t) for t in steps)
            block.netted.add(block.excess[cycle] >= model.hours * net)
            model.cost(block.premium[cycle] * block.excess[cycle])

    def inputs(self, situation: Situation) -> Inputs:
        """Where prices vary, export is taken to fall when the site has a surplus of its own."""
        if not situation.whole_period:
            return {}
        which = np.unique(self.terms.opening(situation.timeline.months), return_inverse=True)[1]
        weight = np.maximum(situation.passive_kw(), 1e-9)
        premium = np.bincount(which, weight * self.premium(situation.outlook)) / np.bincount(which, weight)
        return {"premium": np.maximum(premium, 0.0)}
