"""Overrides that are asked for, or ended, by a message."""

import asyncio
import json
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

from ems_core import Connection, EmsError, InputError, LinkError, Text

_LOG = logging.getLogger(__name__)
_LARGEST, _MOST_WAITING = 16 * 1024, 20


class Requests:
    """Answers them in turn, apart from the receiving of messages: each waits for a plan, and readings must not."""

    def __init__(self, base_topic: str, link: Connection, publish: Callable[[str, str], Awaitable[None]]) -> None:
        self._link, self._publish = link, publish
        self._set, self._cancel, self._result = (f"{base_topic}/override/{it}" for it in ("set", "cancel", "result"))
        self.language = "en"
        self.topics = (self._set, self._cancel)
        self._waiting: asyncio.Queue[tuple[str, bytes]] = asyncio.Queue(_MOST_WAITING)
        self._task: asyncio.Task[None] | None = None

    def take(self, topic: str, payload: bytes, retained: bool) -> None:
        if retained:  # the broker sends it again at every connection
            _LOG.warning("ignored a retained message on %s. Publish requests without the retain flag.", topic)
        elif self._waiting.full():
            _LOG.warning("ignored a message on %s: %d requests are waiting already", topic, _MOST_WAITING)
        elif payload:  # an empty one only clears a retained message
            self._waiting.put_nowait((topic, payload))
            self._task = self._task or asyncio.create_task(self._serve())

    async def close(self) -> None:
        task, self._task = self._task, None
        if task:
            task.cancel()
            await asyncio.wait([task])

    async def _serve(self) -> None:
        while True:
            topic, payload = await self._waiting.get()
            text = payload.decode("utf-8-sig", errors="replace").strip()
            try:
                answer = {"ok": True, **await self._answer(topic, text)}
            except EmsError as error:
                _LOG.warning("refused a message on %s: %s", topic, error)
                answer = {"ok": False, "error": error.render(self.language)}
            except Exception:
                _LOG.exception("a message on %s failed", topic)
                answer = {"ok": False, "error": Text("It failed; the log tells more.").render(self.language)}
            with suppress(LinkError):
                await self._publish(self._result, json.dumps({"request": text[:500], **answer}))

    async def _answer(self, topic: str, text: str) -> dict[str, Any]:
        on_override, on_cancel = self._link.on_override, self._link.on_cancel
        if on_override is None or on_cancel is None:
            raise EmsError("no site is running")
        content = None
        with suppress(ValueError, RecursionError):
            content = json.loads(text) if len(text) <= _LARGEST else None
        if topic == self._cancel:  # an id may look like a number, so only text and objects count as JSON
            named = content.get("id") if isinstance(content, dict) else content if isinstance(content, str) else text
            return {"cancelled": await on_cancel(str(named))}
        if not isinstance(content, dict):
            raise InputError("the message is not a JSON object", cure='Send {"device": "battery", "action": "charge"}.')
        return {"override": await on_override(content)}
