"""`ems availability`."""

from datetime import datetime
from itertools import product
from pathlib import Path
from typing import Annotated

import typer

from ems_core import (
    ForecastsOption,
    InputError,
    SchedulerOption,
    SetOption,
    SiteArgument,
    Subcommand,
    WorkersOption,
    suggest,
    tell,
    warn,
)


def _numbers(text: str, option: str, low: float, high: float, whole: bool = False) -> list[float]:
    try:
        numbers = sorted({float(part) for part in text.replace(",", " ").split()})
    except ValueError:
        numbers = [low - 1]
    if not all(low <= number <= high and not (whole and number % 1) for number in numbers):
        kind = "whole numbers" if whole else "numbers"
        raise InputError(f"'{text}' cannot be used", key=option, cure=f"List {kind} from {low:g} to {high:g}.")
    return numbers


def _start(text: str | None) -> datetime | None:
    try:
        start = datetime.fromisoformat(text) if text else None
    except ValueError:
        start = datetime.min
    if start and not 1971 <= start.year <= 2200:
        raise InputError(f"'{text}' is not a usable time", key="--start", cure="Write it as 2026-04-01T08:30.")
    return start


class AssessAvailability(Subcommand):
    kind = "availability"

    @staticmethod
    def run(
        site_file: SiteArgument,
        out: Annotated[
            Path | None, typer.Option(metavar="DIR", help="Write availability.json and report.html here.")
        ] = None,
        start: Annotated[
            str | None,
            typer.Option(metavar="TIME", help="When the grid fails; by default the first outage, or period."),
        ] = None,
        hours: Annotated[float | None, typer.Option(min=0.01, max=336, help="How long the outage lasts.")] = None,
        days: Annotated[int, typer.Option(min=1, max=1100, help="Try the sun of so many days, up to the outage.")] = 30,
        load: Annotated[
            str | None, typer.Option(metavar="NAME", help="The load of the table; by default the first in rank.")
        ] = None,
        alphas: Annotated[
            str, typer.Option(metavar="LIST", help="The table's promises; '' leaves the table out.")
        ] = "0.3,0.4,0.5,0.6,0.7,0.8,0.9,1",
        horizons: Annotated[str, typer.Option(metavar="LIST", help="The table's horizons, in steps.")] = "3,6,9,12",
        forecasts: ForecastsOption = "perfect",
        workers: WorkersOption = None,
        scheduler: SchedulerOption = None,
        overrides: SetOption = None,
        lead_in: Annotated[
            float,
            typer.Option(
                min=0, max=60, metavar="DAYS", help="Replay so long before the outage; 0 starts from the file's charge."
            ),
        ] = 2.0,
    ) -> None:
        """Find for how many hours of an outage a site serves its loads, and the availability that it can promise."""
        from ems_core import load_site
        from ems_plugins.ev_v2g import assessment, findings
        from ems_plugins.ev_v2g.availability import ranked_loads
        from ems_plugins.ev_v2g.lead_in import LeadIn

        promises, steps = _numbers(alphas, "--alphas", 0, 1), _numbers(horizons, "--horizons", 1, 1000, whole=True)
        site, begins = load_site(site_file, overrides or ()), _start(start)
        if begins and begins.tzinfo is None:
            begins = begins.replace(tzinfo=site.zone)
        usual, site = site, assessment.islanded(site, begins, hours and hours * 3600)
        before = LeadIn(usual, site.timeline().start, lead_in)
        loads = ranked_loads(site)
        if load is not None and load not in loads:
            raise InputError(f"no intermittent load is named '{load}'", key="--load", cure=suggest(load, loads))
        if forecasts != "auto" and forecasts not in (known := site.registry.classes("forecasters")):
            raise InputError(f"'{forecasts}' is unknown", key="--forecasts", cure=suggest(forecasts, ["auto", *known]))
        if out:
            out.mkdir(parents=True, exist_ok=True)  # fail before the long part

        grid = list(product(promises, map(int, steps)))
        found = findings.gather(
            site, before, days, load or next(iter(loads), None), grid, forecasts, scheduler, workers
        )
        for warning in found.warnings:
            warn(warning)
        found.print()
        if out:
            found.write(out)
            tell(f"Report: {out / 'report.html'}")
