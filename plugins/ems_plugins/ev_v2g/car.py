"""An electric car and its charger."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf, nan
from typing import ClassVar

from ems_core import (
    Block,
    Builder,
    Command,
    DevicePlan,
    Inputs,
    LevelScale,
    Measure,
    Outcome,
    Override,
    Reading,
    Situation,
    Stage,
    State,
    Stock,
    Store,
    Text,
    Tick,
    Timeline,
)
from ems_plugins.ev_v2g import car_commands, car_model, car_overrides, car_physics, no_sensor, presence
from ems_plugins.ev_v2g.car_settings import Car
from ems_plugins.ev_v2g.trips import DAY, Absence

_SHORTEST_TRIP_S = 900.0
_UNKNOWN_TRIP = 0.3  # of the capacity: more than most days use, as a car that is full stops by itself
_BY_ITSELF = Text("Left to itself: it charges whenever it is plugged in.")
_BY_THE_SUN = Text("Charging from surplus sun only.")
_DECLINED = Text("It has stopped drawing power, so it is taken to be full; the charger stays on.")
_LEFT_SHORT = Text("leaves {kwh:.2f} kWh short of its target")
_RAN_OUT = Text("a trip needs {kwh:.2f} kWh more than the car has; it charges elsewhere")
_GAVE_RESERVE = Text("gives up {kwh:.2f} kWh of its reserve for driving to critical loads")
_MEASURES = (
    Measure("short_departures", Text("departures short of charge")),
    Measure("shortfall_kwh", Text("kWh short at departure")),
)


class Ev(Car):
    """A car that is there only while it is plugged in. Powers and flows are on the AC side."""

    kind: ClassVar[str] = "ev"
    stage: ClassVar[int] = Stage.STORE - 1
    is_storage: ClassVar[bool] = False
    own_rule: ClassVar[str] = "charge on arrival"

    def initial_state(self) -> State:
        return super().initial_state() if self.add_kwh is None else {"energy_kwh": self.arrival_kwh}

    def state_at(self, state: State, now: float) -> State:
        """The state, with the car where it is at `now`: a first state does not know the time."""
        if "since" in state:
            return state
        trip = next((trip for trip in self.real_trips(state, now, now) if trip.leaves <= now < trip.returns), None)
        return {**state, "plugged": float(trip is None), "since": trip.leaves if trip else now, "at": now}

    def build(self, block: Block, model: Builder) -> None:
        car_model.build(self, block, model)

    def inputs(self, state: State, situation: Situation) -> Inputs:
        return {
            **super().inputs(state, situation),
            **car_model.inputs(self, self.state_at(state, situation.now), situation),
        }

    def tie_breaks(self, lateness: float) -> tuple[float, float]:
        return 1 + lateness, 3 - lateness  # it may leave early, so it charges soonest and discharges last

    def as_store(self, state: State, islanded: bool) -> Store:
        return replace(super().as_store(state, islanded), discharge_kw=self.discharge_limit_kw(islanded))

    def store(self, state: State, situation: Situation) -> Store | None:
        return None  # a `Store` is there at all times

    def command(self, state: State, plan: DevicePlan, situation: Situation) -> Command:
        if self.add_kwh is not None and no_sensor.has_declined(state) and not situation.islanded:
            return Command(reason=_DECLINED)
        return car_commands.command(self, self.state_at(state, situation.now), plan, situation)

    def safe_default(self) -> Command:
        return Command(reason=_BY_ITSELF)

    def guard(self, state: State, command: Command, now: float) -> Command:
        if not self.solar_only or command.mode != "auto":
            return command
        intent = self.between(0.0, self.charge_kw)  # a charger that is left to itself would buy
        up_to_kwh = max(self.ceiling_kwh, self.target_kwh(self._next_trip(self.state_at(state, now), now, 1)))
        return Command(intent.mode, {**intent.values, "up_to_kwh": up_to_kwh}, _BY_THE_SUN)

    def reach_kw(self, state: State, command: Command, tick: Tick) -> tuple[float, float]:
        if not presence.is_plugged(self.state_at(state, tick.now)):
            return 0.0, 0.0
        share = self._share_plugged(state, tick, tick.now)
        out, room = car_physics.offered_kw(self, state["energy_kwh"], command, tick)
        return share * out, share * room

    def charging_kw(self, state: State, command: Command, tick: Tick) -> float:
        return self._mean_kw(state, command, tick, tick.now)

    def _mean_kw(self, state: State, command: Command, tick: Tick, start: float) -> float:
        """Its power over the whole step, if it is plugged in from `start` until it leaves."""
        usual = self.usual_kwh(self._next_trip(state, start, tick.timeline.step)) if command.mode == "auto" else 0.0
        share = self._share_plugged(state, tick, start)
        return share * car_physics.power_kw(self, state, command, tick, usual, share * tick.hours)

    def _trips_in(self, state: State, tick: Tick) -> list[Absence]:
        """Those that a step plays. Where a reading tells whether it is plugged in, only a preview plays any."""
        if tick.expected:
            return self.believed_trips(state, tick.now, tick.timeline.step, tick.timeline.end)
        return [] if state.get("observed") else self.real_trips(state, tick.now, tick.timeline.end)

    def _share_plugged(self, state: State, tick: Tick, start: float) -> float:
        leaves = (trip.leaves for trip in self._trips_in(state, tick) if trip.leaves > start)
        return (min([tick.timeline.end, *leaves]) - start) / tick.timeline.step

    def _act_away(self, state: State, command: Command, tick: Tick) -> Outcome:
        """A step that it starts away from the charger, and in which it may return."""
        back = min((trip.returns for trip in self._trips_in(state, tick) if trip.returns > tick.now), default=inf)
        power = 0.0
        if back >= tick.timeline.end or tick.islanded or command.values.get("waits"):
            after = self._moved(state, state, tick)
        else:
            after = self._moved(state, state, tick, until=back)
            power = self._mean_kw(after, command, tick, back) if presence.is_plugged(after) else 0.0
            tick.electricity.draw(power)
            self._keep_batteries_out(power, tick)
            energy = after["energy_kwh"] + self.stored_kwh(max(power, 0.0), max(-power, 0.0), tick.hours)
            after = self._moved(after, {**after, "energy_kwh": energy}, tick, since=back)
        return Outcome({"charge_kw": max(power, 0.0), "discharge_kw": max(-power, 0.0), "energy_kwh": nan}, after)

    def act(self, state: State, command: Command, tick: Tick) -> Outcome:
        state = self.state_at(state, tick.now)
        if not presence.is_plugged(state):
            return self._act_away(state, command, tick)
        outcome = super().act(state, command, tick)
        charge_kw = outcome.quantities["charge_kw"]
        self._keep_batteries_out(charge_kw, tick)
        after = no_sensor.offered(
            car_physics.switched(self, outcome.state, charge_kw, tick.now), charge_kw, tick.timeline.step
        )
        lacking = max(self.reserve_kwh, command.values.get("keep_kwh", 0.0)) - outcome.state["energy_kwh"]
        if outcome.quantities["discharge_kw"] > 1e-6 and lacking > presence.SHORT_KWH:
            tick.warn(_GAVE_RESERVE(kwh=lacking), lacking)
        return Outcome(outcome.quantities, self._moved(state, after, tick))

    def _keep_batteries_out(self, drawn_kw: float, tick: Tick) -> None:
        if not self.from_battery:
            tick.import_only_kw += max(min(drawn_kw, -tick.electricity.surplus_kw), 0.0)

    def _next_trip(self, state: State, now: float, step: float) -> Absence | None:
        return next(iter(self.believed_trips(state, now, step, now + 3 * DAY)), None)

    def _moved(self, before: State, state: State, tick: Tick, since: float = -inf, until: float = inf) -> State:
        """The state after the departures and returns within the tick, or within a part of it."""
        start, end = max(float(tick.now), since), min(float(tick.timeline.end), until)
        if tick.expected:
            trips = self.believed_trips(before, start, tick.timeline.step, end)
        elif state.get("observed"):
            return state
        else:
            start = min(start, state.get("at", start))
            trips = [trip for trip in self.real_trips(state, start, end) if trip.returns > start]
        for trip in trips:
            if presence.is_plugged(state) and start < trip.leaves <= end:
                short = self.target_kwh(trip) - state["energy_kwh"]
                state = presence.departed(state, trip.leaves, short)
                if short > presence.SHORT_KWH and not tick.expected:  # a plan states its own shortfall
                    tick.warn(_LEFT_SHORT(kwh=short), short)
            if not presence.is_plugged(state) and trip.returns <= end:
                energy = trip.energy_after(state["energy_kwh"])
                if energy < -presence.SHORT_KWH:
                    tick.warn(_RAN_OUT(kwh=-energy), -energy)
                state = presence.arrived(state, trip.returns, max(energy, 0.0), self.learns and not tick.expected)
                state = state if self.add_kwh is None else no_sensor.arrived(self, state)
        if not presence.is_plugged(state) and not any(trip.leaves <= end < trip.returns for trip in trips):
            state = presence.arrived(state, end, state["energy_kwh"], remember=False)  # its trip was called off
        return {**state, "at": end}

    def figures(self, state: State) -> Mapping[str, float]:
        totals = {key: state[key] for key in ("departures", "short_departures", "shortfall_kwh") if key in state}
        return totals if self.add_kwh is None else totals | {"to_add_kwh": self.to_add_kwh(state)}

    def stock(self, situation: Situation) -> Stock | None:
        return Stock("energy_kwh", situation.prices.buy / self.charge_efficiency)  # it spares later charging

    def service(self, before: State, outcome: Outcome, tick: Tick) -> Mapping[Measure, float]:
        return {it: outcome.state.get(it.key, 0.0) - before.get(it.key, 0.0) for it in _MEASURES}

    def timer(self) -> tuple[Command, Command] | None:
        return self.safe_default(), self.between(0.0, 0.0)

    def level_scale(self, state: State, timeline: Timeline) -> LevelScale:
        trips = self.believed_trips(self.state_at(state, timeline.start), timeline.start, timeline.step, timeline.end)
        targets = [(it.leaves, self.target_kwh(it)) for it in trips if timeline.start < it.leaves <= timeline.end]
        nominal = LevelScale(self.ceiling_kwh, empty=self.arrival_kwh, added_kwh=self.add_kwh)
        scale = super().level_scale(state, timeline) if self.add_kwh is None else nominal
        return replace(scale, targets=[each for each in targets if each[1]])

    def overrides(self, tick: Tick) -> tuple[Override, ...]:
        return car_overrides.overrides(self)

    def readings(self) -> tuple[Reading, ...]:
        # No limit on the rate of change: a trip or a rapid charger moves the charge unseen.
        soc = Reading("soc", "%", "State of charge", low=0, high=100, required=True, carried_s=inf, level="energy_kwh")
        return (
            *([soc] if self.add_kwh is None else []),
            Reading("plugged_in", "", "On while the car is plugged in; without it, the timetable tells", low=0, high=1),
            Reading("power", "kW", "Charging power; negative when discharging"),
        )

    def _returned(self, state: State, now: float, unread: bool) -> State:
        """If its charge cannot be read, it is taken to have driven, so that it is charged; the guess is not learnt."""
        if self.add_kwh is not None and now - state["since"] > _SHORTEST_TRIP_S:
            return no_sensor.arrived(self, presence.arrived(state, now, self.arrival_kwh))
        after = dict(presence.arrived(state, now, state.get("away_kwh", state["energy_kwh"])))
        if after.pop("away_kwh", None) is None and unread and now - state["since"] > _SHORTEST_TRIP_S:
            trip = self._next_trip(state, now, 1)
            used = trip.uses_kwh if trip and trip.uses_kwh else _UNKNOWN_TRIP * self.capacity_kwh
            after["energy_kwh"] = max(after["energy_kwh"] - used, 0.0)
        return after

    def observe(self, state: State, readings: Mapping[str, float], now: float) -> State:
        if "plugged_in" in readings:
            plugged = readings["plugged_in"] > 0.5
            if not state.get("observed"):
                state = {**state, "observed": 1.0, "plugged": float(plugged), "since": now}
            elif plugged and not presence.is_plugged(state):
                state = self._returned(state, now, unread="soc" not in readings)
            elif not plugged and presence.is_plugged(state):
                state = presence.departed(
                    state, now, self.target_kwh(self._next_trip(state, now, 1)) - state["energy_kwh"]
                )
        if self.add_kwh is not None:
            return no_sensor.observed(self, state, readings.get("power"))
        if "soc" not in readings:
            return state
        energy = readings["soc"] / 100 * self.capacity_kwh
        if presence.is_plugged(state):
            return presence.charge_read(state, now, energy)
        if "left_kwh" not in state:  # first seen while away
            return {**state, "energy_kwh": energy}
        return {**state, "away_kwh": energy} if state.get("observed") else state
