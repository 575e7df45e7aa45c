"""The one loop: forecast, plan, command, act, record. A replay and a live site differ only in who calls it."""

from collections.abc import Mapping
from dataclasses import dataclass

from ems_core.contracts.billing.meter import Meter
from ems_core.contracts.billing.prices import Usage
from ems_core.contracts.command import Command, State
from ems_core.contracts.controller import Controller, Policy
from ems_core.contracts.parts import standing_for
from ems_core.contracts.returns import checked
from ems_core.contracts.site import Site
from ems_core.contracts.situation import Situation
from ems_core.contracts.tick import Tick
from ems_core.errors import InputError, NoPlanError
from ems_core.loop.absences import Absences
from ems_core.loop.demand_response import EventSelector
from ems_core.loop.forecasting import Forecasts, true_outlook
from ems_core.loop.physics import PlayedStep, play
from ems_core.series.record import Record
from ems_core.series.timeline import Timeline
from ems_core.text import Notice, Text

LAST_PLAN = Text("no new plan ({why}); following the last one")
NO_PLAN = Text("no plan ({why}); every device is left to its own control")


@dataclass(frozen=True)
class Decision:
    """The commands for one step, and what they were based on."""

    situation: Situation
    commands: Mapping[str, Command]
    notices: list[Notice]
    policy: Policy

    def commands_for(self, situation: Situation) -> dict[str, Command]:
        """What the same plan commands in another situation: later, or after fresh readings."""
        try:
            return _completed(_commands(self.policy, situation), situation)
        except NoPlanError:
            return _completed({}, situation)


def needs_hindsight(site: Site, controller: Controller) -> InputError:
    """The error for a controller that must see the future, where the future is not on record."""
    usual = standing_for(site.registry, "controllers", "default")["type"]
    problem = f"'{controller.kind}' needs hindsight, which only a replay has"
    return site.error("controller", problem, f"Use a controller such as {usual}.")


def _commands(policy: Policy, situation: Situation) -> Mapping[str, Command]:
    return checked(situation.site.controller_when(situation.islanded), Policy.commands, policy.commands(situation))


def _completed(commands: Mapping[str, Command], situation: Situation) -> dict[str, Command]:
    return {
        name: device.guard(situation.states[name], commands.get(name) or device.safe_default(), situation.now)
        for name, device in situation.site.devices.items()
    }


class Engine:
    """Holds a site's states and meter. A live caller corrects both from readings before each decision."""

    def __init__(
        self, site: Site, record: Record, forecasts: str | Forecasts = "auto", closes_at: float | None = None
    ) -> None:
        self.site, self.record, self.closes_at = site, record, closes_at
        self.states: dict[str, State] = {name: device.initial_state() for name, device in site.devices.items()}
        self.meter = Meter()
        self._forecasts = Forecasts(site, record, forecasts) if isinstance(forecasts, str) else forecasts
        self._events = EventSelector()
        self._policy: Policy | None = None
        self._in_charge: Controller | None = None

    def fork(self, site: Site) -> "Engine":
        """One that plans afresh for a site with the same series, on the same forecasts."""
        return Engine(site, self.record, self._forecasts, self.closes_at)

    def use(self, record: Record) -> None:
        """Go on with a newer record, keeping the forecasts that still stand and what the forecasters have learnt."""
        self.record = self._forecasts.record = record

    def expect(self, absences: Absences) -> None:
        """Have its forecasts, and those of its forks, allow for the times when nobody is home."""
        self._forecasts.expect(absences)

    def decide(self, now: float, grid_down: bool = False) -> Decision:
        """Plan from the step that holds `now`, knowing what was known at `now`."""
        islanded = grid_down or self.site.islanded_at(now)
        controller = self.site.controller_when(islanded)
        if self._policy is None or controller is not self._in_charge:
            self._policy, self._in_charge = controller.start(self.site), controller
        policy, situation = self._policy, self._situation(now, controller, islanded)
        if controller.plans and not islanded:
            situation = self._events.narrowed(situation)

        try:
            notices = list(checked(controller, Policy.plan, policy.plan(situation)))
        except NoPlanError as error:
            notices = [Notice(LAST_PLAN(why=str(error)))]
        if not self.meter.hours and (opening := checked(controller, Policy.opening_states, policy.opening_states())):
            self.states = dict(opening)
            situation = situation.later(0, self.states, self.meter)
        try:
            commands = _commands(policy, situation)
        except NoPlanError as error:
            commands, notices = {}, [Notice(NO_PLAN(why=str(error)))]
        return Decision(situation, _completed(commands, situation), notices, policy)

    def act(self, decision: Decision) -> PlayedStep:
        """Play the decision against the devices' physics and the record's true values."""
        step, values = self.step_at(decision.situation.now), self.record.values
        index = self.record.timeline.index(step.start)
        tick = Tick(step, lambda name: float(values[name][index]), decision.situation.islanded)
        return play(self.site, self.states, decision.commands, tick)

    def commit(self, step: PlayedStep) -> None:
        """Carry a finished step into the states and the meter."""
        self.states = step.states
        tick, outlook = step.tick, true_outlook(self.site, self.record, step.tick.timeline)
        self.site.tariff.book(self.meter, Usage.of_step(outlook, tick.import_kw, tick.export_kw, tick.gas.drawn_kw))

    def step_at(self, now: float, steps: int = 1) -> Timeline:
        return self.record.timeline.part(self.record.timeline.index(now), steps)

    def _situation(self, now: float, controller: Controller, islanded: bool) -> Situation:
        if not controller.hindsight:
            outlook = self._forecasts.outlook(self.step_at(now, self.site.horizon_steps), now)
        elif self.closes_at is None:
            raise needs_hindsight(self.site, controller)
        else:
            steps = self.record.timeline.index(self.closes_at) - self.record.timeline.index(now)
            outlook = true_outlook(self.site, self.record, self.step_at(now, steps))
        return Situation(self.site, outlook, self.states, self.meter, islanded, self.closes_at, controller.hindsight)
