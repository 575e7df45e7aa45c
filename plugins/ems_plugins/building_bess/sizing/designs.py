"""The sites that a sizing compares."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from math import floor, log10
from typing import Any

import numpy as np

from ems_core import InputError, Record, Site, stationary_stores, suggest
from ems_plugins.basics.load import Load
from ems_plugins.basics.pv import Pv

SCALINGS = ("proportional", "study", "fixed")
_STUDY_LEAST_KW = 200.0
_HOURS_OF_LOAD = (1, 2, 4, 6, 9, 14, 24)
_MOST_DESIGNS = 2000
# For a site that has none. Only its proportions and its losses matter.
_USUAL_BATTERY = {"type": "battery", "capacity_kwh": 10, "charge_kw": 5, "discharge_kw": 5}


@dataclass(frozen=True)
class Design:
    """None leaves a part as the site file has it."""

    capacity_kwh: float
    pv_kw: float | None = None
    contract_kw: float | None = None

    def __str__(self) -> str:
        parts = [f"{self.capacity_kwh:,g} kWh" if self.capacity_kwh else "no battery", self.setting]
        return ", ".join(filter(None, parts))

    @property
    def setting(self) -> str:
        """All but the capacity."""
        parts = (("PV", self.pv_kw), ("contract", self.contract_kw))
        return ", ".join(f"{label} {kw:,g} kW" for label, kw in parts if kw is not None)


def _only(site: Site, wanted: str | None, option: str, names: list[str], what: str) -> str:
    if not names:
        raise site.error("devices", f"there is no {what}", "Add one; its size is only a starting point.")
    if wanted is None and len(names) > 1:
        raise InputError(f"the site has more than one {what}", cure=suggest("", names), key=option)
    if wanted is not None and wanted not in names:
        raise InputError(f"no {what} is named '{wanted}'", cure=suggest(wanted, names), key=option)
    return wanted or names[0]


def _prior_peaks(site: Site) -> dict[str, str]:
    """The key of each demand charge's prior peak, with the charge's basis."""
    listed = isinstance(site.tariff.demand, tuple)
    return {
        f"tariff.demand.{f'{index}.' if listed else ''}prior_peak_kw": demand.basis
        for index, demand in enumerate(site.tariff.demands)
    }


def under_contract(site: Site, contract_kw: float) -> dict[str, Any]:
    """The changes that limit import to a contract power, and pay for all of it."""
    grids = [name for name, device in site.devices.items() if device.is_grid]
    if len(grids) != 1:
        raise site.error("devices", "a contract power needs exactly one grid", "Join them, or leave the contract out.")
    # Under a monthly charge each month pays for its own peak, whatever the contract.
    paid = {key: contract_kw for key, basis in _prior_peaks(site).items() if basis != "monthly"}
    return {f"devices.{grids[0]}.import_limit_kw": contract_kw, **paid}


class Designer:
    """Varies one battery, and perhaps one array of panels, of a site."""

    def __init__(
        self,
        site: Site,
        scaling: str = "proportional",
        reserve_kwh: float = 0.0,
        battery: str | None = None,
        panels: str | None = None,
    ) -> None:
        if scaling not in SCALINGS:
            raise InputError(f"'{scaling}' is not a way to scale", cure=suggest(scaling, SCALINGS), key="--scaling")
        if not site.has_grid:
            raise site.error("devices", "there is no grid, so there is no bill to lower", "Add a `grid` device.")
        self.adds_battery = not stationary_stores(site) and battery is None and "battery" not in site.devices
        if self.adds_battery:
            site = site.changed({"devices.battery": _USUAL_BATTERY})
        batteries = stationary_stores(site)
        self.site, self.scaling, self.reserve_kwh, self._panels = site, scaling, reserve_kwh, panels
        self.name = _only(site, battery, "--battery", list(batteries), "battery")
        self._battery = batteries[self.name]

    def panels(self) -> tuple[str, float]:
        """The name and present size of the array to vary."""
        devices = self.site.devices.items()
        sizes = {name: it.peak_kw or 0.0 for name, it in devices if isinstance(it, Pv) and it.irradiance is not None}
        name = _only(self.site, self._panels, "--panels", list(sizes), "`pv` with `irradiance` and `peak_kw`")
        return name, sizes[name]

    def usual_capacities(self, record: Record) -> list[float]:
        """From one hour to one day of the mean load, on top of the reserve."""
        timeline, loads = self.site.timeline(), [it.power for it in self.site.devices.values() if isinstance(it, Load)]
        mean_kw = sum(np.nanmean(record.truth(kw, timeline)) if isinstance(kw, str) else kw for kw in loads)
        if not mean_kw > 0:
            raise InputError("the site has no load to choose sizes by", cure="List them in kWh.", key="--capacity")
        sizes = (float(mean_kw * hours + self.reserve_kwh) for hours in _HOURS_OF_LOAD)
        return sorted({round(kwh, 1 - floor(log10(kwh))) for kwh in sizes})

    def designs(self, capacities: Sequence[float], pv_kw: Sequence[float], contracts: Sequence[float]) -> list[Design]:
        """The site without the battery first. It has the site's own panels, or the fewest listed if that is fewer."""
        if len(capacities) * max(len(pv_kw), 1) * max(len(contracts), 1) > _MOST_DESIGNS:
            raise InputError(f"that is over {_MOST_DESIGNS:,} replays", cure="List fewer sizes.", key="--capacity")
        sizes: list[float | None] = [*sorted({self.panels()[1], *pv_kw})] if pv_kw else [None]
        limits: list[float | None] = [*contracts] or [None]
        batteries = [Design(kwh, pv, limit) for pv, limit, kwh in product(sizes, limits, capacities) if kwh]
        return [Design(0, pv) for pv in sizes] + batteries

    def battery_keys(self, capacity_kwh: float) -> dict[str, float]:
        battery, ratio = self._battery, capacity_kwh / self._battery.capacity_kwh
        keys = {"capacity_kwh": capacity_kwh}
        if self.scaling != "fixed":
            least = _STUDY_LEAST_KW if self.scaling == "study" else 0.0
            keys |= {key: max(getattr(battery, key) * ratio, least) for key in ("charge_kw", "discharge_kw")}
            others = {key: kw for key, kw in battery if key.endswith("_kw") and key not in keys}  # such as standby
            keys |= {key: kw * ratio for key, kw in others.items() if kw and isinstance(kw, float)}
        if self.reserve_kwh:
            keys["reserve_soc"] = battery.min_soc - battery.stored_kwh(0.0, self.reserve_kwh, 1.0) / capacity_kwh
        return keys

    def holds_reserve(self, capacity_kwh: float) -> bool:
        return not capacity_kwh or self.battery_keys(capacity_kwh).get("reserve_soc", 0.0) <= self._battery.max_soc

    def site_of(self, design: Design) -> Site:
        """As in a settled year: no peak is carried in, and the battery brings no energy that was not paid for."""
        site, battery = self.site, self._battery
        changes: dict[str, Any] = {"runtime": {}} | dict.fromkeys(_prior_peaks(site), 0)
        if design.capacity_kwh:
            keys = self.battery_keys(design.capacity_kwh)
            keys["initial_soc"] = max(battery.min_soc, keys.get("reserve_soc", battery.reserve_soc))
            changes |= {f"devices.{self.name}.{key}": value for key, value in keys.items()}
        else:
            changes[f"devices.{self.name}"] = None
        if design.pv_kw is not None:
            changes[f"devices.{self.panels()[0]}.peak_kw"] = design.pv_kw
        if design.contract_kw is not None:
            changes |= under_contract(site, design.contract_kw)
        return site.changed(changes)
