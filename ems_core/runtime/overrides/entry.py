"""An override that a person has asked for, and what it comes to on each device."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from ems_core.contracts.command import Command
from ems_core.contracts.override import Override, OverrideTerms
from ems_core.contracts.site import Site
from ems_core.loop.absences import Absences
from ems_core.text import Text

Offers = Mapping[str, Mapping[str, Override]]
"""By device and action."""

_ASKED = Text("You asked for this: {label}, until {end:%H:%M}.")
_ASKED_LONG = Text("You asked for this: {label}, until {end:%Y-%m-%d %H:%M}.")


@dataclass(frozen=True)
class Entry:
    id: str
    device: str
    """Empty for every device that has the action."""
    action: str
    start: float
    end: float
    soc: float | None = None
    cost: float | None = None
    """What it added to the first plan that reached it."""


@dataclass(frozen=True)
class Hold:
    """A command that a device is held to for a time."""

    device: str
    start: float
    end: float
    command: Command
    draws_kw: float | None
    in_outage: bool


def offered(site: Site) -> Offers:
    """It calls the devices' code."""
    tick = site.connection()
    return {name: {each.action: each for each in device.overrides(tick)} for name, device in site.devices.items()}


def _reached(offers: Offers, entries: Iterable[Entry]) -> Iterator[tuple[Entry, str, Override]]:
    for entry in entries:
        for name, actions in offers.items():
            if entry.device in ("", name) and entry.action in actions:
                yield entry, name, actions[entry.action]


def with_settings(site: Site, offers: Offers, entries: Iterable[Entry]) -> Site:
    """The site as the overrides would have it; the same one if they change no setting."""
    changes: dict[str, Any] = {}
    for entry, name, override in _reached(offers, entries):
        if override.settings:
            start, end = (datetime.fromtimestamp(time, site.zone) for time in (entry.start, entry.end))
            keys = override.settings(OverrideTerms(start, end, entry.soc))
            changes |= {f"devices.{name}.{key}": value for key, value in keys.items()}
    return site.changed(changes) if changes else site


def holds_of(site: Site, offers: Offers, entries: Iterable[Entry]) -> tuple[Hold, ...]:
    holds = []
    for entry, name, it in _reached(offers, entries):
        if it.command:
            said = _ASKED if entry.end - entry.start < 20 * 3600 else _ASKED_LONG
            reason = said(label=it.label, end=datetime.fromtimestamp(entry.end, site.zone))
            command, end = replace(it.command, reason=reason), entry.end - it.released_before_s
            holds.append(Hold(name, entry.start, end, command, it.draws_kw, it.in_outage))
    return tuple(holds)


def absences_of(offers: Offers, entries: Iterable[Entry]) -> Absences:
    spans: dict[str, list[tuple[float, float]]] = {}
    for entry, _, override in _reached(offers, entries):
        for series in override.idle_series:
            if isinstance(series, str):
                spans.setdefault(series, []).append((entry.start, entry.end))
    return spans


def in_force(holds: Iterable[Hold], time: float, outage: bool) -> dict[str, Hold]:
    """By device. Of two that overlap, the one that was asked for later holds."""
    return {hold.device: hold for hold in holds if hold.start <= time < hold.end and (hold.in_outage or not outage)}
