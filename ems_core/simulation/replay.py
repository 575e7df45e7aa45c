"""Replays a site's period through the one loop, with the devices' physics at the far end."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ems_core.contracts.billing.meter import Meter
from ems_core.contracts.billing.prices import Usage
from ems_core.contracts.command import State
from ems_core.contracts.controller import Policy
from ems_core.contracts.results import Service
from ems_core.contracts.returns import checked
from ems_core.contracts.site import Site
from ems_core.contracts.situation import Situation
from ems_core.loop.engine import Engine
from ems_core.loop.forecasting import Forecasts, SharedForecasts, true_outlook
from ems_core.series.record import Record
from ems_core.series.timeline import Array
from ems_core.simulation.run import Run
from ems_core.simulation.scoring import ForecastScores
from ems_core.simulation.switching import switched
from ems_core.site.series import load_record, require_complete
from ems_core.text import NoticeLog


def simulate(
    site: Site,
    record: Record | None = None,
    *,
    forecasts: str = "auto",
    progress: Callable[[], None] | None = None,
    states: Mapping[str, State] | None = None,
    open_ended: bool = False,
) -> Run:
    """Replay the period. Pass a `record` from `load_record` to read the series once for many runs.

    `progress` is called after each step. `states` replace keys of the devices' initial states. If `open_ended`, the
    controller is not told when the period ends, so that it leaves the stores as a live site would have them.
    """
    record = record or load_record(site)
    replay = _Replay(site, record, forecasts, Forecasts(site, record, forecasts), states, open_ended)
    for index in range(replay.timeline.steps):
        replay.step(index)
        if progress:
            progress()
    return replay.finished()


def simulate_together(
    replays: Sequence[tuple[Site, Record, str]], progress: Callable[[float], None] | None = None
) -> list[Run]:
    """What `simulate` gives for each site, record and choice of forecasts, in less time.

    Replays of one record that use the same series advance in step, so that each forecast is made once and none is kept.
    `progress` is told the share of the work that is done.
    """
    groups: dict[SharedForecasts, list[int]] = {}
    for number, replay in enumerate(replays):
        forecasts = next((each for each in groups if each.serves(*replay)), None) or SharedForecasts(*replay)
        groups.setdefault(forecasts, []).append(number)

    runs: dict[int, Run] = {}
    for forecasts, numbers in groups.items():
        running = [_Replay(*replays[number], forecasts) for number in numbers]
        steps = running[0].timeline.steps
        for index in range(steps):
            for each in running:
                each.step(index)
            if progress:
                progress((len(runs) + len(numbers) * (index + 1) / steps) / len(replays))
        runs.update(zip(numbers, [each.finished() for each in running], strict=True))
    return [runs[number] for number in range(len(replays))]


class _Replay:
    """One site's way through its period, and the accounts so far."""

    def __init__(
        self,
        site: Site,
        record: Record,
        mode: str,
        forecasts: Forecasts,
        states: Mapping[str, State] | None = None,
        open_ended: bool = False,
    ) -> None:
        self.timeline = timeline = site.timeline()
        require_complete(site, record, timeline)
        closes_at = None if open_ended and not site.controller.hindsight else timeline.end
        self._site, self._record, self._mode = site, record, mode
        self._engine = engine = Engine(site, record, forecasts, closes_at)
        engine.states = {name: {**own, **(states or {}).get(name, {})} for name, own in engine.states.items()}
        self._opening = engine.states
        self._service, self._log, self._scores = Service(), NoticeLog(site.zone), ForecastScores(site, record)
        forced = site.registry.classes("forecasters").get(mode)
        sees_all = site.controller.hindsight or (forced and "truth" in forced.stands_for)
        self._scored = site.controller.plans and not sees_all
        self._columns: dict[tuple[str, str], Array] = defaultdict(lambda: np.full(timeline.steps, np.nan))
        self._flows = np.zeros((timeline.steps, 5))
        self._own_costs, self._controller_figures = 0.0, dict[str, float]()

    def step(self, index: int) -> None:
        site, engine, now = self._site, self._engine, self.timeline.start + index * self.timeline.step
        decision = engine.decide(now)
        before, step = engine.states, engine.act(decision)
        if not decision.situation.whole_period:  # hindsight is a bound: it may spread a load evenly over a step
            step = switched(site, before, step)
        if not index:
            self._opening = before  # a cyclic run has chosen its own
        engine.commit(step)

        tick = step.tick
        self._flows[index] = tick.import_kw, tick.export_kw, tick.gas.drawn_kw, tick.electricity.drawn_kw, tick.solar_kw
        for name, outcome in step.outcomes.items():
            self._own_costs += outcome.cost
            self._service.add(name, site.devices[name].service(before[name], outcome, tick))
            for quantity, value in outcome.quantities.items():
                self._columns[name, quantity][index] = value
        plans_period = decision.situation.whole_period and not index
        for notice in (*decision.notices, *tick.notices):
            if notice.at is None or notice.at < self.timeline.end:
                self._log.add(notice, now, of_period=plans_period and notice in decision.notices)
        in_charge = site.controller_when(decision.situation.islanded)
        self._controller_figures |= checked(in_charge, Policy.figures, decision.policy.figures())
        if self._scored:
            self._scores.add(decision.situation.outlook)

    def finished(self) -> Run:
        site, timeline, closing, flows = self._site, self.timeline, self._engine.states, self._flows.T.copy()
        usage = Usage(true_outlook(site, self._record, timeline), *flows[:3])
        parts = site.tariff.bill(usage) | {"devices": self._own_costs}
        figures = {name: dict(device.figures(closing[name])) for name, device in site.devices.items()}
        return Run(
            site=site,
            forecasts=self._mode,
            usage=usage,
            columns={f"{name}.{quantity}": values for (name, quantity), values in self._columns.items()},
            cost={"total": sum(parts.values()), **parts},
            consumed_kwh=float(flows[3].sum()) * timeline.hours,
            generated_kwh=float(flows[4].sum()) * timeline.hours,
            figures={name: own for name, own in (figures | {"controller": self._controller_figures}).items() if own},
            forecast_errors=self._scores.results(),
            warnings=[*self._record.warnings, *(notice.render() for notice in self._log.folded())],
            stored=_stored(Situation(site, usage.outlook, self._opening, Meter(), whole_period=True), closing),
            service=self._service,
            states=closing,
        )


def _stored(period: Situation, closing: Mapping[str, State]) -> dict[str, dict[str, float]]:
    stored = {}
    for name, device in period.site.devices.items():
        if stock := device.stock(period):
            start, end = stock.kwh(period.states[name]), stock.kwh(closing[name])
            per_kwh = stock.per_kwh(period.timeline) if period.site.has_grid else 0.0
            stored[name] = {"start_kwh": start, "end_kwh": end, "per_kwh": per_kwh, "value": (end - start) * per_kwh}
    return stored
