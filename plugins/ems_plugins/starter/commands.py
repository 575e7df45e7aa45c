"""`ems demo` and `ems init`."""

import os
import shutil
import sys
from pathlib import Path
from typing import Annotated, Any, ClassVar

import typer

from ems_core import InputError, SetOption, Subcommand, tell

SAMPLE = Path(__file__).with_name("home.yaml")
_Many = list[str] | None


def _option(flag: str, metavar: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False, rich_help_panel=panel)


def _answer(flag: str, metavar: str, text: str) -> Any:
    return _option(flag, metavar, text, "Answers, for what it asks about the files")


def _own_command() -> str:
    """How to call this `ems` again from the same shell."""
    script = Path(sys.argv[0])
    return "ems" if script.name != "ems" or shutil.which("ems") == str(script) else os.path.relpath(script)


class Demo(Subcommand):
    kind: ClassVar[str] = "demo"

    @staticmethod
    def run(
        out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the report.")] = Path("ems-demo"),
        overrides: SetOption = None,
    ) -> None:
        """Simulate a sample home on synthetic data, print the saving and write the report."""
        from ems_core import load_site, simulate_and_print

        simulate_and_print(load_site(SAMPLE, overrides or ()), out, compare=True)
        copy = out / "home.yaml"
        if not copy.exists():  # it may hold the user's edits
            shutil.copyfile(SAMPLE, copy)
        tell(f"\nThe data is synthetic. Watch the same home live:\n  {_own_command()} run {copy} --simulated")


class Init(Subcommand):
    kind: ClassVar[str] = "init"

    @staticmethod
    def run(
        path: Annotated[
            list[Path] | None,
            typer.Argument(help="The file to write; by default site.yaml.", show_default=False),
        ] = None,
        files: Annotated[
            list[Path] | None, _option("--from", "FILE...", "Downloads of a meter, an inverter, prices or weather.")
        ] = None,
        timezone: Annotated[str | None, _option("--timezone", "ZONE", "The site's zone, such as Europe/Paris.")] = None,
        currency: Annotated[
            str | None, _option("--currency", "CODE", "By default, that of the zone's country.")
        ] = None,
        imported: Annotated[
            _Many, _answer("--import", "SERIES", "What was bought: a heading, a file or a number.")
        ] = None,
        exported: Annotated[_Many, _answer("--export", "SERIES", "What was sold, or `none`.")] = None,
        production: Annotated[_Many, _answer("--production", "SERIES", "What the panels made, or `none`.")] = None,
        load: Annotated[_Many, _answer("--load", "SERIES", "All that was used, from the grid and the panels.")] = None,
        net: Annotated[_Many, _answer("--net", "SERIES", "Import and export as one signed series.")] = None,
        prices: Annotated[_Many, _answer("--prices", "SERIES", "Market prices, or `none`.")] = None,
        positive: Annotated[_Many, _answer("--positive", "import|export", "Which way a net series counts.")] = None,
        unit: Annotated[_Many, _answer("--unit", "[FILE=]UNIT", "Where a file names none.")] = None,
        date_order: Annotated[
            _Many, _answer("--date-order", "[FILE=]dmy|mdy|ymd", "Where dates leave it open.")
        ] = None,
        decimal: Annotated[_Many, _answer("--decimal", "[FILE=]MARK", "Where numbers leave it open.")] = None,
        stamps: Annotated[
            _Many, _answer("--stamps", "[FILE=]start|end", "Which edge of its interval a time is.")
        ] = None,
        counter: Annotated[
            _Many, _answer("--counter", "[FILE=]true|false", "Whether values are running totals.")
        ] = None,
        file_timezone: Annotated[
            _Many, _answer("--file-timezone", "[FILE=]ZONE", "Such as UTC or +10:00, for a file on another clock.")
        ] = None,
        sheet: Annotated[_Many, _answer("--sheet", "[FILE=]NAME", "The sheet of a workbook.")] = None,
        encoding: Annotated[_Many, _answer("--encoding", "[FILE=]NAME", "Such as cp1250.")] = None,
        fill_gaps: Annotated[
            _Many, _answer("--fill-gaps", "like_days|zero|no", "With `no`, the longest time without a gap is used.")
        ] = None,
    ) -> None:
        """Write a commented site file: for your own downloads with --from, or else a sample."""
        # An option takes one value, so the files after the first of `--from` arrive as arguments.
        more = [
            each for each in path or () if files and each.suffix.lower() not in (".yaml", ".yml") and not each.is_dir()
        ]
        site, *others = [each for each in path or () if each not in more] or [Path("site.yaml")]
        if others:
            raise InputError("only one site file is written", file=others[0], cure="Put downloads after `--from`.")
        site = site / "site.yaml" if site.is_dir() else site
        if site.exists():
            raise InputError(
                "already exists", file=site, cure="Give another name, such as `ems init new.yaml`, or move it away."
            )
        if not files:
            if timezone or currency:
                raise InputError("the sample has its own zone and currency", cure="Add `--from` and your download.")
            site.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(SAMPLE, site)
            tell(f"Wrote {site}. It runs as it stands; put your own data in, then:")
            tell(f"  {_own_command()} check {site}\n  {_own_command()} simulate {site} --compare --out out")
            return
        from ems_plugins.starter.own_data.command import init_from

        given = {"import": imported, "export": exported, "production": production, "load": load, "net": net}
        given |= {"prices": prices, "positive": positive, "unit": unit, "date_order": date_order, "decimal": decimal}
        given |= {"stamps": stamps, "counter": counter, "sheet": sheet, "encoding": encoding, "fill_gaps": fill_gaps}
        given |= {"timezone": [timezone] if timezone else None, "currency": [currency] if currency else None}
        given["file_timezone"] = file_timezone
        init_from([*files, *more], site, {key: values for key, values in given.items() if values}, _own_command())
