"""Prices that step with the month's consumption."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from math import inf
from typing import Any, ClassVar

import numpy as np
from pydantic import Field, model_validator

from ems_core import Array, Block, Builder, Inputs, Meter, Outlook, Prices, Settings, Situation, Usage, mistake, pyo
from ems_plugins.tariffs.with_presets import WithPresets

_TRUSTED_HOURS = 72  # of a month, before its own pace says more than last month's


class Tier(Settings):
    """One block of a month's import."""

    up_to_kwh: float | None = Field(None, gt=0)
    """Where it ends; leave it out of the last."""
    per_kwh: float
    """Price of each kWh in it."""


class Tiered(WithPresets):
    """Tiers restart each calendar month. A plan prices energy at the tier that the month is on course to end in.

    Energy in a period with a price of its own is in no tier. Under net metering, the tiers go by the net import.
    """

    kind: ClassVar[str] = "tiered"

    tiers: tuple[Tier, ...] = Field(min_length=1, max_length=20)
    """The tiers, lowest first."""
    adder_per_kwh: float = 0.0
    """Added in every tier, such as a fuel adjustment and a surcharge."""

    @model_validator(mode="after")
    def _tiers_rise(self) -> "Tiered":
        if self._edges[-1] != inf or any(upper <= lower for lower, upper in pairwise(self._edges)):
            raise mistake("tiers", "the tiers are out of order", "Give a rising `up_to_kwh` to all but the last.")
        if self.net_metering and self._falling:
            raise mistake(
                "net_metering", "it cannot go with tiers that get cheaper", "Use the price of your usual tier."
            )
        return self

    @property
    def _edges(self) -> list[float]:
        return [0.0, *(tier.up_to_kwh or inf for tier in self.tiers)]

    @property
    def _extras(self) -> list[float]:
        """Each tier's price above the first's."""
        return [tier.per_kwh - self.tiers[0].per_kwh for tier in self.tiers]

    @property
    def _falling(self) -> bool:
        return any(later < earlier for earlier, later in pairwise(self._extras))

    def import_price(self, outlook: Outlook) -> Array:
        return self.with_periods(outlook, outlook[self.tiers[0].per_kwh], self.adder_per_kwh)

    def _tiered_share(self, outlook: Outlook) -> Array:
        """How much of each step has no period's price."""
        return (self.with_periods(outlook, outlook[1.0]) - self.with_periods(outlook, outlook[0.0])).round(9)

    def _tiered_kwh(self, meter: Meter, month: int) -> float:
        return meter.import_kwh.get(month, 0.0) - float(meter.state.get("in no tier", {}).get(str(month), 0.0))

    def remember(self, state: Mapping[str, Any], usage: Usage) -> Mapping[str, Any]:
        state, step = super().remember(state, usage), usage.outlook.timeline
        if not (self.periods or self.net_metering):
            return state
        net_kw = usage.import_kw[0] - (usage.export_kw[0] if self.net_metering else 0.0)
        left_out = float(usage.import_kw[0] - net_kw * self._tiered_share(usage.outlook)[0]) * step.hours
        month, months = str(step.months[0]), state.get("in no tier", {})
        return {**state, "in no tier": {**months, month: months.get(month, 0.0) + left_out}}

    def settle(self, meter: Meter, month: int) -> dict[str, float]:
        kwh, tiers = self._tiered_kwh(meter, month), zip(pairwise(self._edges), self._extras, strict=True)
        dearer = sum(extra * (min(max(kwh, lower), upper) - lower) for (lower, upper), extra in tiers)
        return super().settle(meter, month) | {"energy": dearer}

    def prices(self, outlook: Outlook, meter: Meter | None) -> Prices:
        prices = super().prices(outlook, meter)
        if meter is None:
            return prices
        month = int(outlook.timeline.months[0])
        recent = [month] if meter.hours.get(month, 0) >= _TRUSTED_HOURS else [month - 1, month]
        hours = sum(meter.hours.get(each, 0.0) for each in recent)
        pace_kw = sum(self._tiered_kwh(meter, each) for each in recent) / hours if hours else 0.0
        days_left = np.datetime64(month + 1, "M").astype("datetime64[D]").astype(int) - outlook.timeline.days[0]
        hours_left = 24 * days_left - outlook.timeline.clock[0] / 3600
        projected = max(self._tiered_kwh(meter, month) + pace_kw * hours_left, 0.0)
        tier = int(np.searchsorted(self._edges, projected, side="right")) - 1
        extra = self._extras[tier] * (self._tiered_share(outlook) if self.periods else 1.0)
        return replace(prices, buy=prices.buy + extra, sell=prices.sell + extra if self.net_metering else prices.sell)

    def build(self, block: Block, model: Builder) -> None:
        super().build(block, model)
        if model.period is None:
            return
        month_of, tiers = model.period.months, range(len(self.tiers))
        months, widths = np.unique(month_of).tolist(), np.diff(self._edges).tolist()
        block.used, block.tier_rules = (
            pyo.Var(months, tiers, bounds=lambda _, m, i: (0, widths[i])),
            pyo.ConstraintList(),
        )
        block.filled = pyo.Var(months, tiers[:-1] if self._falling else [], within=pyo.Binary)
        block.tiered, netted = model.series(), float(bool(self.net_metering))
        block.net_export = pyo.Var(months, bounds=(0, None if netted else 0))
        for month in months:
            steps = np.flatnonzero(month_of == month).tolist()
            imported = sum(
                block.tiered[t] * (model.total("import", t) - netted * model.total("export", t)) for t in steps
            )
            block.tier_rules.add(
                sum(block.used[month, i] for i in tiers) == model.hours * imported + block.net_export[month]
            )
            model.cost(sum(extra * block.used[month, i] for i, extra in enumerate(self._extras)))
        for month, i in block.filled:  # a cheaper tier opens only once the one before it is used up
            block.tier_rules.add(block.used[month, i] >= widths[i] * block.filled[month, i])
            most = min(widths[i + 1], 1000 * self._edges[-2])
            block.tier_rules.add(block.used[month, i + 1] <= most * block.filled[month, i])

    def inputs(self, situation: Situation) -> Inputs:
        return {**super().inputs(situation), "tiered": self._tiered_share(situation.outlook)}
