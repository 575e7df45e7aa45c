"""Makes a site whose held devices follow their overrides, in plans and in commands, under any controller."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ems_core.contracts.builder import Block, Builder, Inputs, Rank
from ems_core.contracts.command import Command, State
from ems_core.contracts.device import Device
from ems_core.contracts.modelling import pyo
from ems_core.contracts.site import Site
from ems_core.contracts.situation import Situation
from ems_core.contracts.store import Store
from ems_core.loop.preview import Preview
from ems_core.runtime.overrides.entry import Hold, in_force
from ems_core.series.timeline import Array

_ANY_KW = 1e5
_STEERING = 10.0  # times the top price, as the model weighs a preference


@dataclass
class Schedule:
    """The holds as one plan sees them. The held devices read it, so it is changed in place."""

    step: float
    holds: Sequence[Hold] = ()
    now: float = 0.0
    outage: bool = False
    supply_kw: dict[tuple[str, int], float] = field(default_factory=dict)
    """By device and a step's start, the net supply to plan for."""

    def at(self, device: str, step_start: float) -> Hold | None:
        """The step under way goes by the present moment, and a later one by its middle."""
        time = self.now if step_start <= self.now else step_start + self.step / 2
        return in_force(self.holds, time, self.outage).get(device)

    def pin(self, ahead: Preview) -> None:
        """Take the powers that the commands came to in a plan that knew nothing of them."""
        for played in ahead.steps:
            for name, device in ahead.situation.site.devices.items():
                if hold := self.at(name, played.tick.now):
                    drawn_kw = device.vocabulary.drawn_kw(played.outcomes[name].quantities) or 0.0
                    self.supply_kw[name, played.tick.now] = -(drawn_kw if hold.draws_kw is None else hold.draws_kw)

    def pinned(self, device: str, situation: Situation) -> Array:
        """NaN in the steps in which the device is free."""
        return np.array([self.supply_kw.get((device, time), np.nan) for time in situation.timeline.times.tolist()])


def held_site(site: Site, names: set[str], schedule: Schedule) -> Site:
    devices = {name: _held(name, it, schedule) if name in names else it for name, it in site.devices.items()}
    held = site.model_copy(update={"devices": devices})
    vars(held).pop("acting_order", None)  # it is cached with the old devices
    return held


def _held(name: str, device: Device, schedule: Schedule) -> Device:
    """A subclass rather than a wrapper, so that it is still a battery or a car to whoever asks."""
    base: Any = type(device)

    class Held(base):  # type: ignore[misc]
        def build(self, block: Block, model: Builder) -> None:
            base.build(self, block, model)
            steps = model.steps
            block.held_kw, block.held_leeway = model.series(), model.series()
            block.held_free = pyo.Var(steps, bounds=lambda b, t: (-b.held_leeway[t], b.held_leeway[t]))
            block.held_over, block.held_under = (pyo.Var(steps, bounds=(0, None)) for _ in range(2))
            block.held = pyo.Constraint(
                steps,
                rule=lambda b, t: (
                    model.quantity(name, "supply_kw", t) - b.held_free[t] - b.held_over[t] + b.held_under[t]
                    == b.held_kw[t]
                ),
            )
            for slack in (block.held_over, block.held_under):
                model.soft(slack, Rank.PREFERENCE)

        def inputs(self, state: State, situation: Situation) -> Inputs:
            kw = schedule.pinned(name, situation)
            standby_kw = self.passive_kw(situation.outlook).get("electricity", 0.0) if self.is_storage else 0.0
            held = {"held_kw": np.nan_to_num(kw) + standby_kw, "held_leeway": np.isnan(kw) * _ANY_KW}
            return {**base.inputs(self, state, situation), **held}

        def store(self, state: State, situation: Situation) -> Store | None:
            return None  # a `Store` is free to trade at all times

        def propose(self, state: State, situation: Situation, marginal: Mapping[str, Array]) -> Inputs | None:
            kw = schedule.pinned(name, situation)
            push = np.where(np.isnan(kw), 0.0, np.where(kw < 0, -1.0, 1.0)) * _STEERING * situation.prices.top
            proposed: Inputs | None = base.propose(
                self, state, situation, {**marginal, "electricity": marginal["electricity"] + push}
            )
            return proposed

        def guard(self, state: State, command: Command, now: float) -> Command:
            hold = schedule.at(name, now)
            guarded: Command = base.guard(self, state, hold.command if hold else command, now)
            return guarded

    held = device.model_copy()
    object.__setattr__(held, "__class__", Held)
    return held
