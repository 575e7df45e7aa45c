"""Runs one test at a time within a site's checks, and keeps each device's last result."""

import asyncio
from collections.abc import Mapping
from dataclasses import replace

from ems_core.contracts.command import Command
from ems_core.contracts.device import Stage
from ems_core.contracts.site import Site
from ems_core.errors import InputError, suggest
from ems_core.runtime.commissioning import words
from ems_core.runtime.commissioning.session import Session
from ems_core.runtime.commissioning.trials import Scene
from ems_core.runtime.control.equipment import Equipment
from ems_core.runtime.control_test import FORMAT, ControlTest, revived, stored
from ems_core.runtime.protection.facts import Order
from ems_core.runtime.sensing.sensors import POWER, Readings
from ems_core.runtime.status import RuntimeMode

_NOTE = "control_tests"


class Tester:
    def __init__(self, equipment: Equipment, steady_s: float) -> None:
        self._equipment, self._steady_s = equipment, steady_s
        self._session: Session | None = None
        self._mode: RuntimeMode = "observe"
        self._export_limit_kw = 0.0
        self._over: asyncio.Future[ControlTest] | None = None
        self._results = {
            name: revived(saved)
            for name, (wired_so, saved) in equipment.notes.get(_NOTE, {}).items()
            if name in equipment.driven and equipment.driven[name].fingerprint == wired_so
            if saved["version"] == FORMAT
        }

    @property
    def results(self) -> dict[str, ControlTest]:
        return self._results | ({self._session.test.device: self._session.test} if self._session else {})

    @property
    def commands(self) -> dict[str, Command]:
        return {self._session.test.device: self._session.command} if self._session else {}

    def begin(
        self, site: Site, name: str, mode: RuntimeMode, readings: Readings, export_limit_kw: float, now: float
    ) -> asyncio.Future[ControlTest]:
        if name not in site.devices:
            raise InputError(f"no device is named '{str(name)[:40]}'", cure=suggest(str(name), site.devices))
        for is_so, why in (
            (name not in self._equipment.driven, words.NO_DRIVER),
            (mode == "off", words.IS_OFF),
            (self._session, words.BUSY(device=next(iter(self.commands), ""))),
            (readings.grid_down, words.OUTAGE),
            (name in readings.missing, words.BLIND),
        ):
            if is_so:
                raise InputError(why, key=name)
        driven, self._mode, self._export_limit_kw = self._equipment.driven[name], mode, export_limit_kw
        driven.actuator.end_yielding()  # the later wish of a person counts
        scene = self._scene(site, name, readings)
        self._session = Session(name, site.devices[name], driven, scene, now, self._steady_s)
        self._over = asyncio.get_running_loop().create_future()
        return self._over

    def follow(
        self,
        site: Site,
        mode: RuntimeMode,
        readings: Readings,
        guarded: Mapping[str, Command],
        orders: Mapping[str, Order],
        now: float,
    ) -> bool:
        """Judge what has come of `commands`, as each device's guard and protection left them. True if they change."""
        if (session := self._session) is None:
            return False
        name, before = session.test.device, session.command
        for is_so, why in (
            (mode != self._mode, words.MODE_CHANGED),
            (readings.grid_down, words.OUTAGE),
            (name in readings.blind, words.BLIND),
            (self._equipment.actuators[name].yields(now), words.BY_HAND),
        ):
            if is_so:
                session.call_off(why, now)
        if session.command is before:
            scene, grid_kw = self._scene(site, name, readings), _unexplained_kw(site, name, readings)
            session.look(scene, grid_kw, guarded[name], orders.get(name), now)
        if session.test.trying:
            return session.command is not before
        self._finish(session.test)
        return True

    def close(self, now: float) -> None:
        """The stop that follows gives the equipment back."""
        if self._session:
            self._session.call_off(words.STOPPED, now)
            self._finish(replace(self._session.test, trying=""))

    def _finish(self, test: ControlTest) -> None:
        self._session, self._results[test.device] = None, test
        driven = self._equipment.driven
        self._equipment.keep(
            {_NOTE: {name: [driven[name].fingerprint, stored(it)] for name, it in self._results.items()}}
        )
        if self._over and not self._over.done():
            self._over.set_result(test)

    def _scene(self, site: Site, name: str, readings: Readings) -> Scene:
        own, grid_kw, driven = readings.values.get(name, {}), _grid_kw(site, readings), self._equipment.driven[name]
        drawn_kw = own.get(POWER, driven.told_kw or 0.0)
        return Scene(
            own_kw=own.get(POWER),
            rest_kw=None if grid_kw is None else grid_kw - drawn_kw,
            soc=own["soc"] / 100 if "soc" in own else None,
            celsius=own.get("temperature"),
            export_limit_kw=self._export_limit_kw,
            least_charging_kw=driven.driver.least_charging_kw(self._equipment.links[driven.actuator.link].reading),
        )


def _grid_kw(site: Site, readings: Readings) -> float | None:
    meters = [readings.values.get(name, {}) for name, device in site.devices.items() if device.is_grid]
    return sum(each[POWER] for each in meters) if meters and all(POWER in each for each in meters) else None


def _unexplained_kw(site: Site, tested: str, readings: Readings) -> float | None:
    """The grid's meter less those of the other devices, since a battery that follows the load would hide a change."""
    grid_kw = _grid_kw(site, readings)
    for name, device in site.devices.items():
        is_house = device.stage <= Stage.DEMAND and len(device.modes) == 1  # its meter may include the tested device
        if grid_kw is not None and name != tested and not device.is_grid and not is_house:
            kw = readings.values.get(name, {}).get(POWER, 0.0)
            grid_kw += kw if device.stage == Stage.SUPPLY or device.safety().supplies else -kw
    return grid_kw
