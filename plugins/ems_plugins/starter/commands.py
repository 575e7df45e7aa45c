"""`ems demo` and `ems init`."""

import os
import shutil
import sys
from pathlib import Path
from typing import Annotated, ClassVar

import typer

from ems_core import InputError, SetOption, Subcommand

SAMPLE = Path(__file__).with_name("home.yaml")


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
        print(f"\nThe data is synthetic. Watch the same home live:\n  {_own_command()} run {copy} --simulated")


class Init(Subcommand):
    kind: ClassVar[str] = "init"

    @staticmethod
    def run(path: Annotated[Path, typer.Argument(help="The file to write.")] = Path("site.yaml")) -> None:
        """Write a commented starter site file."""
        path = path / "site.yaml" if path.is_dir() else path
        if path.exists():
            raise InputError("already exists", file=path, cure="Give another name, or move it away.")
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(SAMPLE, path)
        print(f"Wrote {path}. It runs as it stands; put your own data in, then:")
        print(f"  {_own_command()} check {path}\n  {_own_command()} simulate {path} --compare --out out")
