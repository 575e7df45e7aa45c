"""Why a store does what it does, in words that its flows will bear out."""

from math import inf

from ems_core.contracts.command import Command
from ems_core.contracts.situation import Situation
from ems_core.contracts.store import Store
from ems_core.text import Text

_TRICKLE = 0.01  # of its highest power: less is not worth a reason
_TIE = 1e-3  # of the highest price
_CLEARLY = 1.1  # times the price: a worth nearer to it than that is lost in charging, and explains nothing

_CHARGING = Text("Charging: a kWh costs {buy:.3g} now and is worth {worth:.3g} later.")
_SELLING = Text("Selling: a kWh earns {sell:.3g} now and is worth {worth:.3g} later.")
_FROM_SUN = Text("Storing solar, rather than selling it at {sell:.3g}.")
_FOR_THE_HOME = Text("Powering the home: a kWh costs {buy:.3g} now and is worth {worth:.3g} later.")
_FOLLOWING = Text("Storing solar and powering the home, rather than buying at {buy:.3g}.")
_ONLY_SUN = Text("Storing solar only: a kWh costs {buy:.3g} now and is worth {worth:.3g} later.")
_SAVING = Text("Holding: a kWh costs {buy:.3g} now and is worth {worth:.3g} later.")
_RESTING = Text("Holding: there is nothing to gain by charging or discharging.")
_UNDER_PEAK = Text("{reason} Import stays under {kw:,.1f} kW.")
_SHAVING = Text("Powering the home above {kw:,.1f} kW: each kW more costs {cost:,.0f}.")
_SPILLING = Text("Storing only the solar that cannot be sold.")
_NO_GRID = Text("No grid: powering the site and storing any surplus.")
_DOING = {
    "charge": Text("Charging"),
    "discharge": Text("Discharging"),
    "follow": Text("Storing solar and powering the home"),
    "store_surplus": Text("Storing solar only"),
    "cover_load": Text("Powering the home"),
    "hold": Text("Holding"),
}
_FOR_A_LIMIT = Text("{doing}, to be ready for a limit or a peak.")
_FOR_THE_SITE = Text("{doing}, as the plan for the whole site needs it.")
_BARELY = Text("{doing}, at next to no power.")
_UNDER_FLOOR = Text("Charging: it is under its floor.")
_AT_LIMIT = Text("Powering the home above the limit of {kw:,.1f} kW.")
_LEVELLING = Text("Powering the home above {kw:,.1f} kW: the import limit cannot be kept.")
_NO_ROOM = Text("Waiting to charge: the load alone takes import to {kw:,.1f} kW.")
_FOR_THE_LIMIT = Text("Powering the home, to keep import within its limit.")
_SEEN_KW = 0.01


def _priced(mode: str, power_kw: float, need_kw: float, worth: float, buy: float, sell: float) -> Text:
    """It names the price that the store trades against."""
    if mode == "charge":
        return _FROM_SUN if power_kw <= 1e-6 - need_kw else _CHARGING
    if mode == "discharge":
        return _FOR_THE_HOME if sell < worth < buy or power_kw <= need_kw + 1e-6 else _SELLING
    if mode == "hold":
        return _SAVING if worth > _CLEARLY * buy else _RESTING
    return {"follow": _FOLLOWING, "store_surplus": _ONLY_SUN, "cover_load": _FOR_THE_HOME}[mode]


def _belies(reason: Text, worth: float, buy: float, sell: float, tie: float) -> bool:
    """Whether its prices speak against the trade, which a bound or another device must then have forced."""
    gains = {_CHARGING.en: worth - buy, _FOR_THE_HOME.en: buy - worth, _SELLING.en: sell - worth}
    return gains.get(reason.en, 0.0) < -tie


def store_reason(store: Store, command: Command, worth: float, situation: Situation) -> Text:
    """The reason for a command, given what a stored kWh is worth."""
    if situation.islanded:
        return _NO_GRID
    values, prices, peak, limit = command.values, situation.prices, situation.peak, situation.import_limit_kw
    buy, sell, need = float(prices.buy[0]), float(prices.sell[0]), -float(situation.passive_kw()[0])
    moves = max(-values["min_kw"], values["max_kw"]) > _TRICKLE * max(store.charge_kw, store.discharge_kw)
    mode = command.mode
    if mode == "follow" and need > 0 and not situation.solar_kw()[0]:  # no word of solar at night
        mode = "cover_load"
    reason = _priced(mode, values["power_kw"], need, worth, buy, sell)(worth=worth, buy=buy, sell=sell)
    if not moves and mode != "hold":
        reason = _BARELY(doing=_DOING[mode])
    elif abs(worth) > 1.01 * prices.top / store.charge_efficiency:  # no price explains it, so it holds a penalty
        reason = _FOR_A_LIMIT(doing=_DOING[mode])
    elif _belies(reason, worth, buy, sell, _TIE * prices.top):
        refills = mode == "charge" and store.energy_kwh < store.floor_kwh
        reason = _UNDER_FLOOR if refills else _FOR_THE_SITE(doing=_DOING[mode])
    if "exact" in values:
        return reason
    if values["max_kw"] <= 0 < values["spill_kw"] and need < 0 and (sell < 0 or situation.export_room_kw()[0] < -need):
        reason = _SPILLING
    if "excess_kw" in values:
        return _LEVELLING(kw=values["import_kw"])

    cap = min(limit, values.get("import_kw", inf))
    charged = peak if cap < limit else None
    shown = situation.free_peak_kw if charged and cap == situation.import_room_kw(situation.free_peak_kw) else cap
    if need > cap and store.energy_kwh > store.floor_kwh and values["min_kw"] >= 0:
        return _SHAVING(kw=shown, cost=charged.cost_per_kw) if charged else _AT_LIMIT(kw=cap)
    if need >= cap and command.mode == "charge":
        return _NO_ROOM(kw=shown)
    return _UNDER_PEAK(reason=reason, kw=shown) if charged and moves and mode == "charge" else reason


def as_it_flows(command: Command, charging_kw: float, islanded: bool) -> Command:
    """A command as it is shown. A cap on import, spare solar or an outage can make a store run against its mode."""
    if charging_kw < -_SEEN_KW and command.mode in ("charge", "hold", "store_surplus"):
        says_so = command.reason.en in (_SHAVING.en, _AT_LIMIT.en, _LEVELLING.en)
        mode, reason = "discharge", command.reason if says_so else _FOR_THE_LIMIT
    elif charging_kw > _SEEN_KW and command.mode in ("discharge", "hold", "cover_load"):
        mode, reason = "store_surplus", _SPILLING
    else:
        return command
    return Command(mode, command.values, _NO_GRID if islanded else reason)
