"""`ems study building`."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from ems_core import InputError, SchedulerOption, SetOption, Subcommand, Text, WorkersOption, suggest, tell, warn
from ems_plugins.building_bess.sizing.command import numbers

_CAVEAT = (
    "Savings are against self_consumption, or in sizing against no battery. Published figures are from Matsunami "
    "(University of Tokyo, 2023), for another building: compare the trends, not the digits."
)


class StudyBuilding(Subcommand):
    kind = "study building"
    group_help = "Repeat a published study."

    @staticmethod
    def run(
        flat_file: Annotated[Path, typer.Argument(metavar="FLAT", help="The building on a flat tariff.")],
        spot_file: Annotated[Path, typer.Argument(metavar="SPOT", help="The same on a market tariff.")],
        horizons: Annotated[str, typer.Option(metavar="LIST", help="In hours.")] = "12,24,72",
        capacity: Annotated[str, typer.Option(metavar="LIST", help="In kWh, for sizing.")] = "200,500,800,1500",
        only: Annotated[
            list[str] | None,
            typer.Option(metavar="PART", help="controllers, contracts, or flat- or spot- and horizons or sizing."),
        ] = None,
        out: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the tables as a page.")] = None,
        scheduler: SchedulerOption = None,
        workers: WorkersOption = None,
        overrides: SetOption = None,
    ) -> None:
        """Repeat the building-battery study: controllers, horizons, forecast errors, contract power and sizing."""
        from ems_core import Report, Sweep, load_record, load_site, print_table
        from ems_plugins.building_bess.study import FLAT, SPOT, Findings, Study
        from ems_plugins.building_bess.yearly import YEAR_DAYS, days_of

        sites = [load_site(file, overrides or ()) for file in (flat_file, spot_file)]
        for site, kind in zip(sites, ("flat", "market"), strict=True):
            if site.tariff.kind != kind or site.currency != "JPY" or not site.tariff.demand:
                problem = f"the study needs a `{kind}` tariff here, in JPY and with a demand charge"
                raise site.error("tariff", problem, "Give the flat site first, then the spot one.")
        hours, capacities = (
            [max(round(it), 1) for it in sorted(numbers(horizons, "--horizons"))],
            numbers(capacity, "--capacity"),
        )
        records = [load_record(site.changed({"horizon": f"{max([72, *hours])}h"})) for site in sites]
        if any(round(days_of(site.timeline())) < YEAR_DAYS for site in sites):
            warn("the period is shorter than a year; yearly figures are scaled up from it")

        report = Report(Text("The building-battery study"), _CAVEAT)
        with Sweep(records, scheduler=scheduler, workers=workers) as sweep:
            study = Study(sites[0], sites[1], sweep)
            parts: dict[str, Callable[[], Findings]] = {
                "controllers": study.controllers,
                "flat-horizons": lambda: study.horizons(FLAT, hours),
                "spot-horizons": lambda: study.horizons(SPOT, hours),
                "contracts": study.contracts,
                "flat-sizing": lambda: study.sizing(FLAT, capacities),
                "spot-sizing": lambda: study.sizing(SPOT, capacities),
            }
            for name in set(only or ()) - set(parts):
                raise InputError(f"the study has no part '{name}'", cure=suggest(name, parts), key="--only")
            for findings in (parts[name]() for name in only or parts):
                print_table(findings.headings, findings.rows, Text(findings.title))
                sys.stdout.flush()
                report.heading(findings.title)
                report.table(findings.headings, findings.rows)
        tell(_CAVEAT)
        if out:
            report.write(out)
