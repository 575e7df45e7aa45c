"""What a link to real equipment implements."""

import asyncio
import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np

from ems_core.contracts.returns import Checked, returns
from ems_core.errors import EmsError
from ems_core.series.series import Series

_LOG = logging.getLogger(__name__)
_NO_VALUE = {"", "unavailable", "unknown", "null", "nan"}
_RETRY_S = (0.5, 1.0, 2.0, 2.0, 5.0, 5.0, 5.0, 10.0, 10.0, 30.0)


class LinkError(EmsError):
    """The link is down, or the far end refused or did not answer."""


@dataclass(frozen=True, slots=True)
class Sample:
    """The latest word from one address, in the equipment's own unit."""

    value: float | str | None = None
    """None means missing, which zero never does."""
    unit: str = ""
    """The unit as the equipment names it; empty if it names none."""
    attributes: Mapping[str, Any] = field(default_factory=dict)
    """Whatever else came with the value."""
    at: float = 0.0
    """When it was last reported, changed or not, in epoch seconds; 0 if never."""
    retained: bool = False
    """It is a copy that was kept for late listeners, so it says nothing of how old the value is."""

    @classmethod
    def parse(cls, given: object, at: float, unit: str = "", attributes: Mapping[str, Any] | None = None) -> "Sample":
        """Read a state or payload: numbers become floats, booleans `on` and `off`, and `unavailable` None."""
        text = ("on" if given else "off") if isinstance(given, bool) else "" if given is None else str(given).strip()
        value: float | str | None = None if text.lower() in _NO_VALUE else text
        with suppress(ValueError):
            number = float(text.replace("_", " "))  # Python would read 1_2 as twelve
            value = number if math.isfinite(number) else None
        return cls(value, unit, attributes or {}, at)

    @property
    def number(self) -> float | None:
        """The value if it is a number, else None."""
        return None if isinstance(self.value, str) else self.value


@dataclass(frozen=True, slots=True)
class Action:
    """Sets an address to a value or, if `service` is given, calls that. All fields are plain JSON."""

    address: str = ""
    """An entity id or a topic."""
    value: float | str | None = None
    """What the address is set to."""
    service: str = ""
    """Such as `huawei_solar.forcible_charge`; `address` is then its target, if it has one."""
    data: Mapping[str, Any] = field(default_factory=dict)
    """The service's arguments."""
    wants_response: bool = False
    """The service gives a response, which `perform` is to return."""

    def __str__(self) -> str:
        return f"{self.service} {self.address}".strip() if self.service else f"set {self.address} to {self.value}"


@dataclass(frozen=True, slots=True)
class DeviceSummary:
    """What one device has been told to do."""

    mode: str
    """The mode of its command."""
    reason: str = ""
    """Why, in a sentence."""
    power_kw: float | None = None
    """The plan's mean power for this step."""
    plan: Sequence[tuple[float, str]] = ()
    """(epoch seconds, mode) at each planned change."""


@dataclass(frozen=True, slots=True)
class Summary:
    """What a link may show of the running site."""

    site: str
    """The site's name."""
    mode: str
    """`off`, `observe` or `control`."""
    currency: str
    """The currency of every price and cost."""
    price: float | None = None
    """Per kWh, now."""
    expected_cost: float | None = None
    """Over the plan's horizon."""
    savings: float | None = None
    """So far, against the unmanaged site."""
    planned_at: float | None = None
    """When the plan was made, in epoch seconds."""
    devices: Mapping[str, DeviceSummary] = field(default_factory=dict)
    """The devices that can be controlled, by name."""
    warnings: Sequence[str] = ()
    """What is wrong now, in sentences."""
    overrides: Sequence[Mapping[str, Any]] = ()
    """Those in force or to come, as in the status's JSON."""
    offers: Sequence[Mapping[str, Any]] = ()
    """The overrides that can be asked for, likewise."""
    language: str = "en"
    """The language of its sentences, for a link's own words."""
    would_have_saved: float | None = None
    """The estimate for the time spent in `observe`."""
    spent: float | None = None
    """The cost of energy so far, less what export has earned."""


class Connection(ABC):
    """An open link. It belongs to one event loop, and reconnects by itself until it is closed.

    A subclass implements `_session` and `perform`, and reports through `_update` and `_set_connected`.
    """

    def __init__(self) -> None:
        self.problem = "not connected yet"
        """Why it is down; empty while it is up."""
        self.on_mode: Callable[[str], object] | None = None
        """Called when the far end asks for `off`, `observe` or `control`. A running site sets it before `start`."""
        self.on_override: Callable[[Mapping[str, Any]], Awaitable[dict[str, Any]]] | None = None
        """Set likewise. It takes a request for an override and returns the override, or raises `EmsError`."""
        self.on_cancel: Callable[[str], Awaitable[list[str]]] | None = None
        """Set likewise. It ends the override with an id, or `all`, and returns the ids, or raises `EmsError`."""
        self._watched: set[str] = set()
        """The addresses that a session subscribes to."""
        self._readings: dict[str, Sample] = {}
        """The latest sample of each address."""
        self._listeners: list[Callable[[str | None], object]] = []
        self._up = asyncio.Event()
        self._task: asyncio.Task[None] | None = None

    @property
    def connected(self) -> bool:
        """Whether the link is up."""
        return self._up.is_set()

    async def start(self) -> None:
        """Begin connecting, and return at once. A far end that is down is no error."""
        self._task = self._task or asyncio.create_task(self._keep_connected())

    async def wait_connected(self, seconds: float) -> bool:
        """Wait at most some seconds for the link to come up, and say whether it is up."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._up.wait()
        return self.connected

    async def close(self) -> None:
        """Disconnect, and stop reconnecting."""
        task, self._task = self._task, None
        if task:
            task.cancel()
            await asyncio.wait([task])
        self._set_connected(False, "closed")

    async def __aenter__(self) -> Self:
        await self.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def watch(self, addresses: Iterable[str]) -> None:
        """Follow these addresses from now on, through reconnections. Call it before or after `start`."""
        new = sorted(set(addresses) - self._watched)
        self._watched.update(new)
        if new:
            with suppress(LinkError):  # the next session subscribes to all
                await self._subscribe(new)

    def reading(self, address: str) -> Sample:
        """The latest reading of a watched address; a missing one while the link is down."""
        return self._readings.get(address, Sample()) if self.connected else Sample()

    def listen(self, listener: Callable[[str | None], object]) -> Callable[[], None]:
        """Call `listener` with each address that reports, or None when the link comes or goes. Returns the undo."""
        self._listeners.append(listener)
        return lambda: self._listeners.remove(listener)

    @abstractmethod
    async def perform(self, action: Action) -> Any:
        """Carry out an action and return its response, or raise `LinkError`."""

    async def history(self, address: str, start: float, end: float) -> Series:
        """Past means in the address's own unit, or in kW for an energy counter. Empty where none is kept."""
        return Series(np.empty(0), np.empty(0), np.empty(0), self.reading(address).unit)

    async def show(self, summary: Summary) -> None:  # noqa: B027
        """Show the site's state at the far end, if this link can. Never fails for a link that is down."""

    async def send_alert(self, message: Mapping[str, Any]) -> bool:
        """Pass on the beginning or end of an urgent alert, as plain JSON. False if this link carries none.

        After a `LinkError` it is tried again.
        """
        return False

    @abstractmethod
    async def _session(self) -> None:
        """Connect, subscribe to `_watched`, call `_set_connected(True)` and serve until the connection ends."""

    async def _subscribe(self, addresses: Sequence[str]) -> None:  # noqa: B027
        """Add addresses to the running session, if there is one."""

    def _update(self, address: str, reading: Sample) -> None:
        """Keep a new sample of an address, and tell the listeners."""
        self._readings[address] = reading
        self._notify(address)

    def _set_connected(self, up: bool, problem: str = "") -> None:
        """Say that the link is up, or that it is down and why."""
        was, self.problem = self.connected, problem
        if up:
            self._up.set()
        else:
            self._up.clear()
        if up != was:
            self._notify(None)

    def _notify(self, address: str | None) -> None:
        for listener in list(self._listeners):
            try:
                listener(address)
            except Exception:
                _LOG.exception("a listener failed")

    async def _keep_connected(self) -> None:
        failures = 0
        while True:
            try:
                await self._session()
                problem = "the far end closed the connection"
            except Exception as error:  # a library's own message might quote a secret
                problem = str(error) if isinstance(error, EmsError) else f"failed with {type(error).__name__}"
            failures = 0 if self.connected else min(failures + 1, len(_RETRY_S) - 1)
            self._set_connected(False, problem)
            await asyncio.sleep(_RETRY_S[failures])


class Link(Checked):
    """The settings of a way to reach equipment."""

    family: ClassVar[str] = "links"
    """Internal. The hook that registers it."""

    @abstractmethod
    @returns(Connection, "Return an instance of a subclass of `Connection`.")
    def connection(self) -> Connection:
        """Make a connection, not yet started. Raises `InputError` if a secret or a package is missing."""
