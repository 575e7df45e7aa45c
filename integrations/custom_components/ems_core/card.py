"""Registers the dashboard card, and feeds it over WebSocket, which keeps plans out of the recorder."""

import hashlib
from pathlib import Path
from typing import Any

import probatio
from homeassistant.components import frontend, websocket_api
from homeassistant.components.http import StaticPathConfig
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from ems_core import LivePlan, plotly_script

from .const import DOMAIN, SIGNAL_UPDATE
from .coordinator import EmsConfigEntry, SiteCoordinator

_CARD = Path(__file__).with_name("frontend") / "ems-core-card.js"


def _files() -> tuple[str, list[Path]]:
    """The folder in their address changes with their content, so that browsers may cache them for good."""
    files = [_CARD, plotly_script()]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12], files


async def async_setup_card(hass: HomeAssistant) -> None:
    digest, files = await hass.async_add_executor_job(_files)
    await hass.http.async_register_static_paths(
        [StaticPathConfig(f"/{DOMAIN}/{digest}/{file.name}", str(file)) for file in files]
    )
    frontend.add_extra_js_url(hass, f"/{DOMAIN}/{digest}/{_CARD.name}")
    websocket_api.async_register_command(hass, _subscribe)


@websocket_api.websocket_command(
    {
        probatio.Required("type"): f"{DOMAIN}/subscribe",
        probatio.Optional("entry_id"): str,
        probatio.Optional("language", default="en"): str,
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
            for domain, key in (("select", "mode"), ("button", "replan"))
        }
        event: dict[str, Any] = {"status": status.as_json(language), "entities": entities}
        if status.plan is not sent:
            sent = status.plan
            event |= {"plan": sent and sent.as_json(language), "figure": sent and sent.figure(language)}
        connection.send_event(message["id"], event)

    connection.subscriptions[message["id"]] = async_dispatcher_connect(hass, SIGNAL_UPDATE, send)
    connection.send_result(message["id"])
    send()
