from tests.support.plant import MINUTE, Plant, Rig, house


async def test_the_heater_believes_its_own_sensor_over_a_modelled_tank():
    driver = {"type": "switch", "entities": {"switch": "switch.heater"}}
    changes = {
        "tariff": {"type": "flat", "per_kwh": 30},
        "devices.tank": {"type": "heat_tank", "capacity_kwh": 20, "initial_kwh": 20},
        "devices.heater": {"type": "heat_pump", "heat_kw": 4.5},
        "runtime.devices.heater": {"readings": {"tank": "sensor.tank"}, "driver": driver},
    }
    plant = Plant()
    plant.lies["sensor.tank"], plant.settings["switch.heater"] = (90, "%"), "off"
    async with Rig(house(changes), plant) as rig:
        plant.lies["sensor.tank"] = (5, "%")
        await rig.run(MINUTE)
        plant.silent.add("sensor.tank")  # it reports only changes
        await rig.run(3 * MINUTE)
        assert plant.written("switch.heater") == ["on"]
