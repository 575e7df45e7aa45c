"""A load that may be switched off in an outage, within a promised share of the time."""

from collections.abc import Mapping
from math import ceil
from typing import Annotated, ClassVar

from pydantic import Field, model_validator

from ems_core import (
    Array,
    Block,
    Builder,
    Command,
    Device,
    DevicePlan,
    Inputs,
    Measure,
    Outcome,
    Outlook,
    Rank,
    Reading,
    Safety,
    SeriesRef,
    Shed,
    Situation,
    Stage,
    State,
    Text,
    Tick,
    Uses,
    Vocabulary,
    mistake,
    pyo,
)

_EXACT_STEPS = 12  # in a rolling plan, later steps may be served in part: that keeps the binaries few
_TOLERANCE_KW = 1e-5
_GRID_UP = Text("On: the grid is up.")
_ON = Text("On: served {share:.0%} of this outage so far, with {promised:.0%} promised.")
_OFF = Text("Off, to save stored energy: served {share:.0%} of this outage so far, with {promised:.0%} promised.")
_UNSERVED = Measure("unserved_h", Text("hours not served"))
_BEHIND = Text("availability has fallen to {share:.3f}, short of the promised {promised:.3g}")


def _share(served: float, wanted: float) -> float:
    return round(served / wanted, 9) if wanted else 1.0


class IntermittentLoad(Device):
    """Served like any load while the grid is up. Without a grid it is served in full or not at all."""

    kind: ClassVar[str] = "intermittent_load"
    vocabulary: ClassVar[Vocabulary] = Vocabulary(figures={"ava": "availability", "p_ava": "planned availability"})
    modes: ClassVar[tuple[str, ...]] = ("auto", "on", "off")

    power: Annotated[SeriesRef, Uses("load")]
    """Demand in kW."""
    availability: float = Field(0.0, ge=0, le=1)
    """The share of its steps with demand in which it is promised power, in each outage."""
    priority: int = Field(1, ge=1, le=1000)
    """Its rank when not every promise can be kept: 1 is kept first."""

    @model_validator(mode="after")
    def _draws(self) -> "IntermittentLoad":
        if isinstance(self.power, float) and self.power < 0:
            raise mistake("power", "a load cannot be negative", "Describe a supply as a `pv` device.")
        return self

    @property
    def stage(self) -> float:  # type: ignore[override]
        """After the other flexible devices and before the stores; the first in rank has the first pick."""
        return Stage.STORE - 2 - 1 / self.priority

    def owed(self, state: State, steps_ahead: float, hours: float) -> float:
        """How many of so many further steps with demand must be served for the promise to hold after them."""
        served, wanted = state["served_h"] / hours, state["wanted_h"] / hours
        return float(ceil(self.availability * (wanted + steps_ahead) - served - 1e-6))

    def initial_state(self) -> State:
        """Hours with demand and hours served: in the present outage, and in all."""
        return dict.fromkeys(("wanted_h", "served_h", "all_wanted_h", "all_served_h"), 0.0)

    def build(self, block: Block, model: Builder) -> None:
        steps = model.steps
        block.power, block.counted = model.series(), model.series()
        block.owed, block.weight = model.number(), model.number()
        block.on = pyo.Var(
            steps, within=lambda _, t: pyo.Binary if model.period or t < _EXACT_STEPS else pyo.UnitInterval
        )
        block.on_otherwise = pyo.Constraint(steps, rule=lambda b, t: b.on[t] >= 1 - b.counted[t])
        block.missed = pyo.Var(within=pyo.NonNegativeIntegers if model.period else pyo.NonNegativeReals)
        block.short = pyo.Var(bounds=(0, None))
        block.promise = pyo.Constraint(
            expr=sum(block.counted[t] * block.on[t] for t in steps) + block.missed >= block.owed
        )
        block.weighed = pyo.Constraint(expr=block.short >= block.weight * block.missed)
        model.soft(block.short, Rank.TARGET, kwh_per_unit=1.0)
        model.draw("electricity", lambda t: block.power[t] * block.on[t])
        model.publish("load_kw", lambda t: block.power[t] * block.on[t])
        model.publish("on", block.on)

    def inputs(self, state: State, situation: Situation) -> Inputs:
        power, hours = situation.outlook[self.power], situation.timeline.hours
        counted = situation.grid_down & (power > 0)
        ranks = sorted({it.priority for it in situation.site.devices.values() if isinstance(it, IntermittentLoad)})
        precedence = 4 ** (1 - (ranks.index(self.priority) + 1) / len(ranks))
        return {
            "power": power,
            "counted": 1.0 * counted,
            "owed": min(self.owed(state, counted.sum(), hours), counted.sum()),
            "weight": precedence * max(float(power.max()) * hours, 0.01),
        }

    def passive_kw(self, outlook: Outlook) -> Mapping[str, Array | float]:
        return {"electricity": -outlook[self.power]}

    def command(self, state: State, plan: DevicePlan, situation: Situation) -> Command:
        if not situation.islanded:
            return Command(reason=_GRID_UP)
        return self.switched(state, bool(plan["on"][0] > 0.5))

    def switched(self, state: State, on: bool) -> Command:
        """The command for a step of an outage."""
        share = _share(state["served_h"], state["wanted_h"])
        return Command("on" if on else "off", {}, (_ON if on else _OFF)(share=share, promised=self.availability))

    def closing_state(self, state: State, plan: DevicePlan) -> State:
        return state

    def act(self, state: State, command: Command, tick: Tick) -> Outcome:
        demand, bus = tick[self.power], tick.electricity
        on = command.mode != "off"
        if not tick.islanded:
            bus.draw(demand * on)
            return Outcome({"load_kw": demand * on, "on": float(on)}, {**state, "wanted_h": 0.0, "served_h": 0.0})

        on = on and (demand <= 0 or bus.surplus_kw + bus.can_supply_kw >= demand - _TOLERANCE_KW)
        bus.draw(demand * on)
        hours = tick.hours * (demand > 0)
        added = {"wanted_h": hours, "served_h": hours * on, "all_wanted_h": hours, "all_served_h": hours * on}
        state = {key: state[key] + more for key, more in added.items()}
        share = _share(state["served_h"], state["wanted_h"])
        if hours and share < self.availability - 1e-9:
            tick.warn(_BEHIND(share=share, promised=self.availability), self.availability - share)
        return Outcome({"load_kw": demand * on, "on": float(on)}, state)

    def service(self, before: State, outcome: Outcome, tick: Tick) -> Mapping[Measure, float]:
        unserved = tick[self.power] > 0 and not outcome.quantities["on"]
        return {_UNSERVED: tick.hours * unserved} if tick.islanded or unserved else {}

    def figures(self, state: State) -> Mapping[str, float]:
        if not state["all_wanted_h"]:
            return {}
        return {"ava": _share(state["all_served_h"], state["all_wanted_h"]), "promised": self.availability}

    def safety(self) -> Safety:
        return Safety(self.power if isinstance(self.power, float) else 0.0, shed=Shed.APPLIANCES)

    def readings(self) -> tuple[Reading, ...]:
        return (Reading("power", "kW", "Power drawn", low=0),)
