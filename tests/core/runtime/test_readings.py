import sqlite3

import pytest

from tests.support.plant import DAY, HOUR, MINUTE, START, Plant, Rig, house

MEASURED = {"series.load": {"type": "measured"}}


def lying(**lies):
    plant = Plant()
    plant.lies = {f"sensor.{name}": lie for name, lie in lies.items()}
    return plant


def expected(rig, series):
    return rig.status.plan.as_json()["forecasts"][series]["expected"]


async def test_readings_are_converted_by_unit_and_zero_is_a_value():
    async with Rig(plant=lying(house=(136, "W"), freezer=(-4, "°F"), grid=(0, "W"))) as rig:
        devices = rig.status.devices
        assert devices["house"].power_kw == pytest.approx(0.136)
        assert devices["freezer"].level == pytest.approx(-20)
        assert devices["grid"].readings["power"] == 0


@pytest.mark.parametrize("unit", ["furlongs", "°C", ""])
async def test_a_wrong_unit_is_refused_by_name(unit):
    async with Rig(plant=lying(house=(136, unit))) as rig:
        (alert,) = rig.alerts("reading_unit")
        assert alert.address == "sensor.house"
        assert "sensor.house" in alert.render("ja")
        assert ("has no unit" in alert.render()) == (not unit)
        assert rig.status.devices["house"].readings["power"] is None


async def test_sensors_can_be_summed_inverted_and_given_units_and_words():
    readings = {
        "house.readings.power": {
            "address": "sensor.house",
            "subtract": "sensor.car",
            "add": "sensor.shed",
            "unit": "W",
        },
        "grid.readings.power": {"address": "sensor.grid", "invert": True},
        "grid.readings.available": {"address": "sensor.state", "true_when": ["Grid tied"]},
    }
    plant = lying(house=(3000, ""), car=(2000, ""), shed=(100, ""), grid=(-1, "kW"), state=("grid_tied", ""))
    async with Rig(house({f"runtime.devices.{key}": value for key, value in readings.items()}), plant) as rig:
        assert rig.status.devices["house"].power_kw == pytest.approx(1.1)
        assert rig.status.devices["grid"].readings == {"power": 1, "available": 1}


async def test_a_counter_becomes_power_and_its_reset_is_set_aside():
    async with Rig(plant=lying(house=(5000, "Wh"))) as rig:
        rig.plant.lies["sensor.house"] = (5020, "Wh")
        await rig.run(MINUTE)
        assert rig.status.devices["house"].power_kw == pytest.approx(1.2)
        rig.plant.lies["sensor.house"] = (0, "Wh")
        await rig.run(MINUTE)
        assert rig.alerts("reading_implausible")
        assert rig.status.devices["house"].readings["power"] is None


async def test_a_missing_charge_is_carried_on_from_the_metered_energy():
    async with Rig() as rig:
        rig.plant.lies["sensor.soc"] = ("unavailable", "%")
        await rig.run(30 * MINUTE)
        assert rig.plant.settings["select.mode"] == "charge"
        assert [alert.subject for alert in rig.alerts("reading_missing")] == ["battery.soc"]
        assert rig.status.devices["battery"].level == pytest.approx(rig.plant.soc / 10, abs=0.05)


async def test_a_battery_whose_charge_was_never_read_keeps_its_own_control():
    async with Rig(plant=lying(soc=("unavailable", "%"))) as rig:
        assert rig.plant.written("select.mode") == []
        rig.plant.lies.clear()
        await rig.run(MINUTE)
        assert rig.plant.settings["select.mode"] == "charge"


async def test_a_leap_of_charge_buys_nothing():
    plant = Plant(soc=80)
    plant.now = START + 6 * HOUR
    async with Rig(plant=plant) as rig:
        plant.lies["sensor.soc"] = (0, "%")
        await rig.run(40 * MINUTE)
        assert "leapt from 80 to 0" in rig.alerts("reading_implausible")[0].render()
        assert rig.status.devices["battery"].level > 7
        plant.lies.clear()
        await rig.run(MINUTE)
        assert not rig.alerts("reading_implausible")
        assert "charge" not in plant.written("select.mode")


async def test_a_silent_thermometer_turns_the_freezer_back_on():
    async with Rig() as rig:
        rig.plant.silent.add("sensor.freezer")
        await rig.run(29 * MINUTE)
        assert rig.status.devices["freezer"].level > -27.7  # physics carries it on
        await rig.run(3 * MINUTE)
        assert [alert.subject for alert in rig.alerts("reading_stale")] == ["freezer.temperature"]
        assert rig.plant.settings["switch.plug"] == "on"


async def test_an_idle_battery_need_not_report():
    async with Rig(plant=Plant(soc=100)) as rig:
        rig.plant.silent |= {"sensor.soc", "binary_sensor.grid"}
        await rig.run(50 * MINUTE)
        assert not rig.alerts("reading_stale")


async def test_base_load_is_learnt_from_the_meter_without_the_controlled_load():
    site = house(MEASURED | {"runtime.devices.house": None, "runtime.guard_every": "5min"})
    async with Rig(site, Plant(lambda now: 0.7, soc=10)) as rig:
        assert rig.alerts("no_history")
        await rig.run(HOUR)
        assert rig.plant.grid_kw > 3.5
        assert expected(rig, "load") == pytest.approx([0.7] * 24, abs=0.11)
        assert not rig.alerts("no_history")


@pytest.mark.parametrize(("export", "learnt"), [("none", None), ("all", pytest.approx(0.6))])
async def test_curtailed_sun_is_not_learnt_as_weak_panels(export, learnt, tmp_path):
    changes = {
        "series.sun": {"type": "measured"},
        "devices.roof": {"type": "pv", "power": "sun"},
        "devices.grid.export": export,
        "devices.freezer": None,
        "runtime.devices.freezer": None,
        "runtime.devices.roof": {"readings": {"power": "sensor.roof"}},
    }
    plant = Plant(lambda now: 0.6, soc=100)
    plant.solar_kw, plant.now = 0.6, START + DAY / 2
    async with Rig(house(changes), plant, mode="observe", database=tmp_path / "site.db") as rig:
        await rig.run(30 * MINUTE)
    database = sqlite3.connect(tmp_path / "site.db")
    assert database.execute("SELECT value FROM series WHERE name = 'sun'").fetchall() == [(learnt,)]
    database.close()
