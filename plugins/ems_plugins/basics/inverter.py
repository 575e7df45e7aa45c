"""A hybrid inverter, and the sun that reaches the site through it."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from ems_core import Array, Block, Builder, Command, Device, Outcome, SharedLimit, Situation, Stage, State, Tick, pyo


class Inverter(Device):
    """A hybrid inverter: panels and batteries share its rating. Sun above that charges a battery, or is clipped."""

    kind: ClassVar[str] = "inverter"
    stage: ClassVar[int] = Stage.BACKUP - 1  # after the devices behind it

    ac_kw: float = Field(gt=0, le=1e7)
    """The most that passes, to the site or from it."""
    devices: tuple[str, ...] = Field(max_length=50, json_schema_extra={"format": "ems-devices"})
    """The panels and batteries behind it."""

    def shared_limit(self) -> SharedLimit:
        return SharedLimit(self.devices, self.ac_kw)

    def build(self, block: Block, model: Builder) -> None:
        signs = {"output_kw": 1, "discharge_kw": 1, "charge_kw": -1}
        flows = [(name, key) for name in self.devices for key in signs if (name, key) in model.published]

        def within_rating(_: Block, t: int) -> Any:
            return -self.ac_kw, sum(signs[key] * model.quantity(name, key, t) for name, key in flows), self.ac_kw

        if flows:
            block.rating = pyo.Constraint(model.steps, rule=within_rating)

    def act(self, state: State, command: Command, tick: Tick) -> Outcome:
        return Outcome({})


def over_rating_kw(situation: Situation) -> Mapping[str, Array]:
    """For each supply behind an inverter, its share of what cannot pass."""
    site, over, none = situation.site, dict[str, Array](), np.zeros(situation.timeline.steps)
    for limit in site.shared_limits.values():
        passive = {it: site.devices[it].passive_kw(situation.outlook).get("electricity", 0.0) for it in limit.devices}
        supplies = {name: np.maximum(kw, none) for name, kw in passive.items()}
        share = 1 - limit.kw / np.maximum(sum(supplies.values(), none), limit.kw)
        over |= {name: kw * share for name, kw in supplies.items()}
    return over


def split_solar_kw(situation: Situation) -> tuple[Array, Array]:
    """Of the sun that can reach the site, what its fixed loads take and what they leave."""
    over = sum(over_rating_kw(situation).values())
    surplus = np.maximum(situation.passive_kw() - over, 0.0)
    return situation.solar_kw() - over - surplus, surplus
