from tests.support.plant import HOUR, MINUTE, Plant, Rig, house

CAR = {"type": "ev", "capacity_kwh": 40, "charge_kw": 2, "charge_efficiency": 1, "target_soc": 0.5}


class Garage(Plant):
    """The test house, with a one-way charger and a switched lamp."""

    def __init__(self):
        super().__init__(soc=80)
        self.car_soc, self.plugged = 50.0, True
        self.settings |= {"switch.charger": "on", "number.charger": 2.0, "switch.lamp": "on"}

    @property
    def car_kw(self):
        return self.settings["number.charger"] * (self.plugged and self.settings["switch.charger"] == "on")

    def pass_time(self, seconds):
        self.car_soc += 100 * self.car_kw * seconds / HOUR / 40
        super().pass_time(seconds)

    def report(self):
        self.lies = {"sensor.car": (self.car_soc, "%"), "binary_sensor.cable": (self.plugged, "")}
        super().report()


def garage():
    charger = {"type": "ev_charger", "entities": {"switch": "switch.charger", "current": "number.charger"}}
    readings = {"soc": "sensor.car", "plugged_in": "binary_sensor.cable"}
    changes = {
        "devices.freezer": None,
        "runtime.devices.freezer": None,
        "devices.car": CAR,
        "devices.lamp": {"type": "intermittent_load", "power": 1, "availability": 0.5},
        "runtime.devices.car": {"readings": readings, "driver": charger},
        "runtime.devices.lamp": {"driver": {"type": "switch", "entities": {"switch": "switch.lamp"}}},
        "runtime.guard_every": "5min",
    }
    return house(changes)


async def test_a_departure_and_target_set_on_a_running_site_are_met():
    async with Rig(garage(), Garage()) as rig:
        await rig.runtime.change({"devices.car.next_departure": "2026-01-12T04:00", "devices.car.target_soc": 0.65})
        await rig.run(4 * HOUR)
        assert rig.plant.car_soc >= 65 - 0.1
        rig.plant.plugged = False
        await rig.run(35 * MINUTE)
        car = rig.status.devices["car"]
        assert (car.figures["departures"], car.figures["short_departures"]) == (1, 0)
        assert "Not plugged in" in car.reason.render()


async def test_a_reading_changes_to_the_outage_controller_and_back():
    async with Rig(garage(), Garage()) as rig:
        rig.plant.grid_up = False
        await rig.run(10 * MINUTE)
        assert [rig.plant.settings[key] for key in ("switch.lamp", "switch.charger", "select.mode")] == [
            *("off", "off", "auto")
        ]
        rig.plant.grid_up = True
        await rig.run(10 * MINUTE)
        assert rig.plant.settings["switch.lamp"] == "on"
        assert rig.status.devices["lamp"].figures["ava"] < 1
