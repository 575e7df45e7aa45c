"""A house with a battery and a freezer behind a link, on a clock that a test winds on.

Its physics is its own, so that it can disagree with the runtime's.
"""

import asyncio
import math
from datetime import datetime
from typing import ClassVar

import yaml

from ems_core import (
    Clock,
    Connection,
    LinkError,
    NoPlanError,
    Registry,
    Runtime,
    Sample,
    hookimpl,
    load_record,
    parse_site,
)
from ems_plugins import live
from ems_plugins.controllers.mpc import Mpc
from tests.support.sites import ListedPlugin

START = datetime.fromisoformat("2026-01-12T00:00+09:00").timestamp()
MINUTE, HOUR, DAY = 60, 3600, 86400
EXPIRY_S, IMPORT_LIMIT_KW, MAX_C = 600, 4.0, -18.0
BATTERY = {"type": "battery", "capacity_kwh": 10, "charge_kw": 3, "discharge_kw": 3, "min_soc": 0.1}
FREEZER = {
    "type": "freezer",
    "power_kw": 0.1,
    "cooling": {"settles_c": -32, "time_constant": "6h"},
    "warming": {"settles_c": 20, "time_constant": "40h"},
    "max_c": MAX_C,
    "min_c": -26,
    "margin_k": 1,
}
WIRING = {
    "grid": {"readings": {"power": "sensor.grid", "available": "binary_sensor.grid"}},
    "house": {"readings": {"power": "sensor.house"}},
    "battery": {
        "readings": {"soc": "sensor.soc", "power": "sensor.battery"},
        "driver": {"type": "battery", "entities": {"mode": "select.mode", "power": "number.power"}},
    },
    "freezer": {
        "readings": {"temperature": "sensor.freezer"},
        "driver": {"type": "switch", "entities": {"switch": "switch.plug"}},
    },
}


class Flaky(Mpc):
    """Calls `trouble` with the time before each plan."""

    kind: ClassVar[str] = "flaky"
    trouble: ClassVar = staticmethod(lambda now: None)

    def start(self, site):
        policy = super().start(site)
        plan = policy.plan
        policy.plan = lambda situation: Flaky.trouble(situation.now) or plan(situation)
        return policy


class FlakyPlugin:
    @staticmethod
    @hookimpl
    def ems_controllers():
        return [Flaky]


REGISTRY = Registry([ListedPlugin, FlakyPlugin, live])


def house(changes=None, folder="."):
    """Cheap until 02:00 and dear from 05:00, so that the battery charges, holds, and then covers the load."""
    periods = [{"from": "00:00", "to": "02:00", "per_kwh": 10}, {"from": "05:00", "to": "22:00", "per_kwh": 40}]
    document = {
        "name": "Test house",
        "timezone": "Asia/Tokyo",
        "horizon": "12h",
        "series": {"load": {"type": "synthetic", "profile": "home", "mean": 1.0}},
        "tariff": {"type": "time_of_use", "per_kwh": 30, "periods": periods},
        "devices": {
            "grid": {"type": "grid", "import_limit_kw": IMPORT_LIMIT_KW, "export": "none"},
            "house": {"type": "load", "power": "load"},
            "battery": BATTERY,
            "freezer": FREEZER,
        },
        "runtime": {"guard_every": "1min", "devices": WIRING},
    }
    return parse_site(document, folder, registry=REGISTRY).changed(changes or {})


def expiring_drivers(folder):
    """Changes that give the house drivers for equipment which drops a command after `EXPIRY_S`."""

    def mode(*steps):
        return {"expires_after": f"{EXPIRY_S}s", "steps": [{"set": name, "to": to} for name, to in steps]}

    battery = {way: mode(("power", "$power_kw"), ("mode", way)) for way in ("charge", "discharge")}
    battery |= {"auto": {"steps": [{"set": "mode", "to": "auto"}]}, "hold": mode(("mode", "hold"))}
    plug = {name: {"steps": [{"set": "switch", "to": "on"}]} for name in ("auto", "on")} | {
        "off": mode(("switch", "off"))
    }
    changes = {}
    for name, modes, fallbacks in [("battery", battery, {"follow": "auto"}), ("freezer", plug, {})]:
        entities = WIRING[name]["driver"]["entities"]
        slots = {slot: {"description": slot} for slot in entities}
        spec = {"version": 1, "title": name, "entities": slots, "modes": modes, "fallbacks": fallbacks}
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(spec))
        changes[f"runtime.devices.{name}.driver"] = {"file": str(folder / f"{name}.yaml"), "entities": entities}
    return changes


class Plant(Connection):
    def __init__(self, load=lambda now: 0.5, soc=30.0, celsius=-28.0, expires=False):
        super().__init__()
        self.now, self.load, self.soc, self.celsius, self.expires = START, load, soc, celsius, expires
        self.settings = {"select.mode": "auto", "number.power": 0.0, "switch.plug": "on"}
        self.grid_up, self.cooling, self.grid_kw, self.battery_kw, self.solar_kw = True, False, 0.0, 0.0, 0.0
        self.writes, self.written_at = [], {}
        self.ignored, self.refused, self.silent, self.lies = set(), set(), set(), {}
        self.before_write = lambda action: None

    def link(self, up):
        self._set_connected(up, "" if up else "unplugged")
        self.report()

    async def start(self):
        self.link(True)

    async def _session(self):
        raise NotImplementedError

    async def perform(self, action):
        if not self.connected or action.address in self.refused:
            raise LinkError("refused")
        self.before_write(action)
        self.writes.append((self.now, action.address, action.value))
        if action.address not in self.ignored:
            self.settings[action.address], self.written_at[action.address] = action.value, self.now
            self.report()

    def written(self, address):
        return [value for _, where, value in self.writes if where == address]

    def pass_time(self, seconds):
        self._balance()
        self.soc += 10 * seconds / HOUR * (self.battery_kw * 0.94 if self.battery_kw > 0 else self.battery_kw / 0.94)
        settles, lag = (-31, 6.5 * HOUR) if self.cooling else (21, 38 * HOUR)
        self.celsius = settles + (self.celsius - settles) * math.exp(-seconds / lag)
        self.now += seconds
        for address, normal in [("select.mode", "auto"), ("switch.plug", "on")] if self.expires else ():
            if self.now - self.written_at.get(address, 0) >= EXPIRY_S:
                self.settings[address] = normal

    def _balance(self):
        self.cooling = self.settings["switch.plug"] == "on" and self.celsius > -28
        need, power = self.load(self.now) + 0.1 * self.cooling - self.solar_kw, self.settings["number.power"]
        mode = self.settings["select.mode"]
        wanted = {"auto": -need, "hold": 0.0, "charge": power, "discharge": -power}[mode]
        self.battery_kw = min(max(wanted, -3.0 * (self.soc > 10)), 3.0 * (self.soc < 99.5))
        self.grid_kw = need + self.battery_kw if self.grid_up else 0.0

    def report(self):
        self._balance()
        samples = {
            "sensor.soc": (round(min(self.soc, 100)), "%"),
            "sensor.battery": (1000 * self.battery_kw, "W"),
            "sensor.house": (1000 * self.load(self.now), "W"),
            "sensor.roof": (self.solar_kw, "kW"),
            "sensor.grid": (self.grid_kw, "kW"),
            "sensor.freezer": (round(self.celsius, 1), "°C"),
            "binary_sensor.grid": (self.grid_up, ""),
        }
        samples |= {address: (value, "kW" * (address.startswith("number"))) for address, value in self.settings.items()}
        for address, (value, unit) in (samples | self.lies).items():
            if address not in self.silent:
                self._update(address, Sample.parse(value, self.now, unit))


class WoundClock(Clock):
    """Stands still until `run` is awaited. `each` is called after each move, before the sensors report."""

    paced = True

    def __init__(self, plant=None, start=START):
        self.plant, self.each = plant, lambda: None
        self._now = self._limit = plant.now if plant else start
        self._wound, self._resting = asyncio.Event(), asyncio.Event()

    def now(self):
        return self._now

    async def sleep(self, until, woken):
        while until > self._limit:
            self._wound.clear()
            self._resting.set()
            await self._wound.wait()
        if self.plant:
            self.plant.pass_time(until - self._now)
        self._now = until
        self.each()
        if self.plant:
            self.plant.report()

    async def run(self, seconds):
        self._limit += seconds
        self._resting.clear()
        self._wound.set()
        await self._resting.wait()


class Rig:
    """`async with Rig(...) as rig:` has made its first plan."""

    def __init__(self, site=None, plant=None, mode="control", **options):
        self.plant = plant or Plant()
        self.clock = WoundClock(self.plant)
        self.runtime = Runtime(
            site or house(), connections={"plant": self.plant}, clock=self.clock, mode=mode, **options
        )
        self.run = self.clock.run

    async def __aenter__(self):
        await self.runtime.start()
        await self.run(0)
        return self

    async def __aexit__(self, *_):
        await self.runtime.stop()

    @property
    def status(self):
        return self.runtime.status

    def alerts(self, kind):
        return [alert for alert in self.status.alerts if alert.kind == kind]


async def hard_times(folder, days, each_day=lambda: None):
    """Run with dropped links, stale and lying sensors and a failing solver. Returns the worst that happened."""
    site = house({"controller": "flaky", "step": "1h", "runtime.guard_every": "5min", **expiring_drivers(folder)})
    record = await asyncio.to_thread(load_record, site, site.timeline(START, START + days * DAY))
    plant = Plant(lambda now: float(record.values["load"][record.timeline.index(now)]), expires=True)
    worst = {"celsius": -99.0, "import_kw": 0.0, "lowest_soc": 100.0, "alerts": set()}

    def during(now, every_hours, minutes):
        """The periods share no factor with a day, so each fault visits every hour."""
        return (now - START + HOUR) % (every_hours * HOUR) >= every_hours * HOUR - minutes * MINUTE

    def trouble(now):
        if during(now, 13, 120):
            raise NoPlanError("infeasible")
        if during(now, 29, 14 * 60) and (now - START) // DAY % 3 == 1:  # outlasts the last plan
            raise RuntimeError("the solver crashed")

    def each():
        now = plant.now
        if plant.connected == (down := during(now, 7, 50) or during(now, 47, 300)):
            plant.link(not down)
        plant.silent = {name for name, every in [("sensor.soc", 11), ("sensor.freezer", 17)] if during(now, every, 180)}
        plant.lies = {"sensor.soc": (0, "%")} if during(now, 19, 10) else {}
        plant.lies |= {"sensor.house": ("unavailable", "W")} if during(now, 5, 40) else {}
        worst["celsius"], worst["lowest_soc"] = (
            max(worst["celsius"], plant.celsius),
            min(worst["lowest_soc"], plant.soc),
        )
        worst["import_kw"] = max(worst["import_kw"], plant.grid_kw)  # as it was over the time just passed

    Flaky.trouble, usual = staticmethod(trouble), Flaky.trouble
    try:
        rig = Rig(site, plant, database=folder / "site.db")
        rig.clock.each = each
        rig.runtime.subscribe(lambda status: worst["alerts"].update(alert.kind for alert in status.alerts))
        async with rig:
            for _ in range(days):
                await rig.run(DAY)
                plant.writes.clear()
                each_day()
            return worst | {"savings": rig.status.savings}
    finally:
        Flaky.trouble = staticmethod(usual)
