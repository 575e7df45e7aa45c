"""Replays in a sweep, each boiled down to a year's figures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ems_core import Record, Run, Service, Site, Timeline, Workspace, simulate_together

YEAR_DAYS = 365


@dataclass(frozen=True)
class Replay:
    site: Site
    forecasts: str = "auto"
    record: int = 0
    """Which of the sweep's shared records it runs on."""


@dataclass(frozen=True)
class Year:
    bill: float
    peak_kw: float
    """The highest import over a metering interval, at any hour."""
    billed_kw: tuple[float, ...]
    """The highest demand that each of the tariff's charges bills."""
    highest_step_kw: float
    self_sufficiency: float
    warnings: tuple[str, ...]
    stored_value: float
    """Of the energy that the stores gained."""
    service: Service
    """Over the period as it was replayed."""

    @property
    def net_cost(self) -> float:
        return self.bill - self.stored_value


def days_of(timeline: Timeline) -> float:
    return timeline.steps * timeline.hours / 24


def replay_years(workspace: Workspace[list[Record]], replays: Sequence[Replay]) -> list[Year]:
    together = [(replay.site, workspace.shared[replay.record], replay.forecasts) for replay in replays]
    return [year_of(run) for run in simulate_together(together, workspace.progress)]


def year_of(run: Run) -> Year:
    """Energy is scaled to a year by days. Fees for a whole month, such as a demand charge, are scaled by months."""
    summary, days = run.summary(), days_of(run.timeline)
    monthly = sum(run.cost.get(part, 0.0) for part in run.site.tariff.monthly_parts)
    years = 1.0 if round(days) in (YEAR_DAYS, YEAR_DAYS + 1) else days / YEAR_DAYS
    return Year(
        bill=(run.cost["total"] - monthly) / years + monthly * 12 / len(np.unique(run.timeline.months)),
        peak_kw=summary["peak_import_kw"],
        billed_kw=tuple(summary["billed_demand_kw"]),
        highest_step_kw=float(run.usage.import_kw.max()),
        self_sufficiency=summary["self_sufficiency"],
        warnings=tuple(run.warnings),
        stored_value=(run.cost["total"] - run.net_cost) / years,
        service=run.service,
    )
