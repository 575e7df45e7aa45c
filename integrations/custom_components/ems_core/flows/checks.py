"""Refuses in a form what would be refused at run time, by running the runtime's own readers on the present states."""

import time
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from functools import partial

import numpy as np
from homeassistant.core import CoreState, HomeAssistant

from ems_core import Device, Driver, InputError, Reading, Sample, Series, Site, Storage, Text, runtime_settings
from ems_core.drivers.orders import DriverError
from ems_core.runtime.sensing.doubts import UnusableError
from ems_core.runtime.sensing.gauge import Gauge
from ems_core.runtime.settings import Sensor
from ems_core.site.series import read_series

from ..connection import InsideConnection
from ..const import LINK

_SHORT, _OVER = 0.9, {True: 1.25, False: 2.0}  # of a rating; a motor's start may pass its label by far
_ABSENT = Text("Home Assistant has no entity {entity}. If it is disabled, enable it.")
_WORDS = Text(
    "{entity} can read '{word}', which is neither on nor off. List the states that mean on under More settings."
)
_REACHES = Text(
    "the driver's entities allow {most:.3g} kW at most, not {kw:.3g} kW. Correct this power, or the phases."
)
_UNDER_LEAST = Text(
    "the driver's entities allow no less than {least:.3g} kW. Correct this power, or the driver's phases."
)
_DRAWS = Text(
    "{entity} shows {now:.3g} kW now, which is more than {kw:.3g} kW. Correct this power, or pick another sensor."
)
_PHASES = Text("the grid has only {phases:g}.")
_REPORTED = Text("the equipment reports {reported:.4g}, and not {given:.4g}.")
_IN_WH = Text("{kwh:g} kWh would take {hours:.0f} hours to charge. Give it in kWh, not in Wh.")
_IN_CENTS = Text(
    "{paid:g} {currency} a kWh is far above the prices that you pay. Give it in {currency}, not in cents or pence."
)
_SLOWEST_H = 500  # to fill a store; a large car on a household socket takes under 100
_MOST_PAID = 10  # times the highest price ahead
_FEWEST_CENTS = 2  # a lower export price may be meant, on a day when power costs next to nothing


class _Present(InsideConnection):
    """An entity that is only unavailable for now, such as a sleeping car's, still shows its unit."""

    def reading(self, address: str) -> Sample:
        sample = super().reading(address)
        return replace(sample, value=0.0) if sample.at and sample.value is None else sample

    def is_away(self, addresses: Iterable[str]) -> bool:
        return any(InsideConnection.reading(self, address).value is None for address in addresses)


@asynccontextmanager
async def _opened[Link: InsideConnection](link: Link) -> AsyncIterator[Link]:
    async with link:
        await link.wait_connected(5)
        yield link


async def async_read(hass: HomeAssistant, site: Site, name: str) -> Series | None:
    """A series that comes from entities, as a plan would get it. None for any other."""
    if site.series[name].kind != "entity" or hass.state is not CoreState.running:
        return None
    now = time.time()
    async with _opened(InsideConnection(hass)) as link:
        read = partial(read_series, site, name, site.timeline(now, now + site.horizon), now, {LINK: link})
        with suppress(InputError):  # the last hour is quick to read, but a utility's statistics come days late
            return await read(now - 3600)
        try:
            return await read(None)
        except InputError as error:
            raise InputError(error.problem, cure=error.cure) from None


async def async_check_series(hass: HomeAssistant, site: Site, name: str) -> None:
    for _, series, _ in site.devices[name].series_used():
        await async_read(hass, site, series)


async def async_check_sensors(hass: HomeAssistant, site: Site, name: str) -> None:
    await async_check_wiring(hass, site, name, with_ratings=False)


async def async_check_wiring(hass: HomeAssistant, site: Site, name: str, *, with_ratings: bool = True) -> None:
    """Its sensors and its driver, and its ratings against both. While Home Assistant starts, nothing can be told."""
    wiring = (await hass.async_add_executor_job(runtime_settings, site, [LINK])).devices.get(name)
    if wiring is None or hass.state is not CoreState.running:
        return
    device, driver = site.devices[name], wiring.driver
    places = {it: f"readings.{key}.address" for key, sensor in wiring.readings.items() for it in sensor.addresses}
    places |= {end.write: f"entities.{key}.write" for key, end in (driver.entities.items() if driver else ())}
    for address, place in places.items():
        if hass.states.get(entity := address.partition("#")[0]) is None:
            raise InputError(_ABSENT(entity=entity), key=place)
    async with _opened(_Present(hass)) as link:
        await link.watch([*places, *(driver.addresses if driver else ())])
        for reading in device.readings():
            if sensor := wiring.readings.get(reading.name):
                value = _checked_reading(reading, sensor, link)
                if with_ratings and reading.name == "power" and value:
                    _check_power(device, sensor, value)
        if driver:
            _check_phases(site, driver)
        if driver and not link.is_away(end.write for key, end in driver.entities.items() if _always_there(driver, key)):
            _check_driver(device, driver, link)


def check_ratings(device: Device, reported: dict[str, tuple[float, str]]) -> None:
    """A setting may be under what the equipment reports, as a usable capacity is, but not far over it."""
    for key, (value, unit) in reported.items():
        if unit != "A" and (given := getattr(device, key, None) or 0) > _OVER[True] * value:
            raise InputError(_REPORTED(reported=value, given=given), key=key)


def check_capacity(device: Device) -> None:
    if isinstance(device, Storage) and 0 < _SLOWEST_H * (kw := device.charge_kw) < device.capacity_kwh:
        raise InputError(_IN_WH(kwh=device.capacity_kwh, hours=device.capacity_kwh / kw), key="capacity_kwh")


def check_export_price(site: Site, prices: Series) -> None:
    """One that is typed in pence would have the plan sell all that it can."""
    paid, highest = site.tariff.export_per_kwh, float(np.nanmax(prices.values, initial=0.0))
    highest += getattr(site.tariff, "adder_per_kwh", 0.0)
    if isinstance(paid, int | float) and highest > 0 and paid > max(_MOST_PAID * highest, _FEWEST_CENTS):
        raise InputError(_IN_CENTS(paid=paid, currency=site.currency), key="export_per_kwh")


def _always_there(driver: Driver, slot: str) -> bool:
    return not driver.spec.entities[slot].comes_and_goes


def _checked_reading(reading: Reading, sensor: Sensor, link: _Present) -> float | None:
    place, is_away = f"readings.{reading.name}.address", link.is_away(sensor.addresses)
    gauge = Gauge(reading, sensor, link, stale_after=0)
    for word in link.reading(sensor.address).attributes.get("options") or ():
        if not reading.unit and not gauge.understands(str(word)):
            raise InputError(_WORDS(entity=sensor.address, word=word), key=place)
    try:
        return gauge.read(time.time(), active=False)
    except UnusableError as error:
        if error.kind == "reading_unit" or (error.kind == "reading_implausible" and not is_away):
            raise InputError(error.text, key=place) from None
        return None


def _check_power(device: Device, sensor: Sensor, value: float) -> None:
    safety, is_store = device.safety(), isinstance(device, Storage)
    if safety.rated_by and value > _OVER[is_store] * safety.rated_kw + 0.1:
        raise InputError(_DRAWS(entity=sensor.address, now=value, kw=safety.rated_kw), key=safety.rated_by)


def _check_phases(site: Site, driver: Driver) -> None:
    grids = [phases for it in site.devices.values() if it.is_grid and (phases := getattr(it, "phases", None))]
    if grids and (driver.option("phases") or 0) > max(grids):
        raise InputError(_PHASES(phases=max(grids)), key="options.phases")


def _check_driver(device: Device, driver: Driver, link: _Present) -> None:
    rated = {mode: getattr(device, f"{mode}_kw", 0.0) for mode in ("charge", "discharge")}
    for mode in device.modes:
        kw = rated.get(mode) or device.safety().rated_kw or 1.0
        values = dict.fromkeys(("power_kw", "output_kw", "limit_kw"), kw) | {"target_c": 20.0}
        try:
            orders = driver.orders(mode, values | {"setpoint_kw": -kw if mode == "discharge" else kw}, link.reading)
        except DriverError as error:
            raise InputError(str(error)) from None
        if mode == "charge" and rated[mode] < _SHORT * (least := driver.least_charging_kw(link.reading)):
            raise InputError(_UNDER_LEAST(least=least), key="charge_kw")
        if rated.get(mode) and orders.charging_kw and abs(orders.charging_kw) < _SHORT * kw:
            raise InputError(_REACHES(most=abs(orders.charging_kw), kw=kw), key=f"{mode}_kw")


async def async_least_charging_kw(hass: HomeAssistant, site: Site, name: str) -> float:
    """The lowest power that its driver's entities take."""
    wiring = (await hass.async_add_executor_job(runtime_settings, site, [LINK])).devices.get(name)
    if not (wiring and wiring.driver) or hass.state is not CoreState.running:
        return 0.0
    async with _opened(InsideConnection(hass)) as link:
        await link.watch(wiring.driver.addresses)
        return wiring.driver.least_charging_kw(link.reading)
