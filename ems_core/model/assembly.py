"""Puts the devices' and the tariff's blocks together on the buses."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from ems_core.contracts.builder import Block, Builder, Rank
from ems_core.contracts.modelling import pyo
from ems_core.contracts.site import Site
from ems_core.text import Text

Extension = Callable[[Block, Builder], None]
TARIFF, CONTROLLER, BUSES = ".tariff", ".controller", ""  # owners that no device can be named

_UNSERVED = Text("the plan leaves {amount:.2f} kW of load unserved")
_COLD = Text("the plan leaves {amount:.2f} kW of heat demand unmet")


@dataclass(frozen=True)
class Assembly:
    model: Any
    blocks: dict[str, Block]
    balances: dict[str, Any]
    slacks: list[Any]


def assemble(site: Site, builder: Builder, billed: bool = True, extend: Extension | None = None) -> Assembly:
    model, blocks = pyo.ConcreteModel(), {}

    def block_of(owner: str) -> Block:
        builder.owner, blocks[owner] = owner, pyo.Block()
        model.add_component(f"block{len(blocks)}", blocks[owner])
        return blocks[owner]

    for name, device in site.acting_order:
        device.build(block_of(name), builder)
        if builder.period is None:
            builder.publish("supply_kw", partial(builder.total, f"supply of {name}"))
    if billed:
        site.tariff.build(block_of(TARIFF), builder)
    if extend:
        extend(block_of(CONTROLLER), builder)

    # Last resorts, so that a plan always exists. Gas needs none: the mains supply any amount.
    buses, steps = block_of(BUSES), builder.steps
    buses.unserved, buses.spilt = (pyo.Var(steps, bounds=(0, None)) for _ in range(2))
    builder.soft(buses.unserved, Rank.CRITICAL, _UNSERVED)
    builder.soft(buses.spilt, Rank.CRITICAL)
    buses.electricity = pyo.Constraint(
        steps, rule=lambda b, t: builder.total("electricity", t) + b.unserved[t] - b.spilt[t] == 0
    )
    balances = {"electricity": buses.electricity}
    if builder.uses("heat"):
        buses.cold = pyo.Var(steps, bounds=(0, None))
        builder.soft(buses.cold, Rank.SAFETY, _COLD)
        buses.heat = pyo.Constraint(steps, rule=lambda b, t: builder.total("heat", t) + b.cold[t] >= 0)
        balances["heat"] = buses.heat
    if builder.uses("import_only"):
        buses.imported = pyo.Constraint(
            steps, rule=lambda _, t: builder.total("import_only", t) <= builder.total("import", t)
        )
    builder.publish("grid_kw", lambda t: builder.total("import", t) - builder.total("export", t))
    return Assembly(model, blocks, balances, [buses.unserved, buses.spilt])
