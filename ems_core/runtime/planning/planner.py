"""One plan by the simulator's own engine, requested and returned as plain data."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ems_core.contracts.billing.meter import Meter
from ems_core.contracts.command import Command, State
from ems_core.contracts.results import Stock
from ems_core.contracts.site import Site
from ems_core.languages import LANGUAGES
from ems_core.loop.absences import Absences
from ems_core.loop.engine import Engine
from ems_core.loop.preview import Preview
from ems_core.report.course import plan_course
from ems_core.report.figures import plan_figure
from ems_core.report.overview import overview
from ems_core.runtime.history.diary import planned_rows
from ems_core.runtime.overrides.entry import Entry
from ems_core.runtime.planning.endurance import Endurance, endurance
from ems_core.runtime.planning.overridden import Overridden, net_cost, shown
from ems_core.runtime.status import LivePlan
from ems_core.series.record import Record
from ems_core.series.timeline import Array, Timeline
from ems_core.text import Notice, Text

_EXPECTED = Text("expected under the present plan: {what}")


@dataclass(frozen=True)
class PlanRequest:
    now: float
    record: Record
    states: Mapping[str, State]
    meter: Meter
    grid_down: bool
    closes_at: float | None
    overrides: tuple[Entry, ...] = ()
    twin: tuple[Mapping[str, State], Meter] | None = None
    """While the site is only observed, the states and the meter of a twin that is controlled."""
    absences: Absences = field(default_factory=dict)


@dataclass(frozen=True)
class PlanResult:
    timeline: Timeline
    commands: list[Mapping[str, Command]]
    """For each step. The first is the decision; the rest stand in while no new plan can be had."""
    quantities: list[Mapping[str, Mapping[str, float]]]
    """For each step, by device."""
    expected: Mapping[str, Array]
    """The forecast of each series."""
    notices: list[Notice]
    grid_down: bool
    opening: Mapping[str, State] | None
    """The states that a cyclic replay starts from."""
    plan: LivePlan
    diary: list[str]
    """Each step as the diary keeps it."""
    stocks: Mapping[str, Stock]
    """By device that holds energy, at the prices of the horizon."""
    override_ids: frozenset[str]
    override_costs: Mapping[str, float]
    """By id, for those that had none."""
    twin_commands: Mapping[str, Command] | None
    endurance: Endurance | None

    def index(self, now: float) -> int | None:
        index = self.timeline.index(now)
        return index if 0 <= index < self.timeline.steps else None


class Planner:
    """Keeps the engine, and with it the compiled model, from one plan to the next."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._engine: Engine | None = None
        self._lines: tuple[Engine, Overridden, Overridden] | None = None
        self._seen: Record | None = None

    def _dated(self, record: Record, now: float) -> dict[str, Array]:
        """When each value became known to us: one that came late is news, whenever it was published."""
        known_at, seen = dict(record.known_at), self._seen
        for name in record.values if seen and seen is not record else ():
            assert seen
            values = record.known(name, record.timeline, now)
            late = np.isfinite(values) & (values != seen.known(name, record.timeline, now))
            known_at[name] = np.where(late & (record.timeline.times + record.timeline.step > now), now, known_at[name])
        return known_at

    def _history_came(self, record: Record, now: float) -> bool:
        """Whether most of some series' past is new to us, as when its link was down at the start."""
        seen, past = self._seen, record.timeline.part(0, max(record.timeline.index(now), 1))
        if seen is None or seen is record:
            return False
        counts = ([np.isfinite(each.known(name, past, now)).sum() for each in (seen, record)] for name in record.values)
        return any(after > 2 * before for before, after in counts)

    def plan(self, request: PlanRequest) -> PlanResult:
        site, record = self._site, request.record
        if self._history_came(record, request.now):  # forecasts, and what the forecasters have learnt, outlive a step
            self._engine = None
        dated = copy.copy(record)
        dated.known_at = self._dated(record, request.now)
        source = self._engine = self._engine or Engine(site, dated, closes_at=request.closes_at)
        source.use(dated)
        source.expect(request.absences)
        self._seen = record
        if self._lines is None or self._lines[0] is not source:
            self._lines = source, Overridden(source), Overridden(source)
        _, own, twins = self._lines
        now, entries, outage = request.now, request.overrides, request.grid_down
        decision = own.decide(entries, request.states, request.meter, now, outage)
        ahead = shown(decision)
        # The devices word these as things that happen, which among the alerts would read as happening now.
        foreseen = [replace(it, text=_EXPECTED(what=it.text)) for it in ahead.notices[len(decision.notices) :]]
        situation, engine = ahead.situation, own.engine
        twin = request.twin and twins.decide(entries, *request.twin, now, outage).commands
        documents = {language: ahead.as_json(language) for language in LANGUAGES}
        course = plan_course(ahead)
        figures = {language: plan_figure(ahead, course, language) for language in LANGUAGES}
        overviews = {language: overview(course, language) for language in LANGUAGES}
        return PlanResult(
            timeline=situation.timeline,
            commands=[step.commands for step in ahead.steps],
            quantities=[{name: each.quantities for name, each in step.outcomes.items()} for step in ahead.steps],
            expected={name: situation.outlook[name].copy() for name in site.roles},
            notices=[*decision.notices, *foreseen],
            grid_down=request.grid_down,
            opening=engine.states if engine.states != request.states else None,
            plan=LivePlan(request.now, documents["en"]["expected_cost"], documents, figures, overviews),
            diary=planned_rows(course),
            stocks={
                name: stock for name, it in site.devices.items() if site.has_grid and (stock := it.stock(situation))
            },
            override_ids=frozenset(entry.id for entry in entries),
            override_costs={} if outage else _costs(source, request, ahead),  # with no grid, everything is free
            twin_commands=twin,
            endurance=endurance(ahead, now, is_followed=request.twin is None),
        )


def _costs(source: Engine, request: PlanRequest, ahead: Preview) -> dict[str, float]:
    """What each override that a plan reaches for the first time adds to it."""
    costs = {}
    for entry in request.overrides:
        if entry.cost is None and entry.start < request.now + source.site.horizon / 2:
            others = [each for each in request.overrides if each is not entry]
            without = Overridden(source).decide(others, request.states, request.meter, request.now, request.grid_down)
            costs[entry.id] = net_cost(ahead) - net_cost(shown(without))
    return costs
