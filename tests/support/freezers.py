"""Freezers for tests."""

import numpy as np

from ems_core import Device, Problem, load_record
from ems_core.loop.engine import Engine
from ems_plugins.freezer.device import Freezer
from ems_plugins.freezer.thermal import Cabinet, Lag
from tests.support.sites import make_site

STUDY = {
    "type": "freezer",
    "power_kw": 0.06,
    "cooling": {"settles_c": -24.7, "time_constant": "1910s"},
    "warming": {"settles_c": 17.9, "time_constant": "4750s"},
    "min_on": "0s",
    "min_off": "0s",
    "max_c": -15,
    "initial_c": -15,
}
STORE = {
    "type": "freezer",
    "power_kw": 10,
    "cooling": {"settles_c": -40, "time_constant": "15h"},
    "warming": {"settles_c": 20, "time_constant": "60h"},
    "max_c": -18,
    "initial_c": -19.5,
}
STUDY_COOLING = Lag(settles_c=-24.7, time_constant="1910s", dead_time="300s")
STUDY_WARMING = Lag(settles_c=17.9, time_constant="4750s", dead_time="200s")


def freezer_site(freezer, prices, *, controller="optimal", others=None, series=None, grid=None, **keys):
    devices = {"grid": {"type": "grid", "export": "none"} | (grid or {}), "freezer": freezer} | (others or {})
    series = {"price": {"values": list(prices), "published_at": "00:00"}} | (series or {})
    keys = {"tariff": {"type": "flat", "per_kwh": "price"}, "controller": {"type": controller}} | keys
    return make_site(devices, series, **keys)


def whole_period(site):
    """The problem and the situation that `optimal` would solve."""
    timeline = site.timeline()
    engine = Engine(site, load_record(site), closes_at=timeline.end)
    return Problem(site, period=timeline), engine._situation(timeline.start, site.controller, False)


def without_proposals(monkeypatch):
    monkeypatch.setattr(Freezer, "propose", Device.propose)


def simulated_log(seconds, rule, start_c, every=1, noise_k=0.1, seed=0):
    """The study's freezer under `rule(cabinet) -> on`, as times, noisy temperatures and the switch."""
    cabinet, rows = Cabinet(STUDY_COOLING, STUDY_WARMING, 0, start_c, False, -1e9, False), []
    for time in range(0, seconds, every):
        cabinet = cabinet.at(time)
        cabinet = cabinet.switched(rule(cabinet))
        rows.append((time, cabinet.celsius, cabinet.on))
    times, celsius, on = np.array(rows, dtype=float).T
    return times, celsius + noise_k * np.random.default_rng(seed).standard_normal(len(times)), on
