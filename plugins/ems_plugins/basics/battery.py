"""A stationary battery."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pyomo.environ as pyo
from pydantic import Field, model_validator

from ems_core import (
    Array,
    Block,
    Builder,
    Command,
    Device,
    DevicePlan,
    Inputs,
    Outcome,
    Outlook,
    Rank,
    Reading,
    Situation,
    Stage,
    State,
    Store,
    Text,
    Tick,
    mistake,
)
from ems_plugins.basics.intents import MODES, power_kw, store_command

_UNDER = Text(
    "charge is {soc:.1%}, under its floor of {limit:.0%}", "残量 {soc:.1%} が下限 {limit:.0%} を下回っています"
)
_OVER = Text(
    "charge is {soc:.1%}, over its ceiling of {limit:.0%}", "残量 {soc:.1%} が上限 {limit:.0%} を上回っています"
)
_BY_ITSELF = Text(
    "Following the load by itself: it stores surplus and covers shortfalls.",
    "自動運転です。余剰を蓄え、不足分を放電します。",
)


class Battery(Device):
    """A stationary battery. Powers and flows are on the AC side."""

    kind: ClassVar[str] = "battery"
    stage: ClassVar[int] = Stage.STORE
    modes: ClassVar[tuple[str, ...]] = MODES
    is_storage: ClassVar[bool] = True
    own_rule: ClassVar[str] = "self-consumption"

    capacity_kwh: float = Field(gt=0, le=1e7)
    """Energy from empty to full."""
    charge_kw: float = Field(ge=0, le=1e7)
    """Highest charging power."""
    discharge_kw: float = Field(ge=0, le=1e7)
    """Highest discharging power."""
    charge_efficiency: float = Field(0.95, ge=0.1, le=1)
    """Share of the charging power that is stored."""
    discharge_efficiency: float = Field(0.95, ge=0.1, le=1)
    """Share of the energy taken out that is delivered."""
    standby_kw: float = Field(0.0, ge=0)
    """Drawn all the time."""
    min_soc: float = Field(0.0, ge=0, le=1)
    """The floor, as a share of capacity."""
    max_soc: float = Field(1.0, ge=0, le=1)
    """The ceiling, as a share of capacity."""
    reserve_soc: float = Field(0.0, ge=0, le=1)
    """A higher floor that holds while the grid is up, kept for outages."""
    initial_soc: float = Field(0.0, ge=0, le=1)
    """Charge at the start of a replay."""
    wear_per_kwh: float = Field(0.0, ge=0)
    """Cost of each kWh discharged. It steers plans but is on no bill."""
    grid_charging: bool = True
    """Whether it may charge from the grid, or only from surplus."""
    min_power_kw: float = Field(0.0, ge=0)
    """Least power while charging or discharging."""

    @model_validator(mode="after")
    def _limits_in_order(self) -> "Battery":
        for key in ("min_soc", "reserve_soc"):
            if getattr(self, key) > self.max_soc:
                raise mistake(key, "the floor is above the ceiling", "Lower it, or raise `max_soc`.")
        if self.min_power_kw > max(self.charge_kw, self.discharge_kw):
            raise mistake("min_power_kw", "the least power is above the highest", "Lower it.")
        return self

    def floor_kwh(self, islanded: bool) -> float:
        return self.capacity_kwh * (self.min_soc if islanded else max(self.min_soc, self.reserve_soc))

    @property
    def ceiling_kwh(self) -> float:
        return self.capacity_kwh * self.max_soc

    def initial_state(self) -> State:
        return {"energy_kwh": self.capacity_kwh * self.initial_soc}

    def build(self, block: Block, model: Builder) -> None:
        steps, hours = model.steps, model.hours
        block.start, block.end_value, block.wear, block.nudge = (model.number() for _ in range(4))
        block.charge = pyo.Var(steps, bounds=(0, self.charge_kw))
        block.discharge = pyo.Var(steps, bounds=(0, self.discharge_kw))
        energy = self._build_level(block, model)
        block.balance = pyo.Constraint(
            steps,
            rule=lambda b, t: (
                energy[t]
                - model.before(energy, t, b.start)
                - hours * self.charge_efficiency * b.charge[t]
                + hours / self.discharge_efficiency * b.discharge[t]
                == 0
            ),
        )
        for t in steps:  # among equal plans: the least throughput, and the earliest
            nudge = hours * (1 + t / len(steps)) * block.nudge
            model.cost(nudge * block.charge[t] + (nudge + hours * block.wear) * block.discharge[t])
        model.cost(-block.end_value * energy[steps[-1]])
        self._build_options(block, model)

        model.supply("electricity", lambda t: block.discharge[t] - block.charge[t] - self.standby_kw)
        model.one_way(block.charge, block.discharge)
        model.publish("charge_kw", block.charge)
        model.publish("discharge_kw", block.discharge)
        model.publish("energy_kwh", energy.__getitem__)
        model.value("worth", block.balance)

    def _build_level(self, block: Block, model: Builder) -> Any:
        steps = model.steps
        if model.period and not self.reserve_soc and self.min_soc <= self.initial_soc <= self.max_soc:
            block.energy = pyo.Var(steps, bounds=(self.floor_kwh(False), self.ceiling_kwh))  # half the size, for a year
            return block.energy
        # A start outside the limits widens the bounds, and a penalty on the part outside brings it back.
        block.floor, block.lowest, block.highest = model.series(), model.number(), model.number()
        block.inside = pyo.Var(steps, bounds=lambda b, t: (b.floor[t], self.ceiling_kwh))
        block.under = pyo.Var(steps, bounds=lambda b, _: (0, b.lowest))
        block.over = pyo.Var(steps, bounds=lambda b, _: (0, b.highest))
        for outside in (block.under, block.over):
            model.soft(outside, Rank.PREFERENCE, kwh_per_unit=0.25)  # a step outside costs more than any trade earns
        return {t: block.inside[t] - block.under[t] + block.over[t] for t in steps}

    def _build_options(self, block: Block, model: Builder) -> None:
        if not self.grid_charging:
            block.solar_for_loads = model.series()
            model.tally("solar_stored", block.charge)
            block.surplus_only = pyo.Constraint(
                model.steps,
                rule=lambda b, t: model.total("solar", t) - model.total("solar_stored", t) >= b.solar_for_loads[t],
            )
        if self.min_power_kw:
            block.running, block.least = pyo.Var(model.steps, range(2), within=pyo.Binary), pyo.ConstraintList()
            for t in model.steps:
                for way, (flow, most) in enumerate(
                    [(block.charge, self.charge_kw), (block.discharge, self.discharge_kw)]
                ):
                    block.least.add(flow[t] >= self.min_power_kw * block.running[t, way])
                    block.least.add(flow[t] <= most * block.running[t, way])
                block.least.add(block.running[t, 0] + block.running[t, 1] <= 1)

    def inputs(self, state: State, situation: Situation) -> Inputs:
        energy, prices = state["energy_kwh"], situation.prices
        floor = np.where(situation.grid_down, self.floor_kwh(True), self.floor_kwh(False))
        wear = 0.0 if situation.bill_only else self.wear_per_kwh
        inputs: dict[str, Array | float] = {
            "start": energy,
            "floor": floor,
            "lowest": max(float(floor.max()) - min(energy, float(floor.min())), 0.0),
            "highest": max(energy - self.ceiling_kwh, 0.0),
            "end_value": 0.0 if situation.whole_period else max(prices.later - wear, 0.0) * self.discharge_efficiency,
            "wear": wear,
            "nudge": prices.top * (1e-6 if situation.whole_period else 1e-4),
        }
        if not self.grid_charging:
            inputs["solar_for_loads"] = situation.solar_kw() - np.maximum(situation.passive_kw(), 0.0)
        return inputs

    def passive_kw(self, outlook: Outlook) -> Mapping[str, Array | float]:
        return {"electricity": -self.standby_kw}

    def store(self, state: State, situation: Situation) -> Store | None:
        return None if self.min_power_kw else self._as_store(state, situation)

    def _as_store(self, state: State, situation: Situation) -> Store:
        return Store(
            state["energy_kwh"],
            self.floor_kwh(situation.islanded),
            self.ceiling_kwh,
            self.charge_kw,
            self.discharge_kw,
            self.charge_efficiency,
            self.discharge_efficiency,
            self.wear_per_kwh,
            self.grid_charging,
        )

    def command(self, state: State, plan: DevicePlan, situation: Situation) -> Command:
        return store_command(self._as_store(state, situation), plan, situation)

    def safe_default(self) -> Command:
        return Command(reason=_BY_ITSELF)

    def _most_kw(self, state: State, tick: Tick) -> tuple[float, float]:
        """The most that it can deliver and absorb over the step."""
        energy = state["energy_kwh"]
        out = max(energy - self.floor_kwh(tick.islanded), 0.0) * self.discharge_efficiency / tick.hours
        room = max(self.ceiling_kwh - energy, 0.0) / self.charge_efficiency / tick.hours
        out, room = min(out, self.discharge_kw), min(room, self.charge_kw)
        least = self.min_power_kw - 1e-6
        return out if out >= least else 0.0, room if room >= least else 0.0

    def offer(self, state: State, command: Command, tick: Tick) -> None:
        most_out, most_in = self._most_kw(state, tick)
        tick.electricity.draw(self.standby_kw)
        tick.electricity.can_supply_kw += most_out
        tick.electricity.can_absorb_kw += most_in

    def act(self, state: State, command: Command, tick: Tick) -> Outcome:
        most_out, most_in = self._most_kw(state, tick)
        tick.electricity.can_supply_kw -= most_out
        tick.electricity.can_absorb_kw -= most_in
        if not self.grid_charging:
            most_in = min(most_in, max(tick.electricity.surplus_kw, 0.0))
        power = power_kw(command, tick, most_out, most_in)
        if abs(power) < self.min_power_kw - 1e-6:
            stranded = tick.electricity.surplus_kw - tick.solar_kw - tick.export_limit_kw > 1e-6  # beyond curtailing
            power = self.min_power_kw if stranded and most_in >= self.min_power_kw - 1e-6 else 0.0
        tick.electricity.supply(-power)

        charge, discharge, energy = max(power, 0.0), max(-power, 0.0), state["energy_kwh"]
        soc = energy / self.capacity_kwh
        if soc < self.min_soc - 1e-6:
            tick.warn(_UNDER(soc=soc, limit=self.min_soc), self.min_soc - soc)
        elif soc > self.max_soc + 1e-6:
            tick.warn(_OVER(soc=soc, limit=self.max_soc), soc - self.max_soc)
        energy += (charge * self.charge_efficiency - discharge / self.discharge_efficiency) * tick.hours
        return Outcome({"charge_kw": charge, "discharge_kw": discharge, "energy_kwh": energy}, {"energy_kwh": energy})

    def readings(self) -> tuple[Reading, ...]:
        fastest = 100 * max(self.charge_kw, self.discharge_kw / self.discharge_efficiency) / self.capacity_kwh
        return (
            Reading("soc", "%", "State of charge", low=0, high=100, per_hour=1.5 * fastest, required=True),
            Reading("power", "kW", "Charging power; negative when discharging"),
        )

    def observe(self, state: State, readings: Mapping[str, float], now: float) -> State:
        return {"energy_kwh": readings["soc"] / 100 * self.capacity_kwh} if "soc" in readings else state
