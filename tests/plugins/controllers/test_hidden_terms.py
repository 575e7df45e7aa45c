"""`mpc` on sites whose model holds more than the dynamic program sees."""

from typing import ClassVar

import numpy as np
import pytest

from ems_core import Command, Text, simulate
from ems_core.testing import check_device, check_tariff
from ems_plugins.controllers.model_check.comparison import Comparison
from tests.support.sites import BATTERY, LOSSLESS, first_plan, make_site
from tests.support.strangers import REGISTRY, Capacity, Restricted, SetPoint

HOURS = np.arange(24)
NIGHT = {"type": "time_of_use", "per_kwh": 36, "periods": [{"from": "01:00", "to": "06:00", "per_kwh": 20}]}
HOME = {"grid": {"type": "grid"}, "house": {"type": "load", "power": "load"}, "roof": {"type": "pv", "power": "sun"}}


def home(devices, tariff=None, days=2, **keys):
    """Two weeks of history, and then some days."""
    random, count = np.random.default_rng(1), 16 + days
    load = (0.5 + 1.5 * (np.abs(HOURS - 19) < 3)) * random.uniform(0.5, 1.5, (count, 24))
    sun = np.maximum(3 * np.cos((HOURS - 12) / 4), 0) * (np.abs(HOURS - 12) < 7) * random.uniform(0.2, 1, (count, 1))
    site = make_site(
        HOME | devices,
        {"load": load.ravel(), "sun": sun.ravel()},
        tariff=NIGHT | {"export_per_kwh": 8} | (tariff or {}),
        registry=REGISTRY,
        horizon="24h",
        **keys,
    )
    return site.changed({"period": {"start": "2026-06-16", "end": f"2026-06-{16 + days}"}})


def share(site, forecasts="auto"):
    rule, best = (simulate(site.changed({"controller": kind})).net_cost for kind in ("self_consumption", "optimal"))
    return (rule - simulate(site, forecasts=forecasts).net_cost) / (rule - best)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"tariff.demand": {"per_kw_month": 900}},
        {"devices.battery.grid_charging": False, "devices.battery.standby_kw": 0.05, "devices.grid.import_limit_kw": 4},
        {"devices.battery.min_power_kw": 0.3, "devices.roof.curtailable": False, "tariff.export_per_kwh": -2},
        {"devices.car": {"type": "ev", "capacity_kwh": 40, "charge_kw": 3, "target_soc": 0.7}},
    ],
)
def test_a_plain_site_needs_no_correction(changes, monkeypatch):
    monkeypatch.setattr(Comparison, "corrected", lambda *_: pytest.fail("the models were taken to differ"))
    assert not simulate(home({"battery": BATTERY}, days=1).changed(changes)).warnings


@pytest.mark.parametrize(
    ("devices", "tariff", "plain"),
    [
        ({"battery": BATTERY, "shed": {"type": "load", "power": 0.2}}, {}, True),
        ({"battery": BATTERY | {"type": "restricted"}}, {}, False),
        ({"battery": BATTERY, "inverter": {"type": "shared_inverter", "ac_kw": 50}}, {}, False),
        ({"battery": BATTERY}, {"periods": [{"from": "01:00", "to": "06:00", "per_kwh": 20, "up_to_kwh": 900}]}, False),
    ],
)
def test_only_a_model_that_is_plain_as_written_is_spared_the_experiments(devices, tariff, plain, monkeypatch):
    tests = []
    monkeypatch.setattr(Comparison, "finds_hidden_terms", lambda _: tests.append(1))
    simulate(home(devices, tariff=tariff, days=1))
    assert len(tests) == (1 if plain else 4)


def test_limits_that_only_a_stores_model_has_are_kept(solver):
    battery = BATTERY | {"type": "restricted", "slow_kw": 1, "evening_kwh": 8}
    site = home({"battery": battery}, solver=solver)
    for columns in (simulate(site).columns, first_plan(site, "auto").columns):
        assert columns["battery.charge_kw"].max() <= 1 + 1e-6
        assert columns["battery.discharge_kw"][12::24].max() <= 1e-6
        assert columns["battery.energy_kwh"][17::24].min() >= 8 - 1e-4


def test_a_limit_that_hardly_binds_hardly_changes_the_bill():
    plain, restricted = (simulate(home({"battery": BATTERY | {"type": kind}})) for kind in ("battery", "restricted"))
    assert restricted.net_cost == pytest.approx(plain.net_cost, rel=0.01)


def test_room_is_left_for_sun_that_an_inverter_would_clip():
    site = home({"battery": BATTERY | {"capacity_kwh": 4}, "inverter": {"type": "shared_inverter", "ac_kw": 1.2}})
    assert share(site, "perfect") > 0.9


def test_a_plugins_capacity_charge_saves_what_the_built_in_one_does():
    built_in = simulate(home({"battery": BATTERY}, {"demand": {"per_kw_month": 900}}))
    plugin = simulate(home({"battery": BATTERY}, {"type": "capacity", "per_kw": 900}))
    assert plugin.cost["total"] == pytest.approx(built_in.cost["total"], rel=0.01)


def test_a_capacity_charge_within_a_window_is_planned_for():
    site = home({"battery": BATTERY | {"capacity_kwh": 4}}, {"type": "capacity", "per_kw": 900, "hours": [17, 22]}, 1)
    assert share(site, "perfect") > 0.8


def test_a_store_that_takes_set_points_beats_its_own_rule():
    assert share(home({"store": {"type": "set_point", "capacity_kwh": 8, "power_kw": 3}}, days=5)) > 0


def test_a_limit_that_cannot_be_kept_is_exceeded_evenly():
    devices = {
        "grid": {"type": "grid", "import_limit_kw": 3},
        "house": {"type": "load", "power": "load"},
        "battery": LOSSLESS | {"capacity_kwh": 4, "initial_soc": 1},
    }
    site = make_site(devices, {"load": [6, 6, 6, 6, 1, 1]})
    assert simulate(site, forecasts="perfect").usage.import_kw[:4] == pytest.approx(5, abs=0.01)
    assert "cannot be kept" in str(first_plan(site).steps[0].commands["battery"].reason)


def test_a_reason_quotes_no_penalty_and_no_mode_that_the_flows_contradict():
    devices = {"grid": {"type": "grid", "import_limit_kw": 3}, "house": HOME["house"], "battery": LOSSLESS}
    steps = first_plan(make_site(devices, {"load": [1, 1, 5, 5, 1, 1]})).steps
    reasons = [str(step.commands["battery"].reason) for step in steps]
    assert "for a limit" in reasons[0]
    assert "worth" not in reasons[0]
    for step, reason in zip(steps, reasons, strict=True):
        if step.outcomes["battery"].quantities["discharge_kw"] > 0.01:
            assert reason.startswith(("Covering", "Storing solar and powering", "Powering"))


class Backwards(SetPoint):
    def command(self, state, plan, situation):
        step = 0 if plan.exact else min(12, len(plan["energy_kwh"]) - 1)
        return Command("level", {"kwh": float(plan["energy_kwh"][step])}, Text("As planned.", "計画どおりです。"))


class HindsightOnly(Capacity):
    kind: ClassVar[str] = "hindsight_only"

    def inputs(self, situation):
        return super().inputs(situation) | ({} if situation.whole_period else {"paid": 1e3})


def test_the_checks_catch_a_plugin_that_would_be_served_badly():
    check_device(SetPoint(capacity_kwh=6, power_kw=2))
    check_device(Restricted(capacity_kwh=6, charge_kw=2, discharge_kw=2, slow_kw=1))
    check_tariff(Capacity(per_kwh=30, periods=NIGHT["periods"], per_kw=900))
    with pytest.raises(AssertionError, match="served well"):
        check_device(Backwards(capacity_kwh=6, power_kw=2))
    with pytest.raises(AssertionError, match="served well"):
        check_tariff(HindsightOnly(per_kwh=30, periods=NIGHT["periods"], per_kw=900))
