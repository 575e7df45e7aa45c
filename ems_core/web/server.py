"""The dashboard and its JSON API."""

import asyncio
import json
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from ems_core.errors import EmsError, InputError
from ems_core.runtime.control.overriding import NoSuchOverrideError
from ems_core.runtime.runtime import Runtime
from ems_core.runtime.settings import Dashboard
from ems_core.text import Text
from ems_core.web.access import Access
from ems_core.web.assets import Assets
from ems_core.web.metrics import metrics
from ems_core.web.views import VIEWS, NoPlanYetError, read_view

_LARGEST_REQUEST, _MOST_STREAMS, _MOST_HOURS = 16 * 1024, 64, 24 * 62
_KEEP_ALIVE_S, _STREAM_GAP_S = 15.0, 0.2
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Server": "ems-core",
}
_dumps = partial(json.dumps, ensure_ascii=False, separators=(",", ":"))


def _json(data: object, status: int = 200) -> web.Response:
    return web.json_response(data, status=status, dumps=_dumps)


def _language(request: web.Request) -> str:
    return request.query.get("lang", "en")


async def _body(request: web.Request, key: str, example: str) -> dict[str, Any]:
    """A JSON object that has a key."""
    if request.content_type != "application/json":
        raise web.HTTPUnsupportedMediaType(reason="Send `Content-Type: application/json`")
    with suppress(ValueError, RecursionError):
        if isinstance(body := json.loads(await request.read()), dict) and key in body:
            return body
    raise InputError("the body cannot be read", cure=f"Send {example}.")


class _Api:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._streams: set[asyncio.Event] = set()
        self._closing = False

    async def status(self, request: web.Request) -> web.Response:
        return _json(self._runtime.status.as_json(_language(request)))

    async def view(self, name: str, request: web.Request) -> web.Response:
        content = await read_view(self._runtime, name, request.query, _language(request))
        response = web.Response(text=content, content_type="text/csv") if isinstance(content, str) else _json(content)
        response.enable_compression()
        return response

    async def history(self, request: web.Request) -> web.Response:
        hours = 0.0
        with suppress(ValueError):
            hours = float(request.query.get("hours", 24))
        if not 0 < hours <= _MOST_HOURS:
            raise InputError("cannot be used", key="hours", cure=f"Give a number above 0 and up to {_MOST_HOURS}.")
        return _json(await self._runtime.history(hours, _language(request)))

    async def set_mode(self, request: web.Request) -> web.Response:
        mode = (await _body(request, "mode", '{"mode": "off" | "observe" | "control"}'))["mode"]
        return _json((await asyncio.shield(self._runtime.set_mode(mode))).as_json(_language(request)))

    async def correct_peak(self, request: web.Request) -> web.Response:
        body = await _body(request, "kw", '{"kw": 4.2}, or {"kw": 4.2, "month": "2026-01"}')
        status = await asyncio.shield(self._runtime.correct_peak(body["kw"], body.get("month")))
        return _json(status.as_json(_language(request)))

    async def overrides(self, request: web.Request) -> web.Response:
        return _json(self._runtime.status.as_json(_language(request))["overrides"])

    async def override(self, request: web.Request) -> web.Response:
        body = await _body(request, "action", '{"device": "battery", "action": "charge", "for": "2h"}')
        made = await asyncio.shield(self._runtime.override(body))
        return _json(self._runtime.status.override_json(made, _language(request)))

    async def cancel_override(self, request: web.Request) -> web.Response:
        status = await asyncio.shield(self._runtime.cancel_override(request.match_info["id"]))
        return _json(status.as_json(_language(request)))

    async def replan(self, request: web.Request) -> web.Response:
        return _json((await asyncio.shield(self._runtime.replan())).as_json(_language(request)))

    async def test_alert(self, _: web.Request) -> web.Response:
        return _json({"sent": await asyncio.shield(self._runtime.send_test_alert())})

    async def events(self, request: web.Request) -> web.StreamResponse:
        """Each status as it comes. A slow reader misses some, and holds nothing up."""
        if len(self._streams) >= _MOST_STREAMS:
            return _json({"error": "Too many streams are open."}, 429)
        response, news = (
            web.StreamResponse(headers={"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}),
            asyncio.Event(),
        )
        self._streams.add(news)
        unsubscribe = self._runtime.subscribe(lambda _: news.set())
        try:
            await response.prepare(request)
            while not self._closing:
                news.clear()
                async with asyncio.timeout(4 * _KEEP_ALIVE_S):
                    await response.write(
                        f"data: {_dumps(self._runtime.status.as_json(_language(request)))}\n\n".encode()
                    )
                await asyncio.sleep(_STREAM_GAP_S)
                with suppress(TimeoutError):
                    await asyncio.wait_for(news.wait(), _KEEP_ALIVE_S)
        except (ConnectionError, TimeoutError):
            pass
        finally:
            unsubscribe()
            self._streams.discard(news)
        return response

    async def health(self, _: web.Request) -> web.Response:
        return _json({"ok": self._runtime.healthy}, 200 if self._runtime.healthy else 503)

    async def metrics(self, _: web.Request) -> web.Response:
        return web.Response(
            text=metrics(self._runtime.status), headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        )

    async def end_streams(self, _: web.Application) -> None:
        self._closing = True
        for news in self._streams:
            news.set()


def build_app(runtime: Runtime, access: Access) -> web.Application:
    assets = Assets()
    files = {f"/{name}": name for name in assets.names} | {"/": "index.html"}

    @web.middleware
    async def gate(request: web.Request, handler: Handler) -> web.StreamResponse:
        if refusal := access.refusal(request, public=request.path in {*files, "/healthz"}):
            return _json({"error": Text(refusal[1]).render(_language(request))}, refusal[0])
        try:
            if (request.content_length or 0) > _LARGEST_REQUEST:
                raise web.HTTPRequestEntityTooLarge(_LARGEST_REQUEST, request.content_length or 0)
            return await handler(request)
        except EmsError as error:
            code = (
                404
                if isinstance(error, NoSuchOverrideError | NoPlanYetError)
                else 400
                if isinstance(error, InputError)
                else 503
            )
            return _json({"error": error.render(_language(request))}, code)
        except web.HTTPClientError as error:
            return _json({"error": f"{error.reason}."}, error.status)

    async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)
        response.headers.setdefault("Cache-Control", "no-store")
        if response.status == 401:
            response.headers["WWW-Authenticate"] = "Bearer"

    api, app = _Api(runtime), web.Application(middlewares=[gate], client_max_size=_LARGEST_REQUEST)
    app.on_response_prepare.append(add_headers)
    app.on_shutdown.append(api.end_streams)
    app.add_routes(
        [
            *(web.get(route, partial(assets.response, name=name)) for route, name in files.items()),
            web.get("/healthz", api.health),
            web.get("/metrics", api.metrics),
            web.get("/api/status", api.status),
            web.get("/api/events", api.events, allow_head=False),
            *(web.get(f"/api/{name}", partial(api.view, name)) for name in VIEWS),
            web.get("/api/history", api.history),
            web.get("/api/overrides", api.overrides),
            web.post("/api/overrides", api.override),
            web.delete("/api/overrides/{id:.+}", api.cancel_override),
            web.post("/api/mode", api.set_mode),
            web.post("/api/peak", api.correct_peak),
            web.post("/api/alerts/test", api.test_alert),
            web.post("/api/replan", api.replan),
        ]
    )
    return app


@asynccontextmanager
async def serving(runtime: Runtime, settings: Dashboard) -> AsyncIterator[str]:
    """Listen, and give the address to open."""
    access = await asyncio.to_thread(Access.of, settings)
    options: dict[str, Any] = {"access_log": None, "shutdown_timeout": 1.0, "handler_cancellation": True}
    runner = web.AppRunner(await asyncio.to_thread(build_app, runtime, access), **options)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, settings.host, settings.port).start()
        except (OSError, UnicodeError) as error:
            code = getattr(error, "errno", None) or 0
            why = os.strerror(code) if code > 0 else "the name is not known"
            raise InputError(
                f"cannot listen on {settings.host}:{settings.port}: {why}", cure="Give another --port or --host."
            ) from None
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(settings.host, settings.host)
        yield f"http://{f'[{host}]' if ':' in host else host}:{runner.addresses[0][1]}/"
    finally:
        await runner.cleanup()
