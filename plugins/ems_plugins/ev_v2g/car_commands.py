"""A car's command, in the form that batteries use.

It adds `keep_kwh`, the energy held back for driving, `up_to_kwh`, a trip's target above the ceiling, and `waits`, which
tells a replay that a car which returns within the step would be stopped by the next plan. A live site plans again as
soon as it is plugged in.
"""

from dataclasses import replace
from datetime import datetime

import numpy as np

from ems_core import Command, DevicePlan, Situation, State, Text, stationary_stores
from ems_plugins.ev_v2g.car_settings import Car
from ems_plugins.ev_v2g.itinerary import Itinerary, itinerary
from ems_plugins.ev_v2g.presence import SHORT_KWH

_IDLE_KW = 1e-6
_AWAY = Text("Not plugged in.")
_DOING = {
    "charge": Text("Charging"),
    "discharge": Text("Discharging"),
    "follow": Text("Storing solar and powering the home"),
    "store_surplus": Text("Storing solar only"),
    "cover_load": Text("Powering the home"),
    "hold": Text("Waiting"),
}
_PRICED = Text("{doing}: a kWh costs {buy:.3g} now and is worth {worth:.3g} later.")
_FROM_SUN = Text("Storing solar, rather than selling it at {sell:.3g}.")
_SELLING = Text("Selling: a kWh earns {sell:.3g} now and is worth {worth:.3g} later.")
_RESTING = Text("Waiting: there is nothing to gain by charging now.")
_FLAT_OUT = Text("{doing}: the target leaves no time to wait.")
_TO_TARGET = Text("Charging up to its target")
_TARGET_FIRST = Text("{doing}: it could leave soon.")
_FOR_A_LIMIT = Text("{doing}, for its target or a limit.")
_WITH_TARGET = Text("{doing}: it is to leave with {soc:.0%} on {when:%a %H:%M}.")
_WITH_REST = Text("{doing}: it is to get {kwh:.1f} kWh more by {when:%a %H:%M}.")
_READY = Text("Ready to leave on {when:%a %H:%M}.")
_IN_OUTAGE = Text("{doing} while there is no grid; {kwh:.1f} kWh is kept for driving.")


def _shares_the_bus(car: Car, situation: Situation) -> bool:
    """Whether another store is there to take up what the forecast got wrong."""
    return any(
        other is not car and (other.is_storage or (isinstance(other, Car) and situation.states[name].get("plugged", 1)))
        for name, other in situation.site.devices.items()
    )


def _urgent_kw(car: Car, state: State, trips: Itinerary, hours: float) -> float:
    """The least power now that leaves the next target within reach."""
    if not trips.goal_kwh.any():
        return -car.discharge_kw
    ready = int((trips.goal_kwh > 0).argmax())
    lacking = trips.goal_kwh[ready] - state["energy_kwh"] - car.stored_kwh(car.charge_kw, 0.0, ready * hours)
    return car.kw_to_store(float(lacking), hours)


def _band(car: Car, planned: float, worth: float, situation: Situation) -> tuple[float, float]:
    """The planned power, loosened wherever following the real load and sun pays at the energy's worth."""
    alone = not _shares_the_bus(car, situation)
    most_out = car.discharge_limit_kw(situation.islanded)
    if situation.islanded:
        return (-most_out, car.charge_kw) if alone else (planned, planned)
    margin = 1e-3 * situation.prices.top
    buy, sell = float(situation.prices.buy[0]), float(situation.prices.sell[0])
    surplus = float(situation.passive_kw()[0])
    low = high = planned
    if 0 < planned <= surplus + _IDLE_KW and buy / car.charge_efficiency > worth + margin:
        low = 0.0
    if surplus - _IDLE_KW <= planned < 0 and (sell - car.wear_per_kwh) * car.discharge_efficiency < worth - margin:
        high = 0.0
    if alone and low <= 0 and (buy - car.wear_per_kwh) * car.discharge_efficiency > worth + margin:
        low = -most_out
    if alone and high >= 0 and sell / car.charge_efficiency < worth - margin:
        high = car.charge_kw
    return low, high


def _by_the_sun(car: Car, low: float, high: float, worth: float, situation: Situation) -> tuple[float, float]:
    """No power is forced. If the plan gives it all the sun that it can use, it also gets what the forecast missed."""
    surplus = float(situation.passive_kw()[0])
    gets_all = high >= surplus - _IDLE_KW or surplus < car.min_charge_kw
    worth_storing = high > 0 or situation.prices.sell[0] / car.charge_efficiency < worth
    return min(low, 0.0), car.charge_kw if gets_all and worth_storing and high >= 0 else high


def _left_to_batteries_kw(car: Car, planned: float, low: float, worth: float, situation: Situation) -> float | None:
    """The surplus that the batteries can take, if the car is to take any beyond that before it is sold."""
    prices, hours, devices = situation.prices, situation.timeline.hours, situation.site.devices
    batteries = stationary_stores(situation.site)
    alone = not any(isinstance(other, Car) and other is not car for other in devices.values())
    worth_storing = prices.sell[0] / car.charge_efficiency < worth - 1e-3 * prices.top
    if situation.islanded or low < 0 or not (batteries and alone and worth_storing and situation.solar_kw()[0] > 0):
        return None
    room_kw = sum(
        min(it.kw_to_store(max(it.ceiling_kwh - situation.states[name]["energy_kwh"], 0.0), hours), it.charge_kw)
        for name, it in batteries.items()
    )
    keeps_its_share = low >= planned or room_kw <= situation.passive_kw()[0] - planned + _IDLE_KW
    return room_kw if keeps_its_share else None


def _for_departure(car: Car, state: State, trips: Itinerary, mode: str, situation: Situation) -> Text | None:
    """A stated departure is the reason for whatever comes short of its target, and for resting once that is met."""
    trip = trips.next_trip
    if not (trip and car.is_stated(trip) and (target := car.target_kwh(trip))):
        return None
    when = datetime.fromtimestamp(trip.leaves, situation.timeline.zone)
    if target - state["energy_kwh"] < SHORT_KWH:
        return _READY(when=when) if mode == "hold" else None
    if mode not in ("charge", "store_surplus", "hold"):
        return None
    if car.add_kwh is not None:
        return _WITH_REST(doing=_DOING[mode], kwh=car.to_add_kwh(state), when=when)
    return _WITH_TARGET(doing=_DOING[mode], soc=target / car.capacity_kwh, when=when)


def _priced(car: Car, mode: str, planned: float, worth: float, situation: Situation) -> Text:
    """It names the price that the car trades against, unless that speaks against the trade."""
    prices, doing = situation.prices, _DOING[mode]
    buy, sell, tie = float(prices.buy[0]), float(prices.sell[0]), 1e-3 * prices.top
    if abs(worth) > 1.01 * prices.top / car.charge_efficiency:  # no price explains it, so it holds a penalty
        return _FOR_A_LIMIT(doing=doing)
    if mode == "hold":
        return _RESTING
    if mode == "charge" and planned <= situation.passive_kw()[0] + _IDLE_KW:
        return _FROM_SUN(sell=sell)
    if mode == "discharge" and buy < worth <= sell:
        return _SELLING(sell=sell, worth=worth)
    loses = {"charge": buy - worth, "discharge": worth - buy, "cover_load": worth - buy}.get(mode, 0.0) > tie
    return _FOR_A_LIMIT(doing=doing) if loses else _PRICED(doing=doing, buy=buy, worth=worth)


def command(car: Car, state: State, plan: DevicePlan, situation: Situation) -> Command:
    trips = itinerary(car, state, situation)
    if not trips.present[0]:
        held = replace(car.between(0.0, 0.0), reason=_AWAY)
        pressed = not plan.exact and (
            car.could_leave(state, situation.timeline.part(0, 1))[0]
            or plan["charge_kw"][1:2].sum() >= car.charge_kw - _IDLE_KW
        )
        return held if situation.islanded else Command("auto", {} if pressed else {"waits": 1.0}, _AWAY)
    share, worth = float(trips.present[0]), float(plan["worth"][0])  # a plan's power is a mean over the whole step
    planned = float(plan["charge_kw"][0] - plan["discharge_kw"][0]) / share
    urgent = _urgent_kw(car, state, trips, situation.timeline.hours) / share
    finishing = (
        not plan.exact and not situation.islanded and 0 < urgent < car.charge_kw and abs(planned - urgent) < 1e-4
    )
    if (
        finishing
        and not car.solar_only
        and not trips.promised.any()
        and car.could_leave(state, situation.timeline.part(0, 1))[0]
    ):
        return Command(reason=_TARGET_FIRST(doing=_TO_TARGET))  # at full power, not spread over the step
    low, high = (planned, planned) if plan.exact else _band(car, planned, worth, situation)
    if not situation.islanded:
        low = max(low, min(urgent, planned))
    low, high = _by_the_sun(car, low, high, worth, situation) if car.solar_only and not plan.exact else (low, high)
    left_kw = None if plan.exact else _left_to_batteries_kw(car, planned, low, worth, situation)
    intent = car.between(low, high if left_kw is None else car.charge_kw)
    mode, keep = intent.mode, car.driving_kwh(trips.next_trip)

    values = {**intent.values, "spill_kw": car.charge_kw if worth >= 0 else 0.0}
    if trips.ceiling_kwh[0] > car.ceiling_kwh:
        values["up_to_kwh"] = float(trips.ceiling_kwh[0])
    if left_kw:
        values["grid_kw"] = -left_kw
    if plan.exact:
        values["exact"] = 1.0
    elif situation.islanded:
        values |= {"keep_kwh": keep, "spill_kw": car.charge_kw}
    elif situation.peak and urgent <= _IDLE_KW:  # what a cap cut from the last chance could not be made up
        imports = np.zeros(1) if plan.grid_kw is None else np.maximum(plan.grid_kw, 0.0)
        demand_kw = float(situation.peak.demand_kw(situation.timeline, imports)[0])
        values["import_kw"] = situation.import_room_kw(max(situation.free_peak_kw, demand_kw))

    doing = _DOING[mode]
    if situation.islanded:
        return Command(mode, values, _IN_OUTAGE(doing=doing, kwh=keep))
    if mode == "charge" and urgent >= planned - _IDLE_KW:
        return Command(mode, values, (_FLAT_OUT if trips.promised.any() else _TARGET_FIRST)(doing=doing))
    reason = _for_departure(car, state, trips, mode, situation) or _priced(car, mode, planned, worth, situation)
    return Command(mode, values, reason)
