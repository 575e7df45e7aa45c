"""The `ems` command."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from ems_core import __version__
from ems_core.cli import inspecting, planning, running
from ems_core.errors import EmsError, InputError
from ems_core.registry import Registry, installed
from ems_core.terminal import in_readers_language, warn

# No plugin has ever been able to take these names. The list is closed: a new command comes through the hook
# `ems_commands`, so that it gives way to a third party's of the same name.
_RESERVED: list[Callable[..., None]] = [
    inspecting.check,
    inspecting.series,
    planning.plan,
    planning.simulate,
    running.run,
    inspecting.plugins,
    inspecting.schema,
]
_BRIEF = ("check", "series")  # their time is nearly all start-up


def _version(wanted: bool) -> None:
    if wanted:
        print(f"ems {__version__}")
        raise typer.Exit


def _root(
    _: Annotated[bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")] = False,
) -> None:
    """Plan and drive batteries, EVs, freezers and fuel cells against electricity prices. Start with `ems demo`."""


def build_app(registry: Registry, first_word: str = "") -> typer.Typer:
    """If the command line starts with a reserved command, the built-in plugins' commands are not even imported."""
    reserved = [command.__name__ for command in _RESERVED]
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, callback=_root)
    for command in _RESERVED:
        app.command()(command)
    groups: dict[str, typer.Typer] = {}
    for kind, claims in registry._claims_until("commands", lambda _: first_word in reserved).items():
        *group, word = kind.split()
        try:
            subcommand = registry.find("commands", kind)
            if kind.split()[0] in reserved:
                problem = f"the plugin '{claims[0][0]}' claims the reserved command '{kind}', which is ignored"
                raise EmsError(f"{problem}. Give it another `kind`.")
        except EmsError as error:
            warn(error)
            continue
        if group and group[0] not in groups:
            groups[group[0]] = typer.Typer(no_args_is_help=True, help=getattr(subcommand, "group_help", ""))
            app.add_typer(groups[group[0]], name=group[0])
        (groups[group[0]] if group else app).command(word)(subcommand.run)
    return app


def _hurry() -> None:
    from ems_core.settings import forgo_descriptions

    gc.set_threshold(50_000)  # imports make many objects and little garbage
    atexit.register(gc.freeze)  # else Python searches them all once more as it ends
    forgo_descriptions()


@in_readers_language()
def main() -> None:
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):  # our matrices are too small to gain from threads
        os.environ.setdefault(variable, "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    first_word = "".join(sys.argv[1:2])
    if first_word in _BRIEF:
        _hurry()
    registry = installed()
    try:
        build_app(registry, first_word)(prog_name="ems")
    except EmsError as error:
        warn(error, "error")
        sys.exit(2)
    except OSError as error:
        if error.filename is None:
            raise
        warn(InputError(error.strerror or "", file=error.filename, cure="Check the path and its permissions."), "error")
        sys.exit(2)
    finally:
        for name, why in registry.failures.items():
            warn(f"the plugin '{name}' failed to load: {why}")
        for notice in registry.notices:
            warn(notice)
