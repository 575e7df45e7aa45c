"""The time by which a site runs."""

import asyncio
import time
from contextlib import suppress
from typing import ClassVar


async def _nap(seconds: float, woken: asyncio.Event) -> bool:
    """Whether the whole time passed."""
    with suppress(TimeoutError):
        async with asyncio.timeout(max(seconds, 0.0)):
            await woken.wait()
    return not woken.is_set()


class Clock:
    """The real time. Subclass it to run a site on another."""

    paced: ClassVar[bool] = False
    """True if time passes only in `sleep`; the runtime then finishes all its work before it sleeps."""

    def now(self) -> float:
        """Epoch seconds."""
        return time.time()

    async def sleep(self, until: float, woken: asyncio.Event) -> None:
        """Return at `until`, or as soon as `woken` is set."""
        await _nap(until - self.now(), woken)


class PacedClock(Clock):
    """Jumps from one appointment to the next, `speed` times as fast as real time at most."""

    paced: ClassVar[bool] = True

    def __init__(self, start: float, speed: float) -> None:
        self._now, self._speed, self._jumped = start, speed, time.monotonic()

    def now(self) -> float:
        return self._now

    async def sleep(self, until: float, woken: asyncio.Event) -> None:
        if await _nap((until - self._now) / self._speed - (time.monotonic() - self._jumped), woken):
            self._now, self._jumped = until, time.monotonic()
