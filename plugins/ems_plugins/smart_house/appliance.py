"""A run that must fit a window, daily or on demand: a dishwasher, a washing machine, a pool pump."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from math import ceil, inf, nan
from typing import ClassVar

import numpy as np

from ems_core import (
    Array,
    Block,
    Builder,
    Command,
    DevicePlan,
    Inputs,
    Measure,
    Outcome,
    Override,
    OverrideTerms,
    Reading,
    Safety,
    Shed,
    Situation,
    State,
    Text,
    Tick,
    Timeline,
    Vocabulary,
)
from ems_plugins.smart_house import appliance_model
from ems_plugins.smart_house.appliance_model import Job
from ems_plugins.smart_house.appliance_settings import CARRIED, NOTHING_S, STARTING_S, UNKNOWN, ApplianceSettings
from ems_plugins.smart_house.clock import daily_windows
from ems_plugins.smart_house.switched_load import bought_kw, has_room, running_prices

_QUIET_S = 900.0  # with power at the plug and none drawn, after which a programme is over rather than soaking
_CATCH_S = 180.0  # after it is loaded, in which a plan may still pause a run that was started by hand
_UNREAD_S = 120.0  # without its power, as just after a start, before commands are taken to have run it
_IDLE_SHARE = 0.04
_PAUSE_GAIN = 0.03  # of the price: a pause that saves less is not worth another start

_BY_ITSELF = Text("Runs as soon as its window opens.")
_RUNNING = Text("Running at the cheapest time: a kWh costs {price:.3g}.")
_GOING_ON = Text("Running on: a pause would save almost nothing.")
_WAITING = Text("Waiting for a cheaper time in its window.")
_IDLE = Text("Off: no run is due.")
_UNLOADED = Text("Free to use: it has not been loaded.")
_RATIONED = Text("Off, to save stored energy while there is no grid.")
_FINISHING = Text("Finishing its run.")
_BY_HAND = Text("Started by hand, and left to finish.")
_HELD_ON = Text("Running, to keep to its least run and most starts.")
_LAST_CHANCE = Text("Running, so as to finish within its window.")
_UNFINISHED = Text("its window closed with {minutes:.0f} min left to run")
_UNDONE = Measure("unfinished_h", Text("hours of work left undone"))


class Appliance(ApplianceSettings):
    """Runs once in each daily window, or once each time that it is loaded, at a constant power."""

    kind: ClassVar[str] = "appliance"
    modes: ClassVar[tuple[str, ...]] = ("auto", "on", "off")
    own_rule: ClassVar[str] = "immediate start"
    # As levels, the time left makes a live site plan anew for a load, and the time of loading reaches its twin.
    vocabulary: ClassVar[Vocabulary] = Vocabulary(levels={"left_h": "h", "asked_at": "s"})

    def initial_state(self) -> State:
        """`done_s` and `starts` are of the job that ends at `closes` and was `asked` for then; `ran_s` is of the run
        under way. `asked_at` is when a sensor last said that it was loaded, and `quiet_s` how long it has drawn
        nothing while free to run."""
        job = {"closes": UNKNOWN, "asked": 0.0, "done_s": 0.0, "starts": 0.0}
        return {**job, "ran_s": 0.0, "asked_at": 0.0, "quiet_s": _QUIET_S, "told_on": 0.0, "by_hand": 0.0}

    def _limits(self, state: State, timeline: Timeline) -> dict[str, Array]:
        jobs = [job for job in self.jobs(state, timeline) if job.left_s]
        limits = appliance_model.limits(jobs, timeline, self.split)
        if cycling := self.cycling:
            limits |= appliance_model.cycling_limits(jobs, timeline, cycling, state["ran_s"])
        return limits

    def build(self, block: Block, model: Builder) -> None:
        given, shift = None, 0
        if model.cyclic and (period := model.period):
            openings = (opens for opens, _ in daily_windows(period, self.opens, self.closes) if opens >= period.start)
            shift = 0 if self.on_demand else period.index(next(openings, period.start))
            given = self._limits(self.initial_state(), period.part(shift, period.steps))
            last_opened = max((job.opens for job in self.jobs(self.initial_state(), period)), default=period.end)
            model.publish("in_last_window", lambda t: float(t >= period.index(last_opened)))
        appliance_model.build(block, model, self.power_kw, self.runs_for, self.split, given, shift)
        if cycling := self.cycling:
            appliance_model.build_cycling(block, model, cycling, given, shift)

    def inputs(self, state: State, situation: Situation) -> Inputs:
        nudge = situation.prices.top * (1e-6 if situation.whole_period else 1e-4)
        bought = bought_kw(situation, situation.outlook[self.power_kw]) if self.split else 0.0
        return {**self._limits(state, situation.timeline), "nudge": nudge, "bought": bought}

    def closing_state(self, state: State, plan: DevicePlan) -> State:
        if self.on_demand:
            return state
        return {**state, "closes": CARRIED, "done_s": float(plan["carried_s"] @ plan["in_last_window"])}

    def command(self, state: State, plan: DevicePlan, situation: Situation) -> Command:
        step, work = situation.timeline.part(0, 1), float(plan["work"][0])
        jobs = [job for job in self.jobs(state, step) if job.left_s]
        if not jobs:
            return Command("off", {}, _IDLE) if situation.islanded else self._at_rest()
        if self.split and work < 1 - 1e-7 and self._goes_on(state, jobs[0], plan, situation):
            return Command("on", {}, _GOING_ON)
        if work < (1e-7 if self.split else 0.5):
            if situation.islanded and not jobs[0].started:
                return Command("off", {"rationed": 1.0}, _RATIONED)
            return Command("off", {}, _FINISHING if self.on_demand and jobs[0].started else _WAITING)
        until = max(step.start, jobs[0].opens) + work * step.step
        price = float(min(plan.marginal["electricity"][0], situation.prices.buy[0]))
        return Command("on", {"until": until} if self.split and work < 1 - 1e-7 else {}, _RUNNING(price=price))

    def _goes_on(self, state: State, job: Job, plan: DevicePlan, situation: Situation) -> bool:
        """Whether to run through a pause, in place of the dearest step that is planned after it."""
        work, timeline = plan["work"], situation.timeline
        later = 1 + np.flatnonzero(work[1 : min(timeline.index(job.closes - 1) + 1, timeline.steps)] > 1e-7)
        if plan.exact or not state["ran_s"] or job.opens > timeline.start or not later.size:
            return False
        more_kw, prices = self.power_kw * (1 - float(work[0])), running_prices(situation, self.power_kw)
        if not has_room(plan, situation, more_kw):
            return False
        if plan.grid_kw is not None and plan.grid_kw[0] + more_kw > 1e-6:  # the plan has other uses for the sun
            prices[0] = max(prices[0], situation.prices.buy[0])
        ahead = ceil(job.left_s / timeline.step) if self.min_run else 1  # what is left may be too short for a run
        return bool(prices[:ahead].max() <= prices[later].max() + _PAUSE_GAIN * abs(prices[0]))

    def _at_rest(self) -> Command:
        """On demand its plug stays on, so that it can be loaded or started by hand."""
        return Command("auto", {"unloaded": 1.0}, _UNLOADED) if self.on_demand else Command("off", {}, _IDLE)

    def _last_ask(self, state: State, now: float) -> float:
        return max((it for it in self.asks(state) if it <= now), default=0.0)

    def _is_open(self, state: State, now: float) -> bool:
        return now < state["closes"] and not self.is_withdrawn(state)

    def safe_default(self) -> Command:
        return Command(reason=_BY_ITSELF)

    def guard(self, state: State, command: Command, now: float) -> Command:
        if command.mode == "auto" or "rationed" in command.values:
            return command
        running = command.mode == "on" and now < command.values.get("until", inf)
        left, is_current = self.runs_for - state["done_s"], self._is_open(state, now)
        is_current &= state["asked"] == self._last_ask(state, now)
        if not self.split and state["quiet_s"] < _QUIET_S and state["by_hand"]:
            return Command("auto", {}, _BY_HAND)  # `on` might press its button a second time
        if not self.split and (state["quiet_s"] < _QUIET_S or (is_current and min(left, state["done_s"]) > NOTHING_S)):
            return command if running else Command("on", {}, _FINISHING)
        if is_current and left <= NOTHING_S:
            return command if command.mode == "off" and not self.on_demand else self._at_rest()
        if is_current and not running:
            is_last = state["starts"] >= (self.max_starts_per_day or inf)
            if state["ran_s"] and is_last:
                return Command("on", {}, _HELD_ON)
            if 0 < state["ran_s"] < self.min_run - 1:
                return Command("on", {"until": now + self.min_run - state["ran_s"]}, _HELD_ON)
            has_no_slack = state["closes"] - state["asked"] <= self.runs_for + STARTING_S and not self.split
            if now + left >= state["closes"] or has_no_slack:
                return Command("on", {}, _LAST_CHANCE)
        return command if running or command.mode == "off" else Command("off", {}, _WAITING)

    def act(self, state: State, command: Command, tick: Tick) -> Outcome:
        timeline, seconds, ran_s, left_h = tick.timeline, 0.0, 0.0, nan
        spare_kw = tick.electricity.surplus_kw + tick.electricity.can_supply_kw if tick.islanded else inf
        is_metered = "metered_s" in state and not tick.expected  # then `guard` has had its say at every check
        is_held = bool({"rationed", "unloaded"} & command.values.keys()) or (is_metered and command.mode == "off")
        after = {**state, "quiet_s": min(state["quiet_s"] + timeline.step * (command.mode != "off"), _QUIET_S)}
        after["told_on"] = float(command.mode == "on")
        for job in self.jobs(state, timeline):
            start, end = max(job.opens, timeline.start), min(job.closes, timeline.end)
            until = command.values.get("until", inf) if command.mode != "off" or job.started else start
            forced = job.left_s - (job.closes - end)
            ran = max(min(max(until - start, forced), job.left_s, end - start), 0.0)
            if self.power_kw * ran / timeline.step > spare_kw + 1e-6 or is_held:
                ran = 0.0
            if job.closes <= timeline.end and (left := job.left_s - ran) > 30:
                tick.warn(_UNFINISHED(minutes=left / 60), left)
            before_s = (ran_s if seconds else state["ran_s"]) * (start == timeline.start + seconds)
            seconds += ran
            ran_s = before_s + ran if ran > NOTHING_S and ran >= end - start - NOTHING_S else 0.0
            if (job.closes, job.asked) != (after["closes"], after["asked"]) and "metered_s" in after:
                after["metered_s"] = self.runs_for - job.left_s
            after |= {"closes": job.closes, "asked": job.asked, "done_s": self.runs_for - job.left_s + ran}
            after["starts"] = job.starts + (ran > NOTHING_S and not before_s)
            left_h = (job.left_s - ran) / 3600 if job.left_s - ran > NOTHING_S else nan
        after["ran_s"] = ran_s if seconds >= timeline.step - NOTHING_S or after["closes"] >= timeline.end else 0.0
        load = self.power_kw * seconds / timeline.step
        tick.electricity.draw(load)
        quantities = {"on": float(seconds > NOTHING_S), "load_kw": load} | (
            {"left_h": left_h} if self.on_demand else {}
        )
        return Outcome(quantities, after, duty=seconds / timeline.step)

    def service(self, before: State, outcome: Outcome, tick: Tick) -> Mapping[Measure, float]:
        due_s = sum(job.left_s for job in self.jobs(before, tick.timeline) if job.closes <= tick.timeline.end)
        return {_UNDONE: max(due_s - outcome.duty * tick.timeline.step, 0.0) / 3600}

    def timer(self) -> tuple[Command, Command] | None:
        return Command("on"), Command("off")  # it still runs only once, to its end, and within its window

    def overrides(self, tick: Tick) -> tuple[Override, ...]:
        def loaded(finish_by: datetime, terms: OverrideTerms) -> dict[str, object]:
            return {"on_demand": True, "loaded_at": terms.start.isoformat(), "finish_by": finish_by.isoformat()}

        def at_once(terms: OverrideTerms) -> dict[str, object]:
            return loaded(terms.start + timedelta(seconds=1), terms)

        stopped = Command("off", {"rationed": 1.0} if self.split else {})  # a wash that has begun is finished
        run = Override("run", Text("Run now"), Command("on"), at_once, lasts_s=self.runs_for)
        if not self.on_demand:  # a pump has to run whoever is home, so there is no `away`
            return run, Override.pause(stopped)
        load = Override(
            "load",
            Text("Loaded, finish by"),
            settings=lambda terms: loaded(terms.end, terms),
            lasts_s=10 * 3600.0,
            is_deadline=True,
            in_outage=True,  # an outage's plan still runs it if there is power to spare
            usual_end=lambda _, step: self.window_after(step.end, step.zone)[1],
        )
        return run, load, Override.pause(stopped)

    def safety(self) -> Safety:
        """A programme draws several times its mean while it heats, which is no sign of a wrong setting."""
        return Safety(self.power_kw, "power_kw" if self.split else "", Shed.APPLIANCES)

    def readings(self) -> tuple[Reading, ...]:
        loaded = Reading("loaded", "", "Turns on when it is loaded, as its remote start does")
        return Reading("power", "kW", "Power drawn", low=0), *[loaded] * self.on_demand

    def observe(self, state: State, readings: Mapping[str, float], now: float) -> State:
        after, is_due = dict(state), self._is_open(state, now) and self.runs_for - state["done_s"] > NOTHING_S
        if "loaded" in readings:
            after["loaded"] = readings["loaded"]
            if readings["loaded"] > state.get("loaded", 0.0) and not is_due:
                after["asked_at"] = now
        if "power" in readings:
            after.pop("unread_since", None)
            return self._metered(after, readings["power"], now)
        if "metered_s" in after and not 0 <= now - after.setdefault("unread_since", now) < _UNREAD_S:
            del after["metered_s"], after["unread_since"]
        if after.get("metered_s", inf) <= NOTHING_S:  # it was not seen to start, whatever its own rule would have done
            after["done_s"] = 0.0
        return after

    def _metered(self, state: dict[str, float], power_kw: float, now: float) -> State:
        """Time counts as run only once power is seen. `metered_s` is `done_s` as of the last reading."""
        draws = power_kw > (_IDLE_SHARE * self.power_kw if self.idle_kw is None else self.idle_kw)
        done, before = state["done_s"], state.get("metered_s", state["done_s"])
        is_due = self._is_open(state, now) and self.runs_for - before > NOTHING_S
        if self.pause_at_plug and draws and not is_due and state["quiet_s"] >= _QUIET_S and "metered_s" in state:
            state["asked_at"] = now
        if not state["told_on"] and now - self._last_ask(state, now) < _CATCH_S:
            return state | {"done_s": before, "metered_s": before, "quiet_s": _QUIET_S}
        if draws and state["quiet_s"] >= _QUIET_S:
            state["by_hand"] = 1.0 - state["told_on"]
        if draws:
            state["quiet_s"] = 0.0
        if is_due and self.split:
            since = now - state.get("metered_at", now)  # it may also have been switched on by hand
            done = max(done, before + since * (since < _QUIET_S)) if draws else before
        elif is_due and draws:  # a run that somebody starts by hand is this window's run, and is not cut off
            done = max(done, 1.0)
        elif is_due:
            done = 0.0 if before <= NOTHING_S else self.runs_for if state["quiet_s"] >= _QUIET_S else done
        done = min(done, self.runs_for)
        return state | {"done_s": done, "metered_s": done, "metered_at": now}
