"""A car's block of the optimisation model."""

from typing import Any

import numpy as np

from ems_core import Block, Builder, Inputs, Rank, Situation, State, Text, pyo
from ems_plugins.basics.inverter import split_solar_kw
from ems_plugins.ev_v2g.car_settings import Car
from ems_plugins.ev_v2g.itinerary import itinerary

_EXACT_STEPS = 4  # in a rolling plan, the steps that get a binary for the least power
_SHORT = Text("the plan leaves it {amount:.2f} kWh short of its target at departure")
_UNFIT = Text("the plan leaves it {amount:.2f} kWh short of its reserve for driving")
_SERIES = ("most_in", "most_out", "kept", "added", "lowest", "highest", "wish", "ready", "target", "driving", "guarded")


def build(car: Car, block: Block, model: Builder) -> None:
    steps = model.steps
    for name in _SERIES:
        block.add_component(name, model.series())
    block.opening = model.number()
    block.charge = pyo.Var(steps, bounds=lambda b, t: (0, b.most_in[t]))
    block.discharge = pyo.Var(steps, bounds=lambda b, t: (0, b.most_out[t]))
    block.energy = pyo.Var(steps, bounds=lambda b, t: (b.lowest[t], b.highest[t]))

    def before(t: int) -> Any:
        """The level at a step's start, after what a trip takes."""
        kept = block.kept[t] * model.before(block.energy, t, 0.0) if t or model.cyclic else block.opening
        return kept + block.added[t]

    car.connect(block, model, block.energy, before)
    _build_goals(block, model)
    if car.min_charge_kw:
        exact = steps if model.period else steps[:_EXACT_STEPS]
        block.least, block.charging = model.series(), pyo.Var(exact, within=pyo.Binary)
        block.at_least = pyo.Constraint(exact, rule=lambda b, t: b.charge[t] >= b.least[t] * b.charging[t])
        block.at_most = pyo.Constraint(exact, rule=lambda b, t: b.charge[t] <= b.most_in[t] * b.charging[t])
        if car.gap_kw:
            _skip_the_gap(block, model, exact)
    if car.solar_only or not car.from_battery:
        _limit_the_sources(car, block, model)


def _skip_the_gap(block: Block, model: Builder, steps: range) -> None:
    block.gap_from, block.gap_to, block.three_phase = model.series(), model.series(), pyo.Var(steps, within=pyo.Binary)
    block.on_three = pyo.Constraint(steps, rule=lambda b, t: b.charge[t] >= b.gap_to[t] * b.three_phase[t])
    block.on_one = pyo.Constraint(
        steps, rule=lambda b, t: b.charge[t] <= b.gap_from[t] + (b.most_in[t] - b.gap_from[t]) * b.three_phase[t]
    )


def _limit_the_sources(car: Car, block: Block, model: Builder) -> None:
    """Its charge is surplus sun, which it shares with other stores, and unless `solar_only` also import."""
    steps, block.solar_for_loads, block.surplus = model.steps, model.series(), model.series()
    block.sun = pyo.Var(steps, bounds=lambda b, t: (0, b.surplus[t]))
    block.bought = pyo.Var(steps, bounds=(0, 0 if car.solar_only else car.charge_kw))
    block.sourced = pyo.Constraint(steps, rule=lambda b, t: b.charge[t] == b.sun[t] + b.bought[t])
    model.tally("import_only", block.bought)
    model.tally("solar_stored", block.sun)
    block.surplus_only = pyo.Constraint(
        steps, rule=lambda b, t: model.total("solar", t) - model.total("solar_stored", t) >= b.solar_for_loads[t]
    )


def _source_inputs(car: Car, situation: Situation) -> Inputs:
    if car.from_battery and not car.solar_only:
        return {}
    for_loads, surplus = split_solar_kw(situation)
    usable = surplus >= car.min_charge_kw * car.solar_only
    return {"solar_for_loads": for_loads, "surplus": surplus * usable}


def _build_goals(block: Block, model: Builder) -> None:
    steps = model.steps
    block.low, block.unready, block.short, block.unfit = (pyo.Var(steps, bounds=(0, None)) for _ in range(4))
    block.wished = pyo.Constraint(steps, rule=lambda b, t: b.energy[t] + b.low[t] >= b.wish[t])
    block.readied = pyo.Constraint(steps, rule=lambda b, t: b.energy[t] + b.unready[t] >= b.ready[t])
    block.targeted = pyo.Constraint(steps, rule=lambda b, t: b.energy[t] + b.short[t] >= b.target[t])
    block.fit = pyo.Constraint(steps, rule=lambda b, t: b.energy[t] + b.unfit[t] >= b.driving[t])
    # One slack for the deepest dip: summed over steps, the reserve would come to outweigh critical loads.
    block.dip = pyo.Var(bounds=(0, None))
    block.reserved = pyo.Constraint(steps, rule=lambda b, t: b.energy[t] + b.dip >= b.guarded[t])
    model.soft(block.low, Rank.PREFERENCE, kwh_per_unit=0.2 * model.hours)
    model.soft(block.unready, Rank.TARGET, kwh_per_unit=1.0)
    model.soft(block.short, Rank.TARGET, _SHORT, kwh_per_unit=1.0)
    model.soft(block.unfit, Rank.RESERVE, _UNFIT, kwh_per_unit=0.5)
    model.soft(block.dip, Rank.RESERVE, kwh_per_unit=0.5)


def inputs(car: Car, state: State, situation: Situation) -> Inputs:
    plan, down, prices = itinerary(car, state, situation), situation.grid_down, situation.prices
    energy, here = state["energy_kwh"], plan.present > 0
    idle, rolling = plan.idle_kwh(energy), not situation.whole_period
    # Only a trip or a start outside the limits takes it past them, so the bounds follow the idle path there.
    lowest = np.minimum(np.where(np.logical_or.accumulate(down), car.floor_kwh(True), car.reserve_kwh), idle)
    wish = car.reserve_kwh
    if plan.next_trip is None and not situation.whole_period and not situation.islanded:
        wish = car.target_kwh(None)  # it could leave at any time
    driving = np.where(down, plan.goal_kwh, 0.0)
    if down[-1] and here[-1]:
        driving[-1] = max(driving[-1], car.reserve_kwh)

    aimed = ~down & (plan.goal_kwh > 0)
    room_kw = car.kw_to_store(float(plan.ceiling_kwh[0]) - energy, situation.timeline.hours)
    last_kw = room_kw if room_kw > 1e-6 and rolling else np.inf  # it may finish filling up at any mean power
    gap_from, gap_to = (np.minimum(plan.present * kw, last_kw) for kw in car.gap_kw or (0.0, 0.0))
    return {
        **_source_inputs(car, situation),
        "gap_from": gap_from,
        "gap_to": gap_to,
        "opening": energy * plan.kept[0],
        "most_in": plan.present * car.charge_kw,
        "most_out": plan.present * np.where(down, car.discharge_limit_kw(True), car.discharge_limit_kw(False)),
        "kept": plan.kept,
        "added": plan.added_kwh,
        "lowest": lowest,
        "highest": plan.highest_kwh(energy),
        "wish": np.where(here, wish, lowest),
        "ready": np.where(aimed & ~plan.promised, plan.goal_kwh, lowest),
        "target": np.where(aimed & plan.promised, plan.goal_kwh, lowest),
        "driving": np.where(driving > 0, driving, lowest),
        "guarded": np.where(here, np.minimum(idle, car.reserve_kwh), lowest),
        "least": np.minimum(plan.present * car.min_charge_kw, last_kw),
        # Energy left at the end saves later charging, with its losses.
        "end_value": 0.0 if situation.whole_period else prices.later / car.charge_efficiency,
    }
