"""A real Home Assistant on loopback, inside the network namespace that `.ci/isolated` makes."""

import json
import os
import socket
import subprocess
import time
import urllib.parse
import urllib.request
from pathlib import Path

import aiohttp
import pytest
import yaml

from tests.support.ports import free_port

TOOLS = Path(os.environ.get("EMS_TOOLS") or Path.home() / ".cache" / "ems-core")
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Hass:
    """`with Hass(folder, configuration) as hass:` gives `url`, `token` and a user who can log in.

    The methods block, except `command`. From a test whose event loop has to keep running, use `asyncio.to_thread`.
    """

    username, password = "owner", "only-for-tests"

    def __init__(self, folder, configuration=None, *, mqtt_port=None, language="en"):
        self._program = TOOLS / "hass" / "bin" / "hass"
        if not (TOOLS / "hass" / ".provided").exists():
            pytest.skip(f"no Home Assistant in {TOOLS}; run .ci/provide")
        if [name for _, name in socket.if_nameindex()] != ["lo"]:
            pytest.skip("Home Assistant opens mDNS on every interface; run this through .ci/isolated")
        self.folder, self.port, self.language = Path(folder), free_port(), language
        self.url, self.token, self._process = f"http://127.0.0.1:{self.port}", None, None
        place = {"name": "Home", "latitude": 35.68, "longitude": 139.77, "elevation": 0, "unit_system": "metric"}
        place |= {"time_zone": "Asia/Tokyo", "currency": "JPY", "country": "JP", "language": language}
        base = {"homeassistant": place, "frontend": {}, "recorder": {"commit_interval": 0}, "history": {}, "energy": {}}
        (self.folder / ".storage").mkdir(parents=True, exist_ok=True)
        (self.folder / "configuration.yaml").write_text(yaml.safe_dump(base | (configuration or {})))
        self._seed(mqtt_port)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    @property
    def log(self):
        """All that it has printed, over every start."""
        return (self.folder / "output.log").read_text(errors="replace")

    def start(self):
        environment = {key: value for key, value in os.environ.items() if not key.startswith("PYTHON")}
        with (self.folder / "output.log").open("a") as output:
            command = [self._program, "--config", self.folder, "--skip-pip", "--log-no-color"]
            self._process = subprocess.Popen(command, stdout=output, stderr=output, env=environment, cwd=self.folder)
        try:
            if not self.token:
                self._until(lambda: self.rest("/api/onboarding"))
                self._make_user()
            self._until(lambda: self.rest("/api/config")["state"] == "RUNNING")
        except BaseException:
            self.stop()
            raise

    def stop(self):
        if self._process:
            self._process.terminate()
            try:
                self._process.wait(90)
            finally:
                self._process.kill()
                self._process = None

    def restart(self):
        self.stop()
        self.start()

    def rest(self, path, body=None):
        """GET, or POST if there is a body."""
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        with _DIRECT.open(urllib.request.Request(self.url + path, data, headers), timeout=60) as response:
            return json.load(response)

    def state(self, entity_id):
        """An entity's state, or None if there is no such entity."""
        return self.states().get(entity_id, {}).get("state")

    def states(self):
        return {state["entity_id"]: state for state in self.rest("/api/states")}

    def set_state(self, entity_id, state, **attributes):
        self.rest(f"/api/states/{entity_id}", {"state": str(state), "attributes": attributes})

    def call(self, service, **data):
        return self.rest(f"/api/services/{service.replace('.', '/')}", data)

    async def command(self, kind, **fields):
        """The result of one WebSocket command, such as `recorder/import_statistics`."""
        async with aiohttp.ClientSession() as session, session.ws_connect(f"{self.url}/api/websocket") as websocket:
            await websocket.receive_json()
            await websocket.send_json({"type": "auth", "access_token": self.token})
            await websocket.receive_json()
            await websocket.send_json({"id": 1, "type": kind, **fields})
            reply = await websocket.receive_json()
        assert reply["success"], reply
        return reply["result"]

    def add_entry(self, entry):
        """Store a config entry with subentries, before the first start."""
        path = self.folder / ".storage" / "core.config_entries"
        stored = json.loads(path.read_text())
        stored["data"]["entries"].append(entry)
        path.write_text(json.dumps(stored))

    def _until(self, ready):
        deadline = time.monotonic() + 300
        while self._process.poll() is None and time.monotonic() < deadline:
            try:
                if ready():
                    return
            except OSError:
                pass
            time.sleep(0.25)
        raise RuntimeError(f"Home Assistant did not start:\n{self.log[-5000:]}")

    def _make_user(self):
        """The token lasts half an hour."""
        client = {"client_id": self.url + "/"}
        user = {"name": "Owner", "username": self.username, "password": self.password, "language": self.language}
        code = self.rest("/api/onboarding/users", user | client)["auth_code"]
        form = urllib.parse.urlencode({"grant_type": "authorization_code", "code": code} | client)
        self.token = self.rest("/auth/token", form.encode())["access_token"]

    def _seed(self, mqtt_port):
        """Bind to loopback, and leave out the onboarding steps and the marketplace, which go online."""
        http = {"server_host": ["127.0.0.1"], "server_port": self.port, "cors_allowed_origins": []}
        http |= {"ip_ban_enabled": False, "login_attempts_threshold": -1}
        http |= {"ssl_profile": "modern", "use_x_frame_options": True}
        entries = [{"domain": "marketplace", "version": 1, "data": {}, "source": "system", "disabled_by": "user"}]
        if mqtt_port:
            broker = {"broker": "127.0.0.1", "port": mqtt_port, "protocol": "5"}
            entries.append({"domain": "mqtt", "version": 2, "data": broker, "source": "user"})
        entries = [entry | {"entry_id": entry["domain"], "title": entry["domain"]} for entry in entries]
        for key, version, data in (
            ("http", 2, {"yaml_migration_done": True, "pending": None, "stable": http}),
            ("onboarding", 4, {"done": ["core_config", "analytics", "integration"]}),
            ("core.config_entries", 1, {"entries": entries}),
        ):
            stored = {"key": key, "version": version, "minor_version": 1, "data": data}
            (self.folder / ".storage" / key).write_text(json.dumps(stored))
