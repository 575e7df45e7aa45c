"""The overrides that are in force or to come. They are kept in the undo log's notes, and so outlast a restart."""

import logging
from collections.abc import Mapping
from dataclasses import asdict, replace
from math import inf
from typing import Any

from ems_core.contracts.command import Command, State
from ems_core.contracts.override import WHOLE_SITE, Override
from ems_core.contracts.site import Site
from ems_core.errors import InputError
from ems_core.loop.absences import Absences
from ems_core.runtime.override_status import OverrideOffer, OverrideStatus
from ems_core.runtime.overrides.entry import (
    Entry,
    Hold,
    Offers,
    absences_of,
    holds_of,
    in_force,
    offered,
    with_settings,
)
from ems_core.runtime.overrides.request import read_request
from ems_core.series.timeline import Timeline
from ems_core.text import Text

_LOG = logging.getLogger("ems_core.runtime")
_MOST = 50
_FULL = Text("There are {most} overrides already. End one first.")


def _outlasts_the_grid(override: Override) -> bool:
    """An absence lowers the forecasts in an outage too."""
    return override.in_outage or any(isinstance(series, str) for series in override.idle_series)


def _for_the_whole_site(offers: Offers) -> dict[str, Override]:
    """Each asks for whatever any of the devices that it reaches asks for."""
    shared = {}
    for action, label in WHOLE_SITE.items():
        if parts := [actions[action] for actions in offers.values() if action in actions]:
            shared[action] = Override(
                action,
                label,
                settings=next((it.settings for it in parts if it.settings), None),
                lasts_s=max(it.lasts_s for it in parts),
                takes_soc=any(it.takes_soc for it in parts),
                is_deadline=any(it.is_deadline for it in parts),
                in_outage=any(map(_outlasts_the_grid, parts)),
            )
    return shared


class OverrideBook:
    """Its changes call the devices' code and read settings, so the runtime makes them in a worker."""

    def __init__(self, site: Site, notes: Mapping[str, Any]) -> None:
        self.base = self.site = site
        """Without and with the settings that the overrides change."""
        self.entries: tuple[Entry, ...] = tuple(Entry(**each) for each in notes.get("overrides", ()))
        self.past: tuple[Entry, ...] = tuple(Entry(**each) for each in notes.get("past_overrides", ()))
        """Those that left a series idle, such as `away`, as far as they ran. Forecasts leave their time out."""
        self.offers: tuple[OverrideOffer, ...] = ()
        self._own: Offers = {}
        self._offered: Offers = {"": {}}
        """Each device's own, and under the empty name those for the whole site."""
        self._holds: tuple[Hold, ...] = ()

    def as_notes(self) -> dict[str, list[dict[str, Any]]]:
        return {"overrides": list(map(asdict, self.entries)), "past_overrides": list(map(asdict, self.past))}

    def use(self, site: Site) -> None:
        """An override that the site's new settings no longer allow is ended."""
        self._own = offered(site)
        self._offered = {"": _for_the_whole_site(self._own), **self._own}
        self.offers = tuple(
            OverrideOffer(name, key, it.label, it.lasts_s, it.takes_soc, it.is_deadline)
            for name, actions in self._offered.items()
            for key, it in actions.items()
            if not (name and key in WHOLE_SITE)
        )
        self._keep_allowed(site)

    @property
    def has_usual_ends(self) -> bool:
        return any(it.usual_end for actions in self._own.values() for it in actions.values())

    def suggest(self, states: Mapping[str, State], step: Timeline) -> None:
        """Ask the devices when their overrides would usually end."""

        def usual_end(offer: OverrideOffer) -> float | None:
            ask = self._offered[offer.device][offer.action].usual_end
            try:
                end = ask(states[offer.device], step) if ask and offer.device else None
                return float(end) if end is not None and step.end <= end < inf else None
            except Exception as error:  # a suggestion is not worth a failed check
                _LOG.warning("%s has no usual end for '%s': %s", offer.device, offer.action, error)
                return None

        self.offers = tuple(replace(offer, usual_end=usual_end(offer)) for offer in self.offers)

    def _keep_allowed(self, site: Site) -> None:
        entries = [entry for entry in self.entries if entry.action in self._offered.get(entry.device, {})]
        while True:
            try:
                return self._keep(site, entries)
            except InputError as error:
                _LOG.warning("the override '%s' has ended: %s", entries.pop().action, error)

    def add(self, request: object, now: float) -> Entry:
        """It takes the place of any of the same action on the same device that it overlaps, or that it hides."""
        usual_ends = {(it.device, it.action): it.usual_end for it in self.offers if it.usual_end}
        new = read_request(request, self._offered, usual_ends, now, self.base.zone)
        offers = self._offered[new.device]
        alone = offers[new.action].settings is not None  # settings hold one value at a time

        def is_replaced(old: Entry) -> bool:
            if old.device != new.device:
                return False
            if old.action == new.action:
                return alone or (old.start < new.end and new.start < old.end)
            is_within = new.start <= max(old.start, now) and old.end <= new.end
            return bool(new.device and is_within and offers[new.action].command and not offers[old.action].settings)

        kept = [entry for entry in self.entries if not is_replaced(entry)]
        if len(kept) >= _MOST:
            raise InputError(_FULL(most=_MOST))
        replaced = [entry for entry in self.entries if entry not in kept]
        self._keep(self.base, [*kept, new])
        self._remember(replaced, now)
        return new

    def drop(self, ids: set[str], now: float) -> None:
        self._remember([entry for entry in self.entries if entry.id in ids], now)
        self.entries = tuple(entry for entry in self.entries if entry.id not in ids)
        self._keep_allowed(self.base)

    def _remember(self, ended: list[Entry], now: float) -> None:
        begun = (replace(it, end=min(it.end, now)) for it in ended if it.start < now)
        self.past = (*self.past, *(it for it in begun if absences_of(self._own, [it])))[-_MOST:]

    @property
    def absences(self) -> Absences:
        return absences_of(self._own, (*self.past, *self.entries))

    def _keep(self, base: Site, entries: list[Entry]) -> None:
        site, holds = with_settings(base, self._own, entries), holds_of(base, self._own, entries)
        self.base, self.site, self.entries, self._holds = base, site, tuple(entries), holds

    def priced(self, costs: Mapping[str, float]) -> None:
        self.entries = tuple(replace(it, cost=costs.get(it.id, it.cost)) for it in self.entries)

    def ended(self, now: float) -> set[str]:
        return {entry.id for entry in self.entries if entry.end <= now}

    def commands(self, now: float, outage: bool) -> dict[str, Command]:
        return {name: hold.command for name, hold in in_force(self._holds, now, outage).items()}

    def next_change(self, now: float) -> float:
        times = [time for it in self._holds for time in (it.start, it.end)] + [it.end for it in self.entries]
        return min((time for time in times if time > now), default=inf)

    def statuses(self) -> list[OverrideStatus]:
        return [
            OverrideStatus(
                it.id, it.device, it.action, offer.label, it.start, it.end, it.soc, it.cost, _outlasts_the_grid(offer)
            )
            for it in self.entries
            if (offer := self._offered.get(it.device, {}).get(it.action))
        ]
