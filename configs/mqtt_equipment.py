"""Stands in for the equipment of mqtt_home.yaml, so that the site can be tried with nothing but a broker.

Usage: python configs/mqtt_equipment.py [PORT]. It connects to a broker on this machine. See docs/mqtt.md.
"""

import argparse
import asyncio
import json
import random
import sys
import time
from contextlib import suppress
from datetime import UTC, datetime

import aiomqtt

HOUSE_W, SOLAR_W, VOLTS = 900, 300, 230
BATTERY_WH, CAR_WH = 10_000, 50_000
REPORT_S = 1.0


class Home:
    def __init__(self):
        self.battery = {"soc": 40.0, "power": 0, "mode": "auto", "setpoint": 0}
        self.charger = {"soc": 45.0, "power": 0, "plugged_in": True, "switch": "on", "current": 16}

    def obey(self, topic, payload):
        match topic.split("/")[1:]:
            case ["battery", "set", "mode"]:
                self.battery["mode"] = payload
            case ["battery", "set", "power"]:
                self.battery["setpoint"] = int(payload)
            case ["charger", "set", "switch"]:
                self.charger["switch"] = payload
            case ["charger", "set", "current"]:
                self.charger["current"] = int(payload)

    def reports(self):
        """Run for one interval, and return the message for each topic."""
        battery, charger = self.battery, self.charger
        charger["power"] = VOLTS * charger["current"] * (charger["switch"] == "on" and charger["soc"] < 100)
        net_w = HOUSE_W + random.randint(-20, 20) + charger["power"] - SOLAR_W
        wanted_w = {"auto": -net_w, "hold": 0, "charge": battery["setpoint"], "discharge": -battery["setpoint"]}
        lowest_w, highest_w = -3000 * (battery["soc"] > 10), 3000 * (battery["soc"] < 100)
        battery["power"] = min(max(wanted_w[battery["mode"]], lowest_w), highest_w)
        for store, capacity_wh in ((battery, BATTERY_WH), (charger, CAR_WH)):
            store["soc"] = min(round(store["soc"] + 100 * store["power"] * REPORT_S / 3600 / capacity_wh, 4), 100)
        return {
            "home/meter": {"power": net_w + battery["power"]},
            "home/solar": {"power": SOLAR_W},
            "home/battery": battery,
            "home/charger": charger,
        }


def prices():
    """Two days of hourly prices in EUR/MWh. The first two hours are cheap, so that there is something to watch."""
    starts = [datetime.fromtimestamp((time.time() // 3600 + hour) * 3600, UTC) for hour in range(48)]
    return [{"start": start.isoformat(), "price": 20 if hour < 2 else 180} for hour, start in enumerate(starts)]


async def serve(home, port):
    async with aiomqtt.Client("127.0.0.1", port) as client:
        await client.subscribe("home/+/set/+", qos=1)
        await client.publish("home/prices", json.dumps(prices()), retain=True)
        while True:
            while len(client.messages):
                message = await anext(client.messages)
                home.obey(message.topic.value, message.payload.decode())
                print(message.topic, message.payload.decode(), flush=True)
            for topic, report in home.reports().items():
                await client.publish(topic, json.dumps(report))
            await asyncio.sleep(REPORT_S)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Stands in for the equipment of mqtt_home.yaml. See docs/mqtt.md.")
    parser.add_argument("port", nargs="?", type=int, default=1883, help="of the broker on this machine (default: 1883)")
    port = parser.parse_args().port
    if not 0 < port < 65536:
        parser.error("the port must be from 1 to 65535")
    try:
        with suppress(KeyboardInterrupt):
            asyncio.run(serve(Home(), port))
    except aiomqtt.MqttError as error:
        sys.exit(f"No MQTT broker answers on this machine ({error}). Start Mosquitto first.")
