"""Settings name their series; a form shows each series in place, as entities, a constant or another source."""

import copy
from collections.abc import Iterable, Mapping
from typing import Any

from ..document import Document, unused_name
from .fields import Field
from .inputs import dig, put

_SOLAR_FORECAST = {"type": "entity", "reader": "energy_dashboard"}


def _paths(fields: Iterable[Field]) -> dict[tuple[str, ...], set[str]]:
    """The path of each key that takes a series, and the parts that its form has."""
    paths: dict[tuple[str, ...], set[str]] = {}
    for field in fields:
        if field.series:
            paths.setdefault(field.path[:-1], set()).add(field.path[-1])
    return paths


def opened(fields: Iterable[Field], settings: Mapping[str, Any], series: Mapping[str, Any]) -> Document:
    """The settings with each series in the place of its name."""
    view = copy.deepcopy(dict(settings))
    for path, parts in _paths(fields).items():
        value = dig(settings, path)
        source = series.get(value) if isinstance(value, str) else None
        if value is None or dig(source, ["type"]) == "measured":
            put(view, path, None)
        elif source is None:
            put(view, path, {"constant" if "constant" in parts else "other": value})
        elif dig(source, ["type"]) == "entity" and "entity" in source:
            forecast = series.get(source.get("forecast")) == _SOLAR_FORECAST
            put(view, path, {"entity": source["entity"], "subtract": source.get("subtract"), "forecast": forecast})
        else:
            put(view, path, {"other": source})
    return view


def closed(
    fields: Iterable[Field], view: Mapping[str, Any], before: Mapping[str, Any], series: Mapping[str, Any], owner: str
) -> tuple[Document, Document]:
    """The settings, and the series that they name. A series keeps its name, and so what was learnt about it."""
    fields, settings, own = list(fields), copy.deepcopy(dict(view)), dict[str, Any]()
    for path in _paths(fields):
        parts, name = dig(view, path) or {}, dig(before, path)
        if not isinstance(name, str):
            name = unused_name(f"{owner} {' '.join(path)}".replace("_", " "), {*series, *own})
        value = parts.get("other", parts.get("constant"))
        if isinstance(value, Mapping | str):
            own[name] = value
        elif parts.get("entity") and "other" not in parts:
            old = series[name] if dig(series, [name, "type"]) == "entity" else {}
            own[name] = source = {**old, "type": "entity", "entity": parts["entity"]}
            put(source, ["subtract"], parts.get("subtract"))
            if parts.get("forecast"):
                source["forecast"] = f"{name} forecast"
                own[source["forecast"]] = dict(_SOLAR_FORECAST)
            elif series.get(source.get("forecast", "")) == _SOLAR_FORECAST:
                del source["forecast"]
        elif value is None and _can_be_measured(fields, view, path):
            own[name] = {"type": "measured"}
        put(settings, path, name if name in own else value)
    return settings, own


def _can_be_measured(fields: Iterable[Field], view: Mapping[str, Any], path: tuple[str, ...]) -> bool:
    """A power that is needed and has no source is learnt from readings, unless sunlight describes it."""
    needed = any(field.first and field.kind == "statistics" and field.path[:-1] == path for field in fields)
    return needed and not view.get("irradiance")
