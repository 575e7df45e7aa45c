"""A water heater's block: energy[t] = kept × energy[t − 1] + (heat[t] − draw[t] + unmet[t]) × hours.

It has no binaries. `heating_runs` chooses few runs beforehand, and the block charges a toll for leaving them, so the
rest of the site can still move a run where that is worth more.
"""

import numpy as np

from ems_core import Array, Block, Builder, Inputs, Rank, Situation, State, Text, pyo
from ems_plugins.smart_house import draw_record
from ems_plugins.smart_house.clock import DAY
from ems_plugins.smart_house.heating_runs import Heating
from ems_plugins.smart_house.switched_load import bought_kw, running_prices
from ems_plugins.smart_house.tank_levels import full_heats, heavy_day_kwh, safe_floor_kwh
from ems_plugins.smart_house.water_heater_settings import WaterHeaterSettings

LEARNING_DAYS = 7
_UNLEARNT_FLOOR = 0.6  # of the tank, on the first day; it falls away as the days are seen
_HIGHEST_READY = 0.9  # of the tank
_START_H = {True: 1 / 6, False: 1 / 20}  # a start weighs as much as running for so long: a compressor's, an element's
_UNREADY_PER_H = 0.03  # of the mean price of heat, for a kWh short of a heavy day
_COLD_WEIGHT, _LOW_WEIGHT = 4.0, 0.4  # within their ranks, so that no plan leaves a tap cold to spare the floor
_RUNS_OUT = Text("the plan runs out of hot water")


def build(heater: WaterHeaterSettings, block: Block, model: Builder) -> None:
    steps, hours, kept = model.steps, model.hours, heater.kept(model.hours)
    for name in ("power", "bought", "draw", "floor", "ready", "full", "toll"):
        block.add_component(name, model.series())
    block.start, block.end_value, block.unready_price = model.number(), model.number(), model.number()
    block.on = on = pyo.Var(steps, bounds=(0, 1))
    block.energy = energy = pyo.Var(steps, bounds=(0, heater.capacity_kwh))
    block.unmet = pyo.Var(steps, bounds=lambda b, t: (0, b.draw[t]))
    block.balance = pyo.Constraint(
        steps,
        rule=lambda b, t: (
            energy[t]
            == kept * model.before(energy, t, b.start) + hours * (heater.output_kw * on[t] - b.draw[t] + b.unmet[t])
        ),
    )
    block.low, block.unready, block.unfilled = (pyo.Var(steps, bounds=(0, None)) for _ in range(3))
    block.above_floor = pyo.Constraint(steps, rule=lambda b, t: energy[t] + b.low[t] >= b.floor[t])
    block.ready_for_heavy_day = pyo.Constraint(steps, rule=lambda b, t: energy[t] + b.unready[t] >= b.ready[t])
    block.full_heat = pyo.Constraint(steps, rule=lambda b, t: energy[t] + b.unfilled[t] >= b.full[t])
    model.soft(block.unmet, Rank.TARGET, _RUNS_OUT, _COLD_WEIGHT * hours / heater.rated_cop)
    model.soft(block.low, Rank.PREFERENCE, None, _LOW_WEIGHT * hours / heater.rated_cop)
    model.soft(block.unfilled, Rank.PREFERENCE, None, 1 / heater.rated_cop)
    for t in steps:
        model.cost(block.toll[t] * on[t] + block.unready_price * block.unready[t])
    model.cost(-block.end_value * energy[steps[-1]])

    model.draw("electricity", lambda t: block.power[t] * on[t])
    model.tally("switched_import", lambda t: block.bought[t] * on[t])
    model.publish("duty", on)
    model.publish("load_kw", lambda t: block.power[t] * on[t])
    model.publish("energy_kwh", lambda t: energy[t])
    model.publish("unmet_kw", block.unmet)
    model.publish("floor_kwh", block.floor)
    model.publish("full_kwh", block.full)


def inputs(heater: WaterHeaterSettings, state: State, situation: Situation) -> Inputs:
    timeline, capacity, cop = situation.timeline, heater.capacity_kwh, heater.cop_in(situation.outlook)
    power, (draws, days) = heater.output_kw / cop, _draws_kw(heater, state, situation)
    prices, expected = running_prices(situation, power) / cop, draws.mean(axis=0)
    level, least = min(state["energy_kwh"], capacity), heater.level_kwh(state, heater.reheat_below)
    takes_s = heater.seconds_to(state, capacity)
    full = capacity * full_heats(prices, timeline, state["since_full_s"], heater.full_every, takes_s)
    full = np.where(situation.grid_down & situation.site.has_grid, 0.0, full)  # it waits for the grid
    nudge = situation.prices.top * (1e-6 if situation.whole_period else 1e-4) * timeline.hours
    earliest = nudge * (1 + np.arange(timeline.steps) / timeline.steps)  # among equal plans
    given = {"start": level, "power": power, "bought": bought_kw(situation, power), "draw": expected, "full": full}
    if situation.whole_period:  # hindsight needs no margin, but keeps the promises
        return given | {"floor": least, "ready": 0.0, "unready_price": 0.0, "end_value": 0.0, "toll": earliest}

    tepid, draws_kwh = state["tepid_kwh"], draws * timeline.hours
    floor = tepid + safe_floor_kwh(draws_kwh, heater.output_kw, capacity - tepid, timeline.hours)
    floor = np.maximum(floor, max(least, heater.level_kwh(state, _UNLEARNT_FLOOR * (1 - days / LEARNING_DAYS))))
    ready = np.minimum(floor + heavy_day_kwh(draws_kwh, timeline), heater.level_kwh(state, _HIGHEST_READY))
    usual_price = float(np.abs(situation.prices.buy / cop).mean())
    unready_price = _UNREADY_PER_H * usual_price * timeline.hours
    start_cost = _START_H[heater.has_compressor] * heater.output_kw * usual_price
    end_value = 0.8 * max(float(np.quantile(prices, 0.1)), 0.0)  # under its cost, so that no heat is made to hoard
    given |= {"floor": floor, "ready": ready, "unready_price": unready_price, "end_value": end_value}
    if situation.islanded:
        return given | {"toll": earliest, "end_value": 0.0}
    top = situation.prices.top / heater.rated_cop
    floors = (floor, 10 * _LOW_WEIGHT * top * timeline.hours), (ready, unready_price), (full, 10 * top)
    heat_kwh, kept = heater.output_kw * timeline.hours, heater.kept(timeline.hours)
    heating = Heating(capacity, heat_kwh, kept, expected * timeline.hours, prices, start_cost, floors, end_value)
    chosen = heating.best_steps(level, state["ran_s"] > 0)
    return given | {"toll": earliest + start_cost * timeline.hours * (1 - 2 * chosen)}


def _draws_kw(heater: WaterHeaterSettings, state: State, situation: Situation) -> tuple[Array, float]:
    """A row for each scenario, and the days that they rest on. A series is forecast once it has a past of its own."""
    outlook, draw = situation.outlook, heater.draw
    if draw is not None:
        per_day = DAY / situation.timeline.step
        seen = outlook.past(int(3 * LEARNING_DAYS * per_day)).known(draw).sum() / per_day
        if situation.whole_period or seen >= LEARNING_DAYS:
            return np.maximum(outlook.scenarios(draw), 0.0), LEARNING_DAYS
    if situation.whole_period:  # the physics has only the first guess to go by
        state = {}
    # With nothing to learn from, the guess is what is simulated, and is trusted as a record of that length would be.
    guessed = 0.0 if "read_kwh" in state else state.get("guessed_s", 0.0) / DAY
    days = max(draw_record.days_known(state), guessed)
    return draw_record.scenarios_kw(state, situation.timeline, heater.guess_kwh), days
