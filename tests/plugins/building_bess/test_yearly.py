from typing import ClassVar

import pytest

import ems_core as ems
from ems_plugins.building_bess.yearly import year_of
from tests.support.sites import ListedPlugin, make_site


class Subscription(ems.Tariff):
    """A stranger's tariff, with a monthly fee under a name of its own."""

    kind: ClassVar[str] = "subscription"
    monthly_parts: ClassVar = ("demand", "subscription")

    def import_price(self, outlook):
        return outlook[2.0]

    def settle(self, meter, month):
        return super().settle(meter, month) | {"subscription": 100.0}


class Plugin:
    @staticmethod
    @ems.hookimpl
    def ems_tariffs():
        return [Subscription]


def test_a_plugins_monthly_fee_is_due_twelve_times_a_year():
    devices = {"grid": {"type": "grid"}, "house": {"type": "load", "power": 1}}
    site = make_site(devices, tariff={"type": "subscription"}, registry=ems.Registry([ListedPlugin, Plugin]))
    year = year_of(ems.simulate(site))
    assert year.bill == pytest.approx(2 * 8760 + 12 * 100)
