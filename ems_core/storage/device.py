"""The base of every store of electricity."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from pydantic import Field, model_validator

from ems_core.contracts.builder import Block, Builder, Inputs, PerStep, Rank, at_step
from ems_core.contracts.command import Command, Outcome, State
from ems_core.contracts.device import Device, Reading, Stage
from ems_core.contracts.level_scale import LevelScale
from ems_core.contracts.modelling import pyo
from ems_core.contracts.override import Override
from ems_core.contracts.plan import DevicePlan
from ems_core.contracts.results import Stock
from ems_core.contracts.safety import Safety, Shed
from ems_core.contracts.site import Site
from ems_core.contracts.situation import Situation
from ems_core.contracts.store import Store
from ems_core.contracts.tick import Tick
from ems_core.series.timeline import Timeline
from ems_core.settings import mistake
from ems_core.storage import intents
from ems_core.storage.commands import store_command
from ems_core.text import Text

_CARRIED_S = 24 * 3600.0  # without its charge reading; errors in the efficiencies add up with every cycle
_UNDER = Text("charge is {soc:.1%}, under its floor of {limit:.0%}")
_OVER = Text("charge is {soc:.1%}, over its ceiling of {limit:.0%}")
_CHARGE, _HOLD, _DISCHARGE = Text("Charge"), Text("Hold"), Text("Discharge")
_BY_ITSELF = Text("Left to itself: it stores any solar and powers the home.")


class Storage(Device):
    """A store of electricity. A subclass that only names its `kind` is a working battery.

    Powers are on the AC side. Over a step of h hours the stored energy follows

        energy[t] = energy[t − 1] + h · (charge[t] · charge_efficiency − discharge[t] / discharge_efficiency).

    Its commands bring the grid's power towards the value `grid_kw`, while charging at between `min_kw` and `max_kw`
    (negative: discharging) and keeping import under `import_kw`.
    """

    stage: ClassVar[int] = Stage.STORE
    modes: ClassVar[tuple[str, ...]] = intents.MODES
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

    @model_validator(mode="after")
    def _floors_under_ceiling(self) -> "Storage":
        for key in ("min_soc", "reserve_soc"):
            if getattr(self, key) > self.max_soc:
                raise mistake(key, "the floor is above the ceiling", "Lower it, or raise `max_soc`.")
        return self

    def floor_kwh(self, islanded: bool) -> float:
        """The level under which it does not discharge. Without a grid, the reserve may be used."""
        return self.capacity_kwh * (self.min_soc if islanded else max(self.min_soc, self.reserve_soc))

    @property
    def ceiling_kwh(self) -> float:
        """The level over which it does not charge."""
        return self.capacity_kwh * self.max_soc

    @property
    def tolerated_soc(self) -> float:
        """The highest charge that raises no warning. A store that sometimes passes `max_soc` on purpose raises it."""
        return self.max_soc

    def initial_state(self) -> State:
        # A start under the floor that nobody has given is no cause for a warning.
        is_assumed = self.is_storage and self.min_soc and "initial_soc" not in self.model_fields_set
        return {"energy_kwh": self.capacity_kwh * self.initial_soc} | ({"assumed": 1.0} if is_assumed else {})

    # The balance

    def stored_kwh(self, charge_kw: Any, discharge_kw: Any, hours: float) -> Any:
        """What charging and discharging for some hours add to the level. It takes numbers, arrays or Pyomo's terms."""
        return (charge_kw * self.charge_efficiency - discharge_kw / self.discharge_efficiency) * hours

    def kw_to_store(self, kwh: float, hours: float) -> float:
        """The charging power that adds so much to the level in some hours. Both are negative for discharging."""
        return (kwh / self.charge_efficiency if kwh > 0 else kwh * self.discharge_efficiency) / hours

    def energy_balance(self, block: Block, model: Builder, energy: PerStep, before: PerStep) -> Any:
        """The constraint that leads from the level `before` a step to `energy`, by `block.charge` and `discharge`."""
        after, start = at_step(energy), at_step(before)
        return pyo.Constraint(
            model.steps,
            rule=lambda _, t: (
                after(t) - start(t) - self.stored_kwh(block.charge[t], block.discharge[t], model.hours) == 0
            ),
        )

    # Planning

    def build(self, block: Block, model: Builder) -> None:
        """Add `block.charge` and `block.discharge`, the balance and the costs. Extend it to add limits on the two."""
        steps = model.steps
        block.start = model.number()
        block.charge = pyo.Var(steps, bounds=(0, self.charge_kw))
        block.discharge = pyo.Var(steps, bounds=(0, self.discharge_kw))
        energy = self._level_within_limits(block, model)
        self.connect(block, model, energy.__getitem__, lambda t: model.before(energy, t, block.start))

    def connect(self, block: Block, model: Builder, energy: PerStep, before: PerStep) -> None:
        """Join `block.charge` and `block.discharge` to the site, for a store that builds its own level."""
        steps, hours = model.steps, model.hours
        block.end_value, block.wear, block.tie_break = (model.number() for _ in range(3))
        block.balance = self.energy_balance(block, model, energy, before)

        def throughput(t: int) -> Any:
            charging, discharging = (hours * weight * block.tie_break for weight in self.tie_breaks(t / len(steps)))
            return charging * block.charge[t] + (discharging + hours * block.wear) * block.discharge[t]

        model._cost_each_step(throughput)
        model.cost(-block.end_value * at_step(energy)(steps[-1]))
        model.supply("electricity", lambda t: block.discharge[t] - block.charge[t])
        model.one_way(block.charge, block.discharge)
        model.publish("charge_kw", block.charge)
        model.publish("discharge_kw", block.discharge)
        model.publish("energy_kwh", energy)
        model.value("worth", block.balance)

    def tie_breaks(self, lateness: float) -> tuple[float, float]:
        """Weights on charging and discharging, at a share of the way through a plan, that choose among equal plans.

        These prefer the least throughput, and the earliest.
        """
        return 1 + lateness, 1 + lateness

    def _level_within_limits(self, block: Block, model: Builder) -> Any:
        steps, top_kwh = model.steps, self.capacity_kwh * self.tolerated_soc
        if model.period and not self.reserve_soc and self.min_soc <= self.initial_soc <= self.max_soc:
            block.energy = pyo.Var(steps, bounds=(self.floor_kwh(False), top_kwh))  # half the size, for a year
            return block.energy
        # A start outside the limits widens the bounds, and a penalty on the part outside brings it back.
        block.floor, block.lowest, block.highest = model.series(), model.number(), model.number()
        block.inside = pyo.Var(steps, bounds=lambda b, t: (b.floor[t], top_kwh))
        block.under = pyo.Var(steps, bounds=lambda b, _: (0, b.lowest))
        block.over = pyo.Var(steps, bounds=lambda b, _: (0, b.highest))
        for outside in (block.under, block.over):
            model.soft(outside, Rank.PREFERENCE, kwh_per_unit=0.25)  # a step outside costs more than any trade earns
        return {t: block.inside[t] - block.under[t] + block.over[t] for t in steps}

    def inputs(self, state: State, situation: Situation) -> Inputs:
        energy, prices = state["energy_kwh"], situation.prices
        floor = np.where(situation.grid_down, self.floor_kwh(True), self.floor_kwh(False))
        wear = 0.0 if situation.bill_only else self.wear_per_kwh
        return {
            "start": energy,
            "floor": floor,
            "lowest": max(float(floor.max()) - min(energy, float(floor.min())), 0.0),
            "highest": max(energy - self.ceiling_kwh, 0.0),
            "end_value": 0.0 if situation.whole_period else max(prices.later - wear, 0.0) * self.discharge_efficiency,
            "wear": wear,
            "tie_break": prices.top * (1e-6 if situation.whole_period else 1e-4),
        }

    def as_store(self, state: State, islanded: bool) -> Store:
        """Its level and limits as plain numbers."""
        return Store(
            state["energy_kwh"],
            self.floor_kwh(islanded),
            self.ceiling_kwh,
            self.charge_kw,
            self.discharge_kw,
            self.charge_efficiency,
            self.discharge_efficiency,
            self.wear_per_kwh,
        )

    def store(self, state: State, situation: Situation) -> Store | None:
        return self.as_store(state, situation.islanded)

    def command(self, state: State, plan: DevicePlan, situation: Situation) -> Command:
        return store_command(self.as_store(state, situation.islanded), plan, situation)

    def between(self, low_kw: float, high_kw: float) -> Command:
        """The command to follow the site's load between two charging powers, negative for discharging."""
        return intents.between(low_kw, high_kw)

    # Physics

    def reach_kw(self, state: State, command: Command, tick: Tick) -> tuple[float, float]:
        """The most that it can deliver, and the most that it can absorb, over a step."""
        energy = state["energy_kwh"]
        out = -self.kw_to_store(min(self.floor_kwh(tick.islanded) - energy, 0.0), tick.hours)
        room = self.kw_to_store(max(self.ceiling_kwh - energy, 0.0), tick.hours)
        return min(out, self.discharge_kw), min(room, self.charge_kw)

    def charging_kw(self, state: State, command: Command, tick: Tick) -> float:
        """The power that a command comes to in this step; negative when discharging."""
        return intents.intended_kw(command, tick, *self.reach_kw(state, command, tick))

    def offer(self, state: State, command: Command, tick: Tick) -> None:
        most_out, most_in = self.reach_kw(state, command, tick)
        tick.electricity.can_supply_kw += most_out
        tick.electricity.can_absorb_kw += most_in

    def act(self, state: State, command: Command, tick: Tick) -> Outcome:
        most_out, most_in = self.reach_kw(state, command, tick)
        tick.electricity.can_supply_kw -= most_out
        tick.electricity.can_absorb_kw -= most_in
        power = self.charging_kw(state, command, tick)
        if self.is_storage:
            tick.electricity.supply(-power)
        else:  # what a car takes is driven away, so it counts as consumed
            tick.electricity.draw(power)

        soc = state["energy_kwh"] / self.capacity_kwh
        if soc < self.min_soc - 1e-6 and not state.get("assumed"):
            tick.warn(_UNDER(soc=soc, limit=self.min_soc), self.min_soc - soc)
        elif soc > self.tolerated_soc + 1e-6:
            tick.warn(_OVER(soc=soc, limit=self.max_soc), soc - self.max_soc)
        charge, discharge = max(power, 0.0), max(-power, 0.0)
        energy = state["energy_kwh"] + self.stored_kwh(charge, discharge, tick.hours)
        quantities = {"charge_kw": charge, "discharge_kw": discharge, "energy_kwh": energy}
        return Outcome(quantities, {**state, "energy_kwh": energy})

    def level_scale(self, state: State, timeline: Timeline) -> LevelScale:
        ceiling = self.ceiling_kwh if self.max_soc < 1 else None
        return LevelScale(self.capacity_kwh, self.floor_kwh(False) or None, ceiling)

    # Comparisons

    def stock(self, situation: Situation) -> Stock | None:
        return Stock("energy_kwh", situation.prices.buy * self.discharge_efficiency)

    # Live use

    def safe_default(self) -> Command:
        return Command(reason=_BY_ITSELF)

    def overrides(self, tick: Tick) -> tuple[Override, ...]:
        charge = Override("charge", _CHARGE, self.between(self.charge_kw, self.charge_kw))
        hold = Override("hold", _HOLD, self.between(0.0, 0.0))
        if not self.discharge_kw:
            return charge, hold
        # It covers the site's load, and beyond that sells as much as may be sold.
        sold_kw, covering = min(tick.export_limit_kw, self.discharge_kw), self.between(-self.discharge_kw, 0.0)
        selling = Command("discharge", {**covering.values, "grid_kw": -tick.export_limit_kw})
        if sold_kw == self.discharge_kw:
            selling = self.between(-sold_kw, -sold_kw)
        discharge = Override("discharge", _DISCHARGE, selling if sold_kw else covering, draws_kw=-sold_kw or None)
        return charge, hold, discharge

    def safety(self) -> Safety:
        return Safety(self.charge_kw, "charge_kw", Shed.CHARGING if self.is_storage else Shed.CARS)

    def readings(self) -> tuple[Reading, ...]:
        fastest = 100 * max(self.charge_kw, -self.stored_kwh(0.0, self.discharge_kw, 1.0)) / self.capacity_kwh
        return (
            Reading("soc", "%", "State of charge", 0, 100, 1.5 * fastest, True, _CARRIED_S, "energy_kwh"),
            Reading("power", "kW", "Charging power; negative when discharging"),
        )

    def observe(self, state: State, readings: Mapping[str, float], now: float) -> State:
        if "soc" not in readings:
            return state
        measured = {key: value for key, value in state.items() if key != "assumed"}
        return measured | {"energy_kwh": readings["soc"] / 100 * self.capacity_kwh}


def stationary_stores(site: Site) -> dict[str, Storage]:
    """The stores that are always there, by name and in the order in which they act. A car is not one of them."""
    return {name: device for name, device in site.acting_order if isinstance(device, Storage) and device.is_storage}
