"""Measures how long an event loop is kept waiting. Copied into a Home Assistant, this file is an integration."""

import asyncio
import gc
import time

DOMAIN = "stall_probe"


class StallWatch:
    """Asks to be woken every millisecond, and keeps the longest delay."""

    def __init__(self):
        self._wall = self._own = 0.0

    async def run(self):
        while True:
            began, used = time.perf_counter(), time.process_time()
            await asyncio.sleep(0.001)
            late = time.perf_counter() - began - 0.001
            self._wall, self._own = max(self._wall, late), max(self._own, min(late, time.process_time() - used))

    def take(self):
        """Since the last call, in ms: by the wall clock, and leaving out time in which other programs ran instead."""
        longest, self._wall, self._own = {"wall": 1000 * self._wall, "own": 1000 * self._own}, 0.0, 0.0
        return longest


async def async_setup(hass, config):
    watch = StallWatch()

    async def take(_):
        return watch.take()

    async def collect(_):
        gc.collect()

    hass.services.async_register(DOMAIN, "collect", collect)
    hass.async_create_background_task(watch.run(), DOMAIN)
    hass.services.async_register(DOMAIN, "take", take, supports_response="only")
    return True
