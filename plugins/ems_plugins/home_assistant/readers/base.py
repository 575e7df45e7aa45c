"""What readers are given, and how their rows become a series."""

from collections.abc import Awaitable, Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from ems_core import Action, Sample, Series, SeriesRequest
from ems_plugins.home_assistant.connection import HomeAssistantConnection, Origin

Slot = tuple[object, object, object]
"""Start, end (None where the integration gives none) and value, as the integration wrote them."""


@dataclass(frozen=True)
class Entity:
    """The entity that a reader reads."""

    id: str
    reading: Sample
    origin: Origin
    hass: HomeAssistantConnection
    request: SeriesRequest
    pick: str | None = None
    """Which area, home or forecast, where there are several."""

    def rows(self, *attributes: str) -> list[Any]:
        """The lists in these attributes, joined; one that is absent or null adds nothing."""
        lists = (self.reading.attributes.get(name) for name in attributes)
        return [row for rows in lists if isinstance(rows, list | tuple) for row in rows]

    def has(self, attribute: str, key: str) -> bool:
        """Whether an attribute is a list of rows with this key."""
        return any(isinstance(row, Mapping) and key in row for row in self.rows(attribute)[:1])

    async def sibling(self, entity_id: str) -> "Entity":
        await self.hass.watch([entity_id])
        return Entity(entity_id, self.hass.reading(entity_id), self.origin, self.hass, self.request, self.pick)

    async def call(self, service: str, **data: object) -> Any:
        return await self.hass.perform(Action(service=service, data=data, wants_response=True))

    def time(self, given: object) -> float:
        """Epoch seconds. Inside Home Assistant a time is a datetime; over the API it is text."""
        if isinstance(given, int | float):
            return float(given)
        moment = given if isinstance(given, datetime) else datetime.fromisoformat(str(given))
        return (moment if moment.tzinfo else moment.replace(tzinfo=self.request.zone)).timestamp()

    def series(self, slots: Iterable[Slot], unit: str) -> Series:
        """Of two slots with one start, the later wins. A slot without an end lasts as long as its neighbours."""
        by_start = {
            self._minute(start): (np.nan if end is None else self._minute(end), Sample.parse(value, 0).number)
            for start, end, value in slots
        }
        table = np.array([(start, *by_start[start]) for start in sorted(by_start)], dtype=float).reshape(-1, 3)
        starts, ends, values = table.T
        following, before = np.diff(starts, append=np.inf), np.diff(starts, prepend=-np.inf)
        after = np.append(following[1:], np.inf)
        # A gap longer than the slots on both sides is a hole, not a long slot.
        longest = np.fmax(*(np.where(np.isfinite(gap), gap, np.nan) for gap in (before, after)))
        length = np.fmin(following, longest)
        length = np.where(np.isfinite(length), length, 3600)
        return Series(
            starts, np.minimum(np.where(np.isnan(ends), starts + length, ends), starts + following), values, unit
        )

    def _minute(self, given: object) -> float:
        """Amber starts each slot a second late."""
        return round(self.time(given) / 60) * 60.0


@dataclass(frozen=True)
class Reader:
    suits: Callable[[Entity], bool]
    read: Callable[[Entity], Awaitable[Series]]
    """Returns the series in the integration's own unit."""
