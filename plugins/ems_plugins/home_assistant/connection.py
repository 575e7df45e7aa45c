"""What is the same for every connection to Home Assistant, from outside it or from inside."""

import asyncio
import re
import time
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ems_core import Action, Connection, LinkError, Sample, Series
from ems_plugins.home_assistant import history

ENTITY_ID = re.compile(r"[a-z0-9]+(_[a-z0-9]+)*\.[a-z0-9]+(_+[a-z0-9]+)*")
_SWITCHES = {"switch", "input_boolean", "light", "fan", "automation", "humidifier", "siren"}
_SETTERS = {
    "number": ("set_value", "value"),
    "input_number": ("set_value", "value"),
    "select": ("select_option", "option"),
    "input_select": ("select_option", "option"),
    "text": ("set_value", "value"),
    "input_text": ("set_value", "value"),
    "water_heater": ("set_operation_mode", "operation_mode"),
    "climate": ("set_hvac_mode", "hvac_mode"),
}
_FINE_S = 10 * 86400  # how long the recorder keeps five-minute statistics by default
_STATES_S = 3 * 86400  # raw states can come every second, so they are not read far back


@dataclass(frozen=True)
class Origin:
    """An entity's line in the entity registry."""

    platform: str = ""
    config_entry_id: str = ""
    unique_id: str = ""


class HomeAssistantConnection(Connection):
    """Addresses are entity ids. Every abstract method raises `LinkError` when it fails."""

    @abstractmethod
    async def call(self, service: str, data: Mapping[str, Any], wants_response: bool) -> Any:
        """Call `domain.name`, wait until it is done, and return its response."""

    @abstractmethod
    async def statistics(self, statistic_id: str, start: float, end: float, period: str) -> Sequence[Mapping[str, Any]]:
        """Rows for the period `5minute` or `hour`: `start` and `end` in epoch seconds, and `mean` or `change`."""

    @abstractmethod
    async def statistics_unit(self, statistic_id: str) -> str:
        """The unit of a statistic that has no entity; empty if there is none."""

    @abstractmethod
    async def states(self, entity_id: str, start: float, end: float) -> Sequence[tuple[float, str]]:
        """(time, state) of each change, beginning with the state at `start`."""

    @abstractmethod
    async def origin(self, entity_id: str) -> Origin:
        """Where an entity comes from; an empty origin if it is not registered."""

    @abstractmethod
    async def solar_forecasts(self) -> Mapping[str, Mapping[str, Any]]:
        """The Energy dashboard's forecasts: for each config entry, `wh_hours`."""

    async def perform(self, action: Action) -> Any:
        target = {"entity_id": action.address} if action.address else {}
        if action.address in self._watched and self.connected:
            reading = self.reading(action.address)
            if not reading.at:  # Home Assistant would report success
                raise LinkError(f"Home Assistant has no entity {action.address}")
        service, data = (action.service, action.data) if action.service else _setter(action)
        return await self.call(service, {**data, **target}, action.wants_response)

    async def history(self, address: str, start: float, end: float) -> Series:
        """Hourly statistics, then five-minute ones, then the raw states that are not yet summed up."""
        end = min(end, time.time())
        await self.watch([address] if ":" not in address else [])
        unit = self.reading(address).unit or await self.statistics_unit(address)
        first = start // 3600 * 3600
        fine = await self.statistics(address, max(first, (end - _FINE_S) // 3600 * 3600), end, "5minute")
        change_over = -(-fine[0]["start"] // 3600) * 3600 if fine else end
        hours = await self.statistics(address, first, change_over, "hour") if change_over > first else []
        rows = [*hours, *(row for row in fine if not hours or row["start"] >= hours[-1]["end"])]
        rest = max(rows[-1]["end"] if rows else start, end - _STATES_S)
        states = await self.states(address, rest, end) if rest < end and ":" not in address else []
        return await asyncio.to_thread(history.to_series, rows, states, rest, end, unit)


def _setter(action: Action) -> tuple[str, dict[str, Any]]:
    domain, value = action.address.partition(".")[0], action.value
    if domain in _SWITCHES and str(value).lower() in ("on", "off"):
        return f"{domain}.turn_{str(value).lower()}", {}
    if domain in ("button", "input_button"):
        return f"{domain}.press", {}
    if domain not in _SETTERS:
        raise LinkError(f"{action.address} cannot be set to '{value}'. Pick a switch, a number or a select.")
    service, key = _SETTERS[domain]
    if domain.endswith("number"):
        value = Sample.parse(value, 0).number
    elif not isinstance(value, str):
        value = f"{value:g}"
    return f"{domain}.{service}", {key: value}
