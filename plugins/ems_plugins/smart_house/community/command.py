"""`ems community`."""

from pathlib import Path
from typing import Annotated

import typer

from ems_core import InputError, SchedulerOption, SetOption, Subcommand, WorkersOption, tell, warn


class PriceCommunity(Subcommand):
    kind = "community"

    @staticmethod
    def run(
        file: Annotated[Path, typer.Argument(metavar="FILE", help="The community file.", show_default=False)],
        out: Annotated[
            Path | None, typer.Option(metavar="DIR", help="Write the CSV files and report.html here.")
        ] = None,
        design: Annotated[bool, typer.Option("--design", help="Also search for better hourly prices.")] = False,
        score: Annotated[
            str | None,
            typer.Option(metavar="NAME", help="What to design for: profit, net_consumption, local_balance or peak."),
        ] = None,
        rounds: Annotated[int | None, typer.Option(min=1, help="How many candidate prices to try.")] = None,
        seed: Annotated[int | None, typer.Option(min=0, help="The same seed gives the same prices.")] = None,
        scheduler: SchedulerOption = None,
        workers: WorkersOption = None,
        overrides: SetOption = None,
    ) -> None:
        """Score price scenarios on many houses, each optimised for itself, or design better prices."""
        from ems_core import load_settings
        from ems_plugins.smart_house.community import output
        from ems_plugins.smart_house.community.file import Community
        from ems_plugins.smart_house.community.study import run_study

        options = {key: it for key, it in {"score": score, "rounds": rounds, "seed": seed}.items() if it is not None}
        if options and not design:
            raise InputError("has no effect alone", key=f"--{next(iter(options))}", cure="Add --design.")
        changes = [*(overrides or ()), *(f"design.{key}={value}" for key, value in options.items())]
        community = load_settings(Community, file, changes)
        if out:
            out.mkdir(parents=True, exist_ok=True)  # fail before the long part
        try:
            found = run_study(community, design, scheduler, workers)
        except InputError as error:
            if error.key.startswith(("houses", "design")):
                error.file = file
            raise
        for problem in output.problems(found):
            warn(problem)
        output.print_findings(found)
        if out:
            output.write_findings(found, out)
            tell(f"Report: {out / 'report.html'}")
