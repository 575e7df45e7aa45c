"""Plans one horizon from the devices' initial states."""

import time
from dataclasses import replace
from datetime import datetime

import numpy as np

from ems_core.contracts.site import Site
from ems_core.errors import InputError
from ems_core.loop.engine import Engine
from ems_core.loop.preview import Preview, preview
from ems_core.series.record import Record
from ems_core.series.timeline import DAY, Timeline
from ems_core.settings import moment_from
from ems_core.site.series import load_record, require_complete
from ems_core.text import Notice, Text

_NO_PAST = Text(
    "the plan starts where the data does, so its forecasts have no past to go by. "
    "Give `--at` a time a week or more into the data, or add `--forecasts perfect`"
)


def plan(site: Site, at: datetime | str | None = None, *, forecasts: str = "auto") -> Preview:
    """The plan for one horizon from the devices' initial states, as `ems plan` shows it.

    `at` is a time, in the site's zone unless it has an offset, or `now`. By default it is the start of the site's
    period, or now if there is none.
    """
    now, hindsight = _moment(at, site), site.controller.hindsight
    timeline = site.timeline(now, now + 1).part(0, site.horizon_steps)
    if hindsight and site.period and site.period.holds(now):
        timeline = site.timeline(now, min(timeline.end, site.period.end.timestamp()))
    record = load_record(site, timeline)
    if hindsight:
        require_complete(site, record, timeline)
    notices = [Notice(Text(warning)) for warning in (*record.warnings, *_far_from_data(site, record, timeline))]
    ahead = preview(Engine(site, record, forecasts, timeline.end if hindsight else None).decide(now))
    cure = [Notice(_NO_PAST)] if forecasts == "auto" and not hindsight and _lacks_a_past(ahead, record) else []
    return replace(ahead, notices=notices + ahead.notices + cure)


def _lacks_a_past(ahead: Preview, record: Record) -> bool:
    """Whether a series that has to be forecast begins only after the plan does."""
    outlook, timeline = ahead.situation.outlook, ahead.situation.timeline
    past = outlook.past(DAY // timeline.step)
    return any(
        not (past.known(name).any() or outlook.known(name).any()) and np.isfinite(record.truth(name, timeline)).any()
        for name in ahead.situation.site.roles
    )


def _moment(at: datetime | str | None, site: Site) -> float:
    if at is None and site.period:
        return site.period.start.timestamp()
    if at is None or at == "now":
        return time.time()
    try:
        return moment_from(at, site.zone).timestamp()
    except ValueError as error:
        raise InputError(str(error), key="--at") from None


def _far_from_data(site: Site, record: Record, timeline: Timeline) -> list[str]:
    """A warning for each series with no value within a horizon. One with no value at all is an error."""
    warnings = []
    for name in site.roles:
        if np.isnan(record.truth(name, timeline.part(-site.horizon_steps, 2 * site.horizon_steps))).all():
            problem = f"has no value near {timeline.moment():%Y-%m-%d %H:%M}"
            if np.isnan(record.values[name]).all():
                raise site.error(f"series.{name}", problem, "Give `--at` a time that the data covers.")
            warnings.append(f"data for {name}: {problem}; it is estimated from older values")
    return warnings
