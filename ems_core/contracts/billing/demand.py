"""The charge on peak import: what it remembers, what it bills, and what it tells a plan."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import accumulate, pairwise
from math import inf
from typing import Any, Literal

import numpy as np
from pydantic import Field, model_validator

from ems_core.contracts.billing.hours import Hours
from ems_core.contracts.billing.meter import DEMAND_WINDOW, Meter, TariffState
from ems_core.contracts.billing.peak import Peak, into_interval
from ems_core.contracts.billing.peak_model import (
    any_step,
    beyond_reach_kw,
    build_means,
    build_peak,
    mean_inputs,
    peak_inputs,
)
from ems_core.contracts.billing.prices import Usage
from ems_core.contracts.builder import Block, Builder, Inputs
from ems_core.contracts.modelling import pyo
from ems_core.contracts.outlook import Outlook
from ems_core.contracts.situation import Situation
from ems_core.series.timeline import DAY, Array, Mask, Timeline
from ems_core.settings import Settings, mistake, parse_duration

RATCHET_MONTHS = 12
_ON_THE_EDGE_KW = 1e-5  # a plan that aims at the edge of a step is not moved up by rounding


def demand_kw(timeline: Timeline, import_kw: Array, interval: int = DEMAND_WINDOW) -> Array:
    """For each step, the mean import of its interval; a longer step stands as it is."""
    if timeline.step >= interval:
        return import_kw
    which = np.unique(timeline.times - into_interval(timeline, interval), return_inverse=True)[1]
    return np.asarray(np.bincount(which, import_kw) / np.bincount(which), dtype=float)[which]


def _month_of(time: float, timeline: Timeline) -> int:
    return int(Timeline(int(time), 1, 1, timeline.zone).months[0])


class Step(Settings):
    """One step of a fee."""

    up_to_kw: float | None = Field(None, gt=0)
    """The highest demand that it covers; leave it out of the last."""
    per_month: float = Field(ge=0)
    """The whole fee for a month whose demand falls in it."""


class Demand(Hours):
    """Charged for every calendar month that a run touches, on the highest mean import within its hours."""

    per_kw_month: float = Field(0.0, ge=0)
    """Price of a kW of peak for one month."""
    steps: tuple[Step, ...] = Field((), max_length=30)
    """Instead: a fee in steps, lowest first."""
    interval: Literal["15min", "30min", "1h"] = "30min"
    """The time over which import is averaged."""
    peaks: int = Field(1, ge=1, le=31)
    """A month's demand is the mean of this many of its highest peaks, each on a different day."""
    min_kw: float = Field(0.0, ge=0)
    """The least power that is billed."""
    basis: Literal["monthly", "ratchet", "period"] = "monthly"
    """Whose peak a month pays for: its own, that of itself and the 11 before, or the whole run's."""
    prior_peak_kw: float = Field(0.0, ge=0)
    """A peak set before the run; it counts as set in the run's first month."""

    @model_validator(mode="after")
    def _is_sound(self) -> "Demand":
        if not self.steps and "per_kw_month" not in self.model_fields_set:
            raise mistake("per_kw_month", "is missing", "Add `per_kw_month`, or a fee in `steps`.")
        if self.steps and self.per_kw_month:
            raise mistake("steps", "there is a price per kW too", "Keep one, or list them as two charges.")
        fees = self._fees
        if fees and (fees[-1][0] != inf or any(b[0] <= a[0] or b[1] < a[1] for a, b in pairwise(fees))):
            cure = "Give a rising `up_to_kw` to all but the last, and no fee under the one before."
            raise mistake("steps", "the steps are out of order", cure)
        for key, time in (("from", self.start), ("to", self.end)):
            if time % self.seconds:
                raise mistake(key, f"it cuts an interval of {self.interval}", "Move it, or shorten `interval`.")
        return self

    @property
    def seconds(self) -> int:
        """The length of its interval."""
        return int(parse_duration(self.interval))

    @property
    def remembers(self) -> bool:
        """Whether it needs a state: the meter itself keeps each month's highest half hour."""
        return not (self.interval == "30min" and self.peaks == 1 and self.always)

    @property
    def _fees(self) -> list[tuple[float, float]]:
        return [(step.up_to_kw or inf, step.per_month) for step in self.steps]

    @property
    def _key(self) -> str:
        """Names what is measured, so that the peaks outlive a change of price."""
        hours = self.start, self.end, self.days, self.months, self.clock, self.since, self.until
        return f"demand {self.interval} {self.peaks} {' '.join(map(str, hours))}"

    def _inside(self, timeline: Timeline, country: str | None) -> Mask:
        return np.ones(timeline.steps, dtype=bool) if self.always else self.share(timeline, country) > 0

    def _is_billed(self, month: int) -> bool:
        first = (self.since.year - 1970) * 12 + self.since.month - 1 if self.since else month
        until = self.until and (self.until.year - 1970) * 12 + self.until.month - 1 + (self.until.day > 1)
        return first <= month < (until or inf) and (not self.months or month % 12 + 1 in self.months)

    def _counts(self, peak_month: int, billed_month: int) -> bool:
        reach = 1 if self.basis == "monthly" else RATCHET_MONTHS
        return self.basis == "period" or 0 <= billed_month - peak_month < reach

    def _highest(self, daily_kw: Iterable[float]) -> list[float]:
        return sorted(daily_kw, reverse=True)[: self.peaks]

    def _month_kw(self, daily_kw: Iterable[float]) -> float:
        highest = self._highest(daily_kw)
        return sum(highest) / max(len(highest), 1)

    def _monthly_kw(self, meter: Meter) -> dict[int, float]:
        if not self.remembers:
            return meter.peak_kw
        months = meter.state.get(self._key, {}).get("months", {})
        return dict.fromkeys(meter.hours, 0.0) | {int(it): self._month_kw(days.values()) for it, days in months.items()}

    def _billed_kw(self, peaks: Mapping[int, float], month: int, first: int) -> float:
        prior = self.prior_peak_kw if self._counts(first, month) else 0.0
        return max([prior, self.min_kw, *(kw for set_in, kw in peaks.items() if self._counts(set_in, month))])

    def _fee(self, peaks: Mapping[int, float], month: int) -> float:
        kw = self._billed_kw(peaks, month, min(peaks, default=month))
        stepped = next((fee for edge, fee in self._fees if kw <= edge + _ON_THE_EDGE_KW), 0.0)
        return (self.per_kw_month * kw + stepped) * self._is_billed(month)

    def remember(self, state: TariffState, usage: Usage) -> TariffState:
        """Keeps the interval under way, and each month's highest days."""
        step, own = usage.outlook.timeline, state.get(self._key, {})
        if not self.remembers or not self._inside(step, usage.outlook.country)[0]:
            return state
        metered_kw = float(usage.import_kw[0]) - usage.unmetered_kw
        mean = self._carried_kw(state, step) + metered_kw * min(1.0, step.step / self.seconds)
        month, today, months = str(step.months[0]), str(step.days[0]), own.get("months", {})
        days = months.get(month, {})
        if mean > days.get(today, -1.0):
            kept = sorted((day for day in days if day != today), key=days.get, reverse=True)[: self.peaks]
            months = {**months, month: {**{day: days[day] for day in kept}, today: mean}}
        opened = step.start - int(into_interval(step, self.seconds)[0])
        return {**state, self._key: {"interval": [opened, mean], "months": months}}

    def _carried_kw(self, state: TariffState, timeline: Timeline) -> float:
        opened, kw = state.get(self._key, {}).get("interval", (None, 0.0))
        return float(kw) if opened == timeline.start - int(into_interval(timeline, self.seconds)[0]) else 0.0

    def corrected(self, state: TariffState, kw: float, month: int, only: bool, lower: bool = False) -> TariffState:
        """Set a month's demand, or just `lower` its peaks; unless it is the `only` one, lower the others too."""
        if not self.remembers:
            return state
        own = state.get(self._key, {})
        months = {
            each: days if only and each != str(month) else {day: min(peak, kw) for day, peak in days.items()}
            for each, days in own.get("months", {}).items()
        }
        if not lower:
            months[str(month)] = {f"corrected {index}": kw for index in range(self.peaks)}
        opened, carried = own.get("interval", (0, 0.0))
        return {**state, self._key: {"interval": [opened, min(carried, kw)], "months": months}}

    def settle(self, meter: Meter, month: int) -> dict[str, float]:
        """The month's fee, on the peaks so far."""
        return {"demand": self._fee(self._monthly_kw(meter), month)}

    def charge(self, timeline: Timeline, import_kw: Array, country: str | None = None) -> float:
        """The fees of a whole run, in which a later peak may reach back."""
        peaks = self._run_peaks(timeline, import_kw, country)
        return sum(self._fee(peaks, month) for month in peaks)

    def _most_billed_kw(self, timeline: Timeline, import_kw: Array, country: str | None) -> float:
        """The highest demand that any month of a whole run pays for."""
        peaks = self._run_peaks(timeline, import_kw, country)
        return max(self._billed_kw(peaks, month, min(peaks)) * self._is_billed(month) for month in peaks)

    def _run_peaks(self, timeline: Timeline, import_kw: Array, country: str | None) -> dict[int, float]:
        inside, months = self._inside(timeline, country), timeline.months
        demand, peaks = demand_kw(timeline, import_kw, self.seconds), {}
        for month in np.unique(months).tolist():
            counted = inside & (months == month)
            firsts = np.unique(timeline.days[counted], return_index=True)[1]
            peaks[month] = self._month_kw(np.maximum.reduceat(demand[counted], firsts).tolist() if firsts.size else ())
        return peaks

    def peak(self, meter: Meter, timeline: Timeline, closes_at: float | None) -> Peak:
        """The terms at the start of a timeline, in a run that ends at `closes_at` or never."""
        month, monthly = int(timeline.months[0]), self._monthly_kw(meter)
        first = min(monthly, default=month)
        usable = 1 if self.basis == "monthly" else RATCHET_MONTHS
        billed = usable
        if closes_at is not None:
            left = max(1, _month_of(closes_at - 1, timeline) - month + 1)
            usable = left if self.basis == "period" else min(usable, left)
            billed = month - first + left if self.basis == "period" else usable
        days_on = np.datetime64(month + usable, "M").astype("datetime64[D]").astype(int) - timeline.days[0]
        until = float(timeline.start - timeline.clock[0] + days_on * DAY)
        paid = self._billed_kw(monthly, month + usable - 1, first)
        peak = Peak(paid, self.per_kw_month * billed, billed, min(until, closes_at or until), afresh_kw=self.min_kw)
        days = {"month": monthly.get(month, 0.0)}
        if self.remembers:
            days = meter.state.get(self._key, {}).get("months", {}).get(str(month), {})
            today = int(timeline.days[0])
            exempt = partial(self._exempt_kw, today, days.get(str(today), 0.0))
            peak = replace(
                peak, interval=self.seconds, carried_kw=self._carried_kw(meter.state, timeline), exempt_kw=exempt
            )
        else:
            peak = replace(peak, carried_kw=meter.carried_kw(timeline.start))
        if self.peaks == 1 and not self.steps:
            return peak
        floor = self._billed_kw({it: kw for it, kw in monthly.items() if it != month}, month + usable - 1, first)
        return self._with_levels(replace(peak, reached_kw=paid), self._highest(days.values()), floor)

    def _with_levels(self, peak: Peak, highest: list[float], floor_kw: float) -> Peak:
        """The import that every further day may reach, for the mean of the highest to stay as it is, or in a step."""
        sums = list(accumulate([*highest, *[0.0] * (self.peaks - len(highest))], initial=0.0))
        least = max(sums[-1] / self.peaks, floor_kw)

        def level(mean_kw: float) -> float:
            return min((self.peaks * mean_kw - sums[kept]) / (self.peaks - kept) for kept in range(self.peaks))

        if not self.steps:
            return replace(peak, paid_kw=max(level(least), 0.0))
        (edge, fee), *higher = [(edge, fee) for edge, fee in self._fees if least <= edge + _ON_THE_EDGE_KW]
        steps = tuple((level(kw), (dearer - fee) * peak.months_billed) for kw, dearer in higher)
        afresh = next(kw for kw, _ in self._fees if self.min_kw <= kw)
        cost = steps[0][1] if steps else 0.0
        return replace(peak, paid_kw=max(level(edge), 0.0), cost_per_kw=cost, steps=steps, afresh_kw=afresh)

    def _exempt_kw(self, today: int, today_kw: float, outlook: Outlook) -> Array:
        timeline = outlook.timeline
        return np.where(self._inside(timeline, outlook.country), today_kw * (timeline.days == today), inf)

    def build(self, block: Block, model: Builder) -> None:
        """Add the charge to a tariff's block."""
        if model.period is None:
            build_peak(block, model, self.peak(Meter(), any_step(model), None))
            return
        mean, period = build_means(block, model, self.seconds), model.period
        month_of, day_of = period.months.tolist(), period.days.tolist()
        months, first = sorted(set(month_of)), month_of[0]
        block.peak = pyo.Var(months, bounds=lambda _, month: (self.prior_peak_kw * (month == first), None))
        if self.peaks == 1:
            block.under_peak = pyo.Constraint(model.steps, rule=lambda b, t: mean(t) <= b.peak[month_of[t]])
        else:  # the mean of the n highest d is the least, over z, of z + Σ max(d − z, 0) ÷ n
            days = dict(zip(day_of, month_of, strict=True))
            block.weight = pyo.Param(months, mutable=True, initialize=0.0)
            block.level, block.above = pyo.Var(months, bounds=(0, None)), pyo.Var(list(days), bounds=(0, None))
            block.under_peak = pyo.Constraint(
                model.steps, rule=lambda b, t: mean(t) <= b.level[month_of[t]] + b.above[day_of[t]]
            )
            block.mean_of_highest = pyo.Constraint(
                months,
                rule=lambda b, m: b.peak[m] >= b.level[m] + b.weight[m] * sum(b.above[d] for d in days if days[d] == m),
            )
        billed = [month for month in months if self._is_billed(month)]
        block.billed = pyo.Var(billed, bounds=(self.min_kw, None))
        pairs = [(set_in, month) for month in billed for set_in in months if self._counts(set_in, month)]
        block.billed_peak = pyo.Constraint(pairs, rule=lambda b, set_in, month: b.billed[month] >= b.peak[set_in])
        model.cost(self.per_kw_month * sum(block.billed.values()))
        if len(self.steps) > 1:
            self._build_steps(block, model, billed)

    def _build_steps(self, block: Block, model: Builder, months: list[int]) -> None:
        """Each step that a month climbs widens its demand and adds to its fee."""
        block.most_kw = model.number()
        edges: list[Any] = [*(edge for edge, _ in self._fees[:-1]), block.most_kw]
        climbs = range(1, len(edges))
        block.climbed, block.in_turn = pyo.Var(months, climbs, within=pyo.Binary), pyo.ConstraintList()
        block.in_step = pyo.Constraint(
            months,
            rule=lambda b, m: (
                b.billed[m] <= edges[0] + sum((edges[i] - edges[i - 1]) * b.climbed[m, i] for i in climbs)
            ),
        )
        for month, i in block.climbed:
            model.cost((self.steps[i].per_month - self.steps[i - 1].per_month) * block.climbed[month, i])
            if i > 1:
                block.in_turn.add(block.climbed[month, i] <= block.climbed[month, i - 1])

    def inputs(self, situation: Situation) -> Inputs:
        """The values for what `build` adds."""
        timeline = situation.timeline
        if not situation.whole_period:
            peak = self.peak(situation.meter, timeline, situation.closes_at)
            return peak_inputs(situation, peak, situation.accepted_peak_kw)
        inside, months = self._inside(timeline, situation.outlook.country), timeline.months
        days = [len(np.unique(timeline.days[inside & (months == month)])) for month in np.unique(months)]
        highest = max([self.min_kw, self.prior_peak_kw, *(edge for edge, _ in self._fees[:-1])])
        return mean_inputs(situation, self.seconds, inside, 0.0) | {
            "weight": 1 / np.clip(days, 1, self.peaks),
            "most_kw": beyond_reach_kw(situation, highest),
        }
