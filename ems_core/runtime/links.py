"""Opens a site's links for commands that only read series."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from ems_core.contracts.link import Connection
from ems_core.errors import InputError
from ems_core.runtime.settings import RuntimeSettings, runtime_settings
from ems_core.site.site import Site

CONNECT_S = 10.0


def connections_of(site: Site, settings: RuntimeSettings) -> dict[str, Connection]:
    """Not yet started. It reads secrets."""
    connections = {}
    for name, link in settings.links.items():
        try:
            connections[name] = link.connection()
        except InputError as error:
            raise (error if error.file else site.error(f"runtime.links.{name}", error.problem, error.cure)) from None
    return connections


@asynccontextmanager
async def open_links(site: Site) -> AsyncIterator[dict[str, Connection]]:
    """The site's links, connected if they can be; none unless a series can name one."""
    async with AsyncExitStack() as stack:
        links = {}
        if site.runtime.get("links") and any("link" in type(source).model_fields for source in site.series.values()):
            links = connections_of(site, runtime_settings(site))
            for link in links.values():
                await stack.enter_async_context(link)
            await asyncio.gather(*(link.wait_connected(CONNECT_S) for link in links.values()))
        yield links
