"""Registers the dashboard card, and feeds it over WebSocket, which keeps plans out of the recorder."""

from pathlib import Path
from typing import Any

import probatio
from aiohttp import web
from homeassistant.components import frontend, websocket_api
from homeassistant.components.http import HomeAssistantView
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from ems_core import EmsError, LivePlan
from ems_core.web.assets import Assets
from ems_core.web.views import VIEWS, read_view

from .const import DOMAIN, SIGNAL_UPDATE
from .coordinator import EmsConfigEntry, SiteCoordinator

_CARD = Path(__file__).with_name("frontend") / "ems-core-card.js"


class _AssetsView(HomeAssistantView):
    """The folder in their address changes with their content, so that browsers may keep them for good."""

    name, requires_auth = f"{DOMAIN}:assets", False

    def __init__(self, assets: Assets) -> None:
        self._assets, self.url = assets, f"/{DOMAIN}/{{digest}}/{{name}}"

    async def get(self, request: web.Request, digest: str, name: str) -> web.Response:
        if name not in self._assets.names:
            raise web.HTTPNotFound
        return await self._assets.response(request, name, for_good=digest == self._assets.digest)


async def async_setup_card(hass: HomeAssistant) -> None:
    assets = await hass.async_add_executor_job(Assets, {_CARD.name: _CARD})
    hass.http.register_view(_AssetsView(assets))
    frontend.add_extra_js_url(hass, f"/{DOMAIN}/{assets.digest}/{_CARD.name}")
    websocket_api.async_register_command(hass, _subscribe)
    websocket_api.async_register_command(hass, _read)


@websocket_api.websocket_command(
    {
        probatio.Required("type"): f"{DOMAIN}/read",
        probatio.Required("entry_id"): str,
        probatio.Required("what"): probatio.In(VIEWS),
        probatio.Optional("language", default="en"): str,
        probatio.Optional("date"): str,
        probatio.Optional("by"): str,
    }
)
@websocket_api.async_response
async def _read(hass: HomeAssistant, connection: websocket_api.ActiveConnection, message: dict[str, Any]) -> None:
    entries: list[EmsConfigEntry] = hass.config_entries.async_loaded_entries(DOMAIN)
    entry = next((each for each in entries if each.entry_id == message["entry_id"]), None)
    try:
        if entry is None:
            raise EmsError("EMS Core is not running.")
        content = await read_view(entry.runtime_data.runtime, message["what"], message, message["language"])
    except EmsError as error:
        connection.send_error(message["id"], websocket_api.ERR_HOME_ASSISTANT_ERROR, error.render(message["language"]))
    else:
        connection.send_result(message["id"], content)


@websocket_api.websocket_command(
    {
        probatio.Required("type"): f"{DOMAIN}/subscribe",
        probatio.Optional("entry_id"): str,
        probatio.Optional("language", default="en"): str,
        probatio.Optional("with_plan", default=True): bool,
    }
)
@callback
def _subscribe(hass: HomeAssistant, connection: websocket_api.ActiveConnection, message: dict[str, Any]) -> None:
    """Send the status after each check, and the plan when it is new. The subscription outlasts reloads."""
    language = message["language"]
    sent: LivePlan | None = None

    @callback
    def send(changed: str | None = None) -> None:
        nonlocal sent
        entries: list[EmsConfigEntry] = hass.config_entries.async_entries(DOMAIN, include_disabled=False)
        entry = next((each for each in entries if message.get("entry_id", each.entry_id) == each.entry_id), None)
        if entry and changed not in (None, entry.entry_id):
            return
        coordinator: SiteCoordinator | None = getattr(entry, "runtime_data", None)
        if coordinator is None or coordinator.stopped:
            sent = None
            connection.send_event(message["id"], {"status": None, "plan": None, "figure": None})
            return
        status, owner = coordinator.data, coordinator.config_entry.entry_id
        entities = {
            key: er.async_get(hass).async_get_entity_id(domain, DOMAIN, f"{owner}_{key}")
            for domain, key in (("select", "mode"), ("button", "replan"), ("button", "test_alert"))
        }
        event: dict[str, Any] = {"status": status.as_json(language), "entities": entities, "entry_id": owner}
        if status.plan is not sent and message["with_plan"]:
            sent = status.plan
            event |= {"plan": sent and sent.as_json(language), "figure": sent and sent.figure(language)}
        connection.send_event(message["id"], event)

    connection.subscriptions[message["id"]] = async_dispatcher_connect(hass, SIGNAL_UPDATE, send)
    connection.send_result(message["id"])
    send()
