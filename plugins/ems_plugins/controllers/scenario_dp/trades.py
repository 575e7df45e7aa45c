"""The cost of moving a store's level in one step: piecewise linear, so a list of trades in merit order."""

from dataclasses import dataclass, replace

import numpy as np

from ems_core import Array, Store
from ems_plugins.controllers.scenario_dp.scenarios import Scenarios


@dataclass(frozen=True)
class Trades:
    """Stretches of stored energy, each at one price. A step lists only those that some scenario offers."""

    table: Array
    """Four arrays shaped (trade, scenario): the price per stored kWh, the most that the trade takes out (as a
    negative figure), the most that it puts in, and how far the level has moved before it begins."""
    firsts: list[int]
    """Where each step's trades begin, and where the last step's end."""
    entry: Array
    """What it costs to take these trades at all, shaped (step, scenario); infinite where they are not on offer."""


def trade_lists(store: Store, scenarios: Scenarios, cap_kw: Array | float, over_cap: Array | float) -> list[Trades]:
    """Convex lists of trades, of which a step takes the best. Import beyond `cap_kw` costs `over_cap` more a kWh.

    One list serves unless selling pays more than buying costs. The cost of the grid's power g is then concave, and
    equal to min(buy · g, sell · g), so there is a list with everything at each of the two prices.
    """
    buy, sell, room = scenarios.buy, scenarios.sell, scenarios.export_room_kw
    switched_off = np.where((buy < 0) & (sell <= 0), scenarios.curtailable_kw, 0.0)  # importing pays
    need = scenarios.need_kw + switched_off
    need = np.where(np.abs(need) < store.min_power_kw, 0.0, need)  # too little for the store to follow
    faced = replace(scenarios, need_kw=need, curtailable_kw=scenarios.curtailable_kw - switched_off)

    concave, grid_kwh = (sell > buy) & (room > 0), np.maximum(need, -room) * scenarios.hours
    spread = np.where(concave, sell - buy, 0.0)
    at_buy = replace(faced, sell=np.minimum(buy, sell))
    lists = [_trades(store, at_buy, cap_kw, over_cap, spread * np.maximum(-grid_kwh, 0))]
    if concave.any():
        entry = np.where(concave, spread * np.maximum(grid_kwh, 0), np.inf)
        lists.append(_trades(store, replace(faced, buy=np.maximum(buy, sell)), cap_kw, over_cap, entry))
    return lists


def _trades(store: Store, scenarios: Scenarios, cap_kw: Array | float, over_cap: Array | float, entry: Array) -> Trades:
    need, room, buy, sell = scenarios.need_kw, scenarios.export_room_kw, scenarios.buy, scenarios.sell
    unwanted = np.where(sell < 0, np.minimum(-need - scenarios.curtailable_kw, room), -need - room)

    # Each trade is (the power at which it is used up, its price per kWh), from the best to the worst.
    shave_peak = need - cap_kw, buy + over_cap
    cover_load = need, buy
    export = need + room, sell
    store_unwanted = unwanted, np.minimum(sell, 0)
    store_surplus = -need, np.maximum(sell, np.minimum(buy, 0))
    charge_from_grid = cap_kw - need if store.grid_charging else -need, buy

    out_kw, earned = zip(shave_peak, cover_load, export, strict=True)
    in_kw, paid = zip(store_unwanted, store_surplus, charge_from_grid, strict=True)
    out = np.array(out_kw).clip(0, store.discharge_kw) * (scenarios.hours / -store.discharge_efficiency)
    into = np.array(in_kw).clip(0, store.charge_kw) * (scenarios.hours * store.charge_efficiency)
    out_price = (np.array(earned) - store.wear_per_kwh) * store.discharge_efficiency
    in_price = np.array(paid) / store.charge_efficiency

    # A step has a load or a surplus, so the first two trades of one side can stand in for those of the other.
    table, loaded = np.zeros((4, 4, *need.shape)), need > 0
    price, least, most, start = table
    price[:2], price[2], price[3] = np.where(loaded, out_price[:2], in_price[:2]), out_price[2], in_price[2]
    start[1], start[2], start[3] = out[0] + into[0], out[1], into[1]
    least[0], least[1:3] = out[0], out[1:] - out[:-1]
    most[0], most[1::2] = into[0], into[1:] - into[:-1]

    by_step, offered = table.transpose(0, 3, 1, 2), (most > least).any(axis=1).T
    return Trades(by_step[:, offered], [0, *np.cumsum(offered.sum(axis=1)).tolist()], entry.T)
