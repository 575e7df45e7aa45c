"""A store's reason names the price that it trades against."""

from types import SimpleNamespace

import numpy as np
import pytest

from ems_core import Command, Store
from ems_core.storage.intents import between
from ems_core.storage.reasons import store_reason
from tests.support.sites import LOSSLESS, first_decision, make_site


@pytest.mark.parametrize(
    ("kw", "surplus_kw", "worth", "said"),
    [
        (-1, -2, 20, "home: a kWh costs 30"),
        (-1, 0, 5, "earns 10"),
        (1, 2, 20, "selling it at 10"),
        (1, 0, 35, "costs 30"),
        (0.001, 0, 900, "Holding, to be ready"),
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


def test_following_the_load_at_night_says_nothing_of_solar():
    devices = {"grid": {"type": "grid"}, "house": {"type": "load", "power": 1}, "battery": LOSSLESS}
    situation, command = first_decision(make_site(devices, steps=2)).situation, between(-3, 3)
    reason = store_reason(Store(5, 0, 10, 3, 3, 1, 1, 0), command, 0.0, situation)
    assert (command.mode, str(reason)[:18]) == ("follow", "Powering the home:")
