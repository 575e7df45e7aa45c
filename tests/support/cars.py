"""Parts of the sites that the tests of cars and outages share."""

from datetime import datetime, timedelta

import numpy as np

from ems_core import simulate
from tests.support.sites import START, make_site

CAR = {"type": "ev", "capacity_kwh": 40, "charge_kw": 5, "charge_efficiency": 1, "discharge_efficiency": 1}
GRID = {"type": "grid"}


def at(hours):
    """So many hours after the start of a test site, which is a Monday's midnight."""
    return (datetime.fromisoformat(START) + timedelta(hours=hours)).isoformat()


def trip(leaves, returns, **keys):
    return {"leaves": at(leaves), "returns": at(returns), **keys}


def load(power):
    return {"type": "load", "power": power}


def promised(power, availability, **keys):
    return {"type": "intermittent_load", "power": power, "availability": availability, **keys}


def priced(devices, prices, series=None, export=0, **keys):
    tariff = {"type": "flat", "per_kwh": "price", "export_per_kwh": export}
    return make_site({"grid": GRID} | devices, {"price": prices} | (series or {}), tariff=tariff, **keys)


def island(devices, series=None, controller=None, **keys):
    return make_site(devices, series, controller={"type": "availability"} | (controller or {}), **keys)


def replay(site):
    return simulate(site, forecasts="perfect")


def warned(run, words):
    return any(words in warning for warning in run.warnings)


def imbalance_kw(run):
    signs = {"import": 1, "output": 1, "discharge": 1, "export": -1, "load": -1, "charge": -1}
    flows = (
        signs.get(key.split(".")[1].removesuffix("_kw"), 0) * kw for key, kw in run.columns.items() if "_kw" in key
    )
    return np.abs(sum(np.nan_to_num(kw) for kw in flows)).max()
