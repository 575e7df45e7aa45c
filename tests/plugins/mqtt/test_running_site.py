"""Overrides and alerts between a running site and a real broker."""

import asyncio
import json
from collections import defaultdict

import aiomqtt
import pytest

from ems_core import Runtime, parse_site
from tests.support.mosquitto import Mosquitto
from tests.support.plant import BATTERY, FREEZER
from tests.support.ports import eventually

CHARGE = json.dumps({"device": "battery", "action": "charge", "for": "2h"})


class Household:
    """Hears all that is on the broker."""

    def __init__(self, client):
        self.client, self.heard = client, defaultdict(list)

    async def listen(self):
        async for message in self.client.messages:
            self.heard[message.topic.value].append(message.payload.decode(errors="replace"))

    async def ask(self, verb, payload, retain=False):
        results = self.heard["ems_core/override/result"]
        results.clear()
        await self.client.publish(f"ems_core/override/{verb}", payload, qos=1, retain=retain)
        return json.loads((await eventually(lambda: results))[0])

    def latest(self, topic):
        return json.loads(self.heard[topic][-1]) if self.heard[topic] else None

    async def sees_in_force(self, *ids):
        await eventually(lambda: self.heard["ems_core/overrides"])
        await eventually(lambda: tuple(it["id"] for it in self.latest("ems_core/overrides")) == ids)


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


@pytest.fixture
async def household(broker):
    async with aiomqtt.Client("127.0.0.1", broker.port) as client:
        await client.subscribe("#", 1)
        listener = asyncio.create_task((household := Household(client)).listen())
        yield household
        listener.cancel()


def home(broker, folder, **runtime):
    document = {
        "timezone": "UTC",
        "horizon": "4h",
        "tariff": {"type": "flat", "per_kwh": 30},
        "devices": {"grid": "grid", "house": {"type": "load", "power": 1}, "battery": BATTERY, "freezer": FREEZER},
        "runtime": {
            "guard_every": "0.5s",
            "links": {"broker": {"type": "mqtt", "host": "127.0.0.1", "port": broker.port}},
            "devices": {"freezer": {"readings": {"temperature": {"address": "celsius", "unit": "°C"}}}},
            **runtime,
        },
    }
    return Runtime(parse_site(document, folder), database=folder / "site.db")


async def test_overrides_are_taken_listed_and_ended(broker, household, tmp_path):
    async with home(broker, tmp_path, language="ja") as runtime:
        await household.sees_in_force()
        answer = await household.ask("set", CHARGE)
        assert (answer["ok"], answer["request"], answer["override"]["action"]) == (True, CHARGE, "charge")
        assert runtime.status.devices["battery"].mode == "charge"
        await household.sees_in_force(first := answer["override"]["id"])
        assert (await household.ask("cancel", first))["cancelled"] == [first]
        await household.sees_in_force()

        for verb, payload, said in [
            ("set", "charge!", "JSON オブジェクトではありません"),
            ("set", b"\xff" + b"[" * 9999, "JSON オブジェクトではありません"),
            ("set", '{"device": "batery", "action": "charge"}', "device: 「batery」は使えません"),
            ("cancel", json.dumps({"id": first}), "その指示はありません"),
        ]:
            answer = await household.ask(verb, payload)
            assert not answer["ok"] and said in answer["error"]

        components = household.latest("homeassistant/device/ems_core/config")["components"]
        assert {"would_have_saved", "spent"} <= components.keys() & household.latest("ems_core/state").keys()
        *buttons, end = sorted(
            (it for it in components.values() if "payload_press" in it), key=lambda it: it["payload_press"] == "all"
        )
        assert len(buttons) == sum(not offer.is_deadline for offer in runtime.status.offers) >= 4
        for button in buttons:
            assert (await household.ask("set", button["payload_press"]))["ok"], button
        in_force = {each.id for each in runtime.status.overrides}  # a later one has replaced those that it covers
        assert {*(await household.ask("cancel", end["payload_press"]))["cancelled"]} == in_force
        assert len(in_force) >= 3
        assert runtime.status.overrides == ()


async def test_a_retained_request_is_carried_out_once_and_never_again(broker, household, tmp_path):
    async with home(broker, tmp_path) as runtime:
        await household.sees_in_force()
        await runtime.cancel_override((await household.ask("set", CHARGE, retain=True))["override"]["id"])
        await household.ask("cancel", "all", retain=True)
        kept = await runtime.override({"device": "battery", "action": "hold"})
    async with home(broker, tmp_path) as runtime:
        await eventually(lambda: runtime.status.links.get("broker"))
        assert (await household.ask("cancel", "12345e67"))["request"] == "12345e67"  # they are answered in turn
        assert [it.id for it in runtime.status.overrides] == [kept.id]


async def test_an_urgent_alert_is_published(broker, household, tmp_path):
    async with home(broker, tmp_path):
        await household.sees_in_force()
        await household.client.publish("celsius", "-9")
        alert = await eventually(lambda: household.latest("ems_core/alert"))
    assert (alert["state"], alert["kind"], alert["subject"]) == ("began", "too_warm", "freezer")
