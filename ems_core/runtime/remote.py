"""Lets the far end of a link ask for overrides and end them, in plain data and in the site's language."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Protocol

from ems_core.contracts.link import Connection
from ems_core.errors import EmsError, InputError
from ems_core.runtime.override_status import OverrideStatus
from ems_core.runtime.status import Status


class _Overridable(Protocol):
    @property
    def status(self) -> Status: ...

    async def override(self, request: Mapping[str, Any]) -> OverrideStatus: ...

    async def cancel_override(self, id: str) -> Status: ...


def take_overrides(runtime: _Overridable, links: Iterable[Connection], language: str) -> None:
    @contextmanager
    def translated() -> Iterator[None]:
        try:
            yield
        except EmsError as error:
            raise InputError(error.render(language)) from None

    async def override(request: Mapping[str, Any]) -> dict[str, Any]:
        with translated():
            made = await runtime.override(request)
        return runtime.status.override_json(made, language)

    async def cancel(given: str) -> list[str]:
        """`all` leaves alone what somebody has set at a device."""
        ids = [it.id for it in runtime.status.overrides if it.action != "manual"] if given == "all" else [given]
        for each in ids:
            if given != "all" or any(it.id == each for it in runtime.status.overrides):  # it may have ended meanwhile
                with translated():
                    await runtime.cancel_override(each)
        return ids

    for link in links:
        link.on_override, link.on_cancel = override, cancel
