"""A cap on the energy that gets a period's price."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ems_core.contracts.billing.meter import Meter, TariffState
from ems_core.contracts.billing.periods import Period
from ems_core.contracts.billing.prices import Prices, Usage
from ems_core.contracts.builder import Block, Builder, Inputs
from ems_core.contracts.modelling import pyo
from ems_core.contracts.outlook import Outlook
from ems_core.contracts.situation import Situation
from ems_core.series.timeline import Array


@dataclass(frozen=True)
class Allowance:
    """The first kWh of each day or month get the period's price. The bill's part `over_cap` adds what the rest cost."""

    period: Period
    surcharge: Callable[[Outlook], Array]
    """What the price of each step would rise by, were the allowance used up."""

    @property
    def _key(self) -> str:
        period = self.period
        return f"allowance {period.start}-{period.end} {period.days} {period.months} {period.since} {period.cap_every}"

    def _left_kwh(self, state: TariffState, allowance: int) -> float:
        which, used = state.get(self._key, {}).get("used", (None, 0.0))
        return max(float((self.period.up_to_kwh or 0.0) - (used if which == allowance else 0.0)), 0.0)

    def remember(self, state: TariffState, usage: Usage) -> TariffState:
        step = usage.outlook.timeline
        share = float(self.period.share(step, usage.outlook.country)[0])
        if not (kwh := share * float(usage.import_kw[0]) * step.hours):
            return state
        allowance, month = int(self.period.allowances(step)[0]), str(step.months[0])
        left, owed = self._left_kwh(state, allowance), state.get(self._key, {}).get("owed", {}).get(month, 0.0)
        if kwh > left:
            owed += (kwh - left) * float(np.nan_to_num(self.surcharge(usage.outlook)[0])) / share
        used = (self.period.up_to_kwh or 0.0) - left + kwh
        return {**state, self._key: {"used": [allowance, used], "owed": {month: owed}}}

    def settle(self, meter: Meter, month: int) -> dict[str, float]:
        return {"over_cap": meter.state.get(self._key, {}).get("owed", {}).get(str(month), 0.0)}

    def marginal(self, prices: Prices, outlook: Outlook, meter: Meter) -> Prices:
        if not (spent := self._spent(outlook, meter)).any():
            return prices
        return replace(prices, buy=prices.buy + spent * self.surcharge(outlook))

    def _spent(self, outlook: Outlook, meter: Meter) -> Array:
        which = meter.state.get(self._key, {}).get("used", (-1,))[0]
        return np.asarray(
            (self.period.allowances(outlook.timeline) == which) * (self._left_kwh(meter.state, which) < 1e-9)
        )

    def build(self, block: Block, model: Builder) -> None:
        """A running sum, which restarts with each allowance and spills what does not fit."""
        block.share, block.goes_on, block.price = model.series(), model.series(), model.series()
        block.used_kwh = model.number()
        block.used = pyo.Var(model.steps, bounds=(0, self.period.up_to_kwh))
        block.over = pyo.Var(model.steps, bounds=(0, None))
        block.balance = pyo.Constraint(
            model.steps,
            rule=lambda b, t: (
                b.used[t] + b.over[t]
                == (b.goes_on[t] * b.used[t - 1] if t else b.used_kwh)
                + model.hours * b.share[t] * model.total("import", t)
            ),
        )
        model.cost(sum(block.price[t] * block.over[t] for t in model.steps))

    def inputs(self, situation: Situation) -> Inputs:
        outlook, meter = situation.outlook, situation.meter
        allowances, share = (
            self.period.allowances(outlook.timeline),
            self.period.share(outlook.timeline, outlook.country),
        )
        which = allowances - allowances.min()
        # One price for each allowance: else the model would pick which kWh are the excess.
        price = np.bincount(which, self.surcharge(outlook)) / np.maximum(np.bincount(which, share), 1e-9)
        return {
            "share": share * (1 - self._spent(outlook, meter)),  # a spent allowance is in the prices
            "goes_on": np.r_[0.0, np.diff(allowances) == 0],
            "price": np.maximum(price, 0.0)[which],
            "used_kwh": (self.period.up_to_kwh or 0.0) - self._left_kwh(meter.state, int(allowances[0])),
        }
