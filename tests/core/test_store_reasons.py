"""A store's reason names the price that it trades against."""

from types import SimpleNamespace

import numpy as np
import pytest

from ems_core import Command, Store
from ems_core.storage.intents import between
from ems_core.storage.reasons import store_reason
from ems_plugins.ev_v2g.car_commands import _priced
from tests.support.cars import priced
from tests.support.sites import LOSSLESS, first_decision, make_site


@pytest.mark.parametrize(
    ("kw", "surplus_kw", "worth", "said"),
    [
        (-1, -2, 20, "home: a kWh costs 30"),
        (-1, 0, 5, "earns 10"),
        (1, 2, 20, "selling it at 10"),
        (1, 0, 35, "costs 30"),
        (1, 2, 5, "selling it at 10"),
        (1, 2, 35, "selling it at 10"),
        (0, 0, 900, "Holding, to be ready"),
        (0.001, 0, 20, "Charging, at next to no power"),
        (1, 0, 25, "Charging, as the plan for the whole site"),
        (-1, -2, 35, "Discharging, as the plan for the whole site"),
        (-1, 0, 35, "Discharging, as the plan for the whole site"),
    ],
)
def test_it_names_the_price_that_makes_the_trade_pay(kw, surplus_kw, worth, said):
    situation = SimpleNamespace(
        islanded=False,
        prices=SimpleNamespace(buy=[30], sell=[10], top=40),
        peak=None,
        import_limit_kw=np.inf,
        passive_kw=lambda: [surplus_kw],
    )
    command = between(kw, kw)
    command = Command(command.mode, {**command.values, "spill_kw": 0.0})
    assert said in str(store_reason(Store(5, 0, 10, 3, 3, 1, 1, 0), command, worth, situation))


def test_a_charge_up_to_the_floor_is_not_put_down_to_the_price():
    battery = LOSSLESS | {"min_soc": 0.3, "initial_soc": 0}
    command = first_decision(priced({"battery": battery}, [40, 10, 10, 10])).commands["battery"]
    assert (command.mode, str(command.reason)) == ("charge", "Charging: it is under its floor.")


@pytest.mark.parametrize(
    ("mode", "kw", "worth", "said"),
    [
        ("charge", 1, 20, "selling it at 10"),
        ("charge", 3, 20, "Charging, for its target or a limit"),
        ("charge", 3, 35, "costs 30"),
        ("discharge", -1, 35, "Discharging, for its target or a limit"),
    ],
)
def test_a_car_too_quotes_no_price_that_speaks_against_its_trade(mode, kw, worth, said):
    situation = SimpleNamespace(prices=SimpleNamespace(buy=[30], sell=[10], top=40), passive_kw=lambda: [2])
    assert said in str(_priced(SimpleNamespace(charge_efficiency=1), mode, kw, worth, situation))


def test_following_the_load_at_night_says_nothing_of_solar():
    devices = {"grid": {"type": "grid"}, "house": {"type": "load", "power": 1}, "battery": LOSSLESS}
    situation, command = first_decision(make_site(devices, steps=2)).situation, between(-3, 3)
    reason = store_reason(Store(5, 0, 10, 3, 3, 1, 1, 0), command, 0.0, situation)
    assert (command.mode, str(reason)[:18]) == ("follow", "Powering the home:")
