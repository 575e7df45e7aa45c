"""The rooms' part of the site's model. It is linear: the unit modulates, and the season says which way."""

import numpy as np

from ems_core import Block, Builder, Inputs, Rank, Situation, Text, pyo
from ems_plugins.smart_house.hvac.comfort import local_starts
from ems_plugins.smart_house.hvac.rooms import Rooms
from ems_plugins.smart_house.hvac.settings import HvacSettings

OUTSIDE = Text("the room is {amount:.1f} K outside its comfort band")
_SERIES = ("way", "heat_per_kwh", "outdoor", "sun", "least", "most")


def build(unit: HvacSettings, block: Block, model: Builder) -> None:
    for name in _SERIES:
        setattr(block, name, model.series())
    block.air_start, block.mass_start, block.most_kw = model.number(), model.number(), model.number()
    block.kw = pyo.Var(model.steps, bounds=lambda b, _: (0, b.most_kw))
    block.air, block.mass = pyo.Var(model.steps), pyo.Var(model.steps)
    _heat_balance(unit, block, model)
    _comfort_band(unit, block, model)
    model.draw("electricity", block.kw)
    model.publish("load_kw", block.kw)
    model.publish("temperature_c", block.air)
    model.publish("mass_c", block.mass)


def _heat_balance(unit: HvacSettings, block: Block, model: Builder) -> None:
    building, block.balance = unit.building(real=model.period is not None), pyo.ConstraintList()
    for t in model.steps:
        before = model.before(block.air, t, block.air_start), model.before(block.mass, t, block.mass_start)
        heat_kw = block.heat_per_kwh[t] * block.kw[t]
        air, mass = building.after(*before, heat_kw, block.outdoor[t], block.sun[t], model.hours)
        block.balance.add(block.air[t] == air)
        block.balance.add(block.mass[t] == mass)


def _comfort_band(unit: HvacSettings, block: Block, model: Builder) -> None:
    """least ≤ way × air ≤ most, where `way` is 1 for heating and −1 for cooling."""
    block.short, block.over = (pyo.Var(model.steps, bounds=(0, None)) for _ in range(2))
    block.band = pyo.ConstraintList()
    for t in model.steps:
        block.band.add(block.way[t] * block.air[t] + block.short[t] >= block.least[t])
        block.band.add(block.way[t] * block.air[t] - block.over[t] <= block.most[t])
    kwh_per_k = model.hours / unit.building().k_per_kw(model.hours) / unit.cop
    model.soft(block.short, Rank.TARGET, OUTSIDE, kwh_per_k)
    model.soft(block.over, Rank.PREFERENCE, kwh_per_unit=kwh_per_k)


def inputs(rooms: Rooms, situation: Situation, most_kw: float, is_steered: bool) -> Inputs:
    """The thermostat's own course is played first, and bounds the plan.

    The plan is never further out than it, and goes past `furthest_c` only as far as the weather takes the thermostat.
    """
    unit, timeline, rows = rooms.unit, situation.timeline, []
    starts = {"air_start": rooms.air_c, "mass_start": rooms.mass_c, "most_kw": most_kw}
    comfort, weather = unit.comfort, (situation.outlook[name].tolist() for name in (unit.outdoor, unit.sun))
    for local, outdoor, sun in zip(local_starts(timeline), *weather, strict=True):
        way = rooms.way
        edge, thermostat, furthest = comfort.targets(local, timeline.step, way)
        kw = min(rooms.kw_to_reach(thermostat, way, outdoor, sun, timeline.hours), most_kw)
        rooms = rooms.after(kw, way, outdoor, sun, timeline.hours)
        least = most = way * rooms.air_c
        if is_steered:
            least, most = max(way * edge, min(way * thermostat, least)), max(way * furthest, most)
        rows.append((way, unit.heat_per_kwh(way, outdoor), outdoor, sun, least, most))
    return starts | dict(zip(_SERIES, np.array(rows).T, strict=True))
