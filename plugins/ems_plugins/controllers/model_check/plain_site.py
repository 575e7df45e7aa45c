"""A site as the dynamic program sees it, made of the basic devices so that it has a model of its own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from ems_core import (
    Array,
    Device,
    Inputs,
    Meter,
    Outlook,
    Peak,
    Prices,
    Site,
    Situation,
    State,
    Store,
    Tariff,
    Tick,
    Timeline,
)
from ems_plugins.basics.battery import Battery
from ems_plugins.basics.grid import Grid
from ems_plugins.basics.load import Load
from ems_plugins.basics.pv import Pv

_PASSIVE_BUILDS: tuple[object, ...] = Load.build, Pv.build


class _GivenLoad(Load):
    kw: Any

    def inputs(self, state: State, situation: Situation) -> Inputs:
        return {"power": self.kw}

    def passive_kw(self, outlook: Outlook) -> Mapping[str, Array | float]:
        return {"electricity": -self.kw}


class _GivenSun(Pv):
    kw: Any

    def available_kw(self, series: Outlook | Tick) -> Any:
        return self.kw


class _GivenPrices(Tariff):
    given: Any
    peaks_of: Any = None

    def demand_peaks(self, meter: Meter, timeline: Timeline, closes_at: float | None) -> Sequence[Peak]:
        peaks: Sequence[Peak] = self.peaks_of.demand_peaks(meter, timeline, closes_at)
        return peaks

    def import_price(self, outlook: Outlook) -> Array:
        return self.prices(outlook, None).buy

    def prices(self, outlook: Outlook, meter: Meter | None) -> Prices:
        prices: Prices = self.given
        return prices


def plain_situation(situation: Situation, stores: Mapping[str, Store]) -> Situation:
    """The stores keep their names; the other devices' names start with a dot, as no real one's can."""
    solar = situation.solar_kw()
    curtailable = sum(device.curtailable_kw(situation.outlook) for device in situation.site.devices.values())
    devices: dict[str, Device] = {
        ".grid": plain_grid(situation),
        ".load": _GivenLoad(power=0.0, kw=solar - situation.passive_kw()),
        ".sun": _GivenSun(power=0.0, kw=np.minimum(solar, curtailable)),
        ".fixed sun": _GivenSun(power=0.0, kw=np.maximum(solar - curtailable, 0.0), curtailable=False),
        **{name: _battery(store) for name, store in stores.items()},
    }
    tariff = _GivenPrices(given=situation.prices, peaks_of=situation.site.tariff)
    states = {name: {"energy_kwh": store.energy_kwh} for name, store in stores.items()}
    return _made_of(situation, devices, tariff, states)


def built_and_fed_alike(situation: Situation, plain: Situation) -> bool:
    """Whether each part of a site shares its `build` with a part of the plain site, and its inputs if it has a choice.

    Loads and panels are added up in the plain site, so for them it is enough that their input is their passive power.
    """
    tariff, twins = situation.site.tariff, plain.site.devices
    if type(tariff).build is not Tariff.build or not _same(tariff.inputs(situation), plain.site.tariff.inputs(plain)):
        return False
    for name, device in situation.site.devices.items():
        twin_name = ".grid" if device.is_grid else name
        inputs = device.inputs(situation.states[name], situation)
        if twin := twins.get(twin_name):
            alike = type(device).build is type(twin).build and _same(
                inputs, twin.inputs(plain.states[twin_name], plain)
            )
        else:
            passive_kw = np.abs(device.passive_kw(situation.outlook).get("electricity", 0.0))
            alike = type(device).build in _PASSIVE_BUILDS and _same(inputs, dict.fromkeys(inputs, passive_kw))
        if not alike:
            return False
    return True


def _same(inputs: Inputs, others: Inputs) -> bool:
    """To within rounding."""
    return inputs.keys() == others.keys() and all(
        np.array_equal(it, others[name]) or (np.shape(it) == np.shape(others[name]) and np.allclose(it, others[name]))
        for name, it in inputs.items()
    )


def importing(situation: Situation, import_kw: Array) -> Situation:
    """The site's own tariff, with nothing behind the meter but a load."""
    devices = {".grid": Grid(export="none"), ".load": _GivenLoad(power=0.0, kw=import_kw)}
    return _made_of(situation, devices, situation.site.tariff, {})


def with_demand(tariff: Tariff, settings: Mapping[str, float]) -> Tariff:
    """A tariff with another demand charge."""
    return tariff.model_copy(update={"demand": _GivenPrices.model_validate({"given": None, "demand": settings}).demand})


def plain_grid(situation: Situation) -> Grid:
    """One connection with the limits that the site's connections offer together."""
    tick = Tick(situation.timeline.part(0, 1), lambda name: float(situation.outlook[name][0]))
    for name, device in situation.site.devices.items():
        if device.is_grid:
            device.offer(situation.states[name], device.safe_default(), tick)
    export_kw = tick.export_limit_kw + tick.solar_export_limit_kw
    return Grid(
        import_limit_kw=tick.import_limit_kw if tick.import_limit_kw < inf else None,
        export_limit_kw=export_kw if export_kw < inf else None,
        export="all" if tick.export_limit_kw else "pv_only",
    )


def _battery(store: Store) -> Battery:
    return Battery.model_construct(
        capacity_kwh=store.ceiling_kwh,
        min_soc=store.floor_kwh / store.ceiling_kwh,
        charge_kw=store.charge_kw,
        discharge_kw=store.discharge_kw,
        charge_efficiency=store.charge_efficiency,
        discharge_efficiency=store.discharge_efficiency,
        wear_per_kwh=store.wear_per_kwh,
        grid_charging=store.grid_charging,
        min_power_kw=store.min_power_kw,
    )


def _made_of(
    situation: Situation, devices: Mapping[str, Device], tariff: Tariff, states: Mapping[str, State]
) -> Situation:
    settings: dict[str, Any] = {key: getattr(situation.site, key) for key in Site.model_fields}
    settings.update(devices=devices, tariff=tariff)
    site = Site.model_construct(**settings)
    return replace(situation, site=site, states={name: states.get(name, {}) for name in devices})
