"""The base of the tests' stand-ins for web services."""

import asyncio
import threading
from contextlib import contextmanager

from aiohttp import web


class LoopbackService:
    """Serves `answer` on a free loopback port: `async with service`, or `with service.in_thread()`.

    `requests` lists what was asked. `fault`, if set, is an async handler that answers instead.
    """

    def __init__(self):
        self.requests = []
        self.fault = None

    async def answer(self, request):
        raise NotImplementedError

    def fail_with(self, status=200, body=b"", headers=None):
        async def fault(_request):
            return web.Response(status=status, body=body, headers=headers)

        self.fault = fault

    async def _handle(self, request):
        self.requests.append(request.rel_url)
        return await (self.fault or self.answer)(request)

    async def __aenter__(self):
        self._runner = web.ServerRunner(web.Server(self._handle, access_log=None), shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0).start()
        self.url = f"http://127.0.0.1:{self._runner.addresses[0][1]}"
        return self

    async def __aexit__(self, *_):
        await self._runner.cleanup()

    @contextmanager
    def in_thread(self):
        loop = asyncio.new_event_loop()
        loop.run_until_complete(self.__aenter__())
        thread = threading.Thread(target=loop.run_forever, daemon=True)
        thread.start()
        try:
            yield self
        finally:
            asyncio.run_coroutine_threadsafe(self.__aexit__(), loop).result(10)
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            loop.close()
