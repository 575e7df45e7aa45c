import json
import re
from pathlib import Path
from urllib.parse import urlsplit

import aiohttp
import pytest

from ems_core import InputError, Runtime
from ems_core.runtime.settings import Dashboard
from ems_core.web.access import Access
from ems_core.web.metrics import metrics
from ems_core.web.server import build_app, serving
from tests.support.plant import MINUTE, Rig, house
from tests.support.sentences import script_sentences

TOKEN = "a-token-for-tests-only"
PRIVATE = ["/api/status", "/api/events", "/api/plan", "/api/figure", "/api/history", "/metrics"]


@pytest.fixture
async def rig(monkeypatch):
    monkeypatch.delenv("EMS_TOKEN", raising=False)
    async with Rig(house({'devices.a "b" \\c': {"type": "load", "power": 0.1}}), mode="observe") as rig:
        yield rig


@pytest.fixture
async def client(rig):
    async with serving(rig.runtime, Dashboard(port=0)) as address, aiohttp.ClientSession(address) as session:
        session.headers["Origin"] = address.rstrip("/")
        yield session


async def test_status_plan_and_history_in_both_languages(rig, client):
    await rig.run(30 * MINUTE)
    status = await (await client.get("/api/status?lang=ja")).json()
    assert (status["time"], status["price"]) == ("2026-01-12T00:30:00+09:00", 10)
    assert "充電" in status["devices"]["battery"]["reason"]
    plan = await (await client.get("/api/plan")).json()
    assert plan["steps"][0]["devices"]["battery"]["reason"].startswith("Charging")
    assert (await (await client.get("/api/figure")).json())["data"]
    assert len((await (await client.get("/api/history?hours=1")).json())["steps"]) == 1
    await client.post("/api/mode", json={"mode": "off"})
    assert (await client.get("/api/plan")).status == 404


async def test_an_error_comes_in_the_language_asked_for_and_the_page_gets_only_its_own_words(client):
    refused = await client.post("/api/mode?lang=ja", json={"mode": "fast"})
    assert (
        "「fast」はモードではありません。control, observe, off から選んでください。" in (await refused.json())["error"]
    )
    words = (await (await client.get("/words.json?lang=ja")).json())["words"]
    assert {it for file, _, it, _ in script_sentences() if "/static/" in file} <= words.keys()
    assert len(json.dumps(words, ensure_ascii=False).encode()) < 12_000


async def test_a_switch_of_mode_reaches_the_equipment_and_the_stream(rig, client):
    async with client.get("/api/events") as stream:
        assert json.loads((await stream.content.readuntil(b"\n\n"))[6:])["mode"] == "observe"
        assert (await (await client.post("/api/mode", json={"mode": "control"})).json())["mode"] == "control"
        assert rig.plant.settings["select.mode"] == "charge"
        assert json.loads((await stream.content.readuntil(b"\n\n"))[6:])["mode"] == "control"


async def test_bad_requests_are_explained_and_change_nothing(rig, client):
    as_json = {"Content-Type": "application/json"}
    for body in ('{"mode": "fast"}', '{"mode": ["control"]}', "[]", "{", "", "[" * 9000, b"\xff"):
        response = await client.post("/api/mode", data=body, headers=as_json)
        assert (response.status, bool((await response.json())["error"])) == (400, True)
    assert (await client.post("/api/mode", data='{"mode": "control"}')).status == 415
    assert (await client.post("/api/mode", json={"mode": "control", "more": "x" * 20_000})).status == 413
    assert (await client.get("/api/mode")).status == 405
    for hours in ("nan", "-1", "1e9", "x"):
        assert (await client.get(f"/api/history?hours={hours}")).status == 400
    assert rig.status.mode == "observe"


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "foreign.example", "Origin": "http://foreign.example"},
        {"Origin": "http://foreign.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
async def test_a_foreign_page_can_neither_read_nor_change_anything(rig, client, headers):
    for path in PRIVATE:
        assert (await client.get(path, headers=headers)).status == 403
    assert (await client.post("/api/mode", json={"mode": "control"}, headers=headers)).status == 403
    assert (await client.post("/api/replan", headers=headers)).status == 403
    assert rig.status.mode == "observe"


async def test_a_token_guards_all_but_the_empty_page_and_health(rig, monkeypatch, caplog):
    monkeypatch.setenv("EMS_TOKEN", TOKEN)
    caplog.set_level("DEBUG")
    async with (
        serving(rig.runtime, Dashboard(port=0, names=("ems.example",))) as address,
        aiohttp.ClientSession(address) as client,
    ):
        for path in PRIVATE:
            for given in ("", "Bearer wrong", f"Basic {TOKEN}", "Bearer é"):
                assert (await client.get(path, headers={"Authorization": given})).status == 401
            async with client.get(
                path, headers={"Authorization": f"Bearer {TOKEN}", "Host": "ems.example"}
            ) as response:
                assert response.status == 200
        assert (await client.post("/api/mode", json={"mode": "control"})).status == 401
        assert "Test house" not in await (await client.get("/")).text()
        assert await (await client.get("/healthz")).json() == {"ok": True}
    assert TOKEN not in caplog.text


def test_any_address_but_loopback_needs_a_long_token(monkeypatch):
    monkeypatch.delenv("EMS_TOKEN", raising=False)
    for host in ("0.0.0.0", "::", "192.0.2.1", "ems.example"):
        with pytest.raises(InputError, match="needs a token"):
            Access.of(Dashboard(host=host))
    assert not Access.of(Dashboard(host="::1")).token
    monkeypatch.setenv("EMS_TOKEN", "short")
    with pytest.raises(InputError, match="16 or more"):
        Access.of(Dashboard())


async def test_a_port_in_use_is_explained(rig):
    async with serving(rig.runtime, Dashboard(port=0)) as address:
        with pytest.raises(InputError, match="another --port"):
            async with serving(rig.runtime, Dashboard(port=urlsplit(address).port)):
                pass


async def test_metrics_and_health(rig, client):
    lines = (await (await client.get("/metrics")).text()).splitlines()
    assert {'ems_mode{mode="observe"} 1.0', 'ems_device_energy_kwh{device="battery"} 3.0'} <= set(lines)
    assert r'ems_device_power_kw{device="a \"b\" \\c"} 0.1' in lines
    assert (await client.get("/healthz")).status == 200
    await rig.runtime.stop()
    assert (await client.get("/healthz")).status == 503


def test_every_route_and_metric_is_documented():
    manual, runtime = (Path(__file__).parents[3] / "docs/http-api.md").read_text("utf-8"), Runtime(house())
    routes = {route.resource.canonical for route in build_app(runtime, Access(frozenset(), "")).router.routes()}
    names = [*(route for route in routes if "." not in route), *re.findall(r"# TYPE (\w+)", metrics(runtime.status))]
    assert [name for name in (*names, *runtime.status.as_json()) if not re.search(rf"[` ]{name}[`?]", manual)] == []
