"""Stored energy, service and timers in a comparison."""

import json
import re
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pytest

import ems_core as ems
from ems_core import Comparison, alternatives, load_record, simulate, simulate_and_print
from ems_core.report.run_report import write_run_report
from tests.support.cars import CAR, GRID, load, priced, trip
from tests.support.freezers import STORE, freezer_site
from tests.support.sites import BATTERY, LOSSLESS, ListedPlugin, make_site

OWN_RULES = {"type": "self_consumption"}
NIGHTS = [30] + [10] * 4 + [30] * 19
HOT_WATER = {
    "taps": {"type": "heat_load", "heat": "draws"},
    "tank": {"type": "heat_tank", "capacity_kwh": 20, "initial_kwh": 10},
    "pump": {"type": "heat_pump", "heat_kw": 6},
}
_SPILT = ems.Measure("spilt_l", ems.Text("litres spilt"))


class Pond(ems.Device):
    """A stranger's store, whose level is a share. It fills at 1 kW, and declares no `stock`."""

    kind: ClassVar[str] = "pond"

    def initial_state(self):
        return {"age": 3.0, "fill": 0.25}

    def store(self, state, situation):
        return ems.Store(20 * state["fill"], 0, 20, 1, 1, discharge_efficiency=0.5)

    def build(self, block, model):
        model.draw("electricity", lambda _: 1.0)

    def act(self, state, command, tick):
        tick.electricity.draw(1.0)
        return ems.Outcome({"load_kw": 1.0}, {**state, "fill": state["fill"] + tick.hours / 20})

    def service(self, before, outcome, tick):
        return {_SPILT: 2 * tick.hours}


class PondPlugin:
    @staticmethod
    @ems.hookimpl
    def ems_devices():
        return [Pond]


def compared(site, forecasts="perfect"):
    record = load_record(site)
    others = {key: simulate(other, record) for key, other in alternatives(site, record).items()}
    return Comparison(simulate(site, record, forecasts=forecasts), others)


def test_emptying_a_full_battery_saves_nothing_on_a_flat_price():
    site = make_site({"grid": GRID, "house": load(2), "battery": BATTERY | {"initial_soc": 1}}, controller=OWN_RULES)
    runs = compared(site).labelled().values()
    assert [round(run.cost["total"]) for run in runs][:3] == [0, 0, 240]
    assert [run.net_cost for run in runs] == pytest.approx([240] * 4)


def test_a_strangers_store_and_its_service_appear_in_the_summary(tmp_path, capsys):
    registry = ems.Registry([ListedPlugin, PondPlugin])
    simulate_and_print(
        make_site({"grid": GRID, "pond": {"type": "pond"}}, controller=OWN_RULES, registry=registry), tmp_path
    )
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    assert summary["stored"]["pond"] == pytest.approx({"start_kwh": 5, "end_kwh": 9, "per_kwh": 15, "value": 60})
    assert (summary["cost"]["total"], summary["net_cost"]) == pytest.approx((120, 60))
    assert summary["service"] == {"pond": {"spilt_l": 8}}
    assert "pond: litres spilt" in capsys.readouterr().out


def test_a_short_cheap_window_sets_the_worth_of_what_is_left():
    run = simulate(priced({"car": CAR} | HOT_WATER, NIGHTS * 2, {"draws": [0] * 48}, controller=OWN_RULES))
    assert run.stored["car"] == pytest.approx({"start_kwh": 20, "end_kwh": 40, "per_kwh": 10, "value": 200})
    assert run.stored["tank"]["per_kwh"] == pytest.approx(10 / 3)


def test_cold_is_worth_the_electricity_that_made_it():
    site = freezer_site(STORE | {"initial_c": -18}, [20] * 2, controller="always_on", step="10min")
    run = simulate(site)
    holding_kw = 10 * (38 / 60) / (22 / 15 + 38 / 60)  # the duty that keeps it at its limit
    assert run.stored["freezer"]["end_kwh"] == pytest.approx((10 - holding_kw) / 3, rel=0.02)


@pytest.mark.parametrize("devices", [{"battery": LOSSLESS}, {"car": CAR}, {"freezer": STORE}, HOT_WATER], ids=list)
def test_hindsight_is_given_the_same_worth_of_what_is_left(devices):
    series = {"sun": [0] * 5 + [12] * 3, "draws": [0] * 8}
    site = priced(devices | {"roof": {"type": "pv", "power": "sun"}}, [30] * 8, series, export=5)
    comparison = compared(site)
    plain, bound = simulate(site.changed({"controller": "optimal"})), comparison.others["optimal"]
    assert plain.cost["total"] < bound.cost["total"] - 1  # for the bill alone, the last of the sun is sold
    assert bound.net_cost <= min(run.net_cost for run in comparison.labelled().values()) + 0.5
    assert (comparison.share_captured or 0) <= 1


def test_hindsight_keeps_the_floor_of_the_tank():
    run = simulate(priced(HOT_WATER, [30] * 6, {"draws": [3] * 6}, controller={"type": "optimal"}))
    assert run.columns["tank.energy_kwh"].min() == pytest.approx(0.25 * 20)


def test_a_saving_bought_by_leaving_short_says_so_and_has_no_share():
    car = CAR | {"target_soc": 1, "expected_trips": [trip(20, 22)], "trips": [trip(4, 30, return_kwh=5)]}
    comparison = compared(priced({"car": car}, [40] * 8 + [10] * 16))
    headline, share = comparison.findings()[:2]
    assert headline.startswith("mpc saves")
    assert "but with drawbacks (car: departures short of charge rise from 0 to 1; car: kWh short at" in headline
    assert comparison.share_captured is None
    assert share.startswith("No share is given: mpc costs less than hindsight, which has none of its drawbacks")
    assert len(comparison.as_json()["worse_service"]) == 2


def test_cold_water_overloads_and_starts_are_counted():
    devices = HOT_WATER | {"grid": GRID | {"import_limit_kw": 3}, "house": load("house")}
    series = {"draws": [0, 0, 0, 30], "house": [0, 0, 0, 2]}
    assert simulate(make_site(devices, series, controller=OWN_RULES)).service.as_json() == {
        "taps": {"unmet_kwh": 4},
        "pump": {"starts": 2},
        "grid": {"over_limit_h": 1, "over_limit_kwh": 1},
    }


def test_a_freezer_counts_the_time_that_it_is_too_warm():
    run = simulate(freezer_site(STORE | {"initial_c": -16}, [20] * 3, controller="always_on"))
    assert run.service.as_json()["freezer"] == pytest.approx({"over_limit_h": 15 * np.log(24 / 22), "starts": 1}, 1e-3)


def test_a_few_more_starts_are_no_worse():
    starts = ems.Measure("starts", ems.Text("starts"), wear=True)
    usual, few_more, many_more = (ems.Service({("pump", starts): count}) for count in (100, 109, 120))
    assert few_more.worse_than(usual) == many_more.worse_than(usual, wear=False) == []
    assert list(map(str, many_more.worse_than(usual))) == ["pump: starts rise from 100 to 120"]


def commuter(leaves, prices=NIGHTS):
    trips = [trip(24 * day + leaves, 24 * day + 18, uses_kwh=10) for day in range(2)]
    return priced({"car": CAR | {"target_soc": 0.5, "trips": trips}}, prices * 2 + prices[:6], controller=OWN_RULES)


def test_the_headline_is_against_the_best_timer():
    comparison = compared(commuter(leaves=8))
    assert comparison.others["own_rules"].cost["total"] == pytest.approx(600)
    assert comparison.baseline.cost["total"] == pytest.approx(200)
    assert comparison.saving == pytest.approx(-400)
    assert "does not beat the best timer (car 01:00–" in comparison.findings()[0]
    assert comparison.as_json()["baseline"] == "timers"


def test_a_timer_is_found_though_the_car_is_away_in_the_cheapest_hours():
    site = commuter(leaves=8, prices=NIGHTS[:11] + [1] * 4 + NIGHTS[15:])
    timed = simulate(alternatives(site, load_record(site))["timers"])
    assert (timed.cost["total"], timed.figures["car"]["short_departures"]) == (pytest.approx(200), 0)


def test_a_timer_that_leaves_the_driver_short_is_no_baseline():
    site = commuter(leaves=1)
    assert "timers" not in alternatives(site, load_record(site))


def test_a_water_heaters_timer_moves_into_the_sun():
    series = {"sun": ([0] * 10 + [3] * 5 + [0] * 9) * 2, "draws": ([0] * 20 + [8] + [0] * 3) * 2}
    site = priced(HOT_WATER | {"roof": {"type": "pv", "power": "sun"}}, NIGHTS * 2, series, 2, controller=OWN_RULES)
    timed = simulate(alternatives(site, load_record(site))["timers"])
    assert (timed.cost["energy"], timed.service.as_json()["taps"]) == (0, {"unmet_kwh": 0})


def test_without_alternatives_there_is_no_saving():
    comparison = replace(compared(commuter(leaves=8)), others={})
    assert (comparison.saving, comparison.share_captured, comparison.worse_service) == (None, None, [])


def test_a_saving_that_is_mostly_energy_left_in_stores_says_so():
    devices = {"grid": {"type": "grid"}, "roof": {"type": "pv", "power": 1}, "battery": LOSSLESS | {"initial_soc": 0}}
    site = make_site(devices, tariff={"type": "flat", "per_kwh": 30, "export_per_kwh": 5}, controller=OWN_RULES)
    findings = Comparison(simulate(site), {"own_rules": simulate(site.changed({"devices.battery": None}))}).findings()
    assert "saves 100.00 JPY" in findings[0]
    assert (
        "The bill itself is 20.00 JPY higher: the saving counts 120.00 JPY for more energy left in stores." in findings
    )


def charged(demand, **keys):
    tariff = {"type": "flat", "per_kwh": 30, "demand": demand}
    devices = {"grid": GRID, "house": load("load"), "battery": LOSSLESS}
    return make_site(devices, {"load": [7, 1, 2, 1]}, tariff=tariff, **keys)


def test_the_billed_demand_is_shown_where_it_is_not_the_peak(tmp_path, capsys):
    all_day, late = {"per_kw_month": 10}, {"per_kw_month": 10, "from": "02:00", "to": "04:00"}
    simulate_and_print(charged(all_day, controller=OWN_RULES), None)
    assert "Billed demand" not in capsys.readouterr().out
    simulate_and_print(charged([all_day, late], controller=OWN_RULES), tmp_path)
    rows = [line.split() for line in capsys.readouterr().out.splitlines() if ", kW " in line]
    assert rows == [["Peak", "import,", "kW", "7.00"], ["Billed", "demand", "2,", "kW", "2.00"]]
    assert json.loads((tmp_path / "summary.json").read_bytes())["billed_demand_kw"] == [7, 2]
    assert "<b>2.0 kW</b>Billed demand 2" in (tmp_path / "report.html").read_text("utf-8")


def test_a_months_fee_in_a_comparison_of_hours_is_pointed_out(tmp_path, capsys):
    site = charged({"per_kw_month": 10, "from": "02:00", "to": "04:00"})
    simulate_and_print(site, tmp_path, forecasts="perfect", compare=True)
    (warning,) = json.loads((tmp_path / "summary.json").read_bytes())["warnings"]
    assert "only 1% of those months" in warning
    assert "from 0.00 JPY to " in warning
    assert warning in capsys.readouterr().err
    assert warning in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("cost", "gap", "tile", "said"),
    [
        (99.1, 0, "90%", "Share captured: 90% of"),
        (99.1, 0.5, "60–90%", "Share captured: 60–90% of"),
        (120, 0, None, "No share is given, as there is no saving. Hindsight saves 1.00 JPY."),
    ],
)
def test_a_share_is_a_range_under_a_gap_and_is_not_given_for_a_loss(tmp_path, cost, gap, tile, said):
    run = simulate(charged(None, controller=OWN_RULES))
    best = replace(run, cost={"total": 99}, figures={"controller": {"optimality_gap": gap}})
    others = {"own_rules": replace(run, cost={"total": 100}), "optimal": best}
    comparison = Comparison(replace(run, cost={"total": cost}), others)
    assert comparison.findings()[1].startswith(said)
    write_run_report(tmp_path / "report.html", comparison)
    tiles = re.findall("<b>([^<]*)</b>Share captured", (tmp_path / "report.html").read_text("utf-8"))
    assert tiles == [tile] * bool(tile)


def test_a_site_with_nothing_to_plan_is_not_headed_planning():
    roof = {"type": "pv", "power": 0.5, "curtailable": False}
    comparison = compared(make_site({"grid": GRID, "house": load(2), "roof": roof}))
    assert next(iter(comparison.named())) == "this site"
    assert comparison.findings(plain=True) == ["This site has no device to plan, so planning saves nothing."]


def test_a_devices_figures_are_spelt_out_on_one_line():
    house = {"type": "intermittent_load", "power": 1, "availability": 0.7}
    run = simulate(make_site({"grid": GRID, "house": house}, controller=OWN_RULES))
    run = replace(run, figures={"house": {"ava": 0.625}, "controller": {"house.p_ava": 0.5, "solves": 3}})
    assert Comparison(run, {}).findings() == [
        "house: availability 0.625, planned availability 0.5",
        "controller: solves 3",
    ]
