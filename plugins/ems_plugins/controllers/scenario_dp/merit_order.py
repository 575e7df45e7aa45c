"""Several stores: those that are alike act as one, and the pools are valued in merit order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from operator import mul

import numpy as np

from ems_core import Array, Store
from ems_plugins.controllers.scenario_dp.caps import Caps
from ems_plugins.controllers.scenario_dp.recursion import backward_induction, forward_pass
from ems_plugins.controllers.scenario_dp.scenarios import Scenarios
from ems_plugins.controllers.scenario_dp.trades import trade_lists

_LIKE_COST = 0.03  # of the price: cycles that differ by less are worth making at nearly the same moments
_LIKE_SPEED = (
    1.5  # a pool overstates the power of stores whose hours from full to empty differ by more than this factor
)


def merit_order(stores: Mapping[str, Store], price: float) -> list[list[str]]:
    """The names of the stores in pools, from the cheapest cycle to the dearest, for energy at a usual price."""

    def cycle_cost(name: str) -> float:
        store = stores[name]
        return 1 / (store.charge_efficiency * store.discharge_efficiency) + store.wear_per_kwh / price

    def rates(name: str) -> Array:
        store = stores[name]
        return np.array([kw / (store.ceiling_kwh - store.floor_kwh) for kw in (store.charge_kw, store.discharge_kw)])

    def alike(one: str, other: str) -> bool:
        slower, faster = np.minimum(rates(one), rates(other)), np.maximum(rates(one), rates(other))
        like_cost = abs(cycle_cost(one) - cycle_cost(other)) <= _LIKE_COST
        same_source = stores[one].grid_charging == stores[other].grid_charging
        return like_cost and same_source and bool((faster <= _LIKE_SPEED * slower).all())

    pools: list[list[str]] = []
    for name in sorted(stores, key=cycle_cost):
        if pool := next((pool for pool in pools if alike(pool[0], name)), None):
            pool.append(name)
        else:
            pools.append([name])
    return pools


def pooled(stores: Sequence[Store]) -> Store:
    """Several stores as one, from zero up to all their usable energy. They then fill and empty together."""
    sizes = [store.ceiling_kwh - store.floor_kwh for store in stores]

    def mean(values: list[float]) -> float:
        return sum(map(mul, values, sizes)) / sum(sizes)

    return Store(
        energy_kwh=sum(min(max(it.energy_kwh, it.floor_kwh), it.ceiling_kwh) - it.floor_kwh for it in stores),
        floor_kwh=0.0,
        ceiling_kwh=sum(sizes),
        charge_kw=sum(store.charge_kw for store in stores),
        discharge_kw=sum(store.discharge_kw for store in stores),
        charge_efficiency=mean([store.charge_efficiency for store in stores]),
        discharge_efficiency=mean([store.discharge_efficiency for store in stores]),
        wear_per_kwh=mean([store.wear_per_kwh for store in stores]),
        grid_charging=any(store.grid_charging for store in stores),
        min_power_kw=min(store.min_power_kw for store in stores),
    )


@dataclass(frozen=True)
class Pool:
    """Stores as one, with a grid of its levels and the value of each where the scenarios end."""

    store: Store
    levels: Array
    final: Array


def value_in_turn(
    pools: Sequence[Pool], scenarios: Scenarios, caps: Caps, weights: Array | None = None
) -> list[tuple[Array, Array]]:
    """For each pool the value of its levels, shaped (step, scenario, level), and the need that it is left.

    The first is valued as if it were alone, and each later one against what those before it leave in each scenario.
    A poor store thus cannot spoil a good one's trades.
    """
    results = []
    for pool in pools:
        store, lists = pool.store, trade_lists(pool.store, scenarios, *caps.on(scenarios))
        values, moved = backward_induction(lists, pool.levels, pool.final, weights)
        results.append((values, scenarios.need_kw))
        if pool is not pools[-1]:
            stored = forward_pass(moved, pool.levels, store.energy_kwh)
            drawn = np.where(stored > 0, stored / store.charge_efficiency, stored * store.discharge_efficiency)
            scenarios = replace(scenarios, need_kw=scenarios.need_kw + drawn / scenarios.hours)
    return results
