"""Levels that a battery must reach by a time: a reserve for a window, and a full charge for balancing.

Plans reach them at the best price. `guarded` keeps them under any controller, and with none. Commands gain `up_to_kwh`,
which replaces the ceiling, and `keep_kwh`, a floor that holds while the grid is up.
"""

from dataclasses import replace
from datetime import datetime

import numpy as np

from ems_core import Array, Block, Builder, Command, Inputs, Rank, Situation, State, Text, Timeline, pyo
from ems_plugins.basics.balancing import full_steps
from ems_plugins.basics.battery_settings import DAY, HOUR, BatterySettings

SHORT_SOC = 0.01
"""A reserve counts as kept within this, which is a charge sensor's resolution."""
_LIFTED_S = 12 * HOUR  # the ceiling gives way for so long on each side of a full charge
_UNPLANNED = ("auto", "track")
_UNRESERVED = Text("the plan leaves it {amount:.2f} kWh short of its reserve")
_FOR_BALANCE = Text("Charging, to be full by {when:%a %H:%M} and balance its cells.")
_FOR_RESERVE = Text("Charging, to hold {soc:.0%} from {when:%a %H:%M}.")
_BEFORE_GOAL = Text("Waiting: it is to reach {soc:.0%} by {when:%a %H:%M}.")
_BALANCING = Text("Filling up, as it is due to balance its cells.")
_RESERVING = Text("Filling up to its reserve of {soc:.0%}.")
_KEEPING = Text("Keeping its reserve of {soc:.0%}.")


def build(battery: BatterySettings, block: Block, model: Builder) -> None:
    steps, name = model.steps, model.owner

    def energy(t: int) -> object:
        return model.quantity(name, "energy_kwh", t)

    if battery.reserves:
        block.reserve = model.series()
        block.short, block.shorter = (pyo.Var(steps, bounds=(0, None)) for _ in range(2))
        block.reserved = pyo.Constraint(steps, rule=lambda b, t: energy(t) + b.short[t] >= b.reserve[t])
        # Only a rise in the shortfall has the target's rank: summed over a window, it would outrank the import limit.
        block.rises = pyo.Constraint(steps, rule=lambda b, t: b.short[t] - (b.short[t - 1] if t else 0) <= b.shorter[t])
        model.soft(block.shorter, Rank.TARGET, kwh_per_unit=1.0)
        model.soft(block.short, Rank.PREFERENCE, kwh_per_unit=0.05 * model.hours)
        block.excused, block.missed = model.series(), pyo.Var(steps, bounds=(0, None))
        block.reported = pyo.Constraint(steps, rule=lambda b, t: b.short[t] - b.excused[t] <= b.missed[t])
        model.soft(block.missed, Rank.PREFERENCE, _UNRESERVED, kwh_per_unit=0.01 * model.hours)
    if battery.full_every:
        block.full, block.unfilled = model.series(), pyo.Var(steps, bounds=(0, None))
        block.filled = pyo.Constraint(steps, rule=lambda b, t: energy(t) + b.unfilled[t] >= b.full[t])
        model.soft(block.unfilled, Rank.TARGET, kwh_per_unit=1.0)
    if battery.tolerated_soc > battery.max_soc:
        block.ceiling, block.above = model.series(), pyo.Var(steps, bounds=(0, None))
        block.capped = pyo.Constraint(steps, rule=lambda b, t: energy(t) - b.above[t] <= b.ceiling[t])
        model.soft(block.above, Rank.PREFERENCE, kwh_per_unit=0.25)


def inputs(battery: BatterySettings, state: State, situation: Situation) -> Inputs:
    timeline, given = situation.timeline, {}
    if battery.reserves:  # a step's end counts for the next step too, so that a window starts with its reserve
        given["reserve"] = (
            battery.reserved_kwh(timeline.times, timeline.times + 2 * timeline.step) * ~situation.grid_down
        )
        given["excused"] = _excused_kwh(battery, timeline)
    if battery.full_every:
        given["full"] = battery.capacity_kwh * np.isin(np.arange(timeline.steps), full_steps(battery, state, situation))
        given["ceiling"] = ceilings_kwh(battery, state, situation)
    return given


def _excused_kwh(battery: BatterySettings, timeline: Timeline) -> Array:
    """The shortfall that is worth no warning: a reserve that is wanted from now on first needs its time to fill."""
    begun = (it for it in battery.reserves if it.start.timestamp() < timeline.start + timeline.step)
    filled_at = max(
        (it.start.timestamp() + battery.filling_s(it.soc * battery.capacity_kwh) for it in begun), default=0
    )
    return np.where(timeline.times < filled_at, battery.capacity_kwh, 0.0)


def ceilings_kwh(battery: BatterySettings, state: State, situation: Situation) -> Array:
    """In each step: lifted around a full charge. What the last one left above `max_soc` is used, and not dumped."""
    ends = (np.arange(situation.timeline.steps) + 1) * situation.timeline.step
    ceilings = np.full(len(ends), battery.ceiling_kwh)
    ceilings[battery.since_full_s(state) + ends <= DAY] = max(battery.ceiling_kwh, state["energy_kwh"])
    for step in full_steps(battery, state, situation):
        ceilings[np.abs(ends - ends[step]) <= _LIFTED_S] = battery.capacity_kwh
    return ceilings


def aimed(battery: BatterySettings, state: State, command: Command, situation: Situation) -> Command:
    """A planned command, with what it is heading for. That is its reason, unless it discharges or keeps a limit."""
    timeline, values, goals = situation.timeline, dict(command.values), []
    full_at = [timeline.start + (step + 1) * timeline.step for step in full_steps(battery, state, situation)]
    if full_at and full_at[0] - timeline.step - timeline.start <= _LIFTED_S:
        values["up_to_kwh"] = battery.capacity_kwh
        goals.append((float(full_at[0]), 1.0, _FOR_BALANCE))
    reserves = ((it.start.timestamp(), it.end.timestamp(), it.soc) for it in battery.reserves)
    goals += [(start, soc, _FOR_RESERVE) for start, end, soc in reserves if start - DAY <= timeline.start < end]
    cap_kw = min(situation.import_limit_kw, values.get("import_kw", np.inf))
    if not goals or values.get("min_kw", -1.0) < 0 or -situation.passive_kw()[0] >= cap_kw:
        return Command(command.mode, values, command.reason)
    at, soc, charging = min(goals, key=lambda goal: goal[0])
    figures = {"soc": soc, "when": datetime.fromtimestamp(at, timeline.zone)}
    if state["energy_kwh"] >= (soc - SHORT_SOC) * battery.capacity_kwh:
        reason = _KEEPING(soc=soc) if charging is _FOR_RESERVE else command.reason
    elif "worth" in command.reason.figures and at - timeline.start > battery.filling_s(soc * battery.capacity_kwh):
        reason = command.reason  # the goal is far off, and prices explain what it does
    else:
        reason = (charging if command.mode == "charge" else _BEFORE_GOAL)(**figures)
    return Command(command.mode, values, reason)


def guarded(battery: BatterySettings, state: State, command: Command, now: float) -> Command:
    """With no plan it starts in time for each goal. A plan is overruled only once it has missed one."""
    if command.values.get("exact"):
        return command
    capacity, energy, since_s = battery.capacity_kwh, state["energy_kwh"], battery.since_full_s(state)

    def lead_s(level_kwh: float) -> float:
        return battery.filling_s(level_kwh) if command.mode in _UNPLANNED else 0.0

    def instead(least_kw: float, reason: Text, **more: float) -> Command:
        intent = battery.between(least_kw * battery.grid_charging, battery.charge_kw)
        kept = {key: command.values[key] for key in ("import_kw", "up_to_kwh") if key in command.values}
        return Command(intent.mode, {**intent.values, **kept, **more}, reason)

    if battery.full_every and since_s >= max(battery.full_every - lead_s(capacity), battery.full_every / 2):
        return instead(battery.charge_kw, _BALANCING, up_to_kwh=capacity)
    held = (
        it.soc
        for it in battery.reserves
        if it.start.timestamp() - lead_s(it.soc * capacity) <= now < it.end.timestamp()
    )
    if not (soc := max(held, default=0.0)):
        return command
    if energy < (soc - SHORT_SOC) * capacity:
        return instead(battery.charge_kw, _RESERVING(soc=soc), up_to_kwh=soc * capacity)
    if energy <= soc * capacity + 1e-6 and command.values.get("min_kw", -1.0) < 0:
        return instead(0.0, _KEEPING(soc=soc))
    return replace(command, values={**command.values, "keep_kwh": soc * capacity})
