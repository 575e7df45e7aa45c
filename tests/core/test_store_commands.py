"""A store trades up to the level at which a kWh is worth its price."""

import numpy as np
import pytest

from ems_core import DevicePlan, Store, Worth
from ems_core.storage.commands import store_command
from tests.support.sites import LOSSLESS, first_decision, make_site


@pytest.mark.parametrize("rounding", [-1e-12, 0, 1e-12])
@pytest.mark.parametrize(("terms", "bought_kw"), [({}, 0), ({"tariff.demand": {"per_kw_month": 1500}}, 4)])
def test_energy_that_costs_the_same_later_is_bought_now_only_under_a_demand_charge(terms, bought_kw, rounding):
    devices = {"grid": {"type": "grid"}, "house": {"type": "load", "power": 1}, "battery": LOSSLESS}
    situation = first_decision(make_site(devices).changed(terms)).situation
    worth = Worth(np.array([0.0, 6.0, 10.0]), np.array([30.0, 30.0, 20.0]) + rounding)
    command = store_command(Store(2, 0, 10, 5, 5, 1, 1, 0), DevicePlan(worth=worth), situation)
    assert max(command.values.get("min_kw", 0.0), 0.0) == pytest.approx(bought_kw, abs=1e-3)
