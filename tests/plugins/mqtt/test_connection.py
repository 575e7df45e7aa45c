import asyncio
import json
import sys

import aiomqtt
import pytest

from ems_core import Action, DeviceSummary, LinkError, Summary
from ems_plugins.mqtt import discovery, payloads
from ems_plugins.mqtt.link import MqttLink
from tests.support.mosquitto import Mosquitto
from tests.support.ports import eventually


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


def connection(broker, **settings):
    return MqttLink(host="127.0.0.1", port=broker.port, **settings).connection()


async def publish(broker, topic, payload, retain=False):
    async with aiomqtt.Client("127.0.0.1", broker.port) as client:
        await client.publish(topic, payload, qos=1, retain=retain)


@pytest.mark.parametrize(
    ("address", "payload", "value"),
    [
        ("a", b"0", 0.0),
        ("a", b"ON", "ON"),
        ("a", b'"ON"', "ON"),
        ("a", b"", None),
        ("a", b"NaN", None),
        ("a#ENERGY.Power.1", b'{"ENERGY": {"Power": [1, 136]}}', 136.0),
        ("a#on", b'{"on": false}', "off"),
        ("a#power", b'{"power": null}', None),
        ("a#power", b"\xff offline", None),
    ],
)
def test_payloads(address, payload, value):
    assert payloads.decode(address, payload, 1.0, "").value == value


def test_a_message_without_the_field_says_nothing():
    assert payloads.decode("a#power", b'{"voltage": 100}', 1.0, "") is None


def test_different_names_get_different_ids():
    assert len({discovery.slug(name) for name in ("冷凍庫", "蓄電池", "a b", "a_b", "A_B")}) == 5


async def test_readings_come_in_and_commands_go_out_across_a_restart_of_the_broker(broker):
    await publish(broker, "meter", '{"power": 136}', retain=True)
    async with connection(broker, units={"meter#power": "W"}) as link:
        await link.watch(["meter#power", "plug/set#state"])
        assert await link.wait_connected(10)
        reading = await eventually(lambda: link.reading("meter#power").value and link.reading("meter#power"))
        assert (reading.value, reading.unit) == (136, "W")

        broker.stop()
        await eventually(lambda: not link.connected)
        assert link.reading("meter#power").value is None
        with pytest.raises(LinkError, match="not connected"):
            await link.perform(Action("plug/set", "ON"))

        broker.start()
        assert await link.wait_connected(20)
        await link.perform(Action("plug/set#state", "OFF"))
        await publish(broker, "meter", '{"power": 0}')
        await eventually(lambda: link.reading("plug/set#state").value == "OFF")
        await eventually(lambda: link.reading("meter#power").value == 0)


async def test_only_a_fresh_and_known_mode_is_taken(broker):
    await publish(broker, "ems_core/mode/set", "control", retain=True)
    link, modes = connection(broker), []
    link.on_mode = modes.append
    async with link:
        assert await link.wait_connected(10)
        await publish(broker, "ems_core/mode/set", "turbo")
        await publish(broker, "ems_core/mode/set", "off")
        assert await eventually(lambda: modes) == ["off"]


async def test_the_last_will_marks_a_killed_site_offline(broker):
    program = f"""
import asyncio
from ems_core import Summary
from ems_plugins.mqtt.link import MqttLink
async def main():
    link = MqttLink(host="127.0.0.1", port={broker.port}).connection()
    link.on_mode = print
    await link.start()
    await link.show(Summary("Home", "observe", "JPY"))
    await asyncio.sleep(120)
asyncio.run(main())
"""
    async with connection(broker) as watcher:
        await watcher.watch(["ems_core/availability"])
        site = await asyncio.create_subprocess_exec(sys.executable, "-c", program)
        try:
            await eventually(lambda: watcher.reading("ems_core/availability").value == "online", 60)
        finally:
            site.kill()
            await site.wait()
        await eventually(lambda: watcher.reading("ems_core/availability").value == "offline")


def test_the_plan_stays_small_enough_for_the_recorder():
    device = DeviceSummary("hold", "x" * 999, float("nan"), [(1e9 + 60 * step, "hold") for step in range(999)])
    state = discovery.state(Summary("Home", "observe", "JPY", devices={"a": device}, warnings=["y" * 999] * 99))
    assert len(json.dumps(state, allow_nan=False)) < 16384
    assert len(state["devices"]["a"]["reason"]) == 255


async def test_a_wrong_password_is_explained_and_never_shown(tmp_path, monkeypatch, caplog):
    login = {"username": "ems", "password": {"env": "BROKER_PASSWORD"}}
    with Mosquitto(tmp_path, login=("ems", "hunter2")) as broker:
        monkeypatch.setenv("BROKER_PASSWORD", "hunter3")
        async with connection(broker, **login) as link:
            await eventually(lambda: "refused the login" in link.problem)
        monkeypatch.setenv("BROKER_PASSWORD", "hunter2")
        async with connection(broker, **login) as link:
            assert await link.wait_connected(10)
    assert "hunter" not in caplog.text + repr(link)


async def test_a_late_last_will_is_corrected_and_a_stop_is_announced(broker):
    site, heard = connection(broker), []
    site.on_mode = print
    async with connection(broker) as watcher:
        await watcher.watch(["ems_core/availability"])
        assert await watcher.wait_connected(10)
        watcher.listen(lambda address: heard.append(watcher.reading(address).value))
        async with site:
            await site.show(Summary("Home", "observe", "JPY"))
            await eventually(lambda: heard)
            await publish(broker, "ems_core/availability", "offline", retain=True)
            await eventually(lambda: len(heard) == 3)
        await eventually(lambda: heard == ["online", "offline", "online", "offline"])


async def test_tls_trusts_only_the_given_certificate(tmp_path):
    with Mosquitto(tmp_path, tls=True) as broker:
        async with connection(broker, ca_file=broker.certificate) as link:
            assert await link.wait_connected(10), link.problem
        async with connection(broker, tls=True) as link:
            await eventually(lambda: "certificate verify failed" in link.problem)
