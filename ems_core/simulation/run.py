"""A finished replay, and the files that it is written to."""

import csv
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ems_core.contracts.billing.demand import demand_kw
from ems_core.contracts.billing.meter import DEMAND_WINDOW
from ems_core.contracts.billing.prices import Usage
from ems_core.contracts.command import State
from ems_core.contracts.results import Service
from ems_core.contracts.site import Site
from ems_core.series.timeline import Array, Timeline

SUMMARY_FORMAT = 1
_WHOLE_MONTHS = 0.98  # a change of the clocks, or a few missing hours, leave a month whole


def spreadsheet_text(text: str) -> str:
    """Text for a CSV cell, which a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@", "＝", "＋", "－", "＠")) else text


def share_of_months(timeline: Timeline) -> float:
    """The mean share that it covers of each calendar month that it touches."""
    months, counts = np.unique(timeline.months, return_counts=True)
    days = (months + 1).astype("datetime64[M]").astype("datetime64[D]") - months.astype("datetime64[M]")
    share = float(np.mean(counts * timeline.hours / 24 / days.astype(float)))
    return 1.0 if share > _WHOLE_MONTHS else share


@dataclass(frozen=True)
class Run:
    """A finished replay, as `simulate` gives it."""

    site: Site
    """The site that was replayed."""
    forecasts: str
    """The `forecasts` that it was replayed with, such as `auto`."""
    usage: Usage
    """What the meters saw."""
    columns: Mapping[str, Array]
    """By `DEVICE.QUANTITY`."""
    cost: Mapping[str, float]
    """`total` and its parts."""
    consumed_kwh: float
    """The electricity that the site consumed, which leaves out storing and exporting."""
    generated_kwh: float
    """The solar output."""
    figures: Mapping[str, Mapping[str, float]]
    """What devices, by name, and the `controller` report of their own."""
    forecast_errors: Mapping[str, Mapping[str, float]]
    """The scores of the forecasts, by series."""
    warnings: list[str]
    """What went wrong, with repeats folded into one."""
    stored: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """By device that holds energy: `start_kwh`, `end_kwh`, the terminal value `per_kwh`, and the `value` gained."""
    service: Service = field(default_factory=Service)
    """How far the devices fell short."""
    states: Mapping[str, State] = field(default_factory=dict)
    """Each device's state at the end."""

    @property
    def net_cost(self) -> float:
        """The bill, less the value of the energy that the stores gained. Runs are compared by this."""
        return self.cost["total"] - sum(store["value"] for store in self.stored.values())

    @property
    def timeline(self) -> Timeline:
        """The steps of the run."""
        return self.usage.outlook.timeline

    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        timeline, usage = self.timeline, self.usage
        exported = float(usage.export_kw.sum()) * timeline.hours
        own_use = (self.generated_kwh - exported) / self.consumed_kwh if self.consumed_kwh > 0 else 0.0
        demands = self.site.tariff.demands
        interval = min((demand.seconds for demand in demands), default=DEMAND_WINDOW)
        return {
            "version": SUMMARY_FORMAT,
            "site": self.site.name,
            "currency": self.site.currency,
            "controller": self.site.controller.kind,
            "forecasts": self.forecasts,
            "period": {"start": timeline.moment().isoformat(), "end": timeline.moment(timeline.steps).isoformat()},
            "share_of_months": share_of_months(timeline),
            "cost": dict(self.cost),
            "net_cost": self.net_cost,
            "stored": self.stored,
            "service": self.service.as_json(),
            "import_kwh": float(usage.import_kw.sum()) * timeline.hours,
            "export_kwh": exported,
            "peak_import_kw": float(demand_kw(timeline, usage.import_kw, interval).max()),
            "billed_demand_kw": [
                it._most_billed_kw(timeline, usage.import_kw, usage.outlook.country) for it in demands
            ],
            "self_sufficiency": min(max(own_use, 0.0), 1.0),
            "figures": self.figures,
            "forecast_errors": self.forecast_errors,
            "warnings": self.warnings,
        }

    def write(self, folder: Path, extra: Mapping[str, Any] | None = None) -> None:
        """Write `steps.csv` and `summary.json`, the latter with any `extra` keys."""
        folder.mkdir(parents=True, exist_ok=True)
        table = np.column_stack([*self.columns.values(), np.zeros(self.timeline.steps)])[:, :-1].round(6) + 0.0
        encoding = "utf-8" if "".join(self.columns).isascii() else "utf-8-sig"  # Excel needs the mark
        with (folder / "steps.csv").open("w", newline="", encoding=encoding) as file:
            writer = csv.writer(file)
            writer.writerow(["time", *map(spreadsheet_text, self.columns)])
            for index, row in enumerate(table):
                cells = ("" if value != value else f"{value:.6f}".rstrip("0").rstrip(".") for value in row.tolist())
                writer.writerow([self.timeline.moment(index).isoformat(), *cells])
        summary = json.dumps({**self.summary(), **(extra or {})}, indent=2, ensure_ascii=False)
        (folder / "summary.json").write_text(summary + "\n", encoding="utf-8")
