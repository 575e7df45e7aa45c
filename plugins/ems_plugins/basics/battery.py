"""A stationary battery."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

from ems_core import (
    Array,
    Block,
    Builder,
    Command,
    DevicePlan,
    Inputs,
    Measure,
    Outcome,
    Outlook,
    Override,
    OverrideTerms,
    Refitting,
    Safety,
    Situation,
    State,
    Store,
    Text,
    Tick,
    pyo,
)
from ems_plugins.basics import battery_goals, refitting
from ems_plugins.basics.battery_settings import DAY, BatterySettings
from ems_plugins.basics.inverter import split_solar_kw

_TOLERANCE_KW = 1e-6
_TRIED_S = {True: DAY / 2, False: 2 * DAY}  # for a full charge that is overdue, with the grid's help and without
_NOT_FULL = Text("it did not get full, so its cells are not balanced; it tries again in {days:.3g} days")
_MISSED = Measure("missed_full_charges", Text("full charges missed"))
_UNDER_RESERVE = Measure("under_reserve_h", Text("hours under the reserve"))


class Battery(BatterySettings):
    """A stationary battery. Powers and flows are on the AC side."""

    kind: ClassVar[str] = "battery"

    def build(self, block: Block, model: Builder) -> None:
        super().build(block, model)
        model.draw("electricity", lambda _: self.standby_kw)
        if not self.grid_charging:
            self._charge_from_surplus_only(block, model)
        if self.min_power_kw:
            self._keep_least_power(block, model)
        if taper := self.taper:
            self._slow_near_full(block, model, taper.chords(model.hours))
        battery_goals.build(self, block, model)

    def _slow_near_full(self, block: Block, model: Builder, chords: list[tuple[float, float]]) -> None:
        block.tapered = pyo.ConstraintList()
        for t in model.steps:
            stored = self.stored_kwh(block.charge[t], block.discharge[t], model.hours)
            start = model.quantity(model.owner, "energy_kwh", t) - stored
            for at_empty_kw, slope in chords:
                block.tapered.add(block.charge[t] <= at_empty_kw + slope * start)

    def _charge_from_surplus_only(self, block: Block, model: Builder) -> None:
        block.solar_for_loads = model.series()
        model.tally("solar_stored", block.charge)
        block.surplus_only = pyo.Constraint(
            model.steps,
            rule=lambda b, t: model.total("solar", t) - model.total("solar_stored", t) >= b.solar_for_loads[t],
        )

    def _keep_least_power(self, block: Block, model: Builder) -> None:
        block.running, block.least = pyo.Var(model.steps, range(2), within=pyo.Binary), pyo.ConstraintList()
        for t in model.steps:
            for way, (flow, most) in enumerate([(block.charge, self.charge_kw), (block.discharge, self.discharge_kw)]):
                block.least.add(flow[t] >= self.min_power_kw * block.running[t, way])
                block.least.add(flow[t] <= most * block.running[t, way])
            block.least.add(block.running[t, 0] + block.running[t, 1] <= 1)

    def inputs(self, state: State, situation: Situation) -> Inputs:
        inputs = {**super().inputs(state, situation), **battery_goals.inputs(self, state, situation)}
        if not self.grid_charging:
            inputs["solar_for_loads"] = split_solar_kw(situation)[0]
        return inputs

    def passive_kw(self, outlook: Outlook) -> Mapping[str, Array | float]:
        return {"electricity": -self.standby_kw}

    def as_store(self, state: State, islanded: bool) -> Store:
        plain = super().as_store(state, islanded)
        if self.grid_charging and not self.min_power_kw:
            return plain
        return replace(plain, grid_charging=self.grid_charging, min_power_kw=self.min_power_kw)

    def store(self, state: State, situation: Situation) -> Store | None:
        store = self.as_store(state, situation.islanded)
        may_pass = self.tolerated_soc > self.max_soc
        if may_pass and battery_goals.ceilings_kwh(self, state, situation)[0] > self.ceiling_kwh:
            return replace(store, ceiling_kwh=self.capacity_kwh)
        return store

    def command(self, state: State, plan: DevicePlan, situation: Situation) -> Command:
        command = super().command(state, plan, situation)
        has_goals = (self.full_every or self.reserves) and not plan.exact and not situation.islanded
        return battery_goals.aimed(self, state, command, situation) if has_goals else command

    def guard(self, state: State, command: Command, now: float) -> Command:
        return battery_goals.guarded(self, state, command, now) if self.full_every or self.reserves else command

    def _range_kwh(self, command: Command, tick: Tick) -> tuple[float, float]:
        """The floor and the ceiling under a command."""
        values, floor = command.values, self.floor_kwh(tick.islanded)
        if values.get("exact"):
            return floor, self.tolerated_soc * self.capacity_kwh
        if tick.islanded:
            return floor, self.ceiling_kwh
        return max(floor, values.get("keep_kwh", 0.0)), values.get("up_to_kwh", self.ceiling_kwh)

    def reach_kw(self, state: State, command: Command, tick: Tick) -> tuple[float, float]:
        energy, (floor, ceiling) = state["energy_kwh"], self._range_kwh(command, tick)
        out = min(-self.kw_to_store(min(floor - energy, 0.0), tick.hours), self.discharge_kw)
        room = min(self.kw_to_store(max(ceiling - energy, 0.0), tick.hours), float(self.most_in_kw(energy, tick.hours)))
        least = self.min_power_kw - _TOLERANCE_KW
        return out if out >= least else 0.0, room if room >= least else 0.0

    def charging_kw(self, state: State, command: Command, tick: Tick) -> float:
        most_in, surplus = self.reach_kw(state, command, tick)[1], tick.electricity.surplus_kw
        if not self.grid_charging:
            most_in = min(most_in, max(surplus, tick.charging_kw[0], 0.0))
        power, least = min(super().charging_kw(state, command, tick), most_in), self.min_power_kw - _TOLERANCE_KW
        if abs(power) >= least:
            return power
        stranded = surplus - tick.solar_kw - tick.export_limit_kw > _TOLERANCE_KW  # beyond curtailing
        return self.min_power_kw if stranded and most_in >= least else 0.0

    def offer(self, state: State, command: Command, tick: Tick) -> None:
        tick.electricity.draw(self.standby_kw)
        super().offer(state, command, tick)

    def act(self, state: State, command: Command, tick: Tick) -> Outcome:
        outcome = super().act(state, command, tick)
        if self.full_every:
            since_s, missed = self.since_full_s(state), state.get(_MISSED.key, 0.0)
            if since_s >= self.full_every + _TRIED_S[self.grid_charging]:  # some never read 100%
                tick.warn(_NOT_FULL(days=self.full_every / DAY))
                since_s, missed = 0.0, missed + 1
            outcome.state = {**outcome.state, "since_full_s": since_s + tick.timeline.step, _MISSED.key: missed}
        return outcome

    def service(self, before: State, outcome: Outcome, tick: Tick) -> Mapping[Measure, float]:
        amounts = {}
        if self.full_every:
            amounts[_MISSED] = outcome.state[_MISSED.key] - before.get(_MISSED.key, 0.0)
        if self.reserves:
            lacking = self.reserved_kwh(tick.now, tick.timeline.end) - outcome.state["energy_kwh"]
            is_short = lacking > battery_goals.SHORT_SOC * self.capacity_kwh and not tick.islanded
            amounts[_UNDER_RESERVE] = tick.hours * is_short
        return amounts

    def refitting(self) -> Refitting | None:
        return refitting.of_battery(self, self.standby_kw)

    def overrides(self, tick: Tick) -> tuple[Override, ...]:
        def reserve(terms: OverrideTerms) -> dict[str, object]:
            soc = min(1.0 if terms.soc is None else terms.soc, self.max_soc)
            asked = {"start": terms.start.isoformat(), "end": terms.end.isoformat(), "soc": soc}
            return {"reserves": [*(each.model_dump(mode="json") for each in self.reserves), asked]}

        storm = Override(
            "storm",
            Text("Be full for a storm"),
            settings=reserve,
            lasts_s=86400.0,
            takes_soc=True,
        )
        return *super().overrides(tick), storm

    def safety(self) -> Safety:
        safety = super().safety()
        return replace(safety, tapers_from_soc=min(safety.tapers_from_soc, self.taper_from_soc or 1.0))
