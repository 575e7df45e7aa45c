"""Plans round the overrides, and says what a plan is worth so that theirs can be told."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ems_core.contracts.billing.meter import Meter
from ems_core.contracts.billing.peak import rise_cost
from ems_core.contracts.command import State
from ems_core.loop.engine import Decision, Engine
from ems_core.loop.preview import Preview, preview
from ems_core.runtime.overrides.entry import Entry, Offers, holds_of, offered, with_settings
from ems_core.runtime.planning.holding import Schedule, held_site


class Overridden:
    """One line of plans. It shares its forecasts with the engine that it is given, and nothing else."""

    def __init__(self, source: Engine) -> None:
        self._source, self._schedule = source, Schedule(source.site.step)
        self._shape: tuple[list[Entry], set[str]] = [], set()
        self.engine = source.fork(source.site)

    @cached_property
    def _offers(self) -> Offers:
        return offered(self._source.site)

    def decide(
        self, entries: Sequence[Entry], states: Mapping[str, State], meter: Meter, now: float, outage: bool
    ) -> Decision:
        base, schedule = self._source.site, self._schedule
        offers = self._offers if entries else {}
        holds = [it for it in holds_of(base, offers, entries) if it.start < now + base.horizon and now < it.end]
        shape = [replace(entry, cost=None) for entry in entries], {hold.device for hold in holds}
        if shape != self._shape:
            site = with_settings(base, offers, entries)
            self.engine, self._shape = self._source.fork(held_site(site, shape[1], schedule) if holds else site), shape
        schedule.holds, schedule.now, schedule.supply_kw = holds, now, {}
        schedule.outage = outage or (base.islanded_at(now) and base.has_grid)
        engine = self.engine
        engine.record, engine.states, engine.meter = self._source.record, dict(states), meter
        decision = engine.decide(now, outage)
        if holds:  # what a command comes to depends on the level that it meets, which only a plan can tell
            schedule.pin(shown(decision))
            decision = engine.decide(now, outage)
        return decision


def shown(decision: Decision) -> Preview:
    """Hindsight plans the whole period; a horizon is shown."""
    situation, steps = decision.situation, decision.situation.site.horizon_steps
    if situation.timeline.steps > steps:
        situation = replace(situation, outlook=situation.outlook.part(0, steps))
    return preview(replace(decision, situation=situation))


def net_cost(ahead: Preview) -> float:
    """The expected bill, with any higher demand peaks, less the value of what is left in store."""
    situation, import_kw = ahead.situation, np.array([step.tick.import_kw for step in ahead.steps])
    cost = ahead.cost + sum(rise_cost(peak, situation.outlook, import_kw) for peak in situation.peaks)
    for name, device in situation.site.devices.items():
        if stock := device.stock(situation):
            cost -= stock.kwh(ahead.steps[-1].states[name]) * stock.per_kwh(situation.timeline)
    return cost
