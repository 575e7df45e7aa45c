"""What a tariff implements, and the terms that every tariff shares."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, partial
from inspect import get_annotations
from numbers import Real
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field, TypeAdapter, ValidationInfo, field_validator

from ems_core.contracts.billing.allowance import Allowance
from ems_core.contracts.billing.demand import Demand
from ems_core.contracts.billing.events import Event
from ems_core.contracts.billing.meter import Meter, TariffState
from ems_core.contracts.billing.net_metering import NetMetering, Netting
from ems_core.contracts.billing.peak import Peak
from ems_core.contracts.billing.peak_model import any_step, build_peak, peak_inputs
from ems_core.contracts.billing.periods import DatedAdder, Period, dated_sum, in_periods
from ems_core.contracts.billing.prices import Prices, Usage
from ems_core.contracts.builder import Block, Builder, Inputs
from ems_core.contracts.modelling import pyo
from ems_core.contracts.outlook import Outlook
from ems_core.contracts.returns import MAPPING, Checked, described, holding, returns
from ems_core.contracts.situation import Situation
from ems_core.series.timeline import Array, Timeline
from ems_core.settings import SeriesRef, Uses

_MOST_DEMANDS = 12


def _price_fault(prices: Any, arguments: tuple[Any, ...]) -> str:
    steps = arguments[0].timeline.steps
    return "" if np.shape(prices)[-1:] == (steps,) else f"{described(prices)} for {steps} steps"


@cache
def _redefined(cls: type["Tariff"], key: str) -> bool:
    return next(base for base in cls.__mro__ if key in get_annotations(base)) is not Tariff


def _inner(block: Block, name: str) -> Block:
    block.add_component(name, pyo.Block())
    return block.component(name)


class Tariff(Checked):
    """Gives the plan its cost terms and bills a finished run. Only `import_price` is required."""

    family: ClassVar[str] = "tariffs"
    """Internal. The hook that registers it."""
    monthly_parts: ClassVar[tuple[str, ...]] = ("demand",)
    """The parts of the bill that are fees for a whole month. A plan's cost leaves them out, and savings accrue them."""
    applies_periods: ClassVar[bool] = False
    """Its `import_price` calls `with_periods` itself, so as to keep an adder apart from the price."""

    export_per_kwh: Annotated[SeriesRef, Uses("price")] = 0.0
    """Paid for each kWh exported."""
    export_share: float = Field(1.0, ge=0)
    """The share of the export price that is passed on, such as 0.9."""
    export_fee_per_kwh: float = 0.0
    """Taken off what an exported kWh earns."""
    gas_per_kwh: Annotated[SeriesRef, Uses("price")] = 0.0
    """Price of each kWh of gas."""
    fixed_per_day: float = 0.0
    """Standing charge."""
    periods: tuple[Period, ...] = Field((), max_length=500)
    """Hours with terms of their own; where they overlap, the later in the list wins."""
    dated_adders: tuple[DatedAdder, ...] = Field((), max_length=1000)
    """Amounts on every kWh that change by date, such as each month's fuel adjustment."""
    demand: Demand | tuple[Demand, ...] | None = None
    """A charge on the peak of import, or a list of them."""
    net_metering: NetMetering | None = None
    """Export offsets import, kWh for kWh."""
    events: tuple[Event, ...] = ()
    """Demand-response events."""

    @field_validator("demand", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any, info: ValidationInfo) -> Any:
        """Validated as what it looks like, so that a mistake is reported once and not for each side of the union."""
        if isinstance(given, list | tuple):
            several: Any = Annotated[tuple[Demand, ...], Field(max_length=_MOST_DEMANDS)]
            return TypeAdapter(several).validate_python(given, context=info.context) or None
        return None if given is None else Demand.model_validate(given, context=info.context)

    def _shared(self, key: str) -> Any:
        """A shared term. A plugin that is older than the term may have a key of that name, and applies it itself."""
        return Tariff.model_fields[key].default if _redefined(type(self), key) else getattr(self, key)

    @property
    def demands(self) -> tuple[Demand, ...]:
        """`demand`, as a tuple of any length."""
        return (self.demand,) if isinstance(self.demand, Demand) else self.demand or ()

    @property
    def _energy_terms(self) -> list[Allowance | Netting]:
        """Those under which the price of a kWh depends on the kWh before it."""
        periods, netting = self._shared("periods"), self._shared("net_metering")
        capped = [Allowance(it, partial(self._over_cap, it)) for it in periods if it.up_to_kwh]
        return [*capped, *([Netting(netting, self._net_premium)] if netting else [])]

    @abstractmethod
    @returns(object, "Return an array with a price for each step; `outlook[30.0]` gives a constant one.", _price_fault)
    def import_price(self, outlook: Outlook) -> Array:
        """The price of a kWh in each step. Use numpy's broadcasting: `outlook[name]` may hold a row a scenario."""

    def with_periods(self, outlook: Outlook, price: Array, adder: float = 0.0) -> Array:
        """A price and an adder, each replaced in the `periods` that give one, and summed with the `dated_adders`."""
        periods, dated = self._shared("periods"), dated_sum(self._shared("dated_adders"), outlook.timeline)
        if not periods:
            return price + adder + dated
        return (
            in_periods(periods, "per_kwh", outlook, price)
            + in_periods(periods, "adder_per_kwh", outlook, adder)
            + dated
        )

    def _buy(self, outlook: Outlook) -> Array:
        price = np.asarray(self.import_price(outlook))
        return price if self.applies_periods else self.with_periods(outlook, price)

    def _export_price(self, outlook: Outlook) -> Array:
        price = outlook[self.export_per_kwh] * self._shared("export_share") - self._shared("export_fee_per_kwh")
        return in_periods(self._shared("periods"), "export_per_kwh", outlook, price)

    def _sell(self, outlook: Outlook) -> Array:
        return self._buy(outlook) if self._shared("net_metering") else self._export_price(outlook)

    def _over_cap(self, capped: Period, outlook: Outlook) -> Array:
        terms = {"per_kwh": capped.beyond_per_kwh} | ({"adder_per_kwh": None} if capped.beyond_per_kwh is None else {})
        periods = tuple(it.model_copy(update=terms) if it is capped else it for it in self.periods)
        return self.model_copy(update={"periods": periods})._buy(outlook) - self._buy(outlook)

    def _net_premium(self, outlook: Outlook) -> Array:
        excess = self.net_metering.excess_per_kwh if self.net_metering else None
        return self._buy(outlook) - (self._export_price(outlook) if excess is None else excess)

    @returns(Prices, "Return `Prices(buy, sell, gas)`.")
    def prices(self, outlook: Outlook, meter: Meter | None) -> Prices:
        """The marginal prices to plan by; `meter` is None in a plan of the whole period."""
        buy = self._buy(outlook)
        for event in self.events:
            buy = buy + event.price_signal(outlook.timeline)
        prices = Prices(buy, self._sell(outlook), outlook[self.gas_per_kwh], outlook.timeline.hours)
        for term in self._energy_terms:
            prices = term.marginal(prices, outlook, meter) if meter else prices
        return prices

    @returns((list, tuple), "Return a list of sentences.")
    def caveats(self) -> list[str]:
        """Warnings about the tariff itself, such as a rate that is unverified."""
        return []

    @returns(MAPPING, "Return the new state as a dict that JSON can hold, starting from `super().remember(...)`.")
    def remember(self, state: TariffState, usage: Usage) -> TariffState:
        """The state after one more step. It starts empty, is `meter.state` elsewhere, and is stored as JSON."""
        for demand in self.demands:
            state = demand.remember(state, usage)
        for term in self._energy_terms:
            state = term.remember(state, usage)
        return state

    @returns(dict, 'Return a dict of numbers, such as `{"capacity": 220.0}`.', holding(Real))
    def settle(self, meter: Meter, month: int) -> dict[str, float]:
        """What the month under way owes so far, beyond the prices of its kWh. `bill` adds up each month's."""
        parts: dict[str, float] = {}
        for each in (
            *(it.settle(meter, month) for it in self.demands),
            *(it.settle(meter, month) for it in self._energy_terms),
        ):
            parts |= {name: parts.get(name, 0.0) + amount for name, amount in each.items()}
        return parts

    @returns((list, tuple), "Return a list of `Peak`, starting from `super().demand_peaks(...)`.", holding(Peak))
    def demand_peaks(self, meter: Meter, timeline: Timeline, closes_at: float | None) -> Sequence[Peak]:
        """Its charges on power at a timeline's start, always as many. They are all that a rolling plan needs."""
        return [demand.peak(meter, timeline, closes_at) for demand in self.demands]

    @returns(MAPPING, "Return the new state as a dict, starting from `super().correct_peak(...)`.")
    def correct_peak(self, state: TariffState, kw: float, month: int, only: bool) -> TariffState:
        """The state with a month's demand set by hand and, unless it is the `only` one meant, none left higher."""
        for index, demand in enumerate(self.demands):
            state = demand.corrected(state, kw, month, only, lower=index > 0)
        return state

    def book(self, meter: Meter, usage: Usage) -> None:
        """Internal. Carry one step into a meter and its state."""
        import_kw = float(usage.import_kw[0])
        meter.record(usage.outlook.timeline, import_kw, import_kw - usage.unmetered_kw)
        meter.state = self.remember(meter.state, usage)

    def build(self, block: Block, model: Builder) -> None:
        """Add the cost of what the devices import, export and burn."""
        block.buy, block.sell = model.series(), model.series()
        bought, sold = model._so_far("import"), model._so_far("export")
        model._cost_each_step(lambda t: model.hours * (block.buy[t] * bought(t) - block.sell[t] * sold(t)))
        if model.uses("gas"):
            block.gas = model.series()
            for t in model.steps:
                model.cost(-model.hours * block.gas[t] * model.total("gas", t))
        for index, term in enumerate(self._energy_terms):
            term.build(_inner(block, f"term_{index}"), model)
        if model.period is None:
            for index, peak in enumerate(self.demand_peaks(Meter(), any_step(model), None)):
                build_peak(_inner(block, f"demand_{index}"), model, peak)
        else:
            for index, demand in enumerate(self.demands):
                demand.build(_inner(block, f"demand_{index}"), model)

    @returns(MAPPING, "Return a dict with a value for each mutable `Param`, by name.")
    def inputs(self, situation: Situation) -> Inputs:
        """A value for each mutable `Param` of the block."""
        prices = situation.prices
        peaks = map(partial(peak_inputs, situation), situation.peaks, situation.accepted_kw)
        demands = list(peaks)
        if situation.whole_period:  # such a situation is also put to rolling models
            for index, demand in enumerate(self.demands):
                demands[index] = {**demands[index], **demand.inputs(situation)}
        inner = {"term": [term.inputs(situation) for term in self._energy_terms], "demand": demands}
        return {"buy": prices.buy, "sell": prices.sell, "gas": prices.gas} | {
            f"{kind}_{index}.{name}": value
            for kind, blocks in inner.items()
            for index, values in enumerate(blocks)
            for name, value in values.items()
        }

    @returns(dict, 'Return a dict of numbers, such as `{"energy": 120.0}`.', holding(Real))
    def bill(self, usage: Usage) -> dict[str, float]:
        """The parts of the bill, which add up to its total; earnings are negative."""
        outlook, timeline = usage.outlook, usage.outlook.timeline
        fixed = in_periods(self._shared("periods"), "fixed_per_day", outlook, self.fixed_per_day)
        parts = {
            "energy": float(self._buy(outlook) @ usage.import_kw) * timeline.hours,
            "export": 0.0 - float(self._sell(outlook) @ usage.export_kw) * timeline.hours,
            "gas": float(outlook[self.gas_per_kwh] @ usage.gas_kw) * timeline.hours,
            "fixed": float(fixed.sum()) * timeline.hours / 24,
            "demand": sum((it.charge(timeline, usage.import_kw, outlook.country) for it in self.demands), 0.0),
        }
        if self._energy_terms or type(self).settle is not Tariff.settle:
            for name, amount in self._settled(usage).items():
                parts[name] = parts.get(name, 0.0) + amount
        if self.events:
            parts["demand_response"] = 0.0 - sum(event.reward(usage) for event in self.events)
        return parts

    def _settled(self, usage: Usage) -> dict[str, float]:
        """What a run's months owe, but for the demand charges: `bill` has those, as a later peak may reach back."""
        meter, months = usage.meter.copy() if usage.meter else Meter(), usage.outlook.timeline.months.tolist()
        owed: dict[str, float] = defaultdict(float)
        for name, amount in self.settle(meter, months[0]).items():
            owed[name] -= 0.0 if name in self.monthly_parts or not usage.meter else amount
        for index, month in enumerate(months):
            self.book(meter, usage.part(index, 1))
            if months[index + 1 : index + 2] != [month]:
                for name, amount in self.settle(meter, month).items():
                    owed[name] += amount
                owed["demand"] -= sum(demand.settle(meter, month)["demand"] for demand in self.demands)
        return owed
