"""Keeps a running site's overrides: takes and ends them, saves them, and lists them with the yields to people."""

import logging
from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeVar

from ems_core.contracts.command import State
from ems_core.contracts.site import Site
from ems_core.errors import EmsError, InputError
from ems_core.runtime.control.actuator import Actuator
from ems_core.runtime.control.undo_log import UndoLog
from ems_core.runtime.override_status import OverrideStatus
from ems_core.runtime.overrides.book import OverrideBook
from ems_core.runtime.tasks.worker import Worker
from ems_core.series.timeline import Timeline
from ems_core.text import Text

_LOG = logging.getLogger("ems_core.runtime")
_Result = TypeVar("_Result")
_SECONDS = 60.0
_YIELD = "manual:"
_BY_HAND = Text("Changed at the device")
_UNKNOWN = Text("There is no such override. It may have ended.")


class NoSuchOverrideError(InputError):
    pass


class Overriding:
    def __init__(self, site: Site, undo_log: UndoLog, actuators: Mapping[str, Actuator], yield_for: float) -> None:
        self.book = OverrideBook(site, undo_log.notes)
        self._undo_log, self._actuators, self._yield_for = undo_log, actuators, yield_for
        self._worker = Worker("overrides")
        self._used: Site | None = None
        self._suggested_at: int | None = None

    async def follow(self, site: Site, costs: Mapping[str, float], now: float) -> None:
        """Take the site's present settings and what plans have said of costs, and drop what has ended."""
        book = self.book
        if site is not self._used:
            await self._changed(partial(book.use, site))
            self._used, self._suggested_at = site, None
        if ended := book.ended(now):
            await self._changed(partial(book.drop, ended, now))
        if any(entry.cost is None and entry.id in costs for entry in book.entries):
            await self._changed(partial(book.priced, costs))

    async def suggest(self, states: Mapping[str, State], step: Timeline) -> None:
        """Once in each step, renew the usual ends that are offered."""
        if step.start != self._suggested_at and self.book.has_usual_ends:
            self._suggested_at = step.start
            await self._worker.call(partial(self.book.suggest, states, step), _SECONDS)

    async def add(self, request: object, now: float) -> str:
        entry = await self._changed(partial(self.book.add, request, now))
        _LOG.info("override: %s %s", entry.device or "the site", entry.action)
        if entry.start <= now and (actuator := self._actuators.get(entry.device)):
            actuator.end_yielding()  # the later wish of a person counts
        return entry.id

    async def cancel(self, given: str, now: float) -> None:
        if given not in {each.id for each in self.statuses(now)}:
            raise NoSuchOverrideError(_UNKNOWN)
        if given.startswith(_YIELD):
            self._actuators[given.removeprefix(_YIELD)].end_yielding()
            await self._save()
        else:
            await self._changed(partial(self.book.drop, {given}, now))

    def statuses(self, now: float) -> tuple[OverrideStatus, ...]:
        yields = [
            OverrideStatus(_YIELD + name, name, "manual", _BY_HAND, until - self._yield_for, until)
            for name, actuator in self._actuators.items()
            if (until := actuator.yields_until) > now
        ]
        return (*self.book.statuses(), *yields)

    async def close(self) -> None:
        await self._worker.close()

    async def _changed(self, change: Callable[[], _Result]) -> _Result:
        result = await self._worker.call(change, _SECONDS)
        notes = self._undo_log.notes
        if changed := {key: kept for key, kept in self.book.as_notes().items() if kept != notes.get(key, [])}:
            notes.update(changed)
            await self._save()
        return result

    async def _save(self) -> None:
        try:
            await self._undo_log.save()
        except EmsError as error:
            _LOG.warning("the overrides will not outlast a restart: %s", error)
