"""The default controller: it plans a horizon ahead, acts on the first step, and plans again."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from ems_core import (
    Array,
    Command,
    Controller,
    Device,
    DevicePlan,
    Duration,
    NoPlanError,
    Notice,
    Plan,
    Policy,
    Problem,
    Site,
    Situation,
    Store,
    Text,
)
from ems_plugins.basics.pv import Pv
from ems_plugins.controllers.stores import StorePlan, StorePlanner

_NOTHING_KNOWN = Text(
    "no recent value of the series '{name}' is known, so its forecast is a guess",
    "系列「{name}」の最近の値がないため、予測は推測です",
)


class Mpc(Controller):
    """Plans against forecast scenarios, with nothing to tune."""

    kind: ClassVar[str] = "mpc"

    time_limit: Duration = 10.0
    """The longest that the solver may search for one plan."""
    gap: float = Field(2e-3, ge=0, lt=1)
    """How near to the optimum, as a share of the cost, is near enough."""

    def start(self, site: Site) -> Policy:
        return _Receding(self)


def _stores(situation: Situation) -> dict[str, Store]:
    if situation.islanded:  # with nothing to trade, the joint plan says all there is to say
        return {}
    described = {name: it.store(situation.states[name], situation) for name, it in situation.site.devices.items()}
    return {name: store for name, store in described.items() if store and store.ceiling_kwh > store.floor_kwh}


def _needs_joint_plan(device: Device) -> bool:
    """Loads and the grid take no commands, and PV goes by the prices alone."""
    return type(device).command is not Device.command and not isinstance(device, Pv)


class _Receding(Policy):
    """Stores act on the worth of their energy over all scenarios; the other devices follow one joint plan."""

    def __init__(self, settings: Mpc) -> None:
        self._settings, self._planner = settings, StorePlanner()
        self._problem: Problem | None = None
        self._joint: Plan | None = None
        self._valued: StorePlan | None = None
        self._basis: object = None

    def plan(self, situation: Situation) -> Sequence[Notice]:
        stores, devices = _stores(situation), situation.site.devices
        others = [name for name, device in devices.items() if name not in stores and _needs_joint_plan(device)]
        notices: list[Notice] = []
        others_kw: Array | float = 0.0
        if others:
            self._problem = self._problem or Problem(situation.site)
            seconds, gap = self._settings.time_limit, self._settings.gap
            self._joint = self._problem.solve(self._with_peak(situation), seconds=seconds, gap=gap)
            notices += self._joint.notices
            for name in others:
                passive = devices[name].passive_kw(situation.outlook).get("electricity", 0.0)
                others_kw = others_kw + passive - self._joint.quantities[name]["supply_kw"]

        basis = self._basis_of(situation)
        if basis != self._basis:
            notices += _blind_spots(situation)
        if stores and (others or basis != self._basis):
            self._valued = self._planner.plan(situation, list(stores.values()), others_kw)
        self._basis = basis
        return notices

    def commands(self, situation: Situation) -> Mapping[str, Command]:
        situation, stores, commands = self._with_peak(situation), _stores(situation), {}
        for name, device in situation.site.devices.items():
            plan = DevicePlan()
            if name in stores and self._valued:
                plan = DevicePlan(worth=self._valued.worth(stores[name], situation.now))
            elif _needs_joint_plan(device):
                if self._joint is None:
                    raise NoPlanError("the solver found none")
                plan = self._joint.of(name, situation.now)
            commands[name] = device.command(situation.states[name], plan, situation)
        return commands

    def _with_peak(self, situation: Situation) -> Situation:
        return (
            replace(situation, accepted_peak_kw=self._valued.peak_kw) if self._valued and situation.peak else situation
        )

    def _basis_of(self, situation: Situation) -> object:
        """A valuation stands until this changes."""
        peak, valued = situation.peak, self._valued
        exceeded = peak and valued and peak.paid_kw > valued.peak_kw + 1e-6
        return situation.outlook.issued_at, exceeded and situation.now, situation.islanded, situation.site.tariff


def _blind_spots(situation: Situation) -> list[Notice]:
    day = situation.outlook.past(86400 // situation.timeline.step)
    blind = [
        name for name in situation.site.roles if not (day.known(name).any() or situation.outlook.known(name).any())
    ]
    return [
        Notice(_NOTHING_KNOWN(name=name), name) for name in blind if not np.ptp(situation.outlook.scenarios(name)) > 0
    ]
