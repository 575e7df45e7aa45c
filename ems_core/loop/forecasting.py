"""Builds outlooks from the record, showing each forecaster only what was known."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ems_core.contracts.forecaster import Evidence, Forecaster
from ems_core.contracts.outlook import Outlook
from ems_core.contracts.returns import described, wrong_return
from ems_core.contracts.site import Site
from ems_core.errors import EmsError, InputError
from ems_core.loop.absences import Absences, at_home, lowered
from ems_core.series.record import Record
from ems_core.series.timeline import Array, Timeline
from ems_core.settings import Role

SCENARIOS = 40
_NEVER_NEGATIVE = ("load", "heat", "solar", "irradiance")


def true_outlook(site: Site, record: Record, timeline: Timeline) -> Outlook:
    """What really happened, for physics, bills and hindsight."""
    truth = partial(record.truth, timeline=timeline)
    return Outlook(
        timeline,
        site.holiday_country,
        lambda name: truth(name)[None],
        record.truth,
        _mean_of=lambda name: truth(name).copy(),
    )


def _usable_forecast(forecaster: Forecaster, evidence: Evidence) -> Array:
    """Checked here and not on the method, because one forecaster may ask another and then fill the gaps."""
    given, steps = forecaster.forecast(evidence), evidence.horizon.steps
    try:
        rows = np.atleast_2d(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        rows = np.empty((0, 0))
    if given is None or rows.shape not in ((1, steps), (evidence.count, steps)):
        what = described(given)
        cure = f"Return numbers shaped (1, {steps}) or ({evidence.count}, {steps}): scenarios, then steps."
    elif gaps := int((~np.isfinite(rows)).any(axis=0).sum()):
        what = f"NaN or infinity in {gaps} of {steps} steps"
        cure = "Give a number for every step, also where `evidence.values` has gaps or is all NaN."
    else:
        return rows
    raise wrong_return(forecaster, "forecast", f"{what} for the series '{evidence.name}'", cure)


@dataclass(frozen=True)
class _Issue:
    at: float
    timeline: Timeline
    scenarios: dict[str, Array] = field(default_factory=dict)
    means: dict[str, Array] = field(default_factory=dict)


class Forecasts:
    """`mode` is `auto`, or the type of a forecaster, such as `perfect`, to use for every series that it suits."""

    def __init__(self, site: Site, record: Record, mode: str = "auto") -> None:
        self._site, self.record, self._mode = site, record, mode
        self._memory: dict[str, dict[str, Any]] = defaultdict(dict)
        self._chosen: dict[str, Forecaster] = {}
        self._issue: _Issue | None = None
        self._absences: Absences = {}
        if mode != "auto":
            try:
                site.registry.find("forecasters", mode)
            except EmsError as error:
                raise InputError(str(error), key="--forecasts") from None

    def expect(self, absences: Absences) -> None:
        """Forecast round these from now on."""
        if absences != self._absences:
            self._absences, self._issue = absences, None

    def outlook(self, timeline: Timeline, now: float | None = None) -> Outlook:
        """The horizon as known at `now`, by default its start. A series is forecast when first asked for."""
        moment = timeline.start if now is None else now
        issue = self._issue
        if issue is None or not self._stands(issue, timeline, moment):
            spare = max(round(self._site.forecast_interval / timeline.step) - 1, 0)
            issue = self._issue = _Issue(moment, timeline.part(0, timeline.steps + spare))
        first, yardsticks = issue.timeline.index(timeline.start), dict[str, Array]()
        steps = slice(first, first + timeline.steps)

        def scenarios(name: str) -> Array:
            if self._forecaster(name).sees_truth:  # a yardstick's errors depend on the lead time
                if name not in yardsticks:
                    yardsticks[name] = self._scenarios(name, timeline, moment)
                return yardsticks[name]
            if name not in issue.scenarios:
                rows = self._scenarios(name, issue.timeline, issue.at)
                issue.means[name], issue.scenarios[name] = rows.sum(axis=0) / len(rows), rows
            return issue.scenarios[name][:, steps]

        def mean(name: str) -> Array:
            rows = scenarios(name)
            return issue.means[name][steps].copy() if name in issue.means else rows.mean(axis=0)

        def known(name: str, part: Timeline) -> Array:
            return self.record.known(name, part, moment)

        return Outlook(timeline, self._site.holiday_country, scenarios, known, issued_at=issue.at, _mean_of=mean)

    def _stands(self, issue: _Issue, timeline: Timeline, now: float) -> bool:
        """Forecasts are reused until the next interval begins, or something new is published."""
        interval = self._site.forecast_interval
        if now < issue.at or now // interval != issue.at // interval or timeline.end > issue.timeline.end:
            return False
        if now == issue.at and timeline.start == issue.timeline.start:
            return False  # asked again at once: the record may have been written to
        ahead = timeline.part(0, timeline.index(issue.timeline.end))
        return not any(self.record.learnt_between(name, ahead, issue.at, now) for name in self.record.values)

    def _forecaster(self, name: str) -> Forecaster:
        if name not in self._chosen:
            role, source = self._site.roles.get(name), self._site.series.get(name)
            classes = self._site.registry.classes("forecasters")
            forced = classes.get(self._mode)
            own = source.forecaster if source else None
            if forced and (not forced.suits or role in forced.suits):
                self._chosen[name] = own if own and isinstance(own, forced) else forced()
            elif own:
                self._chosen[name] = own
            else:
                defaults = [cls for wanted in (role, None) for cls in classes.values() if wanted in cls.default_for]
                if not defaults:
                    raise InputError("no forecaster is installed", key=f"series.{name}", cure="See `ems plugins`.")
                self._chosen[name] = defaults[0]()
        return self._chosen[name]

    def _related(self, role: Role, asking: str, timeline: Timeline, now: float) -> Array | None:
        site, record = self._site, self.record
        names = [name for name, its in site.roles.items() if its == role and name != asking]
        if role == "temperature":  # it helps to forecast load even if no device uses it
            stand_ins = {source.forecast for source in site.series.values()}
            names += [name for name, unit in record.units.items() if unit == "°C" and name not in {asking, *stand_ins}]
        if not names:
            return None
        values, outside = record.known(names[0], timeline, now), site.series[names[0]].forecast
        return np.where(np.isnan(values), record.known(outside, timeline, now), values) if outside else values

    def _scenarios(self, name: str, horizon: Timeline, now: float) -> Array:
        site, record = self._site, self.record
        ahead = record.known(name, horizon, now)
        known = np.isfinite(ahead)
        if known.all():
            return ahead[None]

        behind = min(max(record.timeline.index(horizon.start), 0), site.history_steps)
        timeline = horizon.part(-behind, behind + horizon.steps)

        forecaster, source, role = self._forecaster(name), site.series.get(name), site.roles.get(name)
        evidence = Evidence(
            name=name,
            role=role,
            timeline=timeline,
            now=behind,
            values=record.known(name, timeline, now),
            outside=record.known(source.forecast, timeline, now) if source and source.forecast else None,
            related=lambda wanted: self._related(wanted, name, timeline, now),
            count=SCENARIOS,
            country=site.holiday_country,
            latitude=site.latitude,
            longitude=site.longitude,
            memory=self._memory[name],
            truth=record.truth(name, horizon) if forecaster.sees_truth else None,
        )
        if spans := self._absences.get(name):
            rows = lowered(_usable_forecast(forecaster, at_home(evidence, spans)), evidence, spans)
        else:
            rows = _usable_forecast(forecaster, evidence)
        return np.where(known, ahead, np.maximum(rows, 0) if role in _NEVER_NEGATIVE else rows)


class SharedForecasts(Forecasts):
    """For replays that go through one record in step with each other. Each moment's outlook is made for the first."""

    _last: tuple[tuple[Timeline, float | None], Outlook] | None = None

    def outlook(self, timeline: Timeline, now: float | None = None) -> Outlook:
        if self._last is None or self._last[0] != (timeline, now):
            self._last = (timeline, now), super().outlook(timeline, now)
        return self._last[1]

    def serves(self, site: Site, record: Record, mode: str) -> bool:
        """Whether forecasts of its own would be the same as these."""
        return record is self.record and mode == self._mode and _forecast_terms(site) == _forecast_terms(self._site)


def _forecast_terms(site: Site) -> object:
    """All that a site's forecasts depend on. One that plans with hindsight skips some, so it is like no other."""
    if site.controller.hindsight or (site.outage_controller and site.outage_controller.hindsight):
        return object()
    series = {name: (source.forecast, source.forecaster) for name, source in site.series.items()}
    times = site.timeline(), site.horizon_steps, site.forecast_interval
    return list(site.roles.items()), series, times, site.holiday_country, site.latitude, site.longitude, site.registry
