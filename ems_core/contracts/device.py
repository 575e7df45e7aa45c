"""What a device implements: a model for plans, physics for replays, and the command between them."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, ClassVar

import numpy as np

from ems_core.contracts.builder import Block, Builder, Inputs
from ems_core.contracts.command import Command, Outcome, State
from ems_core.contracts.level_scale import LevelScale
from ems_core.contracts.outlook import Outlook
from ems_core.contracts.override import Override, switching
from ems_core.contracts.plan import DevicePlan
from ems_core.contracts.refitting import Refitting
from ems_core.contracts.results import Measure, Stock
from ems_core.contracts.returns import MAPPING, NOTHING, Checked, described, holding, returns
from ems_core.contracts.safety import Safety, SharedLimit
from ems_core.contracts.situation import Situation
from ems_core.contracts.store import Store
from ems_core.contracts.tick import Tick
from ems_core.contracts.vocabulary import Vocabulary
from ems_core.series.timeline import Array, Timeline

_STATE = 'Return the state as a dict of numbers, such as `{"energy_kwh": 0.0}`.'


def _outcome_fault(outcome: Outcome, _: tuple[Any, ...]) -> str:
    if not isinstance(outcome.quantities, MAPPING):
        return f"an Outcome with {described(outcome.quantities)} for its quantities"
    if not isinstance(outcome.state, MAPPING):
        return f"an Outcome with {described(outcome.state)} for its state"
    return ""


def _stock_fault(stock: Stock | None, _: tuple[Any, ...]) -> str:
    if stock and not isinstance(stock.prices, np.ndarray):
        return f"a Stock with {described(stock.prices)} for its prices"
    return ""


@dataclass(frozen=True)
class Reading:
    """Something that a live site measures on a device."""

    name: str
    """Its key in a site file, and in what `observe` is given."""
    unit: str
    """kW, kWh, %, °C, A, L, or empty for on and off."""
    description: str
    """What it is, in a few words for a form."""
    low: float = float("-inf")
    """The lowest plausible value."""
    high: float = float("inf")
    """The highest plausible value."""
    per_hour: float = float("inf")
    """The fastest plausible change; a leap beyond it is set aside."""
    required: bool = False
    """Without a fresh value the device is left to its own behaviour, once `carried_s` has passed."""
    carried_s: float = 0.0
    """For how long physics and metered energy may stand in for a required reading that has gone missing."""
    level: str = ""
    """The key of the state that it measures. If that moves by the physics and the reading does not, it is doubted."""
    states: tuple[str, ...] = ()
    """For a reading with no unit, the words that it tells apart. Its value is the word's index, or −1 for any other."""
    alternatives: tuple[str, ...] = ()
    """The names of readings of which any one does in place of this required one."""
    quiet_s: float = 0.0
    """A silence that is normal for it, as it moves slowly or in coarse steps. It extends the site's `stale_after`."""


class Stage(IntEnum):
    """The order in which devices act within a step, and are added to the model."""

    DEMAND = 10
    """The demand for electricity and heat."""
    SUPPLY = 20
    """Generation such as solar."""
    FLEXIBLE = 30
    """Devices that a plan moves."""
    STORE = 40
    """Stores, which see what the earlier devices left over."""
    BACKUP = 50
    """What balances the rest, such as the grid."""


class Device(Checked):
    """Anything that draws, supplies or stores energy. Only `build` and `act` are required."""

    family: ClassVar[str] = "devices"
    """Internal. The hook that registers it."""
    stage: ClassVar[int] = Stage.FLEXIBLE
    """When it acts within a step; see `Stage`."""
    modes: ClassVar[tuple[str, ...]] = ("auto",)
    """Every mode that its commands use."""
    is_storage: ClassVar[bool] = False
    """True if the comparison with no storage leaves it out."""
    is_grid: ClassVar[bool] = False
    """True if it is the connection to the grid. A site without one is always islanded."""
    own_rule: ClassVar[str] = ""
    """The name of its `auto` behaviour in a comparison, such as `thermostat`."""
    vocabulary: ClassVar[Vocabulary] = Vocabulary()
    """What its quantities are called, if not by the usual names."""

    @property
    def needs_plan(self) -> bool:
        """Whether `command` reads the solved plan. A controller may skip the solver where no device does."""
        return type(self).command is not Device.command

    @returns(MAPPING, _STATE)
    def initial_state(self) -> State:
        """Its state at the start of a replay, or on a live site that has none stored."""
        return {}

    @returns((SharedLimit, *NOTHING), "Return a `SharedLimit`, or None.")
    def shared_limit(self) -> SharedLimit | None:
        """The limit that it puts on the devices named in its setting `devices`, which must act before it.

        Physics and protection then hold it, and give it the quantity `clipped_kw`. `build` adds it to the model.
        """
        return None

    # Planning

    @abstractmethod
    def build(self, block: Block, model: Builder) -> None:
        """Add variables, constraints and flows. Called once: whatever changes between plans is a mutable `Param`."""

    @returns(MAPPING, "Return a dict with a value for each mutable `Param`, by name.")
    def inputs(self, state: State, situation: Situation) -> Inputs:
        """A value for each mutable `Param` of the block."""
        return {}

    @returns(MAPPING, 'Return a dict of kW by bus, such as `{"electricity": -0.1}`.')
    def passive_kw(self, outlook: Outlook) -> Mapping[str, Array | float]:
        """By bus, what it supplies (or draws, if negative) whatever the plan says."""
        return {}

    def curtailable_kw(self, outlook: Outlook) -> Array | float:
        """The part of its passive supply of electricity that it turns down when exporting would cost money."""
        return 0.0

    @returns((Store, *NOTHING), "Return a `Store`, or None if it is not one.")
    def store(self, state: State, situation: Situation) -> Store | None:
        """Describe it as a store of electricity, and `DevicePlan.worth` will value its energy over all scenarios."""
        return None

    @returns((*MAPPING, *NOTHING), "Return a dict with the values of each integer `Var`, or None.")
    def propose(self, state: State, situation: Situation, marginal: Mapping[str, Array]) -> Inputs | None:
        """Its exact best schedule at these prices per kWh on each bus: a value for each integer `Var`, by name.

        It is trusted as exact: if the site's prices prove it optimal, no search runs.
        """
        return None

    @returns((Command, *NOTHING), "Return `Command(mode, values, reason)`.")
    def command(self, state: State, plan: DevicePlan, situation: Situation) -> Command:
        """Turn the first step of a plan into a command. None counts as its safe default."""
        return self.safe_default()

    @returns(MAPPING, _STATE)
    def closing_state(self, state: State, plan: DevicePlan) -> State:
        """Its state at the plan's end, where a cyclic run begins."""
        return {key: float(plan[key][-1]) if key in plan else value for key, value in state.items()}

    # Physics

    def offer(self, state: State, command: Command, tick: Tick) -> None:
        """Before any device acts, tell the buses what it could supply or absorb."""

    @abstractmethod
    @returns(Outcome, "Return `Outcome(quantities, state)`, with a dict for each.", _outcome_fault)
    def act(self, state: State, command: Command, tick: Tick) -> Outcome:
        """Follow a command for one step, booking its flows on the buses. It has no other side effect."""

    def settle(self, outcome: Outcome, tick: Tick) -> None:
        """After all have acted, and in reverse order, curtail or shed what a bus could not balance."""

    @returns(MAPPING, "Return a dict of numbers.")
    def figures(self, state: State) -> Mapping[str, float]:
        """Results of its own for the summary, from its state at the end of a run."""
        return {}

    @returns(LevelScale, "Return a `LevelScale`.")
    def level_scale(self, state: State, timeline: Timeline) -> LevelScale:
        """What charts draw its level against, from a state at the start of a timeline.

        By default a `capacity_kwh` counts as full, and the limit on its temperature is that of its `safety`.
        """
        cold = self.safety().cold
        return LevelScale(getattr(self, "capacity_kwh", None), high=cold.max_c if cold else None)

    # Comparisons

    @returns(
        (Stock, *NOTHING),
        "Return `Stock(level, prices, kwh_per_unit)`, with an array of prices, or None.",
        _stock_fault,
    )
    def stock(self, situation: Situation) -> Stock | None:
        """The energy that it holds, which comparisons value at the end of a run.

        By default this is electricity: the level behind its `store`, or else the `energy_kwh` of its state.
        """
        state, buy = self.initial_state(), situation.prices.buy
        if store := self.store(state, situation):
            for key, level in state.items():
                moved = self.store({**state, key: level + 1}, situation)
                if moved and (per_unit := moved.energy_kwh - store.energy_kwh):
                    return Stock(key, buy * store.discharge_efficiency, per_unit, level - store.energy_kwh / per_unit)
        return Stock("energy_kwh", buy) if "energy_kwh" in state else None

    def service(self, before: State, outcome: Outcome, tick: Tick) -> Mapping[Measure, float]:
        """What a finished step adds to each of its measures of service. Give zeros too, so that they are shown."""
        return {}

    def timer(self) -> tuple[Command, Command] | None:
        """If an owner could put it on a daily timer, its commands inside the timer's window and outside it."""
        return None

    # Live use

    @returns(Command, "Return `Command()`, with a reason if you like.")
    def safe_default(self) -> Command:
        """The command that it gets when nothing else commands it."""
        return Command()

    @returns(Command, "Return a `Command`: the one given, if it may stand.")
    def guard(self, state: State, command: Command, now: float) -> Command:
        """The last word on any command, asked after each plan and between plans: hold a limit here."""
        return command

    @returns(Iterable, "Return a tuple of `Override`s.", holding(Override))
    def overrides(self, tick: Tick) -> tuple[Override, ...]:
        """What a person may ask of it. By default it can be run and paused, if it has the modes `on` and `off`.

        The tick holds the limits of the site's connection to the grid.
        """
        return switching(self.modes)

    @returns(Safety, "Return a `Safety`.")
    def safety(self) -> Safety:
        """What the protection of a live site may do with it, and must hold for it."""
        return Safety()

    @returns((Refitting, *NOTHING), "Return a `Refitting`, or None if it has nothing to fit.")
    def refitting(self) -> Refitting | None:
        """How a live site fits its settings to its own record."""
        return None

    @returns(Iterable, "Return a tuple of `Reading`s.", holding(Reading))
    def readings(self) -> tuple[Reading, ...]:
        """What a live site measures. A reading named like one of its series keys feeds that series."""
        return ()

    @returns(MAPPING, _STATE)
    def observe(self, state: State, readings: Mapping[str, float], now: float) -> State:
        """Correct the state from fresh readings; a missing reading is absent."""
        return {key: readings.get(key, value) for key, value in state.items()}
