"""Turns the Energy dashboard's sources into devices."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self, cast

from homeassistant.components.energy.data import async_get_manager
from homeassistant.core import HomeAssistant, valid_entity_id

from ems_core import Text

from ..document import Document, unused_name

NAMES = {
    "grid": Text("Grid", "系統"),
    "load": Text("House", "家の負荷"),
    "pv": Text("Solar", "太陽光"),
    "battery": Text("Battery", "蓄電池"),
}
_CHARGED = ("stat_energy_to", "stat_energy_from_grid", "stat_energy_from_solar")
_DISCHARGED = ("stat_energy_from", "stat_energy_to_home", "stat_energy_to_grid")


@dataclass(frozen=True)
class Dashboard:
    sources: list[Mapping[str, Any]]
    language: str

    @classmethod
    async def async_read(cls, hass: HomeAssistant) -> Self:
        preferences = (await async_get_manager(hass)).data
        sources = cast(list[Mapping[str, Any]], preferences["energy_sources"] if preferences else [])
        return cls(sources, hass.config.language)

    def of(self, kind: str) -> list[Mapping[str, Any]]:
        return [source for source in self.sources if source["type"] == kind]

    def values(self, kind: str, *keys: str) -> list[Any]:
        return [source[key] for source in self.of(kind) for key in keys if source.get(key)]

    @property
    def meters(self) -> list[str]:
        return self.values("home", "stat_energy_to") + [meter for side in self._balance for meter in side]

    @property
    def _balance(self) -> tuple[list[str], list[str]]:
        """What flows into the house, and what flows out of it."""
        into = self.values("grid", "stat_energy_from") + self.values("solar", "stat_energy_from")
        out = self.values("grid", "stat_energy_to") + self.values("battery", *_CHARGED)
        return into + self.values("battery", *_DISCHARGED), out

    def devices(self) -> list[Document]:
        """The grid, the house and the panels. A battery needs figures that the dashboard lacks."""
        into, out = (home, []) if (home := self.values("home", "stat_energy_to")) else self._balance
        devices = self.house(into, out) if home or self.values("grid", "stat_energy_from") else self.house([], [])
        devices[0]["readings"] = self._power("grid")
        if solar := self.values("solar", "stat_energy_from"):
            panels = self._metered("pv", solar, []) | {"readings": self._power("solar")}
            if self.values("solar", "config_entry_solar_forecast"):
                name = panels["settings"]["power"]
                panels["series"][name]["forecast"] = f"{name} forecast"
                panels["series"][f"{name} forecast"] = {"type": "entity", "reader": "energy_dashboard"}
            devices.append(panels)
        return devices

    def house(self, into: list[str], out: list[str]) -> list[Document]:
        grid = {"name": NAMES["grid"].render(self.language), "settings": {"type": "grid"}}
        return [grid, self._metered("load", into, out)] if into else [grid]

    def battery(self, source: Mapping[str, Any], figures: Document, taken: Iterable[str]) -> Document:
        readings = {"soc": figures.pop("soc")} if "soc" in figures else {}
        if valid_entity_id(source.get("stat_rate", "")):  # the dashboard counts discharging as positive
            readings["power"] = {"address": source["stat_rate"], "invert": True}
        name = unused_name(source.get("name") or NAMES["battery"].render(self.language), taken)
        return {"name": name, "settings": {"type": "battery", **figures}, "readings": readings}

    def _metered(self, kind: str, into: list[str], out: list[str]) -> Document:
        name = NAMES[kind].render(self.language)
        source = {"type": "entity", "entity": into} | ({"subtract": out} if out else {})
        return {"name": name, "settings": {"type": kind, "power": f"{name} power"}, "series": {f"{name} power": source}}

    def _power(self, kind: str) -> Document:
        """A live reading, if every source of the kind has one."""
        rates = [rate for rate in self.values(kind, "stat_rate") if valid_entity_id(rate)]
        if not rates or len(rates) < len(self.of(kind)):
            return {}
        return {"power": {"address": rates[0], "add": rates[1:]} if rates[1:] else rates[0]}
