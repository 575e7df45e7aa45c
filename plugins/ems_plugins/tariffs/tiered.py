"""Prices that step with the month's consumption."""

from dataclasses import replace
from itertools import pairwise
from math import inf
from typing import ClassVar

import numpy as np
import pyomo.environ as pyo
from pydantic import Field, model_validator

from ems_core import Array, Block, Builder, Meter, Outlook, Prices, Settings, Usage, mistake
from ems_plugins.tariffs.with_presets import WithPresets

_TRUSTED_HOURS = 72  # of a month, before its own pace says more than last month's


class Tier(Settings):
    """One block of a month's import."""

    up_to_kwh: float | None = Field(None, gt=0)
    """Where it ends; leave it out of the last."""
    per_kwh: float
    """Price of each kWh in it."""


class Tiered(WithPresets):
    """Tiers restart each calendar month. A plan prices energy at the tier that the month is on course to end in."""

    kind: ClassVar[str] = "tiered"

    tiers: tuple[Tier, ...] = Field(min_length=1, max_length=20)
    """The tiers, lowest first."""
    adder_per_kwh: float = 0.0
    """Added in every tier, such as a fuel adjustment and a surcharge."""

    @model_validator(mode="after")
    def _tiers_rise(self) -> "Tiered":
        if self._edges[-1] != inf or any(upper <= lower for lower, upper in pairwise(self._edges)):
            raise mistake("tiers", "the tiers are out of order", "Give a rising `up_to_kwh` to all but the last.")
        return self

    @property
    def _edges(self) -> list[float]:
        return [0.0, *(tier.up_to_kwh or inf for tier in self.tiers)]

    @property
    def _extras(self) -> list[float]:
        """Each tier's price above the first's."""
        return [tier.per_kwh - self.tiers[0].per_kwh for tier in self.tiers]

    def import_price(self, outlook: Outlook) -> Array:
        return outlook[self.tiers[0].per_kwh + self.adder_per_kwh]

    def prices(self, outlook: Outlook, meter: Meter | None) -> Prices:
        prices = super().prices(outlook, meter)
        if meter is None:
            return prices
        month = int(outlook.timeline.months[0])
        recent = [month] if meter.hours.get(month, 0) >= _TRUSTED_HOURS else [month - 1, month]
        hours = sum(meter.hours.get(each, 0.0) for each in recent)
        pace_kw = sum(meter.import_kwh.get(each, 0.0) for each in recent) / hours if hours else 0.0
        days_left = np.datetime64(month + 1, "M").astype("datetime64[D]").astype(int) - outlook.timeline.days[0]
        hours_left = 24 * days_left - outlook.timeline.clock[0] / 3600
        projected = meter.import_kwh.get(month, 0.0) + pace_kw * hours_left
        tier = int(np.searchsorted(self._edges, projected, side="right")) - 1
        return replace(prices, buy=prices.buy + self._extras[tier])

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
        falling = any(later < earlier for earlier, later in pairwise(self._extras))
        block.filled = pyo.Var(months, tiers[:-1] if falling else [], within=pyo.Binary)
        for month in months:
            imported = sum(model.total("import", t) for t in np.flatnonzero(month_of == month).tolist())
            block.tier_rules.add(sum(block.used[month, i] for i in tiers) == model.hours * imported)
            model.cost(sum(extra * block.used[month, i] for i, extra in enumerate(self._extras)))
        for month, i in block.filled:  # a cheaper tier opens only once the one before it is used up
            block.tier_rules.add(block.used[month, i] >= widths[i] * block.filled[month, i])
            most = min(widths[i + 1], 1000 * self._edges[-2])
            block.tier_rules.add(block.used[month, i + 1] <= most * block.filled[month, i])

    def bill(self, usage: Usage) -> dict[str, float]:
        timeline, parts = usage.outlook.timeline, super().bill(usage)
        monthly = np.bincount(timeline.months - timeline.months[0], usage.import_kw) * timeline.hours
        for (lower, upper), extra in zip(pairwise(self._edges), self._extras, strict=True):
            parts["energy"] += extra * float((np.clip(monthly, lower, upper) - lower).sum())
        return parts
