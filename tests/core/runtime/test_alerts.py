"""Being told of urgent alerts, and their history."""

import asyncio
import json
import random
from itertools import pairwise

import pytest
import yaml
from aiohttp import ClientSession, web

from ems_core import Alert, EmsError, InputError, Runtime, Text
from ems_core.runtime.notifying.damping import Damper
from ems_core.runtime.settings import Dashboard
from ems_core.web.server import serving
from tests.support.loopback import LoopbackService
from tests.support.plant import DAY, HOUR, MINUTE, Plant, Rig, house
from tests.support.ports import free_port
from tests.support.sites import ems

WARM = {"sensor.freezer": (-17.0, "°C")}


class Receiver(LoopbackService):
    def __init__(self):
        super().__init__()
        self.posts = []

    async def answer(self, request):
        self.posts.append((request, await request.text()))
        return web.Response(status=204)

    @property
    def states(self):
        return [json.loads(body)["state"] for _, body in self.posts]


@pytest.fixture
async def receiver(monkeypatch):
    async with Receiver() as service:
        monkeypatch.setenv("HOOK", f"{service.url}/s3cret?auth=k3y")
        yield service


def home(plant=None, changes=None, hook=None, **options):
    site = house(
        {"runtime.webhooks.phone": {"url": {"env": "HOOK"}, **(hook or {})}, "horizon": "2h", **(changes or {})}
    )
    return Rig(site, plant or Plant(celsius=-18.6), "observe", **options)


async def wait(rig, minutes):
    """The test's clock does not wait for the network, so this does."""
    for _ in range(minutes):
        await rig.run(MINUTE)
        await rig.runtime._jobs.finish("notify")


async def too_warm(rig, **options):
    return [row for row in (await rig.runtime.history(**options))["alerts"] if row["kind"] == "too_warm"]


async def test_a_warm_freezer_is_told_when_it_begins_and_ends(receiver):
    async with home() as rig:
        rig.plant.lies = WARM
        await wait(rig, 3)
        assert receiver.states == ["began"]
        assert [row["ended"] for row in await too_warm(rig)] == [None]
        rig.plant.lies = {}
        await wait(rig, 3)
        began, ended = (json.loads(body) for _, body in receiver.posts)
        assert began == {
            "version": 1,
            "site": "Test house",
            "state": "began",
            "kind": "too_warm",
            "subject": "freezer",
            "title": "Test house needs you now",
            "message": "freezer: it is at -17.0 °C, over its limit of -18 °C. Check its door and its power.",
            "began": "2026-01-12T00:01:00+09:00",
            "ended": None,
        }
        assert (ended["state"], ended["ended"]) == ("ended", "2026-01-12T00:04:00+09:00")
        same = {key: ended[key] for key in ("began", "ended", "kind", "subject")}
        assert await too_warm(rig) == [same | {"urgent": True, "text": began["message"]}]
        assert "庫内" in (await too_warm(rig, language="ja"))[0]["text"]
        assert await too_warm(rig, hours=0.01) == []


async def test_losing_the_thermometer_is_no_all_clear(receiver):
    async with home() as rig:
        rig.plant.lies = WARM
        await wait(rig, 2)
        rig.plant.lies = {"sensor.freezer": ("unavailable", "°C")}
        await wait(rig, 8)
        assert rig.alerts("too_warm")
        assert receiver.states == ["began"]
        alerts = (await rig.runtime.history())["alerts"]
        assert [(row["kind"], row["ended"]) for row in alerts[:2]] == [("reading_missing", None), ("too_warm", None)]


async def test_a_restart_neither_repeats_nor_loses_a_message(receiver, tmp_path):
    plant = Plant(celsius=-18.6)
    plant.lies = WARM
    receiver.fail_with(503)
    for expected in ([], ["began"], ["began"]):
        async with home(plant, database=tmp_path / "site.db") as rig:
            await wait(rig, 1)
        assert receiver.states == expected
        receiver.fault = None
    plant.lies = {}
    async with home(plant, database=tmp_path / "site.db") as rig:
        await wait(rig, 4)
        assert receiver.states == ["began", "ended"]
        assert [(row["began"][11:16], row["ended"][11:16]) for row in await too_warm(rig)] == [("00:00", "00:03")]


async def test_a_failing_webhook_is_retried_and_reported_without_its_address(receiver, caplog):
    receiver.fail_with(404)
    async with home() as rig:
        rig.plant.lies = WARM
        await wait(rig, 20)
        assert 4 <= len(receiver.requests) <= 8
        (alert,) = rig.alerts("send_failed")
        assert alert.render().startswith("phone: urgent alerts cannot be sent there (the answer was HTTP 404; check")
        receiver.fault = None
        await wait(rig, 11)
        assert (receiver.states, rig.alerts("send_failed")) == (["began"], [])
        shown = caplog.text + json.dumps(await rig.runtime.history()) + repr(rig.runtime.site.document())
    assert "s3cret" not in shown and "k3y" not in shown


async def test_a_service_that_asks_for_a_pause_gets_it(receiver):
    receiver.fail_with(429, headers={"Retry-After": "300"})
    async with home() as rig:
        rig.plant.lies = WARM
        await wait(rig, 7)
    assert len(receiver.requests) == 2


async def test_a_webhook_that_hangs_holds_nothing_up(receiver):
    receiver.fault = lambda _: asyncio.Event().wait()
    async with home() as rig:
        rig.plant.lies = WARM
        await rig.run(5 * MINUTE)
        rig.plant.settings["switch.plug"] = "off"
        await rig.runtime.set_mode("control")
        await rig.run(10 * MINUTE)
        assert rig.plant.written("switch.plug") == ["on"]
        assert rig.runtime._jobs.running("notify:webhooks.phone")


@pytest.mark.parametrize("period_s", [20, 90, 700, 3700, 2 * HOUR])
def test_flapping_sends_little_and_never_leaves_a_false_all_clear(period_s):
    damper, told, chance = Damper({}, "en", 0), [], random.Random(period_s)
    for now in range(10, DAY, 10):
        is_on = now % period_s < 10 or (period_s < 100 and chance.random() < 0.1)
        news = damper.news([Alert("overload", "", Text("over"))] * is_on, lambda _: False, now)
        told += [episode.is_over for episode in news.values()]
        assert not is_on or told[-1] is False
    assert all(one != other for one, other in pairwise(told))
    assert 1 <= len(told) <= (5 if period_s < HOUR else 48)


async def test_each_service_gets_its_own_form(receiver, monkeypatch):
    monkeypatch.setenv("TOKEN", "tk_1")
    hooks = {name: {"url": {"env": "HOOK"}, "format": name} for name in ("ntfy", "slack", "discord")}
    hooks["ntfy"]["token"] = {"env": "TOKEN"}
    for name, hook in hooks.items():
        async with home(changes={"name": "家 <!here>", "runtime.language": "ja"}, hook=hook) as rig:
            assert await rig.runtime.send_test_alert() == ["phone"], name
    (ntfy, text), (_, slack), (_, discord) = receiver.posts
    assert (ntfy.method, ntfy.headers["Authorization"], text) == (
        "POST",
        "Bearer tk_1",
        "緊急の警報はこの方法で届きます。",
    )
    assert dict(ntfy.query) == {"auth": "k3y", "title": "家 <!here>: 警報のテスト", "priority": "5", "tags": "bell"}
    assert json.loads(slack)["text"].startswith("家 &lt;!here&gt;")
    assert json.loads(discord) == {"content": f"{ntfy.query['title']}\n{text}", "allowed_mentions": {"parse": []}}


async def test_a_test_alert_is_sent_over_http(receiver, monkeypatch):
    monkeypatch.delenv("EMS_TOKEN", raising=False)
    async with home() as rig, serving(rig.runtime, Dashboard(port=0)) as address, ClientSession(address) as client:
        assert await (await client.post("/api/alerts/test")).json() == {"sent": ["phone"]}
    assert len(receiver.posts) == 1


async def test_a_bad_address_is_explained_and_never_shown(monkeypatch):
    monkeypatch.setenv("HOOK", "127.0.0.1/s3cret")
    with pytest.raises(InputError, match=r"webhooks\.phone: its `url` is not a web address") as error:
        await home().runtime.start()
    with pytest.raises(InputError, match="a secret does not belong in the site file") as other:
        await home(hook={"url": "http://127.0.0.1/s3cret"}).runtime.start()
    monkeypatch.setenv("HOOK", f"http://127.0.0.1:{free_port()}/s3cret")
    async with home() as rig:
        with pytest.raises(EmsError, match=r"sent to phone \(there is no connection to it\)") as third:
            await rig.runtime.send_test_alert()
    assert "s3cret" not in f"{error.value}{other.value}{third.value}"


async def test_a_simulation_tells_nobody(receiver):
    async with Runtime(home().runtime.site.changed({"runtime.devices": None}), simulated=True) as runtime:
        with pytest.raises(EmsError, match="nowhere to send"):
            await runtime.send_test_alert()


def test_the_command_line_sends_a_test(tmp_path, monkeypatch):
    site = {"tariff": {"type": "flat", "per_kwh": 30}, "runtime": {"webhooks": {"phone": {"url": {"file": "hook"}}}}}
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(site | {"timezone": "UTC", "devices": {"grid": "grid"}}))
    with Receiver().in_thread() as receiver:
        (tmp_path / "hook").write_text(f"{receiver.url}\n")
        assert "A test alert was sent to phone." in ems("check", tmp_path / "site.yaml", "--test-alert").stdout
    assert receiver.states == ["test"]


@pytest.mark.parametrize(("seconds", "is_listed"), [(10, False), (60, True)])
async def test_a_sensor_that_is_only_late_with_its_first_report_is_not_in_the_history(seconds, is_listed):
    plant = Plant()
    plant.lies["sensor.soc"] = ("unavailable", "%")
    plant.report()
    async with Rig(house({"runtime.guard_every": "10s"}), plant) as rig:
        await rig.run(seconds - 10)
        assert rig.alerts("reading_missing")
        plant.lies.clear()
        await rig.run(20)
        kinds = [it["kind"] for it in (await rig.runtime.history(1))["alerts"]]
        assert ("reading_missing" in kinds) == is_listed
