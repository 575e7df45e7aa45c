"""The step from what a stored kWh is worth to the command for a store, with its reason."""

from dataclasses import dataclass
from math import inf

import numpy as np

from ems_core.contracts.command import Command
from ems_core.contracts.plan import DevicePlan
from ems_core.contracts.situation import Situation
from ems_core.contracts.store import Store, Worth
from ems_core.storage.intents import IDLE_KW, between
from ems_core.storage.reasons import store_reason


@dataclass(frozen=True)
class _Band:
    """The least and the most to charge at, the worth behind them, and the most to take of sun that would be lost."""

    low: float
    high: float
    worth: float
    spill: float


def store_command(store: Store, plan: DevicePlan, situation: Situation) -> Command:
    """The command for a store: by `plan.worth` if there is one, else by its `charge_kw`, `discharge_kw` and `worth`."""
    band = _by_worth(store, plan, situation) if plan.worth else _by_plan(store, plan, situation)
    intent = between(band.low, band.high)
    values, limit = {"grid_kw": 0.0, **intent.values, "spill_kw": band.spill}, situation.import_limit_kw
    if plan.exact:
        values["exact"] = 1.0
    elif situation.peak:
        planned = 0.0 if plan.worth or plan.grid_kw is None else float(plan.grid_kw[0])
        values["import_kw"] = situation.import_room_kw(max(situation.free_peak_kw, planned))
    if plan.import_kw is not None and plan.import_kw > limit:
        values |= {"import_kw": plan.import_kw, "excess_kw": plan.import_kw - limit}
    elif plan.import_kw is not None:
        values["import_kw"] = min(plan.import_kw, values.get("import_kw", inf))
    return Command(intent.mode, values, store_reason(store, Command(intent.mode, values), band.worth, situation))


def _by_worth(store: Store, plan: DevicePlan, situation: Situation) -> _Band:
    """Trade at each price up to the level where a stored kWh is worth just that, as far as the plan allows."""
    assert plan.worth
    worth, hours, energy = plan.worth, situation.timeline.hours, store.energy_kwh
    most_in, most_out = store.charge_kw, store.discharge_kw
    tie = _tie_margin(situation)

    def trade_at(price: float) -> float:
        filling = worth.level(price / store.charge_efficiency + tie) - energy
        if filling > 0:
            return min(filling / store.charge_efficiency / hours, most_in)
        emptying = energy - worth.level((price - store.wear_per_kwh) * store.discharge_efficiency)
        return -min(max(emptying, 0.0) * store.discharge_efficiency / hours, most_out)

    buying, selling = trade_at(float(situation.prices.buy[0])), trade_at(float(situation.prices.sell[0]))
    surplus, selling_pays_more = float(situation.passive_kw()[0]), buying > selling
    if selling < 0:  # force a discharge only as far as it may be exported
        room = float(situation.export_room_kw()[0])
        selling = max(selling, min(surplus - room, 0.0)) if room > IDLE_KW else 0.0
    if not store.grid_charging:
        buying = min(buying, 0.0)
    if selling_pays_more:  # the meter runs one way, so take the side that gains more
        sides = (buying, max(buying, 0.0)), (min(selling, 0.0), selling)
        powers = (float(np.clip(np.clip(surplus, *side), *plan.charging_kw)) for side in sides)
        gains = [_gain(store, worth, kw, surplus, situation) for kw in powers]
        buying, selling = sides[gains[1] > gains[0]]
    if energy < store.floor_kwh and store.grid_charging:
        buying = max(buying, min((store.floor_kwh - energy) / store.charge_efficiency / hours, most_in))
    if 0 < buying < store.min_power_kw:  # a trade too small to make is rounded to the nearer power that runs
        buying = store.min_power_kw * round(buying / store.min_power_kw)
    if 0 < -selling < store.min_power_kw:
        selling = store.min_power_kw * round(selling / store.min_power_kw)
    least, most = plan.charging_kw
    low, high = (min(max(kw, least), most) for kw in (buying, max(buying, selling)))
    return _Band(low, high, worth.at(energy), min(most_in, max(most, 0.0)) if worth.at(energy) >= 0 else 0.0)


def _tie_margin(situation: Situation) -> float:
    """What a stored kWh must be worth beyond its price to be bought. It keeps rounding from deciding a tie."""
    margin = 1e-7 * situation.prices.top
    if situation.peaks:  # room under a peak that is left unused now cannot be made up for later
        return -margin
    # Energy that is worth just its price is not bought, unless it could be sold for more at once.
    return margin if situation.prices.buy[0] >= situation.prices.sell[0] else 0.0


def _gain(store: Store, worth: Worth, charging_kw: float, surplus_kw: float, situation: Situation) -> float:
    """What a step at some power adds to the worth of the stored energy, less what it costs at the meter and in wear."""
    hours, prices = situation.timeline.hours, situation.prices
    kw = min(charging_kw, max(min(situation.import_limit_kw, situation.free_peak_kw) + surplus_kw, 0.0))
    stored = hours * (kw * store.charge_efficiency if kw > 0 else kw / store.discharge_efficiency)
    passed = store.energy_kwh + stored * (np.arange(16) + 0.5) / 16  # the midpoint rule
    grid_kw = max(kw - surplus_kw, -float(situation.export_room_kw()[0]))
    cost = grid_kw * (prices.buy[0] if grid_kw > 0 else prices.sell[0]) + store.wear_per_kwh * max(-kw, 0.0)
    return float(stored * np.interp(passed, worth.levels_kwh, worth.per_kwh).mean() - hours * cost)


def _by_plan(store: Store, plan: DevicePlan, situation: Situation) -> _Band:
    """Keep the planned power where the plan trades; otherwise let the store take up what the forecast got wrong."""
    planned, worth = float(plan["charge_kw"][0] - plan["discharge_kw"][0]), float(plan["worth"][0])
    if plan.exact:
        return _Band(planned, planned, worth, 0.0)
    most_in, most_out = store.charge_kw, store.discharge_kw
    if situation.islanded:
        return _Band(-most_out, most_in, worth, most_in)
    margin = 1e-3 * situation.prices.top
    buy, sell = float(situation.prices.buy[0]), float(situation.prices.sell[0])
    low = -most_out if (buy - store.wear_per_kwh) * store.discharge_efficiency > worth + margin else 0.0
    high = most_in if sell / store.charge_efficiency < worth - margin else 0.0
    grid_kw = 0.0 if plan.grid_kw is None else float(plan.grid_kw[0])
    if grid_kw > IDLE_KW:
        low, high = planned, max(planned, high)
    elif grid_kw < -IDLE_KW:
        low, high = min(planned, low), planned
    return _Band(min(low, planned), max(high, planned), worth, most_in if worth >= 0 else 0.0)
