"""What may reach the equipment. Each rule outranks those before it.

1. In an outage, batteries back up the site and flexible loads stay off unless a plan for the outage runs them.
2. Import stays under its limit.
3. A freezer that is too warm, cannot be seen or has rested too long runs.
4. A compressor finishes its least run and its least rest.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import ceil, inf

from ems_core.contracts.command import Command
from ems_core.runtime.protection import words
from ems_core.runtime.protection.facts import Load, Order, Surroundings
from ems_core.runtime.protection.shedding import LoadShedder, wished_kw
from ems_core.runtime.status import Alert
from ems_core.storage.intents import between
from ems_core.text import Text


class Protection:
    def __init__(self, headroom: float, blind_share: float) -> None:
        self._shedder = LoadShedder(headroom, blind_share)
        self._catching_up: dict[str, float] = {}
        """Until when each freezer runs, after a rest that was too long."""
        self._last_celsius: dict[str, float] = {}

    def orders(self, site: Surroundings, loads: Sequence[Load]) -> dict[str, Order]:
        orders = {load.name: _in_outage(load, site) or Order(load.wish) for load in loads}
        chilling = {load.name: why for load in loads if (why := self._must_cool(load, site.now))}
        running = {*chilling, *(load.name for load in loads if _is_held(load, site.now) and not load.is_off)}
        sheddable = [
            replace(load, wish=orders[load.name].command, by_hand=load.by_hand and not orders[load.name].firm)
            for load in loads
            if not (site.outage and load.is_stationary)
        ]
        limits = self._shedder.limits(site, sheddable, running)
        for load in sheddable:
            if load.name in limits:
                why = words.BLIND if site.is_blind else words.UNDER_INVERTER if site.outage else words.UNDER_LIMIT
                orders[load.name] = Order(_limited(load, limits[load.name], why, site.limit_kw), True, True)
            elif site.supply and site.supply.is_over and _ignores_a_stop(load):
                orders[load.name] = replace(orders[load.name], firm=True)  # the limit depends on it, so it is repeated

        for load in loads:
            order = orders[load.name]
            if load.name in chilling:
                agrees = order.command.mode != "off" and not load.by_hand and not (load.is_off and load.untouched)
                order = (
                    replace(order, firm=True) if agrees else Order(Command("on", {}, chilling[load.name]), True, True)
                )
            if _is_held(load, site.now) and load.is_off != (order.command.mode == "off"):
                held = Command("off" if load.is_off else load.mode, {}, words.RESTING if load.is_off else words.RUNNING)
                order = Order(held, overruled=True)
            stays_off = (site.outage and load.safety.is_flexible) or (load.is_off and _is_held(load, site.now))
            may_release = load.name in running or self._shedder.has_room_for(load, site) or not load.safety.shed
            orders[load.name] = replace(order, may_release=may_release and not stays_off)
        return orders

    def _must_cool(self, load: Load, now: float) -> Text | None:
        longest = load.safety.longest_rest_s
        if load.is_off and longest < inf and now - load.switched_at >= longest:
            # It has been warming unseen for all that time, so a least run would not do.
            self._catching_up[load.name] = now + longest / 2
        if (cold := load.safety.cold) and load.celsius is None:
            return words.UNSEEN
        if cold and load.celsius is not None and load.celsius >= cold.runs_from_c:
            return words.WARM(celsius=load.celsius, limit=cold.max_c)
        catching_up = 0 < self._catching_up.get(load.name, -inf) - now <= longest
        return words.RESTED(hours=longest / 3600) if catching_up else None

    def alerts(
        self, site: Surroundings, loads: Sequence[Load], orders: Mapping[str, Order], in_control: bool
    ) -> list[Alert]:
        """What it cannot prevent. `loads` has every device, and `orders` those that are being controlled."""
        alerts, supply = [], site.supply
        if supply and supply.is_over and not site.is_blind and (self._shedder.has_failed or not in_control):
            by_phase = supply.kw <= supply.limit_kw
            text = words.PHASE_OVER if by_phase else words.INVERTER_OVER if site.outage else words.OVER
            share = supply.phase_kw / supply.phase_limit_kw
            alerts.append(
                Alert(
                    "overload",
                    "",
                    text(kw=ceil(10 * supply.kw) / 10, limit=supply.limit_kw, share=share, phase=supply.phase),
                )
            )
        # Many meters say nothing while they read zero, so that alone is no cause for alarm.
        if site.is_blind and in_control and (not supply or supply.kw or any(map(_is_missed, loads))):
            alerts.append(Alert("meter_lost", "", words.METER_LOST(limit=site.limit_kw)))
        for load in loads:
            cold, order = load.safety.cold, orders.get(load.name)
            if load.celsius is not None:
                self._last_celsius[load.name] = load.celsius
            if cold and (celsius := self._last_celsius.get(load.name, -inf)) > cold.max_c:
                text = words.LAST_TOO_WARM if load.celsius is None else words.TOO_WARM
                alerts.append(Alert("too_warm", load.name, text(celsius=celsius, limit=cold.max_c)))
            if order and not load.by_hand and (not load.steerable or (cold and load.is_late and order.firm)):
                if cold and load.is_off:
                    alerts.append(Alert("out_of_control", load.name, words.STUCK_OFF))
                elif site.outage and load.safety.is_flexible and order.overruled and not load.is_off:
                    alerts.append(Alert("out_of_control", load.name, words.STUCK_ON))
        return alerts


def stopped(load: Load, reason: Text) -> Command:
    if not load.is_store:
        return Command("off", {}, reason)
    return Command("hold", {**between(0.0, 0.0).values, "setpoint_kw": 0.0}, reason)


def _in_outage(load: Load, site: Surroundings) -> Order | None:
    if site.outage and load.is_stationary:
        return Order(Command(reason=words.BACKUP), overruled=True)
    unplanned = load.wish.mode == "auto" or load.by_hand or not site.planned_for_outage
    if site.outage and load.safety.is_flexible and unplanned:
        return Order(stopped(load, words.OUTAGE), overruled=True, firm=True)
    return None


def _is_held(load: Load, now: float) -> bool:
    """Whether it is within its least run or rest."""
    least = load.safety.least_rest_s if load.is_off else load.safety.least_run_s
    return load.is_off is not None and now - load.switched_at < least


def _ignores_a_stop(load: Load) -> bool:
    return load.is_late and load.safety.is_flexible and not load.by_hand and wished_kw(load) <= 0


def _is_missed(load: Load) -> bool:
    return load.is_store and wished_kw(load) > 0


def _limited(load: Load, kw: float, why: Text, limit_kw: float) -> Command:
    why = why(limit=limit_kw)
    if load.is_stationary and kw < 0 and (kw <= -load.gives_kw or not load.adjustable):
        return Command(reason=words.COVERING(why=why))
    intent = between(kw, kw)
    if not load.adjustable or intent.mode == "hold":
        return stopped(load, words.STOPPED(why=why))
    doing = words.SLOWED if kw > 0 else words.DISCHARGING
    return Command(intent.mode, {**intent.values, "setpoint_kw": kw}, doing(kw=abs(kw), why=why))
