"""Builds a site from a file or plain data, and explains whatever is wrong with it."""

import copy
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import ValidationError

from ems_core.errors import InputError
from ems_core.registry import Registry
from ems_core.series.holidays import country_of
from ems_core.site.explaining import explain
from ems_core.site.site import Site, load_zone
from ems_core.site.yaml_text import Lines, parse_yaml, read_yaml


def load_site(path: str | Path, overrides: Iterable[str] = (), *, registry: Registry | None = None) -> Site:
    """Read a site file. Each override is `dotted.key=value`, the value being YAML."""
    file = Path(path)
    document, lines = read_yaml(file)
    if not isinstance(document, dict):
        raise InputError("is not a site file", file=file, line=1, cure="Write one with `ems init`.")
    return build_site(document, map(_parse_override, overrides), file.absolute().parent, file, lines, registry)


def parse_site(
    document: Mapping[str, Any] | str, folder: str | Path = ".", *, registry: Registry | None = None
) -> Site:
    """Build a site from plain data or YAML text, with paths relative to `folder`."""
    data, lines = parse_yaml(document) if isinstance(document, str) else (copy.deepcopy(dict(document)), {})
    if not isinstance(data, dict):
        raise InputError("this is not a site file", line=1, cure="Start from what `ems init` writes.")
    return build_site(data, (), Path(folder).absolute(), None, lines, registry)


def build_site(
    document: dict[str, Any],
    changes: Mapping[str, Any] | Iterable[tuple[str, Any]],
    folder: Path,
    file: Path | None,
    lines: Lines,
    registry: Registry | None,
) -> Site:
    changed = []
    for key, value in changes.items() if isinstance(changes, Mapping) else changes:
        _set(document, key, copy.deepcopy(value))
        changed.append(tuple(key.split(".")))
    zone = ZoneInfo("UTC")
    with suppress(ValueError):  # validation reports it, with the other mistakes
        zone = load_zone(str(document.get("timezone")))
    country = str(document.get("country") or "").upper() or country_of(zone.key)
    try:
        context = {"folder": folder, "zone": zone, "country": country, "registry": registry}
        site = Site.model_validate(document, context=context)
    except ValidationError as error:
        raise explain(error, file, lines, changed) from None
    site._document, site._folder, site._file, site._lines, site._registry = document, folder, file, lines, registry
    return site


def _parse_override(override: str) -> tuple[str, Any]:
    key, equals, value = override.partition("=")
    if not equals or not key.strip():
        raise InputError("has no key and value", key=f"--set {override}", cure="Write --set dotted.key=value.")
    return key.strip(), parse_yaml(value, f"--set {key}")[0]


def _set(document: dict[str, Any], key: str, value: Any) -> None:
    node: Any = document
    *parents, leaf = key.split(".")
    for depth, part in enumerate([*parents, leaf]):
        place: str | int = part
        if isinstance(node, list) and part.isdecimal() and int(part) < len(node):
            place = int(part)
        elif not isinstance(node, dict):
            parent = ".".join(parents[:depth])
            raise InputError(f"'{parent}' has no '{part}' inside it", key=f"--set {key}", cure=f"Set '{parent}' whole.")
        if depth == len(parents):
            node[place] = value
            if value is None:
                del node[place]
        else:
            if isinstance(node, dict) and node.get(place) is None:
                node[place] = {}
            node = node[place]
