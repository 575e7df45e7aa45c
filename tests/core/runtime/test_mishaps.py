"""Equipment that lags, refuses or is changed by hand."""

import pytest

from ems_core import Command, Driver
from ems_core.runtime.control.actuator import Actuator
from ems_core.runtime.control.undo_log import UndoLog
from ems_core.runtime.protection.facts import Order
from tests.support.plant import HOUR, MAX_C, MINUTE, WIRING, Plant, Rig, house


async def test_a_plug_whose_reading_lags_is_still_switched_back_on():
    plant = Plant()
    plant.lies["switch.plug"] = ("on", "")
    async with Rig(house({"devices.freezer.min_off": "0s"}), plant) as rig:
        assert plant.settings["switch.plug"] == "off"
        await rig.runtime.set_mode("observe")
        assert plant.settings["switch.plug"] == "on"


async def test_the_late_showing_of_our_own_write_is_not_taken_for_a_person():
    plant = Plant(soc=10)
    plant.lies["select.mode"] = ("auto", "")
    async with Rig(house({"runtime.guard_every": "10s"}), plant) as rig:
        plant.grid_up = False
        await rig.run(10)
        assert plant.written("select.mode") == ["charge", "auto"]
        plant.lies["select.mode"] = ("charge", "")
        await rig.run(10)
        assert not rig.alerts("manual_override")


async def test_an_outage_ends_our_forced_mode_even_while_yielding():
    async with Rig(plant=Plant(soc=10)) as rig:
        rig.plant.settings["number.power"] = 1.0
        await rig.run(MINUTE)
        assert rig.alerts("manual_override")
        rig.plant.grid_up = False
        await rig.run(MINUTE)
        assert (rig.plant.settings["select.mode"], rig.plant.settings["number.power"]) == ("auto", 1.0)


@pytest.mark.parametrize(
    ("controller", "address", "theirs", "normal"),
    [("thermostat", "switch.plug", "off", "on"), ("self_consumption", "select.mode", "hold", "auto")],
)
async def test_a_device_left_to_its_own_control_gets_it_back_after_a_person(controller, address, theirs, normal):
    async with Rig(house({"controller": controller, "runtime.yield_for": "5min"})) as rig:
        rig.plant.settings[address] = theirs
        await rig.run(4 * MINUTE)
        assert rig.plant.settings[address] == theirs
        await rig.run(3 * MINUTE)
        assert rig.plant.settings[address] == normal


async def test_a_battery_found_held_is_released_when_the_plan_has_it_follow_the_load():
    plant = Plant()
    plant.settings["select.mode"] = "hold"
    await plant.start()
    actuator = Actuator(
        "battery", Driver(**WIRING["battery"]["driver"]), "plant", {"plant": plant}, UndoLog(None), HOUR
    )
    await actuator.apply(Order(Command()), plant.now)
    assert plant.writes == []
    await actuator.apply(Order(Command("follow", {"setpoint_kw": -0.5})), plant.now)
    assert (plant.settings["select.mode"], actuator.owes) == ("auto", False)


async def test_a_plug_that_was_out_of_reach_is_switched_on_as_soon_as_it_is_back():
    async with Rig() as rig:
        plant = rig.plant
        await rig.run(MINUTE)
        plant.ignored.add("switch.plug")
        plant.lies["switch.plug"] = ("unavailable", "")
        plant.celsius = MAX_C + 4
        await rig.run(6 * MINUTE)
        assert rig.alerts("command_ignored")
        plant.ignored.clear()
        plant.lies.clear()
        await rig.run(MINUTE)
        assert plant.settings["switch.plug"] == "on"


async def test_a_command_that_keeps_failing_is_tried_seldom():
    plant = Plant(soc=10)
    plant.refused.add("select.mode")
    plant.ignored.add("number.power")
    async with Rig(plant=plant) as rig:
        await rig.run(11 * MINUTE)
        assert len(plant.written("number.power")) == 3
        assert rig.alerts("command_failed")
        plant.refused.clear()
        await rig.run(2 * MINUTE)
        assert plant.settings["select.mode"] == "charge"


async def test_a_fuel_cell_is_turned_down_to_a_load_that_falls_between_plans():
    entities = {"switch": "switch.cell", "output": "number.output"}
    changes = {
        "horizon": "2h",
        "series.load": {"type": "measured"},
        "tariff": {"type": "flat", "per_kwh": 40, "gas_per_kwh": 5},
        "devices.cell": {"type": "fuel_cell"},
        "devices.tank": {"type": "heat_tank", "capacity_kwh": 20},
        "runtime.devices.cell": {"driver": {"type": "fuel_cell", "entities": entities}},
        "runtime.devices.grid": None,
    }
    gone = {f"{place}.{name}": None for place in ("devices", "runtime.devices") for name in ("battery", "freezer")}
    plant = Plant(lambda now: 0.7)
    plant.settings |= {"switch.cell": "off", "number.output": 0.3}
    async with Rig(house(changes | gone), plant) as rig:
        assert plant.settings["number.output"] == pytest.approx(0.7, abs=0.01)
        plant.load = lambda now: 0.4
        await rig.run(2 * MINUTE)
        assert plant.settings["number.output"] == pytest.approx(0.4, abs=0.01)


async def test_a_months_demand_charge_does_not_land_in_the_first_hour():
    site = house({"tariff.demand": {"per_kw_month": 100}, "tariff.periods": [], "devices.battery.initial_soc": 0.3})
    async with Rig(site, Plant(soc=5)) as rig:
        await rig.run(30 * MINUTE)
        (step,) = (await rig.runtime.history())["steps"]
        on_demand = rig.status.savings - rig.status.stored_value - (step["unmanaged_cost"] - step["cost"])
        assert 0 < abs(on_demand) < 100 * 4 * 0.5 / (31 * 24)


async def test_a_new_command_is_not_judged_by_the_reading_from_before_it():
    async with Rig(house({"runtime.guard_every": "5min"})) as rig:
        seen = []
        rig.runtime.subscribe(lambda status: seen.append(status.as_json()))
        for action in ("hold", "charge", "hold"):
            await rig.runtime.override({"device": "battery", "action": action, "for": "1h"})
            await rig.run(20 * MINUTE)
        assert rig.plant.written("select.mode")[-3:] == ["hold", "charge", "hold"]
    assert seen
    assert not [it for it in map(str, seen) if "draws no power" in it or "not following" in it or "ignores" in it]


async def test_a_battery_that_takes_nothing_of_a_charge_says_so_in_time():
    async with Rig(house({"runtime.guard_every": "1min"})) as rig:
        rig.plant.lies |= {"sensor.battery": (0.0, "W"), "sensor.grid": (0.5, "kW"), "sensor.soc": (30, "%")}
        await rig.runtime.override({"device": "battery", "action": "charge", "for": "1h"})
        await rig.run(3 * MINUTE)
        assert "draws no power" in str(rig.status.as_json()["devices"]["battery"])
