"""A running site, for `ems run` and for programs that embed one."""

import asyncio
import logging
import re
import time
from collections.abc import Callable, Mapping
from contextlib import AsyncExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, get_args

from ems_core.contracts.link import Connection
from ems_core.contracts.site import Site
from ems_core.errors import EmsError, InputError, suggest
from ems_core.loop.engine import needs_hindsight
from ems_core.runtime.clock import Clock, PacedClock
from ems_core.runtime.control.equipment import Equipment
from ems_core.runtime.control.overriding import Overriding
from ems_core.runtime.control.recovery import restored_if_refused
from ems_core.runtime.control.undo_log import UndoLog
from ems_core.runtime.control_test import ControlTest
from ems_core.runtime.cycle import Cycle
from ems_core.runtime.history.database import Database
from ems_core.runtime.history.days import read_day
from ems_core.runtime.history.savings import PERIODS, read_savings
from ems_core.runtime.notifying.notifier import send_test
from ems_core.runtime.override_status import OverrideStatus
from ems_core.runtime.remote import take_overrides
from ems_core.runtime.settings import RuntimeSettings, database_of, runtime_settings
from ems_core.runtime.status import RuntimeMode, Status
from ems_core.runtime.tasks.jobs import Jobs
from ems_core.settings import moment_from
from ems_core.site.links import connections_of

_LOG = logging.getLogger(__name__)
_MODES = get_args(RuntimeMode)
_WRITES_S, _BREATH_S = 15.0, 0.1
_HIGHEST_PEAK_KW = 1e7
_FIXED = ("step", "timezone", "currency", "period", "series", "runtime")


class Runtime:
    """Runs the simulator's own loop against real equipment. It belongs to one event loop and never blocks it.

    `connections` are used beside the site's own links, and are started and closed with it. `database` and `mode`
    stand in for the keys of the `runtime` section. With `simulated`, the devices' physics is the far end, `speed`
    times as fast as real time: no link is opened, and nothing is stored unless a `database` is given here.

    With `planner_process`, plans are made in a child process, which imports the site's plugins by their modules' names.
    Set it in a large program: there, the garbage collections that planning sets off stall the event loop.
    """

    def __init__(
        self,
        site: Site,
        *,
        connections: Mapping[str, Connection] | None = None,
        database: str | Path | None = None,
        mode: RuntimeMode | None = None,
        simulated: bool = False,
        speed: float = 300.0,
        clock: Clock | None = None,
        planner_process: bool = False,
    ) -> None:
        self._site, self._given, self._simulated, self._speed = site, dict(connections or {}), simulated, speed
        self._database_path, self._first_mode, self._given_clock = database and Path(database), mode, clock
        self._planner_process = planner_process
        self._mode: RuntimeMode = "observe"
        self._status = Status(site.name, site.currency, site.timezone, mode or "observe", time.time(), simulated)
        self._listeners: list[Callable[[Status], object]] = []
        self._jobs, self._woken, self._turn, self._changing = Jobs(), asyncio.Event(), asyncio.Lock(), asyncio.Lock()
        self._parts: AsyncExitStack | None = None
        self._checked_at = 0.0

    @property
    def site(self) -> Site:
        """The site that it runs."""
        return self._site

    @property
    def status(self) -> Status:
        """As of the latest check."""
        return self._status

    @property
    def healthy(self) -> bool:
        """Whether it is running and its checks keep coming."""
        if self._parts is None or not self._jobs.running("loop"):
            return False
        return self._clock.paced or time.monotonic() - self._checked_at < 3 * self._settings.guard_every + 60

    def subscribe(self, listener: Callable[[Status], object]) -> Callable[[], None]:
        """Call `listener` after every check. Returns the undo."""
        self._listeners.append(listener)
        return lambda: self._listeners.remove(listener) if listener in self._listeners else None

    async def start(self) -> None:
        """Start the site. It waits for no link and no plan.

        If the settings or the database cannot be used, it undoes what an earlier run left on the equipment, and then
        raises `InputError`, which names any equipment that stays changed.
        """
        if self._parts is not None:
            raise EmsError("it is already running")
        site = self._site
        known = self._database_path or (None if self._simulated else database_of(site.runtime, site.file, site.folder))
        written = {"folder": str(site.folder), "settings": site.runtime.get("links") or {}}
        async with restored_if_refused(None if self._simulated else known, self._given, written):
            await self._start(known)

    async def _start(self, path: Path | None) -> None:
        site, self._jobs = self._site, Jobs()
        self._settings, links = await asyncio.to_thread(self._prepare)
        start = site.timeline().start if site.period else site.timeline(time.time(), time.time() + 1).start
        self._clock = self._given_clock or (PacedClock(start, self._speed) if self._simulated else Clock())
        async with AsyncExitStack() as parts:
            self._undo_log = UndoLog(path)
            self._database = database = Database(path)
            parts.push_async_callback(self._undo_log.close)
            await self._undo_log.open()
            parts.push_async_callback(database.close)
            self._mode = self._opening_mode()
            self._equipment = Equipment(site, self._settings, links, self._undo_log, self._jobs)
            self._overrides = Overriding(site, self._undo_log, self._equipment.actuators, self._settings.yield_for)
            parts.push_async_callback(self._overrides.close)
            self._cycle = Cycle(
                site,
                self._settings,
                self._clock,
                self._simulated,
                self._equipment,
                self._overrides,
                database,
                self._jobs,
                self._woken.set,
                self._planner_process,
            )
            parts.push_async_callback(self._cycle.close)
            await self._cycle.open()
            patience_s = 0.0 if self._clock.paced else self._settings.stop_within
            parts.push_async_callback(self._equipment.stop, self._clock.now, patience_s)
            parts.push_async_callback(self._jobs.cancel)
            take_overrides(self, links.values(), self._settings.language)
            await self._equipment.start(self._woken.set, self._cycle.metered, self._asked_for)
            self._parts, self._checked_at = parts.pop_all(), time.monotonic()
        self._status = replace(
            self._status, mode=self._mode, time=self._clock.now(), offers=self._overrides.book.offers
        )
        self._jobs.begin("loop", self._loop)

    async def stop(self, hand_over: bool = False) -> None:
        """Return every device to its own control, save, and close the links. In an outage, flexible loads stay off.

        With `hand_over`, the equipment is left as it is for a runtime that starts on the same database within two
        minutes, as in a reload. If none does, call `restore_equipment`.
        """
        parts, self._parts = self._parts, None
        if parts:
            hand_over &= not self._cycle.tester.commands
            self._cycle.tester.close(self._clock.now())
            if hand_over and self._undo_log.path and self._mode == "control":
                await self._jobs.finish("write", seconds=_WRITES_S)
                self._equipment.hand_over(self._cycle.supervisor.orders, self._clock.now())
            await parts.aclose()

    async def __aenter__(self) -> Self:
        await self.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.stop()

    async def set_mode(self, mode: str) -> Status:
        """Switch to `off`, `observe` or `control`. It returns once the writes that follow have been made."""
        if mode not in _MODES:
            raise InputError(f"'{str(mode)[:40]}' is not a mode", cure=suggest(str(mode), _MODES))
        self._require_running()
        if mode != self._mode:
            _LOG.info("mode: %s", mode)
            self._cycle.scheduler.wanted |= self._mode == "off"
            for actuator in self._equipment.actuators.values() if mode == "control" else ():
                actuator.end_yielding()
            self._mode = self._undo_log.notes["mode"] = mode  # type: ignore[assignment]
            try:
                await self._undo_log.save()
            except EmsError as error:
                _LOG.warning("the mode will not outlast a restart: %s", error)
        return await self._settle()

    async def replan(self) -> Status:
        """Read the prices and outside forecasts again, plan, and return once the plan is in force."""
        self._require_running()
        await self._jobs.finish("series")
        self._cycle.read_again()
        return await self._plan()

    async def _plan(self) -> Status:
        self._require_running()
        await self._check()
        await self._jobs.finish("series", "plan")
        self._cycle.scheduler.wanted = True
        while self._parts and self._cycle.scheduler.wanted:
            await self._check()
            if not self._jobs.running("plan"):
                break
            await self._jobs.finish("plan")
        return await self._settle()

    async def change(self, changes: Mapping[str, Any]) -> Status:
        """Set dotted keys as `Site.changed` does, and plan again. The change lasts until `stop`."""
        self._require_running()
        async with self._changing:
            old = self._site
            new = await asyncio.to_thread(old.changed, changes)
            fixed = [key for key in _FIXED if old.document().get(key) != new.document().get(key)]
            if [(k, each.kind) for k, each in old.devices.items()] != [
                (k, each.kind) for k, each in new.devices.items()
            ]:
                fixed.append("devices")
            if fixed:
                raise InputError("cannot be changed while the site runs", key=fixed[0], cure="Start it anew.")
            await asyncio.to_thread(self._require_foresight, new)
            async with self._turn:
                self._site = new
                await self._cycle.use(new)
        return await self._plan()

    async def override(self, request: Mapping[str, Any]) -> OverrideStatus:
        """Ask for one of `Status.offers`, as in `{"device": "battery", "action": "charge", "for": "2h"}`.

        `from` and `until` take a time, and `soc` a share. It returns once the plan that works round it is in force.
        """
        self._require_running()
        async with self._turn:
            made = await self._overrides.add(request, self._clock.now())
            taken = next(each for each in self._overrides.book.statuses() if each.id == made)
        return next((each for each in (await self._plan()).overrides if each.id == made), taken)

    async def cancel_override(self, id: str) -> Status:
        """End one of `Status.overrides`, and plan again."""
        self._require_running()
        async with self._turn:
            await self._overrides.cancel(id, self._clock.now())
        return await self._plan()

    async def test_control(self, device: str) -> ControlTest:
        """Try each mode of a device briefly, check it by the meters, and give the device back. It takes minutes.

        It works in `observe` too, and protection keeps the last word. A change of mode calls it off.
        """
        self._require_running()
        async with self._turn:
            over = self._cycle.test_control(device, self._mode)
        self._woken.set()
        return await over

    @property
    def control_tests(self) -> Mapping[str, ControlTest]:
        """By device, the test that is under way, or else the last one with its present driver."""
        return self._cycle.tester.results if self._parts else {}

    async def correct_peak(self, kw: float, month: str | None = None) -> Status:
        """Correct the stored demand peak, and plan again.

        It sets the peak of one `month`, written as 2026-01, or else sets this month's and lowers every higher one.
        """
        self._require_running()
        if isinstance(kw, bool) or not isinstance(kw, int | float) or not 0 <= kw <= _HIGHEST_PEAK_KW:
            raise InputError("is not a peak", key="kw", cure="Give it in kW, as a number from 0 up.")
        written = re.fullmatch(r"(\d{4})-(0[1-9]|1[0-2])", str(month))
        if month is not None and not written:
            raise InputError("is not a month", key="month", cure="Write it as 2026-01, or leave it out.")
        async with self._turn:
            await self._cycle.correct_peak(float(kw), written and (int(written[1]) - 1970) * 12 + int(written[2]) - 1)
        return await self._plan()

    async def day(self, date: str | None = None, language: str = "en") -> dict[str, Any]:
        """What happened on a day such as `2026-04-01`, by default today, beside what was planned, as plain data."""
        self._require_running()
        try:
            day = moment_from(date or self._status.moment(self._status.time), self._site.zone).date()
        except ValueError as error:
            raise InputError(str(error), key="date") from None
        await self._jobs.finish("save", seconds=5)
        return await read_day(self._database, self._cycle.site, self._status, day, language)

    async def savings(self, by: str = "day") -> list[dict[str, Any]]:
        """Energy, cost and savings for each `day` or `month` that is kept, newest first."""
        self._require_running()
        if by not in PERIODS:
            raise InputError("cannot be used", key="by", cure="Give `day` or `month`.")
        await self._jobs.finish("save", seconds=5)
        return await read_savings(self._database, self._site.zone, by, self._status.since or self._status.time)

    async def history(self, hours: float = 24, language: str = "en") -> dict[str, list[dict[str, Any]]]:
        """The recent `steps`, oldest first, and `decisions` and `alerts`, newest first, as plain data."""
        self._require_running()
        await self._jobs.finish("save", seconds=5)
        alerts = await self._cycle.notifier.history.since(self._status.time - 3600 * hours, self._status, language)
        return await self._cycle.recorder.history(self._status, hours, language) | {"alerts": alerts}

    async def send_test_alert(self) -> list[str]:
        """Send a test message by every webhook and link, and return their names. Raises `EmsError` if one fails."""
        self._require_running()
        return await send_test(self._site, self._settings.language, self._cycle.notifier.outboxes)

    def _require_running(self) -> None:
        if self._parts is None:
            raise EmsError("it is not running")

    def _require_foresight(self, site: Site) -> None:
        if site.controller.hindsight and not (self._simulated and site.period):
            raise needs_hindsight(site, site.controller)

    def _prepare(self) -> tuple[RuntimeSettings, dict[str, Connection]]:
        settings = runtime_settings(self._site, self._given)
        self._require_foresight(self._site)
        self._site.holiday_country  # noqa: B018  (its first use reads a file)
        if self._simulated:
            return settings.model_copy(update={"devices": {}, "webhooks": {}}), {}
        return settings, connections_of(self._site, settings.links) | self._given

    def _opening_mode(self) -> RuntimeMode:
        """The mode last switched to, unless the one configured has been changed since."""
        notes, settings = self._undo_log.notes, self._settings
        usual = "control" if self._simulated and "mode" not in settings.model_fields_set else settings.mode
        configured = self._first_mode or usual
        if notes.get("configured") != configured or notes.get("mode") not in _MODES:
            notes["configured"] = notes["mode"] = configured
        return notes["mode"]  # type: ignore[no-any-return]

    def _asked_for(self, mode: str) -> None:
        if mode in _MODES and self._parts:
            self._jobs.begin(f"mode:{mode}", lambda: self.set_mode(mode))

    async def _settle(self) -> Status:
        await self._jobs.finish("write", seconds=_WRITES_S)
        await self._check()
        await self._jobs.finish("write", seconds=_WRITES_S)
        return self._status

    async def _check(self) -> None:
        async with self._turn:
            if self._parts is None:
                return
            self._status, self._checked_at = await self._cycle.check(self._mode), time.monotonic()
        for listener in list(self._listeners):
            try:
                listener(self._status)
            except Exception:
                _LOG.exception("a listener failed")

    async def _loop(self) -> None:
        while True:
            self._woken.clear()
            try:
                await self._check()
            except Exception:
                _LOG.exception("a check failed, so every device is left to its own control")
                self._cycle.give_up(self._mode)
            if (until := self._cycle.next_check()) is None:
                await self._woken.wait()
                continue
            await self._clock.sleep(until, self._woken)
            if self._woken.is_set() and not self._clock.paced:
                await asyncio.sleep(_BREATH_S)  # news comes in bursts
