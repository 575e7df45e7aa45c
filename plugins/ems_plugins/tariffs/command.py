"""`ems tariffs`."""

import json
import sys
from functools import partial
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import typer
from pydantic import Field

from ems_core import (
    ForecastsOption,
    InputError,
    SchedulerOption,
    SetOption,
    Settings,
    SiteArgument,
    Subcommand,
    Text,
    WorkersOption,
    tell,
    warn,
)


class TariffsFile(Settings):
    """Tariffs to compare."""

    version: Literal[1] = 1
    """The format of this file."""
    tariffs: dict[Annotated[str, Field(coerce_numbers_to_str=True)], dict[str, Any]] = Field(
        min_length=1, max_length=100
    )
    """Each by its name, as a site file writes its `tariff`."""


class CompareTariffs(Subcommand):
    kind: ClassVar[str] = "tariffs"

    @staticmethod
    def run(
        site_file: SiteArgument,
        file: Annotated[Path | None, typer.Option("--file", metavar="FILE", help="Tariffs to try, by name.")] = None,
        preset: Annotated[list[str] | None, typer.Option(metavar="NAME", help="A preset to try; repeat it.")] = None,
        area: Annotated[
            str | None, typer.Option(metavar="NAME", help="Try this area's presets, such as kansai.")
        ] = None,
        forecasts: ForecastsOption = "auto",
        out: Annotated[Path, typer.Option(metavar="DIR", help="Write the report and its JSON here.")] = Path("tariffs"),
        scheduler: SchedulerOption = None,
        workers: WorkersOption = None,
        overrides: SetOption = None,
    ) -> None:
        """Replay the site under several tariffs, under own rules and with planning, and rank them."""
        from ems_core import Sweep, load_record, load_settings, load_site, print_table
        from ems_plugins.tariffs import report
        from ems_plugins.tariffs.ranking import Ranking, preset_tariffs, records_for, replay_tasks, under_each

        site = load_site(site_file, overrides or ())
        if not (file or preset or area) and site.currency != "JPY" and (site.folder / "offers.yaml").is_file():
            file = site.folder / "offers.yaml"  # as `ems init --from` writes it, where no preset fits
        sites = under_each(site, preset_tariffs(site, preset or (), area) if preset or area or not file else {})
        if file:
            tariffs = load_settings(TariffsFile, file).tariffs
            try:
                sites |= under_each(site, tariffs)
            except InputError as error:
                raise InputError(error.problem, cure=error.cure, file=file, key=error.key) from None
        records = records_for(sites, load_record)
        out.mkdir(parents=True, exist_ok=True)  # fail before the long part
        tasks = [(name, each, managed) for name, each in sites.items() for managed in (False, True)]
        with Sweep(records, scheduler=scheduler, workers=workers) as sweep:
            ranking = Ranking.of(sites, sweep.map_batches(partial(replay_tasks, forecasts), tasks, "Replaying"))

        print_table(*report.ranks(ranking), site.name)
        print_table(*report.months(ranking, managed=True), Text("Monthly bills with planning"))
        print_table(*report.months(ranking, managed=False), Text("Monthly bills under own rules"))
        tell(report.method(ranking), *ranking.findings(plain=sys.stdout.isatty()))
        for warning in ranking.warnings:
            warn(warning)
        text = json.dumps(ranking.as_json(), indent=2, ensure_ascii=False)
        (out / "tariffs.json").write_text(text + "\n", encoding="utf-8")
        report.write_report(out / "tariffs.html", ranking)
        tell(f"\nFigures: {out / 'tariffs.json'}\nReport: {out / 'tariffs.html'}")
