"""The site as a Home Assistant device: its discovery message and its state."""

import hashlib
import json
import re
from datetime import UTC, datetime
from typing import Any

from ems_core import DeviceSummary, Summary, Text, __version__

MODES = ("off", "observe", "control")
_STATE_LENGTH = 255
_PLANNED_CHANGES = 12  # Home Assistant records attributes, so the whole plan stays out of them


def slug(name: str) -> str:
    """An id for any name; two names never share one."""
    plain = re.sub(r"[^a-z0-9_]+", "_", name.lower())
    return plain if plain == name else f"{plain.strip('_')}_{hashlib.sha256(name.encode()).hexdigest()[:6]}".strip("_")


def config(base_topic: str, summary: Summary) -> dict[str, Any]:
    money = {"device_class": "monetary", "unit_of_measurement": summary.currency, "suggested_display_precision": 2}
    price = {"unit_of_measurement": f"{summary.currency}/kWh", "state_class": "measurement"}
    entities = {
        "mode": _entity(Text("Mode"), "mode", platform="select", options=MODES, command_topic=f"{base_topic}/mode/set"),
        "savings": _entity(Text("Savings"), "savings", state_class="total", **money),
        "would_have_saved": _entity(
            Text("Would have saved (estimate)"), "would_have_saved", state_class="total", **money
        ),
        "spent": _entity(Text("Energy cost"), "spent", state_class="total", **money),
        "expected_cost": _entity(Text("Expected cost"), "expected_cost", **money),
        "price": _entity(Text("Price"), "price", suggested_display_precision=2, **price),
        "planned_at": _entity(Text("Planned at"), "planned_at", device_class="timestamp", entity_category="diagnostic"),
        "problem": _entity(Text("Problem"), "problem", platform="binary_sensor", device_class="problem")
        | _attributes(base_topic, "details"),
    }
    power = {"device_class": "power", "unit_of_measurement": "kW", "state_class": "measurement"}
    for name in summary.devices:
        key, path = slug(name), f"devices['{slug(name)}']"
        entities |= {
            f"device_{key}_plan": _entity(Text("{name} plan")(name=name), f"{path}.mode")
            | _attributes(base_topic, f"{path}.details"),
            f"device_{key}_power": _entity(Text("{name} planned power")(name=name), f"{path}.power_kw", **power),
            f"device_{key}_reason": _entity(Text("{name} reason")(name=name), f"{path}.reason"),
        }
    entities |= _override_entities(base_topic, summary)
    site = slug(base_topic)
    return {
        "device": {"identifiers": [f"ems_core_{site}"], "name": summary.site, "model": "EMS Core"},
        "origin": {"name": "EMS Core", "sw_version": __version__},
        "components": {
            key: entity | {"name": entity["name"].render(summary.language), "unique_id": f"{site}_{key}"}
            for key, entity in entities.items()
        },
        "state_topic": f"{base_topic}/state",
        "availability_topic": f"{base_topic}/availability",
        "qos": 1,
    }


def _override_entities(base_topic: str, summary: Summary) -> dict[str, dict[str, Any]]:
    """A button for each override that needs no more than a tap, one that ends them all, and their number."""

    def button(name: Text, verb: str, payload: str) -> dict[str, Any]:
        topic = f"{base_topic}/override/{verb}"
        return {"platform": "button", "name": name, "command_topic": topic, "payload_press": payload}

    if not summary.offers:
        return {}
    entities = {
        "overrides": _entity(Text("Overrides"), "overrides.count") | _attributes(base_topic, "overrides.details"),
        "end_overrides": button(Text("End all overrides"), "cancel", "all"),
    }
    for offer in summary.offers:
        if not offer["is_deadline"]:
            device, action = offer["device"], offer["action"]
            request = json.dumps(({"device": device} if device else {}) | {"action": action})
            name = Text("{device}: {words}" if device else "{words}")(device=device, words=offer["label"])
            entities[f"override_{slug(f'{device}/{action}')}"] = button(name, "set", request)
    return entities


def state(summary: Summary) -> dict[str, Any]:
    return {
        "mode": summary.mode,
        "savings": _rounded(summary.savings),
        "would_have_saved": _rounded(summary.would_have_saved),
        "spent": _rounded(summary.spent),
        "expected_cost": _rounded(summary.expected_cost),
        "price": _rounded(summary.price),
        "planned_at": None if summary.planned_at is None else _iso(summary.planned_at),
        "problem": "ON" if summary.warnings else "OFF",
        "details": {"warnings": [warning[:_STATE_LENGTH] for warning in summary.warnings[:10]]},
        "overrides": {"count": len(summary.overrides), "details": {"overrides": list(summary.overrides[:10])}},
        "devices": {slug(name): _device_state(device) for name, device in summary.devices.items()},
    }


def _device_state(device: DeviceSummary) -> dict[str, Any]:
    changes = [{"at": _iso(at), "mode": mode} for at, mode in device.plan[:_PLANNED_CHANGES]]
    return {
        "mode": device.mode,
        "power_kw": _rounded(device.power_kw),
        "reason": device.reason[:_STATE_LENGTH] or None,
        "details": {"changes": changes},
    }


def _entity(name: Text, path: str, **more: object) -> dict[str, Any]:
    return {"platform": "sensor", "name": name, "value_template": f"{{{{ value_json.{path} }}}}", **more}


def _attributes(base_topic: str, path: str) -> dict[str, str]:
    template = f"{{{{ value_json.{path} | tojson }}}}"
    return {"json_attributes_topic": f"{base_topic}/state", "json_attributes_template": template}


def _rounded(number: float | None) -> float | None:
    return round(float(number), 4) if number is not None and abs(number) < float("inf") else None


def _iso(time: float) -> str:
    return datetime.fromtimestamp(time, UTC).isoformat(timespec="seconds")
