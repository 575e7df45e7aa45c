"""One levelling problem as plain numbers."""

from dataclasses import dataclass

import numpy as np

from ems_core import Array, Situation
from ems_plugins.basics.battery import Battery

_RECOVERY_HOURS = 24


@dataclass(frozen=True)
class Room:
    """What a battery may do in each step. Energies are relative to what it holds now."""

    lowest_kwh: Array
    highest_kwh: float
    charge_kw: Array
    discharge_kw: float
    charge_efficiency: float
    discharge_efficiency: float

    @classmethod
    def of(cls, battery: Battery, energy_kwh: float, need_kw: Array, hours: float) -> "Room":
        charge_kw = np.full(len(need_kw), battery.charge_kw)
        if not battery.grid_charging:
            charge_kw = np.clip(-need_kw, 0, charge_kw)
        # A battery under its floor climbs back over a day, because a rush would set a peak.
        floor = battery.floor_kwh(False)
        climb = np.cumsum(np.minimum(floor / _RECOVERY_HOURS, 0.9 * charge_kw * battery.charge_efficiency)) * hours
        return cls(
            np.minimum(floor - energy_kwh, climb),
            max(battery.ceiling_kwh - energy_kwh, 0.0),
            charge_kw,
            battery.discharge_kw,
            battery.charge_efficiency,
            battery.discharge_efficiency,
        )


@dataclass(frozen=True)
class Window:
    hours: float
    need_kw: Array
    """What the grid would supply if the batteries stood idle; negative for a surplus."""
    rooms: list[Room]
    import_limit_kw: float = np.inf

    @classmethod
    def of(cls, situation: Situation, batteries: dict[str, Battery]) -> "Window":
        need_kw, hours = -situation.passive_kw(), situation.timeline.hours
        rooms = [Room.of(it, situation.states[name]["energy_kwh"], need_kw, hours) for name, it in batteries.items()]
        return cls(hours, need_kw, rooms, situation.import_limit_kw)
