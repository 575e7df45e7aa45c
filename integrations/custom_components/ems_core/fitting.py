"""Hands a device's history to the library's fit for its type."""

from collections.abc import Callable
from datetime import timedelta
from functools import partial
from typing import Any

from homeassistant.util import dt as dt_util

from ems_core import InputError, Text
from ems_plugins.basics.battery_fit import fit_battery
from ems_plugins.basics.pv import Pv
from ems_plugins.basics.pv_fit import fit_pv
from ems_plugins.freezer.fit import fit_freezer

from .coordinator import SiteCoordinator
from .history import DeviceHistory, async_read_series

type _Fit = Callable[[], Any]


async def _freezer(history: DeviceHistory) -> _Fit:
    temperature, power = await history.states("temperature"), await history.states("power")
    running = power or await history.states("on") or await history.states("switch")
    if temperature is None or running is None:
        cure = "Give it a temperature sensor, and a power sensor or a switch."
        raise InputError(f"{history.name} has too few sensors with history to be fitted", cure=cure)
    return partial(fit_freezer, *temperature, *running, is_power=power is not None)


async def _battery(history: DeviceHistory) -> _Fit:
    if (soc := await history.states("soc")) is None:
        raise InputError(f"{history.name} has no history of its charge", cure="Give it a sensor in %.")
    return partial(fit_battery, await history.power(), *soc, percent=True)


async def _pv(history: DeviceHistory) -> _Fit:
    panels = history.site.devices[history.name]
    if not (isinstance(panels, Pv) and isinstance(panels.irradiance, str) and panels.peak_kw):
        raise InputError("only panels that are described by sunlight and a rating have anything to fit")
    sunlight = await async_read_series(history.coordinator, history.site, panels.irradiance)
    return partial(fit_pv, await history.power(), sunlight, panels.peak_kw)


_FITS = {"freezer": _freezer, "battery": _battery, "pv": _pv}


async def async_fit(coordinator: SiteCoordinator, name: str, days: int) -> dict[str, Any]:
    """The `settings` that the history suggests, and the fit's doubts."""
    in_executor, site, now = coordinator.hass.async_add_executor_job, coordinator.runtime.site, dt_util.now()
    if (kind := site.devices[name].kind) not in _FITS:
        raise InputError(f"a {kind} cannot be fitted", cure=f"Pick one of: {', '.join(_FITS)}.")
    period = {"start": (now - timedelta(days=days)).date().isoformat(), "end": now.isoformat()}
    history = DeviceHistory(coordinator, await in_executor(site.changed, {"period": period}), name)
    fit = await in_executor(await _FITS[kind](history))
    notes = [*getattr(fit, "warnings", ()), *getattr(fit, "notes", ())]
    return {"settings": fit.settings(), "notes": [Text(note).render(coordinator.language) for note in notes]}
