"""How a device describes its stored energy, and is told what that energy is worth."""

from dataclasses import dataclass

import numpy as np

from ems_core.series.timeline import Array


@dataclass(frozen=True)
class Store:
    """Electricity that can be put away and taken back. Powers are on the AC side, and available at all times."""

    energy_kwh: float
    floor_kwh: float
    ceiling_kwh: float
    charge_kw: float
    discharge_kw: float
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    wear_per_kwh: float = 0.0
    """Cost of each kWh discharged."""
    grid_charging: bool = True


@dataclass(frozen=True)
class Worth:
    """What one more stored kWh at the end of this step would save later, at each level. It falls as levels rise."""

    levels_kwh: Array
    per_kwh: Array

    def at(self, energy_kwh: float) -> float:
        return float(np.interp(energy_kwh, self.levels_kwh, self.per_kwh))

    def level(self, price: float) -> float:
        """The level up to which a stored kWh is worth more than `price`."""
        return float(np.interp(-price, -self.per_kwh, self.levels_kwh))
