"""A synthetic home for the component's end-to-end test: helpers for equipment, a month of meters, and prices."""

import math
import random
import time
from datetime import UTC, datetime

from tests.support.jepx_server import JAPAN, synthetic_price

CONFIGURATION = {
    "input_boolean": {"freezer_plug": {"name": "Freezer plug"}},
    "input_select": {"inverter_mode": {"name": "Inverter mode", "options": ["Auto", "Hold", "Charge", "Discharge"]}},
    "input_number": {
        "inverter_power": {"name": "Inverter power", "min": 0, "max": 5000, "step": 10, "unit_of_measurement": "W"},
        "battery_level": {"name": "Battery level", "min": 0, "max": 100, "initial": 20, "unit_of_measurement": "%"},
        "freezer_probe": {"name": "Freezer probe", "min": -40, "max": 30, "initial": -19, "unit_of_measurement": "°C"},
    },
    "logger": {"default": "warning", "logs": {"calls": "info"}},
    "automation": [
        {
            "alias": "Log each call to the equipment",
            "mode": "queued",
            "triggers": [
                {"trigger": "event", "event_type": "call_service", "event_data": {"domain": domain}}
                for domain in ("input_boolean", "input_select", "input_number")
            ],
            "actions": {
                "action": "system_log.write",
                "data": {"logger": "calls", "level": "info", "message": "CALL {{ trigger.event.data | to_json }}"},
            },
        }
    ],
}


def cheap_from(start):
    """Synthetic prices with a dip of 90 minutes: at any hour, the right thing to do now is to charge."""

    def price(day, slot, area):
        at = datetime(day.year, day.month, day.day, tzinfo=JAPAN).timestamp() + 1800 * slot
        return 2 + (at - start) / 1800 if start - 1800 < at < start + 5400 else 9 + synthetic_price(day, slot, area)

    return price


async def fill_energy_dashboard(hass):
    chance, last = random.Random(1), int(time.time() // 3600)
    rows = {"sensor.grid_import": [], "sensor.grid_export": [], "sensor.solar_energy": []}
    for hour in range(last - 35 * 24, last):
        clock = (hour + 9) % 24 + 0.5
        load = 0.35 + 0.5 * math.exp(-((clock - 7) ** 2) / 2) + 1.3 * math.exp(-((clock - 19.5) ** 2) / 6)
        load *= chance.uniform(0.8, 1.2)
        sun = 1.8 * max(math.cos((clock - 12) * math.pi / 10), 0) ** 2 * (abs(clock - 12) < 5)
        sun *= random.Random((hour + 9) // 24).uniform(0.4, 1)
        for each, kwh in zip(rows.values(), (max(load - sun, 0), max(sun - load, 0), sun), strict=True):
            start = datetime.fromtimestamp(hour * 3600, UTC).isoformat()
            each.append({"start": start, "sum": (each[-1]["sum"] if each else 0) + kwh})
    counter = {"has_sum": True, "mean_type": 0, "name": None, "source": "recorder"}
    counter |= {"unit_class": "energy", "unit_of_measurement": "kWh"}
    for name, stats in rows.items():
        await hass.command("recorder/import_statistics", metadata=counter | {"statistic_id": name}, stats=stats)
    grid = {"type": "grid", "stat_energy_from": "sensor.grid_import", "stat_energy_to": "sensor.grid_export"}
    grid |= {"number_energy_price_export": 8.5, "cost_adjustment_day": 0}
    solar = {"type": "solar", "stat_energy_from": "sensor.solar_energy"}
    await hass.command("energy/save_prefs", energy_sources=[grid, solar])
    await hass.command("lovelace/dashboards/create", url_path="my-plan", title="Plan")
    await hass.command("lovelace/config/save", url_path="my-plan", config={"views": [{"title": "Plan", "cards": []}]})
