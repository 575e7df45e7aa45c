"""Keeps the history of alerts, and sends the urgent ones. No check ever waits for the sending."""

import asyncio
import json
import time
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from ems_core.contracts.link import Connection
from ems_core.contracts.site import Site
from ems_core.errors import EmsError
from ems_core.runtime.history.alerts import AlertHistory
from ems_core.runtime.history.database import Database
from ems_core.runtime.notifying.damping import Damper
from ems_core.runtime.notifying.messages import message_of, trial
from ems_core.runtime.notifying.outbox import Outbox
from ems_core.runtime.notifying.webhook import webhooks_of
from ems_core.runtime.sensing.sensors import Readings
from ems_core.runtime.settings import RuntimeSettings
from ems_core.runtime.status import Alert, Status
from ems_core.runtime.tasks.jobs import Jobs
from ems_core.text import Text

STATE_KEY, _FORMAT = "notifier", 1
_UNSENT = Text("urgent alerts cannot be sent there ({why}); it goes on trying")


class Notifier:
    def __init__(self, database: Database, jobs: Jobs, language: str) -> None:
        self._database, self._jobs, self._language = database, jobs, language
        self.history = AlertHistory(database)
        self.outboxes: dict[str, Outbox] = {}
        self._damper = Damper({}, language, 0)
        self._saved = self._state()

    async def open(self, outboxes: dict[str, Outbox], now: int) -> None:
        """Take up what the last run had told, and what it still had to send."""
        self.outboxes = outboxes
        await self.history.open()
        for (text,) in await self._database.query("SELECT json FROM state WHERE key = ?", STATE_KEY):
            with suppress(ValueError, TypeError, LookupError, AttributeError):  # at worst, something is told twice
                if (saved := json.loads(text))["format"] == _FORMAT:
                    self._damper = Damper(saved["episodes"], self._language, now)
                    for name in outboxes.keys() & saved["waiting"].keys():
                        for key, (since, message) in saved["waiting"][name].items():
                            outboxes[name].put(key, message, since)
                    self._saved = saved

    @property
    def alerts(self) -> list[Alert]:
        problems = ((box.name, box.lasting_problem) for box in self.outboxes.values())
        return [Alert("send_failed", name, _UNSENT(why=why)) for name, why in problems if why]

    def note(self, status: Status, readings: Readings) -> bool:
        """Follow one check. Returns whether there is something that should be saved at once."""
        # A freezer is no colder for having lost its thermometer.
        hidden = {f"too_warm:{name}" for name in readings.missing} | ({"overload:"} if readings.is_unmetered else set())
        now = int(status.time)
        self.history.note(status.alerts, hidden.__contains__, now)
        news = self._damper.news(status.alerts, hidden.__contains__, now)
        for name, box in self.outboxes.items():
            for key, episode in news.items():
                box.put(key, message_of(episode, status.site, self._language, status.moment), now)
            if box.is_due(now):
                self._jobs.begin(f"notify:{name}", partial(box.deliver, now))
        waited = self._saved["waiting"]
        return self.remember() and (bool(news) or waited != self._saved["waiting"])

    def remember(self) -> bool:
        """Queue its state for the next save, if that has changed."""
        before, self._saved = self._saved, self._state()
        if changed := before != self._saved:
            self._database.add("state", STATE_KEY, json.dumps(self._saved), None)
        return changed

    def _state(self) -> dict[str, Any]:
        waiting = {name: dict(box.waiting) for name, box in self.outboxes.items() if box.waiting}
        return {"format": _FORMAT, "episodes": self._damper.as_json(), "waiting": waiting}


async def outboxes_of(site: Site, settings: RuntimeSettings, links: Mapping[str, Connection]) -> dict[str, Outbox]:
    """One for each webhook and link, by its place in the `runtime` section."""
    webhooks = await asyncio.to_thread(webhooks_of, site, settings.webhooks) if settings.webhooks else {}
    return {f"webhooks.{name}": Outbox(name, hook.send, lambda: True) for name, hook in webhooks.items()} | {
        f"links.{name}": Outbox(name, link.send_alert, partial(getattr, link, "connected"))
        for name, link in links.items()
    }


async def send_test(site: Site, language: str, outboxes: Mapping[str, Outbox]) -> list[str]:
    """Try each once. Returns the names of those that took it, or raises `EmsError` if any failed or none took it."""
    now = int(time.time())
    moment = Status(site.name, site.currency, site.timezone, "off", now).moment
    message = message_of(trial(language, now), site.name, language, moment)
    answers = await asyncio.gather(*(box.send(message) for box in outboxes.values()), return_exceptions=True)
    results = [(box.name, answer) for box, answer in zip(outboxes.values(), answers, strict=True)]
    sent = [name for name, answer in results if answer is True]
    if failures := [(name, answer) for name, answer in results if isinstance(answer, BaseException)]:
        problem = "; ".join(f"the test alert could not be sent to {name} ({why})" for name, why in failures)
        raise EmsError(f"{problem}. It was sent to {', '.join(sent)}." if sent else f"{problem}.")
    if not sent:
        raise EmsError("there is nowhere to send an alert. Add a webhook under `runtime.webhooks`.")
    return sent
