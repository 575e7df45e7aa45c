"""Reads a request for an override, as it comes over HTTP, MQTT or from Home Assistant."""

import re
import secrets
from collections.abc import Mapping
from datetime import datetime, timedelta, tzinfo
from math import ceil
from typing import Any

from ems_core.contracts.override import Override
from ems_core.errors import InputError
from ems_core.runtime.overrides.entry import Entry, Offers
from ems_core.series.timeline import DAY
from ems_core.settings import moment_from, parse_duration
from ems_core.text import Text

_KEYS = ("device", "action", "for", "from", "until", "soc")
_LONGEST_S = 366 * DAY
_CHOOSE = Text("'{given}' is not known. Choose from: {known}.")
_NONE = Text("'{given}' has nothing to override.")
_TWICE = Text("Give `for` or `until`, and not both.")
_DURATION = Text("Write a number and a unit, such as 30min, 2h or 3d.")
_TIME = Text("Write a time such as 07:30 or 2026-04-01T07:30.")
_PAST = Text("It would end before it begins. Give a later end.")
_TOO_FAR = Text("It must end within a year.")
_SHARE = Text("Give a share from 0 to 1, such as 0.8.")
_NO_SOC = Text("This action takes no charge. Leave it out.")


def read_request(
    request: Any, offers: Offers, usual_ends: Mapping[tuple[str, str], float], now: float, zone: tzinfo
) -> Entry:
    """The `offers` for the whole site are under the empty name. `usual_ends` are by device and action."""
    if not isinstance(request, Mapping):
        raise InputError("is not a request", cure='Send {"device": "battery", "action": "charge", "for": "2h"}.')
    given = {key: value for key, value in request.items() if value not in (None, "")}
    for key in given:
        _among(key, _KEYS, str(key)[:40])
    action = given.get("action", "")
    device = given.get("device", "")
    if device or not isinstance(action, str) or action not in offers[""]:
        steered = [name for name, actions in offers.items() if actions.keys() - offers[""].keys()]
        if isinstance(device, str) and device and device in offers and device not in steered:
            raise InputError(_NONE(given=device), key="device")
        _among(device, steered, "device")
    override = offers[device][_among(action, offers[device], "action")]

    start = int(max(_time(given["from"], now, zone, "from"), now) if "from" in given else now)
    usual_s = usual_ends.get((device, override.action), start) - start
    end = _end(given, start, usual_s if usual_s > 0 else override.lasts_s, zone)
    if end <= start:
        raise InputError(_PAST, key="until" if "until" in given else "for")
    if end - now > _LONGEST_S:
        raise InputError(_TOO_FAR, key="until" if "until" in given else "for")
    return Entry(secrets.token_hex(4), device, override.action, start, ceil(end), _soc(given, override))


def _among(given: object, known: Any, key: str) -> str:
    if not isinstance(given, str) or given not in known:
        raise InputError(_CHOOSE(given=str(given)[:40], known=", ".join(known)), key=key)
    return given


def _end(given: Mapping[str, Any], start: float, usual_s: float, zone: tzinfo) -> float:
    if "until" in given:
        if "for" in given:
            raise InputError(_TWICE, key="until")
        return _time(given["until"], start, zone, "until")
    try:
        return start + (parse_duration(given["for"]) if "for" in given else usual_s)
    except ValueError:
        raise InputError(_DURATION, key="for") from None


def _time(given: object, after: float, zone: tzinfo, key: str) -> float:
    """A time of day alone is its next occurrence."""
    try:
        if clock := re.fullmatch(r"\s*(\d{1,2}):(\d\d)(?::\d\d)?\s*", str(given)):
            that_day = datetime.fromtimestamp(after, zone).replace(
                hour=int(clock[1]), minute=int(clock[2]), second=0, microsecond=0
            )
            is_over = that_day.timestamp() <= after - (60 if key == "from" else 0)
            return (that_day + timedelta(days=is_over)).timestamp()
        return moment_from(given, zone).timestamp()
    except ValueError:
        raise InputError(_TIME, key=key) from None


def _soc(given: Mapping[str, Any], override: Override) -> float | None:
    if (soc := given.get("soc")) is None:
        return None
    if not override.takes_soc:
        raise InputError(_NO_SOC, key="soc")
    if isinstance(soc, bool) or not isinstance(soc, int | float) or not 0 <= soc <= 1:
        raise InputError(_SHARE, key="soc")
    return float(soc)
