"""The default controller: it plans a horizon ahead, acts on the first step, and plans again."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np
from pydantic import Field

from ems_core import (
    Array,
    Command,
    Controller,
    DevicePlan,
    Duration,
    NoPlanError,
    Notice,
    Plan,
    Policy,
    Problem,
    Site,
    Situation,
    Storage,
    Store,
    Text,
)
from ems_plugins.controllers.model_check.check import ModelCheck
from ems_plugins.controllers.own_rule import own_rule_is_better
from ems_plugins.controllers.sampled_worth import SampledWorth, add_premiums, sample_worth
from ems_plugins.controllers.scenario_dp.demand_peak import least_excess_kw
from ems_plugins.controllers.scenario_dp.merit_order import pooled
from ems_plugins.controllers.scenario_dp.planner import StorePlan, StorePlanner
from ems_plugins.controllers.scenario_dp.scenarios import Scenarios

_BY_OWN_RULE = Text("Left to its own control, which is expected to cost less in this step than a set-point.")
_NOTHING_KNOWN = Text("there is no recent data for {name}, so it is taken as zero until there is")


class Mpc(Controller):
    """Plans against forecast scenarios, with nothing to tune."""

    kind: ClassVar[str] = "mpc"
    stands_for: ClassVar = {"default": {}}

    time_limit: Duration = 10.0
    """The longest that the solver may search for one plan."""
    gap: float = Field(2e-3, ge=0, lt=1)
    """How near to the optimum, as a share of the cost, is near enough."""

    def start(self, site: Site) -> Policy:
        return _Receding(self)


def _stores(situation: Situation) -> dict[str, Store]:
    """Those that the dynamic program values, in the order in which they act."""
    if situation.islanded:  # with nothing to trade, the joint plan says all there is to say
        return {}
    described = {name: it.store(situation.states[name], situation) for name, it in situation.site.acting_order}
    return {name: store for name, store in described.items() if store and store.ceiling_kwh > store.floor_kwh}


class _Receding(Policy):
    """Stores act on the worth of their energy over all scenarios, as far as the site's model agrees.

    The other devices follow one joint plan of that model.
    """

    def __init__(self, settings: Mpc) -> None:
        self._settings, self._planner, self._check = settings, StorePlanner(), ModelCheck(settings.time_limit)
        self._problem: Problem | None = None
        self._joint: Plan | None = None
        self._valued: StorePlan | None = None
        self._corrected: Mapping[str, DevicePlan] = {}
        """For the joint plan's first step; empty while the model hides nothing from the dynamic program."""
        self._others_kw: Array | float = 0.0
        self._sampled = SampledWorth()
        self._basis: object = None

    def plan(self, situation: Situation) -> Sequence[Notice]:
        stores, devices = _stores(situation), situation.site.devices
        others = [name for name, device in devices.items() if name not in stores and device.needs_plan]
        fresh = self._basis_of(situation) != self._basis
        opens_a_replay = self._basis is None and situation.closes_at is not None  # its data may begin with its period
        notices = _blind_spots(situation) if fresh and not opens_a_replay else []
        joint = self._plan_jointly(situation, others, fresh) if others else None
        corrected: Mapping[str, DevicePlan] = {}
        if stores:
            self._check.update(situation, stores, others, joint)
            seen = self._check.seen(situation)
            if others or self._basis_of(situation) != self._basis:
                self._valued = self._planner.plan(seen, stores, self._others_kw, joint.grid_kw if joint else None)
            if self._valued and self._check.hides_terms(situation):
                joint = joint or self._plan_jointly(situation, others, fresh)
                plans = {name: self._valued.of(name, stores, seen) for name in stores}
                corrected = self._check.corrected(plans, situation, stores, others, joint)
        self._basis, self._corrected = self._basis_of(situation), corrected
        return [*notices, *(joint.notices if joint else ())]

    def _plan_jointly(self, situation: Situation, others: Sequence[str], fresh: bool) -> Plan:
        site, seconds, given = situation.site, self._settings.time_limit, self._with_peak(situation)
        self._problem = problem = self._problem or Problem(site, extend=partial(add_premiums, list(site.devices)))
        if situation.islanded:
            self._sampled = SampledWorth()
        joint = problem.solve(given, self._sampled.inputs(situation), seconds=seconds, gap=self._settings.gap)
        if fresh and not situation.islanded:
            valued = [name for name in others if "worth" in joint.quantities[name]]
            self._sampled = sample_worth(problem, given, valued, seconds)
        passive = {name: site.devices[name].passive_kw(situation.outlook).get("electricity", 0.0) for name in others}
        self._others_kw = sum(passive[name] - joint.quantities[name]["supply_kw"] for name in others)
        self._joint = joint
        return joint

    def commands(self, situation: Situation) -> Mapping[str, Command]:
        situation, stores, commands = self._with_peak(self._check.seen(situation)), _stores(situation), {}
        joint = self._joint and self._sampled.applied_to(self._joint)
        level_kw = _least_excess_kw(situation, stores)
        for name, device in situation.site.devices.items():
            plan = DevicePlan()
            if name in stores and self._valued:
                plan = self._of_store(name, stores, self._valued, situation)
                plan = plan if level_kw is None else replace(plan, import_kw=level_kw)
            elif device.needs_plan:
                if joint is None:
                    raise NoPlanError("the solver found none")
                plan = joint.of(name, situation.now)
            commands[name] = device.command(situation.states[name], plan, situation)
            if name in self._sampled.worth and self._prefers_own_rule(name, commands[name], plan, situation):
                commands[name] = replace(device.safe_default(), reason=_BY_OWN_RULE)
        return commands

    def _of_store(self, name: str, stores: Mapping[str, Store], valued: StorePlan, situation: Situation) -> DevicePlan:
        plan, joint = valued.of(name, stores, situation), self._joint
        if joint is None or name not in self._corrected:
            return plan
        if situation.now == joint.timeline.start:
            return self._corrected[name]
        # Only the first step is corrected. The later ones, which are shown or fallen back on, keep to the joint plan.
        passive = situation.site.devices[name].passive_kw(situation.outlook.part(0, 1)).get("electricity", 0.0)
        planned = float(np.ravel(passive)[0] - joint.of(name, situation.now)["supply_kw"][0])
        return replace(plan, charging_kw=(planned, planned))

    def _prefers_own_rule(self, name: str, command: Command | None, plan: DevicePlan, situation: Situation) -> bool:
        joint, follows_the_load = self._joint, isinstance(situation.site.devices[name], Storage)
        if (
            follows_the_load
            or not command
            or command.mode == "auto"
            or not joint
            or situation.now != joint.timeline.start
        ):
            return False
        return own_rule_is_better(name, command, situation, joint, float(plan["worth"][0]))

    def _with_peak(self, situation: Situation) -> Situation:
        if self._valued and (levels := self._valued.peaks_kw) and len(levels) == len(situation.peaks):
            return replace(situation, accepted_peak_kw=min(levels), accepted_peaks_kw=levels)
        return situation

    def _basis_of(self, situation: Situation) -> object:
        """A valuation stands until this changes."""
        peaks, levels = self._check.seen(situation).peaks, self._valued.peaks_kw if self._valued else ()
        exceeded = any(peak.held_kw(peak.paid_kw) > kw + 1e-6 for peak, kw in zip(peaks, levels, strict=False))
        return (
            situation.outlook.issued_at,
            exceeded and situation.now,
            situation.islanded,
            situation.site.tariff,
            [peak.binds_until for peak in peaks],
        )


def _least_excess_kw(situation: Situation, stores: Mapping[str, Store]) -> float | None:
    """The import for the stores to hold now, if the grid's limit cannot be kept."""
    if not stores or situation.import_limit_kw == np.inf:
        return None
    now = situation.outlook.part(0, 1).every_scenario()
    supplied = sum(device.passive_kw(now).get("electricity", 0.0) for device in situation.site.devices.values())
    if -np.min(supplied) <= situation.import_limit_kw:
        return None
    scenarios, paid_kw = Scenarios.of(situation, situation.outlook), situation.peak.paid_kw if situation.peak else 0.0
    return least_excess_kw(pooled(list(stores.values())), scenarios, situation.import_limit_kw, paid_kw)


def _blind_spots(situation: Situation) -> list[Notice]:
    ahead, day = situation.outlook, situation.outlook.past(86400 // situation.timeline.step)
    unseen = [name for name in situation.site.roles if not (day.known(name).any() or ahead.known(name).any())]
    return [Notice(_NOTHING_KNOWN(name=name), name) for name in unseen if abs(ahead[name]).max() < 1e-6]
