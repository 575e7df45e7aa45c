"""One check of a running site: read, follow, plan if it is time, protect, command and record."""

import asyncio
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from ems_core.contracts.command import Command
from ems_core.contracts.site import Site
from ems_core.errors import InputError
from ems_core.runtime.clock import Clock
from ems_core.runtime.commissioning.tester import Tester
from ems_core.runtime.control.dispatch import Dispatch, Dispatcher
from ems_core.runtime.control.equipment import Equipment
from ems_core.runtime.control.overriding import Overriding
from ems_core.runtime.control.supervisor import Supervisor
from ems_core.runtime.control_test import ControlTest
from ems_core.runtime.history.database import Database
from ems_core.runtime.history.diary import Diary
from ems_core.runtime.history.recorder import Recorder
from ems_core.runtime.notifying.notifier import Notifier, outboxes_of
from ems_core.runtime.planning.planner import PlanRequest
from ems_core.runtime.planning.scheduler import PlanScheduler
from ems_core.runtime.refitting.refitter import Refitter
from ems_core.runtime.sensing.conditions import KnownSeries
from ems_core.runtime.sensing.estimator import StateEstimator
from ems_core.runtime.sensing.feeds import Feeds
from ems_core.runtime.sensing.sensors import Readings
from ems_core.runtime.settings import RuntimeSettings
from ems_core.runtime.site_status import Findings, site_status
from ems_core.runtime.status import Alert, RuntimeMode, Status
from ems_core.runtime.tasks.jobs import Jobs
from ems_core.runtime.tasks.worker import Worker, describe
from ems_core.series.timeline import Timeline
from ems_core.site.links import CONNECT_S
from ems_core.text import Text

GUARD_S = 15.0
"""How long the devices' own code may take in one check."""
_HINDSIGHT_S = 3600.0
_STEADY_S = 10.0  # for which a meter has to agree with a command that is being tested
_LEAP_S, _LEAP_TOLD_S = 3600.0, 3600.0  # a step of the clock that is no mere correction, and how long it is reported
_BROKEN = Text("the devices could not be checked ({why}); each is left to its own control")
_OUTAGE, _OUTAGE_FOR = Text("the grid is down"), Text("the grid is down. {what}")
_LEAPT = Text("the clock has leapt by {days:+,.1f} days. If it is wrong, so are prices and plans: set it right.")
_NO_PRICE = Text("has no value for the present time, so plans and savings go by an estimate. Add newer prices.")
_ENDED = Text("the simulation has reached the end of its period")


class Cycle:
    def __init__(
        self,
        site: Site,
        settings: RuntimeSettings,
        clock: Clock,
        simulated: bool,
        equipment: Equipment,
        overrides: Overriding,
        database: Database,
        jobs: Jobs,
        wake: Callable[[], None],
        planner_process: bool,
    ) -> None:
        self.site, self._settings, self._clock, self._simulated = site, settings, clock, simulated
        self._equipment, self._database, self._jobs, self._wake = equipment, database, jobs, wake
        patience_s = _HINDSIGHT_S if site.controller.hindsight else settings.plan_timeout
        self.scheduler = PlanScheduler(patience_s, planner_process)
        self.recorder, self._worker = Recorder(database), Worker("guard")
        self.notifier = Notifier(database, jobs, settings.language)
        self._feeds = Feeds(site, equipment.links, clock.now())
        self._refitter = Refitter(site, settings, database, clock.now())
        self._overrides, self._held = overrides, dict[str, Command]()
        self._closes_at = float(site.timeline().end) if simulated and site.period else None
        self._every = site.step if simulated else min(settings.guard_every, site.step)
        self._diary = Diary(database, 3 * self._every + 120)
        self._dispatch: Dispatch | None = None
        self._followed = False
        self._empty: list[str] = []
        self._connected: set[str] = set()
        self.supervisor = Supervisor(site, settings, equipment)
        self.tester = Tester(equipment, min(self._every, _STEADY_S))
        self._handed_over, self._handed_over_at = equipment.take_over(clock.now()), int(clock.now())
        self.supervisor.wish(self._handed_over, bool(self._handed_over), planned_for_outage=False)
        self._checked: tuple[float, float] | None = None
        self._leap: tuple[float, float] | None = None
        self._is_checking = self._is_reacting = False

    async def open(self) -> None:
        now, saved = int(self._clock.now()), await self._database.open()
        await self._refitter.open()
        await self._diary.open(now)
        await self._overrides.follow(self._refitter.site, {}, now)
        site = self.site = self._feeds.site = self._overrides.book.site
        await self.notifier.open(await outboxes_of(site, self._settings, self._equipment.links), now)
        patience = 3 * self._every + 120
        self._estimator = await self._worker.call(lambda: StateEstimator(site, saved, now, patience), GUARD_S)
        self._equipment.sensors.seen_at = self._estimator.seen_at
        if self._handed_over:
            in_force = dict.fromkeys(site.devices, Command()) | self._handed_over
            self._estimator.hold(in_force, {}, self._handed_over.keys(), managed=True)
        if self._closes_at:
            await self._feeds.load_period()
        elif self._simulated:
            await self._feeds.refresh(now, strict=True)
        else:
            await self._recall_series(now)

    async def _recall_series(self, now: int) -> None:
        since = now - self.site.history_steps * self.site.step
        rows = await self._database.query("SELECT * FROM series WHERE time BETWEEN ? AND ?", since, now)
        await self._feeds.learn(map(tuple, rows), now)

    async def use(self, site: Site) -> None:
        await self._refitter.use(site)
        self.supervisor.use(site)

    def test_control(self, device: str, mode: RuntimeMode) -> asyncio.Future[ControlTest]:
        now, export_limit_kw = self._clock.now(), self._dispatch.step.tick.export_limit_kw if self._dispatch else 0.0
        return self.tester.begin(self.site, device, mode, self.supervisor.read(now), export_limit_kw, now)

    def read_again(self) -> None:
        self._feeds.read_again()

    async def correct_peak(self, kw: float, month: int | None) -> None:
        now = self._clock.now()
        present = int(self._step_at(now).months[0])
        if month is not None and month > present:
            raise InputError("has yet to come", key="month", cure="Give this month or an earlier one.")
        for accounts in (self._estimator.accounts, self._estimator.controlled.accounts):
            accounts.correct_peak(self.site.tariff, kw, present if month is None else month, only=month is not None)
        await self._database.save(self._estimator.as_json(), now)

    async def close(self) -> None:
        if self._followed:
            self.notifier.remember()
            await self._database.save(self._estimator.as_json(), self._clock.now())
        await asyncio.gather(self.scheduler.close(), self._feeds.close(), self._refitter.close(), self._worker.close())

    def next_check(self) -> float | None:
        """None once a simulation is over."""
        now = self._clock.now()
        step = self._step_at(now)
        if self._is_over(now):
            return None
        due = min(step.start + ((now - step.start) // self._every + 1) * self._every, step.end)
        due, blind_at = min(due, self._overrides.book.next_change(now)), self.supervisor.blind_at
        return min(due, blind_at + 0.5) if now < blind_at and not self._clock.paced else due

    def metered(self) -> None:
        """A power has arrived. Protection answers it now, as a check may be far off or held up by a plugin."""
        if not self._is_reacting and self._followed:
            self._is_reacting = True
            asyncio.get_running_loop().call_soon(self._react)  # readings that come together are taken together

    def _react(self) -> None:
        self._is_reacting, supervisor = False, self.supervisor
        watched = supervisor.watches_import or self._equipment.sensors.grid_down
        if not watched or self._jobs.closed or (self._clock.paced and self._is_checking):
            return
        before = supervisor.orders, {alert.key for alert in supervisor.alerts}
        supervisor.protect(self._clock.now())
        if before != (supervisor.orders, {alert.key for alert in supervisor.alerts}):
            self._wake()

    def give_up(self, mode: RuntimeMode) -> None:
        """Leave every device to its own control, as far as protection lets it go."""
        self.supervisor.wish({}, mode == "control", planned_for_outage=False)
        self.supervisor.protect(self._clock.now())

    async def check(self, mode: RuntimeMode) -> Status:
        self._is_checking = True
        try:
            return await self._check(mode, int(self._clock.now()))
        finally:
            self._is_checking = False

    async def _check(self, mode: RuntimeMode, now: int) -> Status:
        equipment, alerts = self._equipment, []
        readings = self.supervisor.read(self._clock.now())
        if readings.grid_down != self._estimator.conditions.grid_down and self._followed:
            self.supervisor.protect(self._clock.now())  # an outage waits for no plan
        await self._follow_clock(now)
        await self._refresh_series(now)
        await self._refit(now)
        await self._follow_settings(now, readings.grid_down or (self.site.has_grid and self.site.islanded_at(now)))
        try:
            await self._follow(readings, now)
            await self._overrides.suggest(self._estimator.states, self._step_at(now))
            await self._plan_if_due(mode, now)
            self._dispatch = await self._command(mode, readings, now)
        except Exception as error:
            self._dispatch = None
            alerts.append(Alert("device_failed", "", _BROKEN(why=describe(error))))
            self.give_up(mode)
        await self._keep_pace("write")

        status = self._status(mode, readings, alerts, now)
        self._diary.note(status, self._step_at(now), self._dispatch.scales if self._dispatch else {})
        is_news = self.notifier.note(status, readings)
        if (
            self.recorder.note(status, self._dispatch.commands if self._dispatch else {}) or is_news
        ) and self._followed:
            self._jobs.begin("save", partial(self._database.save, self._estimator.as_json(), now))
        if equipment.links:
            equipment.show(status.summary(self._settings.language))
        await self._keep_pace("save", "show")
        return status

    async def _follow_clock(self, now: int) -> None:
        """After a leap, nothing that was timed by the old clock holds."""
        before, self._checked = self._checked, (now, time.monotonic())
        if before is None or self._simulated:
            return
        leap = now - before[0] - (self._every if self._clock.paced else self._checked[1] - before[1])
        if abs(leap) < max(_LEAP_S, self._every + 1):
            return
        self._leap, self.scheduler.wanted = (now, leap), True
        for actuator in self._equipment.actuators.values():
            actuator.switch.restart(now)
        await self._jobs.finish("series", "save", seconds=GUARD_S)
        await self._feeds.start_anew(now)
        await self._recall_series(now)

    def _step_at(self, now: float) -> Timeline:
        timeline = self._feeds.record.timeline
        return timeline.part(timeline.index(now), 1)

    def _is_over(self, now: float) -> bool:
        return self._closes_at is not None and now >= self._closes_at

    def _known(self) -> KnownSeries:
        return KnownSeries(self.site, self._feeds.record, self.scheduler.result, self._simulated)

    async def _keep_pace(self, *jobs: str) -> None:
        if self._clock.paced:
            await self._jobs.finish(*jobs)

    def _done(self) -> None:
        if not self._clock.paced:
            self._wake()

    async def _refresh_series(self, now: int) -> None:
        async def refresh() -> None:
            if not self._feeds.ready and not self._clock.paced:
                await asyncio.gather(*(link.wait_connected(CONNECT_S) for link in self._equipment.links.values()))
            if await self._feeds.refresh(now):
                self.scheduler.wanted = True
            self._done()

        connected = {name for name, link in self._equipment.links.items() if link.connected}
        if connected - self._connected:
            self._feeds.retry_soon()
        self._connected = connected
        if self._feeds.is_due(now):
            self._jobs.begin("series", refresh)
            await self._keep_pace("series")

    async def _refit(self, now: int) -> None:
        if self._refitter.is_due(now) and self._feeds.ready:
            self._jobs.begin("refit", partial(self._refitter.refit, self._feeds.record, now))
            await self._keep_pace("refit")

    async def _follow_settings(self, now: int, outage: bool) -> None:
        """The site is as written, then as fitted, then as overridden."""
        result, book = self.scheduler.result, self._overrides.book
        await self._overrides.follow(self._refitter.site, result.override_costs if result else {}, now)
        before, self._held = self._held, book.commands(now, outage)
        self.scheduler.wanted |= before != self._held
        changed = {name for name in before | self._held if before.get(name) != self._held.get(name)}
        if (site := book.site) is not self.site:
            reset = [name for name, it in site.devices.items() if it != self.site.devices[name]]
            self._equipment.sensors.repeat(reset)
            changed.update(reset)
            self.site, self._feeds.site, self.scheduler.wanted = site, site, True
        for name in changed & self._equipment.actuators.keys():
            self._equipment.actuators[name].hurry(now)

    async def _follow(self, readings: Readings, now: int) -> None:
        estimator, sensors = self._estimator, self._equipment.sensors
        advance = partial(estimator.advance, self._known(), readings, sensors.take_news(readings), now)
        closed = await self._worker.call(advance, GUARD_S)
        self._followed = True
        for name, changes in estimator.moves.items():
            sensors.expect(name, changes, estimator.moved_s)
        self.recorder.note_closed(closed)
        if closed.learnt:
            await self._feeds.learn(closed.learnt, now)

    async def _plan_if_due(self, mode: RuntimeMode, now: int) -> None:
        site, estimator, scheduler, feeds = self.site, self._estimator, self.scheduler, self._feeds
        step, grid_down = self._step_at(now), estimator.conditions.grid_down
        if mode == "off":
            scheduler.forget()
        if mode == "off" or not feeds.ready or self._is_over(now) or self._jobs.running("plan"):
            return
        if not scheduler.is_due(site, feeds.record, step, now, grid_down):
            return
        self._empty = [] if self._closes_at else feeds.empty(now)
        loads = {name: kw for name, kw in estimator.conditions.measured.items() if site.roles.get(name) == "load"}
        if first := [(step.start - step.step, name, step.step, loads[name]) for name in self._empty if name in loads]:
            await feeds.learn(first, now)  # a load as it is now is a better first guess than none
        book, meter = self._overrides.book, estimator.accounts.meter.copy()
        twin = estimator.controlled.start(estimator.states, meter) if mode == "observe" else None
        request = PlanRequest(
            now, feeds.record, estimator.states, meter, grid_down, self._closes_at, book.entries, twin, book.absences
        )
        base = book.base
        scheduler.ask(site, request, step)

        async def plan() -> None:
            await scheduler.plan(base, request, all(site.roles.get(name) != "price" for name in self._empty))
            if self._simulated and scheduler.result and scheduler.result.opening and not request.meter.hours:
                estimator.states, estimator.twin = dict(scheduler.result.opening), dict(scheduler.result.opening)
            if scheduler.result and not self._empty:
                self._diary.note_plan(scheduler.result.timeline, scheduler.result.diary)
            self._done()

        self._jobs.begin("plan", plan)
        await self._keep_pace("plan")

    async def _command(self, mode: RuntimeMode, readings: Readings, now: int) -> Dispatch:
        scheduler, supervisor, in_control = self.scheduler, self.supervisor, mode == "control"
        planned, result, blind = scheduler.commands, scheduler.result, frozenset(readings.blind)
        held, tried = self._held if mode != "off" else {}, self.tester.commands
        self._estimator.controlled.command(result.twin_commands if result and mode == "observe" else None)
        managed = in_control and (self._simulated or bool(self._equipment.actuators))
        dispatcher = Dispatcher(self._estimator, self._known(), max(int(self._every), 1), managed)
        wishes = await self._worker.call(
            partial(dispatcher.wishes, {**planned, **held, **tried}, blind, self._settings.headroom), GUARD_S
        )
        if result or not in_control or not 0 <= now - self._handed_over_at < self._settings.plan_timeout:
            self._handed_over = {}
        known = wishes if result else self._handed_over | {name: wishes[name] for name in held}
        if self.tester.follow(self.site, mode, readings, wishes, supervisor.orders, self._clock.now()):
            self._wake()
        tried = {name: it if wishes[name].mode == it.mode else wishes[name] for name, it in tried.items()}
        wishes |= tried
        passed_on = known | tried if in_control else {name: it for name, it in tried.items() if it.mode != "auto"}
        supervisor.wish(passed_on, in_control, bool(result and result.grid_down))
        supervisor.protect(self._clock.now())

        doing = (
            wishes
            if in_control and self._simulated
            else self._in_force(wishes if result else {name: wishes[name] for name in held}, now)
        )
        drawn_kw = {name: it.values["setpoint_kw"] for name, it in doing.items() if "setpoint_kw" in it.values}
        dispatch = await self._worker.call(partial(dispatcher.settle, wishes, doing, drawn_kw), GUARD_S)
        powers = {
            name: self.site.devices[name].vocabulary.power_kw(it.quantities)
            for name, it in dispatch.step.outcomes.items()
        }
        supervisor.active = {name for name, kw in powers.items() if abs(kw or 0.0) > 0.1}
        if scheduler.commands is planned:  # else a new plan came meanwhile
            scheduler.review(self.site, dispatch.step, frozenset(readings.missing), now)
        return dispatch

    def _in_force(self, wishes: Mapping[str, Command], now: int) -> dict[str, Command]:
        """What the driven devices are known to be doing."""
        doing = {}
        for name, order in self.supervisor.orders.items():
            actuator = self._equipment.actuators[name]
            if actuator.switch.is_off and not actuator.obeys(now):
                doing[name] = Command("off")
            elif order.firm or actuator.obeys(now):
                doing[name] = (
                    order.command if order.overruled or actuator.inherited else wishes.get(name, order.command)
                )
        return doing

    def _outage(self, readings: Readings, now: int) -> Text:
        """It says how long the stores last only on a current plan that had forecasts, and on measured charges."""
        lasts = self.scheduler.result.endurance if self.scheduler.result else None
        if not lasts or self._empty or any(alert.kind == "no_plan" for alert in self.scheduler.alerts):
            return _OUTAGE
        is_known = self._simulated or all("soc" in readings.values.get(name, {}) for name in lasts.stores)
        return _OUTAGE_FOR(what=lasts.text(now, self.site.zone)) if is_known else _OUTAGE

    def _alerts(self, mode: RuntimeMode, readings: Readings, now: int) -> list[Alert]:
        site, tick = self.site, self._dispatch.step.tick if self._dispatch else None
        alerts = [*self.supervisor.alerts]
        alerts += [Alert("outage", "", self._outage(readings, now))] if tick and tick.islanded and site.has_grid else []
        alerts += [*self._equipment.alerts(now), *readings.alerts, *self._database.alerts, *self.notifier.alerts]
        alerts += self._feeds.alerts(self._empty)
        unpriced = self._known().estimated_prices(now) if self._feeds.ready and not self._simulated else []
        alerts += [Alert("series_ended", name, _NO_PRICE) for name in unpriced if self._feeds.has_answered(name)]
        if self._leap and 0 <= now - self._leap[0] < _LEAP_TOLD_S:
            alerts.append(Alert("clock", "", _LEAPT(days=self._leap[1] / 86400)))
        alerts += self.scheduler.alerts if mode != "off" else []
        alerts += [Alert("limit", each.subject, each.text) for each in (tick.notices if tick else ()) if each.subject]
        alerts += [Alert("note", "tariff", Text(caveat)) for caveat in site.tariff.caveats()]
        alerts += [Alert("note", "plugins", notice) for notice in site.registry.notices]
        alerts += [Alert("note", "", _ENDED)] if self._is_over(now) else []
        return alerts

    def _status(self, mode: RuntimeMode, readings: Readings, alerts: list[Alert], now: int) -> Status:
        findings = Findings(mode, now, self._known(), readings, self._estimator, self._dispatch, self.supervisor.orders)
        return replace(
            site_status(findings, self._equipment, self._settings),
            alerts=(*alerts, *self._alerts(mode, readings, now)),
            fits=self._refitter.statuses,
            overrides=self._overrides.statuses(now),
            offers=self._overrides.book.offers,
        )
