"""What people ask for reaches the equipment, is planned round, lasts as long as asked, and gives way to protection."""

from datetime import datetime
from typing import ClassVar

import pytest

from ems_core import Command, InputError, Override, Registry, Runtime, Storage, Text, hookimpl, parse_site
from ems_core.runtime.planning.overridden import net_cost
from tests.support.real_house import HOUR, MAX_C, MINUTE, SETPOINT, START, Home, House, site_of
from tests.support.sites import first_plan, make_site


def at_home(tmp_path, *has, limit_kw=None, changes=None, mode="control", **truth):
    return Home(site_of(has, limit_kw, changes), House(has=has, **truth), tmp_path, mode)


def planned(home, device, quantity):
    steps = home.status.plan.as_json()["steps"]
    return {step["time"][11:16]: step["devices"][device][quantity] for step in steps}


async def test_an_override_is_followed_outlasts_a_restart_and_expires(tmp_path):
    async with at_home(tmp_path, "battery", battery_soc=20) as home:
        made = await home.runtime.override({"device": "battery", "action": "hold", "for": "20min"})
        assert (made.start, made.end) == (START, START + 20 * MINUTE)
        await home.run(5 * MINUTE)
        assert home.house.settings["select.battery"] == "hold"
        assert "You asked for this: Hold, until 00:20" in str(home.status.devices["battery"].reason)
        await home.stop()
        await home.start()
        await home.run(14 * MINUTE)
        assert (home.house.settings["select.battery"], home.status.overrides) == ("hold", (made,))
        await home.run(70)
        assert not home.status.overrides
        assert "You asked" not in str(home.status.devices["battery"].reason)


@pytest.mark.parametrize("solver", ["highs", "glpk"])
async def test_the_plan_works_round_an_override_to_come_and_prices_it(tmp_path, solver):
    async with at_home(tmp_path, "car", changes={"solver": solver}, car_soc=55) as home:
        assert planned(home, "car", "charge_kw")["04:00"] == 0  # it needs 15.8 kWh, and the cheap hours give 16.5
        made = await home.runtime.override({"device": "car", "action": "pause", "from": "01:00", "until": "03:00"})
        kw = planned(home, "car", "charge_kw")
        assert [kw[time] for time in ("00:30", "01:00", "02:30")] == [pytest.approx(5.5), 0, 0]
        assert planned(home, "car", "energy_kwh")["06:30"] == pytest.approx(48, abs=0.05)
        assert made.cost == pytest.approx((15 / 0.95 - 5.5) * (0.3 - 0.1), abs=0.1)
        assert not (await home.runtime.cancel_override(made.id)).overrides
        assert planned(home, "car", "charge_kw")["01:00"] > 0


async def test_a_battery_is_filled_for_a_discharge_that_is_to_come(tmp_path):
    changes = {"devices.grid.export": "all", "devices.house.power": 0.1}
    async with at_home(tmp_path, "battery", changes=changes, battery_soc=10, house_kw=0.1) as home:
        await home.runtime.override({"device": "battery", "action": "discharge", "from": "04:00", "for": "2h"})
        assert [planned(home, "battery", "discharge_kw")[time] for time in ("04:00", "05:30")] == pytest.approx([3, 3])


async def test_a_discharge_sells_nothing_where_nothing_may_be_sold(tmp_path):
    async with at_home(tmp_path, "battery", battery_soc=80) as home:
        await home.runtime.override({"device": "battery", "action": "discharge"})
        await home.run(2 * MINUTE)
        assert home.house.kw["battery"] == pytest.approx(-1, abs=0.1)
        assert not home.status.plan.as_json()["warnings"]


async def test_a_departure_moves_the_target_and_leaves_the_site_as_written(tmp_path):
    async with at_home(tmp_path, "car") as home:
        await home.runtime.override({"device": "car", "action": "departure", "until": "02:00", "soc": 0.5})
        assert planned(home, "car", "energy_kwh")["01:30"] >= 30 - 0.01
        assert planned(home, "car", "energy_kwh")["02:30"] is None
        assert home.runtime.site.devices["car"].target_soc == 0.8


async def test_charging_now_keeps_the_import_limit(tmp_path):
    async with at_home(tmp_path, "car", limit_kw=8.0, car_soc=85) as home:
        await home.runtime.override({"device": "car", "action": "charge"})
        await home.run(2 * MINUTE)
        assert home.house.kw["car"] > 5
        home.house.truth.house_kw = 5.0
        await home.run(20)
        assert 1.3 < home.house.kw["car"] < 3
        home.house.truth.grid_up = False
        await home.run(20)
        assert home.house.kw["car"] == 0


async def test_a_pause_never_spoils_the_food(tmp_path):
    async with at_home(tmp_path, "freezer", celsius=-25.0) as home:
        await home.runtime.override({"device": "freezer", "action": "pause", "for": "3h"})
        await home.run(30 * MINUTE)
        assert home.house.settings["switch.freezer"] == "off"
        seen = []
        home.each = lambda: seen.append(home.house.truth.celsius)
        await home.run(1.5 * HOUR)
        assert MAX_C - 2 < max(seen) <= MAX_C


async def test_a_yield_is_listed_and_can_be_cancelled(tmp_path):
    async with at_home(tmp_path, "battery") as home:
        await home.runtime.override({"device": "battery", "action": "charge"})
        await home.run(2 * MINUTE)
        home.house.set("select.battery", "hold")
        await home.run(2 * MINUTE)
        assert (home.house.settings["select.battery"], home.status.overrides[-1].action) == ("hold", "manual")
        await home.runtime.cancel_override(home.status.overrides[-1].id)
        assert home.house.settings["select.battery"] == "charge"


async def test_nothing_is_sent_for_an_override_while_observing(tmp_path):
    async with at_home(tmp_path, "battery", mode="observe") as home:
        await home.runtime.override({"device": "battery", "action": "hold"})
        await home.run(MINUTE)
        assert (home.house.writes, home.status.devices["battery"].mode) == ([], "hold")


async def test_a_second_request_replaces_the_first_and_mistakes_are_explained(tmp_path):
    wrong = {
        "device: 'batery' is not known. Choose from: battery, car": {"device": "batery"},
        "'house' has nothing to override": {"device": "house"},
        "action: 'boost' is not known. Choose from: charge, hold, discharge": {"action": "boost"},
        "for: Write a number and a unit": {"for": 2},
        "until: Give `for` or `until`": {"for": "2h", "until": "07:00"},
        "until: It would end before it begins": {"until": "2026-01-11"},
        "from: Write a time": {"from": "25:00"},
        "for: It must end within a year": {"for": "400d"},
        "soc: This action takes no charge": {"soc": 0.5},
        "soc: Give a share from 0 to 1": {"device": "car", "action": "departure", "soc": 80},
        "hours: 'hours' is not known": {"hours": 2},
    }
    async with at_home(tmp_path, "battery", "car") as home:
        await home.runtime.override({"device": "battery", "action": "charge", "for": "1h"})
        await home.runtime.override({"device": "battery", "action": "hold", "from": "01:00", "for": "1h"})
        made = await home.runtime.override({"device": "battery", "action": "charge", "for": "3h"})
        for words, keys in wrong.items():
            with pytest.raises(InputError, match=words):
                await home.runtime.override({"device": "battery", "action": "charge", **keys})
        with pytest.raises(InputError, match="no such override"):
            await home.runtime.cancel_override("0")
        assert (await home.runtime.replan()).overrides == (made,)


class Flywheel(Storage):
    kind: ClassVar[str] = "flywheel"

    asked: ClassVar[int] = 0

    def overrides(self, tick):
        Flywheel.asked += 1
        spin_down = Override("away", Text("Away"), Command("hold", {"min_kw": 0, "max_kw": 0}), released_before_s=HOUR)
        return Override("spin", Text("Spin up"), self.between(1, 1)), spin_down


async def test_a_plugins_own_overrides_are_offered_and_away_reaches_every_device():
    plugin = type("Plugin", (), {"ems_devices": staticmethod(hookimpl(lambda: [Flywheel]))})
    wheel = {"type": "flywheel", "capacity_kwh": 9, "charge_kw": 2, "discharge_kw": 2, "initial_soc": 1}
    document = site_of(()).document() | {"runtime": {}}
    document["devices"] |= {"left": wheel, "right": wheel}
    async with Runtime(parse_site(document, registry=Registry([plugin])), simulated=True, speed=1) as runtime:
        made = await runtime.override({"action": "away", "for": "4h"})
        offers = [(each.device, each.action) for each in runtime.status.offers]
        steps = runtime.status.plan.as_json()["steps"]
    assert offers == [("", "away"), ("left", "spin"), ("right", "spin")]
    assert not runtime.status.offers[0].is_deadline  # no device has said that it is one
    assert Flywheel.asked <= 3 * 2  # by the book, and by the plans with and without it
    for step in steps[1:]:
        begins = datetime.fromisoformat(step["time"]).timestamp()
        held = ["You asked" in step["devices"][name]["reason"] for name in ("left", "right")]
        assert held == [begins + 900 < made.end - HOUR] * 2


async def test_observing_estimates_what_control_saves(tmp_path):
    """Eight hours from a cheap night into a dear morning, with a battery that is nearly empty."""
    figures = {}
    for mode in ("control", "observe"):
        (tmp_path / mode).mkdir()
        changes = {"runtime.guard_every": "5min"}
        async with at_home(tmp_path / mode, "battery", changes=changes, mode=mode, battery_soc=10) as home:
            await home.run(8 * HOUR)
            figures[mode] = home.status.savings, home.status.would_have_saved
    assert figures["control"][0] > 1
    assert figures["control"][1] == figures["observe"][0] == 0
    assert figures["observe"][1] == pytest.approx(figures["control"][0], rel=0.1)


async def test_a_deadline_defaults_to_the_devices_usual_time_and_a_run_to_its_length(tmp_path):
    washer = {"type": "appliance", "power_kw": 0.5, "runs_for": "2h", "on_demand": True, "to": "01:00"}
    routine = [{"days": ["wed"], "leaves": "07:45", "returns": "18:00", "uses_kwh": 5}]
    changes = {"devices.washer": washer, "devices.car.next_departure": None, "devices.car.routine": routine}
    async with at_home(tmp_path, "car", changes=changes) as home:
        offers = {each["action"]: each for each in home.status.as_json()["offers"]}
        assert offers["departure"]["usual_end"] == "2026-01-14T07:45:00+01:00"
        assert offers["load"]["usual_end"] == "2026-01-13T01:00:00+01:00"  # tonight's window has no room left
        assert offers["run"]["lasts_s"] == 2 * HOUR
        assert (await home.runtime.override({"device": "washer", "action": "load"})).end == START + 25 * HOUR


async def test_a_set_point_follows_an_override_and_its_end_at_once(tmp_path):
    async with at_home(tmp_path, "rooms", rooms_c=18) as home:
        await home.run(10)
        usual = home.house.settings[SETPOINT]
        made = await home.runtime.override({"action": "away", "for": "3d"})
        assert home.house.settings[SETPOINT] == 15
        await home.runtime.cancel_override(made.id)
        assert home.house.settings[SETPOINT] == usual


@pytest.mark.parametrize(("discharge_kw", "is_paused"), [(0, True), (3, False)])
async def test_a_cars_pause_holds_in_an_outage_unless_it_backs_up_the_home(tmp_path, discharge_kw, is_paused):
    changes = {"devices.car.discharge_kw": discharge_kw, "runtime.devices.car.driver": None}
    async with at_home(tmp_path, "car", "battery", changes=changes) as home:
        await home.runtime.override({"device": "car", "action": "pause"})
        home.house.truth.grid_up = False
        await home.run(30)
        assert ("You asked" in str(home.status.devices["car"].reason)) == is_paused


def test_the_cost_of_a_plan_counts_every_demand_charge_within_its_own_hours():
    evening = {"per_kw_month": 100, "from": "02:00", "to": "04:00"}
    stepped = {"steps": [{"up_to_kw": 2, "per_month": 0}, {"up_to_kw": 8, "per_month": 7}, {"per_month": 50}]}
    tariff = {"type": "flat", "per_kwh": 0, "demand": [evening, {"per_kw_month": 10}, stepped]}
    devices = {"grid": {"type": "grid"}, "house": {"type": "load", "power": "load"}}
    ahead = first_plan(make_site(devices, {"load": [1, 5, 3, 1]}, tariff=tariff, horizon="4h"))
    assert net_cost(ahead) == pytest.approx(100 * 3 + 10 * 5 + 7)


@pytest.mark.parametrize(
    ("start", "first_reason", "warns"), [("00:00", "Filling up", False), ("01:00", "Charging, to hold 100%", True)]
)
async def test_a_storm_is_its_own_reason_and_warns_only_of_a_start_that_is_missed(tmp_path, start, first_reason, warns):
    async with at_home(tmp_path, "battery") as home:
        await home.runtime.override({"action": "storm", "from": start})
        reasons = list(planned(home, "battery", "reason").values())
        assert reasons[0].startswith(first_reason)
        assert set(reasons[2:]) == {"Filling up to its reserve of 100%.", "Keeping its reserve of 100%."}
        assert any("short of its reserve" in alert.render() for alert in home.status.alerts) == warns


async def test_a_car_with_no_sensor_shows_the_energy_added_and_no_per_cent(tmp_path):
    changes = {"devices.car.add_kwh": 11, "runtime.devices.car.readings.soc": None, "runtime.guard_every": "5min"}
    async with at_home(tmp_path, "car", changes=changes) as home:
        (car,) = home.status.plan.overview()["devices"]
        assert (car["level_unit"], [run["level"] for run in car["runs"] if run["flow"] == "draws"][-1]) == ("+kWh", 11)
        assert "Energy added" in str(home.status.plan.figure())
        assert home.status.devices["car"].percent is None
        await home.run(35 * MINUTE)
        (car,) = (await home.runtime.day())["happened"]["devices"]
        assert (car["level_unit"], car["runs"][0]["level"]) == ("+kWh", pytest.approx(5.5 / 2, abs=0.2))


async def test_in_an_outage_an_override_is_not_priced_and_what_is_foreseen_is_not_told_as_fact(tmp_path):
    async with at_home(tmp_path, "battery", "freezer", battery_soc=20) as home:
        home.house.truth.grid_up = False
        await home.run(30)
        assert (await home.runtime.override({"device": "battery", "action": "charge"})).cost is None
        (unserved,) = (alert for alert in home.alerts("limit") if "could not be served" in alert.render())
        assert "expected under the present plan: " in unserved.render()
        assert "見込み" in unserved.render("ja")
        home.house.truth.grid_up = True
        await home.run(MINUTE)
        assert home.status.overrides[0].cost is not None
