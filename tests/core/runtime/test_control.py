import pytest

from ems_core import InputError, Runtime
from tests.support.plant import HOUR, IMPORT_LIMIT_KW, MAX_C, MINUTE, START, Plant, Rig, expiring_drivers, house

NORMAL = {"select.mode": "auto", "switch.plug": "on"}


def is_normal(plant):
    return NORMAL.items() <= plant.settings.items()


async def test_it_only_observes_unless_told_otherwise():
    async with Rig(mode=None) as rig:
        await rig.run(40 * MINUTE)
        battery = rig.status.devices["battery"]
        assert (rig.status.mode, battery.mode, battery.applied) == ("observe", "charge", False)
        assert rig.status.savings == 0
    assert rig.plant.writes == []


async def test_off_makes_no_plan_but_still_shows_readings_and_prices():
    async with Rig(mode="off") as rig:
        assert rig.status.plan is None
        assert (rig.status.price, rig.status.devices["battery"].readings["soc"]) == (10, 30)
        assert (await rig.runtime.set_mode("observe")).plan
        with pytest.raises(InputError, match="Did you mean 'control'"):
            await rig.runtime.set_mode("contrl")


@pytest.mark.parametrize("leave", ["observe", "off", "stop"])
async def test_leaving_control_restores_every_device_at_once(leave):
    async with Rig() as rig:
        assert (rig.plant.settings["select.mode"], rig.plant.settings["switch.plug"]) == ("charge", "off")
        await rig.run(5 * MINUTE)  # the compressor's least rest
        await (rig.runtime.stop() if leave == "stop" else rig.runtime.set_mode(leave))
        assert is_normal(rig.plant)


async def test_the_same_command_is_written_once():
    async with Rig(plant=Plant(soc=10)) as rig:
        await rig.run(HOUR)
        assert rig.plant.written("select.mode") == ["charge"]
        assert rig.plant.written("number.power") == [3]


async def test_a_command_that_expires_is_renewed_in_time(tmp_path):
    async with Rig(house(expiring_drivers(tmp_path)), Plant(soc=10, expires=True)) as rig:
        modes = set()
        rig.clock.each = lambda: modes.add(rig.plant.settings["select.mode"])
        await rig.run(29 * MINUTE)
        assert modes == {"charge"}
        assert len(rig.plant.written("select.mode")) == 6


@pytest.mark.parametrize("how", ["observe", "control", "no driver", "simulated"])
async def test_a_battery_that_discharges_to_keep_a_limit_is_not_said_to_charge_or_hold(how):
    changes = {"devices.house.power": 5.0, "devices.battery.initial_soc": 0.6, "horizon": "2h"}
    changes |= {"runtime.devices.battery.driver": None} if how == "no driver" else {}
    plant, mode = Plant(lambda now: 5.0, soc=60), "observe" if how == "observe" else "control"
    rig = Rig(house(changes), plant, mode)
    if how == "simulated":
        rig.runtime = Runtime(house(changes | {"runtime": None}), simulated=True, clock=rig.clock)
    async with rig:
        for action in ("charge", "hold"):
            await rig.runtime.override({"device": "battery", "action": action, "for": "3h"})
            status = rig.status
            planned, battery = status.plan.as_json()["steps"][0]["devices"]["battery"], status.devices["battery"]
            assert (planned["mode"], planned["discharge_kw"] >= 1) == (action, True)
            assert (battery.mode, battery.changes) == ("discharge", ())
            assert battery.reason.render().endswith("to keep import within its limit.")


async def test_a_device_whose_link_is_down_is_not_said_to_disobey():
    async with Rig(plant=Plant(soc=10)) as rig:
        rig.plant.link(False)
        await rig.run(MINUTE)
        battery = rig.status.devices["battery"]
        assert (battery.mode, battery.applied) == ("charge", False)
        assert battery.reason.render().endswith("what it is doing is not known.")


async def test_an_ignored_command_is_retried_then_reported_then_tried_seldom():
    plant = Plant(soc=10)
    plant.ignored.add("select.mode")
    async with Rig(plant=plant) as rig:
        await rig.run(9 * MINUTE)
        assert len(plant.written("select.mode")) == 4
        assert [(a.subject, a.address) for a in rig.alerts("command_ignored")] == [("battery", "select.mode")]
        assert not rig.status.devices["battery"].applied
        assert "指令「充電」" in rig.alerts("command_ignored")[0].render("ja")
        assert "指令「充電」" in rig.status.devices["battery"].reason.render("ja")
        plant.ignored.clear()
        await rig.run(6 * MINUTE)
        assert plant.settings["select.mode"] == "charge"
        assert not rig.alerts("command_ignored")


async def test_a_command_that_fails_halfway_leaves_the_device_in_normal_operation():
    plant = Plant(soc=10)
    async with Rig(plant=plant) as rig:
        plant.refused.add("number.power")
        plant.load = lambda now: 3.0
        await rig.run(3 * MINUTE)
        assert rig.alerts("command_failed")
        assert plant.settings["select.mode"] == "auto"


async def test_a_person_is_yielded_to_for_the_stated_time_and_across_a_restart(tmp_path):
    site, plant = house({"runtime.yield_for": "30min"}), Plant(soc=10)
    async with Rig(site, plant, database=tmp_path / "site.db") as rig:
        plant.settings["select.mode"] = "hold"
        await rig.run(10 * MINUTE)
        assert "21 min" in rig.alerts("manual_override")[0].render()
    async with Rig(site, plant, database=tmp_path / "site.db") as rig:
        await rig.run(20 * MINUTE)
        assert plant.written("select.mode") == ["charge"]
        await rig.run(2 * MINUTE)
        assert plant.settings["select.mode"] == "charge"


async def test_equipment_that_reset_while_out_of_reach_is_not_taken_for_a_person():
    async with Rig(plant=Plant(soc=10)) as rig:
        rig.plant.link(False)
        await rig.run(MINUTE)
        assert rig.alerts("link_down")
        rig.plant.settings["select.mode"] = "auto"
        rig.plant.link(True)
        await rig.run(2 * MINUTE)
        assert rig.plant.settings["select.mode"] == "charge"
        assert not any(alert.needs_attention or alert.kind == "manual_override" for alert in rig.status.alerts)


@pytest.mark.parametrize("changes", [{}, {"runtime.devices.house": None}, {"runtime.devices.grid": None}])
async def test_the_guard_holds_the_import_limit_between_plans(changes):
    plant = Plant(lambda now: 0.5 if now < START + 3 * MINUTE else 5.0, soc=20)
    async with Rig(house(changes), plant) as rig:
        assert plant.battery_kw > 2
        await rig.run(3 * MINUTE)
        assert rig.status.plan.made_at == START
        assert plant.battery_kw < 0
        assert plant.grid_kw == pytest.approx(0.95 * IMPORT_LIMIT_KW, abs=0.01)


async def test_the_guard_starts_a_freezer_that_has_warmed_and_a_new_plan_follows():
    async with Rig() as rig:
        await rig.run(6 * MINUTE)
        assert rig.plant.settings["switch.plug"] == "off"
        rig.plant.celsius = MAX_C + 4
        await rig.run(MINUTE)
        assert rig.plant.settings["switch.plug"] == "on"
        assert [alert for alert in rig.alerts("limit") if alert.subject == "freezer"]
        await rig.run(MINUTE)
        assert rig.status.plan.made_at > START


async def test_a_held_battery_backs_up_the_site_when_the_grid_fails():
    plant = Plant(soc=100)
    async with Rig(plant=plant) as rig:
        assert plant.settings["select.mode"] == "hold"
        plant.grid_up = False
        await rig.run(MINUTE)
        assert (plant.settings["select.mode"], rig.status.grid_down) == ("auto", True)
        assert rig.alerts("outage")
        plant.grid_up = True
        await rig.run(MINUTE)
        assert plant.settings["select.mode"] in ("hold", "charge")


async def test_a_demand_cap_makes_up_for_what_was_overdrawn():
    demand = {"tariff.demand": {"per_kw_month": 2000, "prior_peak_kw": 2.5}, "devices.freezer": None}
    site = house(demand | {"runtime.devices.freezer": None})
    plant = Plant(lambda now: 8.0 if START + 2 * MINUTE <= now < START + 7 * MINUTE else 0.5, soc=25)
    async with Rig(site, plant) as rig:
        await rig.run(30 * MINUTE)
        (step,) = (await rig.runtime.history())["steps"]
        assert 1 < 2 * step["import_kwh"] <= 2.55


async def test_panels_that_must_not_export_are_limited_to_what_the_site_can_use():
    driver = {"type": "pv_limit", "entities": {"limit": "number.limit"}}
    changes = {
        "tariff.export_per_kwh": -5,
        "series.sun": {"type": "measured"},
        "devices.grid.export": "all",
        "devices.roof": {"type": "pv", "power": "sun"},
        "runtime.devices.roof": {"readings": {"power": "sensor.roof"}, "driver": driver},
    }
    gone = {f"{place}.{name}": None for place in ("devices", "runtime.devices") for name in ("battery", "freezer")}
    plant = Plant(lambda now: 0.7, soc=100)
    plant.solar_kw, plant.settings["number.limit"] = 2.0, 5.0
    async with Rig(house(changes | gone), plant):
        assert plant.settings["number.limit"] == pytest.approx(0.7)
    assert plant.settings["number.limit"] == 5


async def test_leaving_control_while_yielding_undoes_what_the_person_did_not_set():
    async with Rig(plant=Plant(soc=10)) as rig:
        rig.plant.settings["number.power"] = 1.0
        await rig.run(MINUTE)
        assert rig.alerts("manual_override")
        await rig.runtime.set_mode("observe")
        assert (rig.plant.settings["select.mode"], rig.plant.settings["number.power"]) == ("auto", 1.0)
