"""Puts the site's model and the plain site's to the same experiments, and acts on how their answers differ."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf

import numpy as np

from ems_core import Array, DevicePlan, Plan, Situation, Store, Worth
from ems_plugins.controllers.model_check.plain_site import built_and_fed_alike, plain_grid, plain_situation
from ems_plugins.controllers.model_check.probe import Probe, Steering

_PUSH = 2.0  # times the top price: more than any trade earns, and less than a soft limit costs
_SAME_COST = 2e-4  # of the money that a push moves; the weights that break ties come to about half of this
_SAME_KW = 1e-4
_APART = 0.02  # of a store's range of power: closer trials would only magnify the solver's tolerance
_HAIR_KWH = 1e-6


class Models:
    """The two models of one site. They are compiled again only when their shape changes."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._compiled: dict[str, tuple[object, Probe]] = {}

    def compared(
        self,
        situation: Situation,
        seen: Situation,
        stores: Mapping[str, Store],
        others: Sequence[str],
        joint: Plan | None,
    ) -> "Comparison":
        """For the site as it is and as the dynamic program has `seen` it, with the `others` held to the joint plan."""
        plain, names = plain_situation(seen, stores), [*stores, *others]
        shape = [(name, replace(store, energy_kwh=0.0)) for name, store in stores.items()]
        own_probe = self._probe("own", names, situation, names)
        plain_probe = self._probe(
            "plain", (shape, plain_grid(seen), [(it.interval, not it.steps) for it in seen.peaks]), plain, list(stores)
        )
        held = {name: joint.quantities[name]["supply_kw"] for name in others} if joint else {}
        return Comparison(situation, plain, own_probe, plain_probe, stores, held)

    def _probe(self, key: str, shape: object, situation: Situation, names: Sequence[str]) -> Probe:
        if key not in self._compiled or self._compiled[key][0] != shape:
            self._compiled[key] = shape, Probe(situation.site, names, self._seconds)
        return self._compiled[key][1]


class Comparison:
    """Both models at one moment. A store's power is what it charges at, apart from any passive draw of its own."""

    def __init__(
        self,
        situation: Situation,
        plain: Situation,
        own: Probe,
        seen: Probe,
        stores: Mapping[str, Store],
        others_supply: Mapping[str, Array],
    ) -> None:
        self._situation, self._plain, self._own, self._seen, self._stores = situation, plain, own, seen, stores
        self._none = np.zeros(situation.timeline.steps)
        self._passive = {
            name: self._none + situation.site.devices[name].passive_kw(situation.outlook).get("electricity", 0.0)
            for name in (*stores, *others_supply)
        }
        self._others = {name: Steering(supply, held=1.0) for name, supply in others_supply.items()}
        self._others_kw = sum((self._passive[name] - supply for name, supply in others_supply.items()), self._none)
        integers = sum(count for owner, count in own.problem.integers.items() if owner not in others_supply)
        self._hidden_integers = integers > sum(seen.problem.integers.values())

    def _own_cost(self, steering: Mapping[str, Steering], load_kw: Array) -> tuple[float, dict[str, float]]:
        """The least cost in the site's model, and each store's power in the first step."""
        shifted = {name: replace(it, supply_kw=it.supply_kw + self._passive[name]) for name, it in steering.items()}
        cost, supply = self._own.solve(self._situation, shifted | self._others, load_kw, not self._hidden_integers)
        return cost, {name: float(self._passive[name][0] - supply[name][0]) for name in steering}

    def _plain_cost(self, steering: Mapping[str, Steering], load_kw: Array) -> tuple[float, dict[str, float]]:
        cost, supply = self._seen.solve(self._plain, steering, load_kw + self._others_kw, not self._hidden_integers)
        return cost, {name: -float(supply[name][0]) for name in steering}

    def is_plain_as_written(self) -> bool:
        """Whether the site's model is built by the plain site's code, with no more components and the same inputs.

        Nothing can be hidden in such a model, and that takes no solver to see.
        """
        return (
            not self._others
            and self._own.components <= self._seen.components
            and built_and_fed_alike(self._situation, self._plain)
        )

    def finds_hidden_terms(self) -> bool:
        """Whether the site's model has limits or costs for the stores that the plain site lacks.

        Prices in a square wave drive every store from full to empty and back at full power, and then the wave is turned
        over, so that each step is tried both ways; a load is added to take the discharge, and to reach the highest
        scenario. Equal models pay the same for that, over their cost when left alone: a convex set is known by its
        support function. Integers are not convex, so more of them than the plain site has count as hidden outright.
        """
        if self._hidden_integers:
            return True
        situation, stores, timeline = self._situation, self._stores, self._situation.timeline
        surplus = np.atleast_2d(replace(situation, outlook=situation.outlook.every_scenario()).passive_kw())
        worst_kw, out_kw = surplus.mean(axis=0) - surplus.min(axis=0), sum(it.discharge_kw for it in stores.values())
        swing = max(
            (it.ceiling_kwh - it.floor_kwh) / max(it.charge_kw, it.discharge_kw, 1e-9) for it in stores.values()
        )
        half = int(np.clip(np.ceil(swing / timeline.hours) + 1, 1, max(timeline.steps // 4, 1)))
        wave: Array = np.where(np.arange(timeline.steps) // half % 2, -1.0, 1.0)
        push = _PUSH * situation.prices.top + max(it.wear_per_kwh for it in stores.values())

        def hidden_cost(wave: Array) -> float:
            steering = dict.fromkeys(stores, Steering(self._none, price=push * wave))
            load_kw = np.where(wave < 0, out_kw, 0.0) + np.abs(wave) * worst_kw
            return self._own_cost(steering, load_kw)[0] - self._plain_cost(steering, load_kw)[0]

        moved = push * timeline.steps * timeline.hours * sum(it.charge_kw + it.discharge_kw for it in stores.values())
        alone = hidden_cost(self._none)
        return any(abs(hidden_cost(each) - alone) > _SAME_COST * moved / 2 for each in (wave, -wave))

    def corrected(self, name: str, plan: DevicePlan, joint: Plan) -> DevicePlan:
        """A store's plan for this step, with what the dynamic program cannot see added from the site's model.

        The store is held to a few powers p in both models, and the rest of the horizon is left free. The difference
        D(p) between their costs is a control variate: the value of the level that p leads to is the scenarios' value
        less D(p). So with nothing hidden the plan stays as it is. A power that only the plain site reaches is barred.
        """
        assert plan.worth
        store, situation, hours = self._stores[name], self._situation, self._situation.timeline.hours
        planned = {it: float(self._passive[it][0] - joint.quantities[it]["supply_kw"][0]) for it in self._stores}
        need_kw, room_kw = self._others_kw[0] - situation.passive_kw()[0], situation.export_room_kw()[0]
        first = np.r_[1.0, self._none[1:]]

        def held_to(kw: float) -> dict[str, Steering]:
            """The other stores keep to the joint plan, and give way last."""
            steering = {it: Steering(-first * power, 2 * first) for it, power in planned.items()}
            return steering | {name: Steering(-first * kw, first)}

        low, high = _reach_kw(store, hours)
        limits, hidden = list(plan.charging_kw), dict[float, float]()
        for asked in _trial_powers(low, high, planned[name], -need_kw):
            unplaced = -asked - sum(planned.values()) + planned[name] - need_kw - room_kw
            load_kw = first * max(unplaced, 0.0)  # the real load may be high enough to take it
            (own_cost, own), (plain_cost, plain) = (
                cost(held_to(asked), load_kw) for cost in (self._own_cost, self._plain_cost)
            )
            if abs(own[name] - plain[name]) > _SAME_KW:
                plain_cost = self._plain_cost(held_to(own[name]), load_kw)[0]
                if asked == low:
                    limits = [max(limit, own[name]) for limit in limits]
                if asked == high:
                    limits = [min(limit, own[name]) for limit in limits]
            if all(abs(own[name] - tried) > _APART * (high - low) for tried in hidden):
                hidden[own[name]] = own_cost - plain_cost

        powers = np.array(sorted(hidden))
        stored = hours * np.where(powers > 0, powers * store.charge_efficiency, powers / store.discharge_efficiency)
        worth = _less(plan.worth, store.energy_kwh, store.energy_kwh + stored, np.array([hidden[kw] for kw in powers]))
        return replace(plan, worth=worth, charging_kw=(limits[0], limits[1]))


def _reach_kw(store: Store, hours: float) -> tuple[float, float]:
    out = max(store.energy_kwh - store.floor_kwh, 0.0) * store.discharge_efficiency / hours
    room = max(store.ceiling_kwh - store.energy_kwh, 0.0) / store.charge_efficiency / hours
    return -min(out, store.discharge_kw), min(room, store.charge_kw)


def _trial_powers(low: float, high: float, planned: float, surplus: float) -> list[float]:
    """The ends of the range, and the powers at which a cost is likely to bend."""
    powers = [low, high]
    for kw in (0.0, planned, surplus):
        if low < kw < high and min(abs(kw - tried) for tried in powers) > _APART * (high - low):
            powers.append(kw)
    return powers


def _less(worth: Worth, energy_kwh: float, reached_kwh: Array, cost: Array) -> Worth:
    """The worth less the slope of a piecewise linear cost of the level, made to fall both ways from the present one."""
    if len(reached_kwh) < 2:
        return worth
    bends = np.r_[reached_kwh, energy_kwh]
    levels = np.unique(np.r_[worth.levels_kwh, bends - _HAIR_KWH, bends + _HAIR_KWH])
    levels = levels[(levels >= worth.levels_kwh[0]) & (levels <= worth.levels_kwh[-1])]
    slope = (np.diff(cost) / np.diff(reached_kwh))[np.searchsorted(reached_kwh[1:-1], levels)]
    per_kwh = np.interp(levels, worth.levels_kwh, worth.per_kwh) - slope
    under = np.maximum.accumulate(per_kwh[levels < energy_kwh][::-1])[::-1]
    over = np.minimum.accumulate(per_kwh[levels >= energy_kwh])
    if under.min(initial=inf) < over.max(initial=-inf):
        middle = (under[-1] + over[0]) / 2
        under, over = np.maximum(under, middle), np.minimum(over, middle)
    return Worth(levels, np.r_[under, over])
