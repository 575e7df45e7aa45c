"""What subcommands share: their common arguments, the reader's language, tables and progress bars."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, TextIO

import typer

from ems_core.errors import EmsError
from ems_core.languages import language_of
from ems_core.text import Notice, Text

_CHOOSERS = ("--language", "EMS_LANGUAGE", "--set", "site", "locale")
_chosen: dict[str, str] = {}
"""Empty outside the `ems` command, so that a program which prints through this module gets English."""


def language() -> str:
    """The language of what the running command tells."""
    return language_of(next(filter(None, map(_chosen.get, _CHOOSERS)), "en"))


def choose_language(code: str | None) -> None:
    _chosen["--language"] = code or ""


@contextmanager
def in_readers_language() -> Iterator[None]:
    locale = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_MESSAGES", "LANG"))), "en")
    _chosen.update(EMS_LANGUAGE=os.environ.get("EMS_LANGUAGE", ""), locale=locale.partition(".")[0].partition("@")[0])
    try:
        yield
    finally:
        _chosen.clear()


def _follow_site(file: Path) -> Path:
    """Before the site is checked, so that its mistakes are told in its language too."""
    with suppress(EmsError, OSError, ValueError, LookupError, TypeError):
        if _chosen and file.is_file() and file.stat().st_size < 1e6 and b"language" in file.read_bytes():
            from ems_core.documents.yaml_text import read_yaml

            _chosen["site"] = str(read_yaml(file)[0]["runtime"]["language"])
    return file


def _follow_changes(changes: list[str] | None) -> list[str] | None:
    for key, _, value in (change.partition("=") for change in changes or ()):
        if _chosen and key.strip() == "runtime.language":
            _chosen["--set"] = value.strip(" '\"")
    return changes


SiteArgument = Annotated[
    Path, typer.Argument(metavar="SITE", help="The site file.", show_default=False, callback=_follow_site)
]
"""A subcommand's argument for the site file."""
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a dotted key with a YAML value.",
        show_default=False,
        callback=_follow_changes,
    ),
]
"""A subcommand's `--set` option; pass its value to `load_site`."""
ForecastsOption = Annotated[
    str,
    typer.Option(metavar="auto|perfect|noisy", help="What was known at the time, the truth, or the truth with errors."),
]
"""A subcommand's option for the forecasts; pass its value to `simulate`."""


def _worded(message: object) -> str:
    return (message if isinstance(message, Text | Notice | EmsError) else Text(str(message))).render(language())


def tell(*lines: object, file: TextIO | None = None) -> None:
    """Print lines for a person, in their language. Use `print` for what a program reads, or what is to be pasted."""
    print(*map(_worded, lines), sep="\n", file=file)


def warn(message: object, kind: str = "warning") -> None:
    """The same on standard error, after `warning:`, which is the same in every language."""
    print(f"{kind}: {_worded(message)}", file=sys.stderr)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], title: str | Text = "") -> None:
    """Print to standard output. Cells are plain text, never markup; columns of figures align right.

    The headings are translated, and so is a title or a cell that is a `Text`.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text as Plain

    def shown(cell: object) -> str:
        return _worded(cell) if isinstance(cell, Text) else str(cell)

    cells = [[shown(cell) for cell in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, heading in enumerate(headings):
        figures = all(row[index].lstrip("-+")[:1] in "0123456789–" and len(row[index]) < 20 for row in cells)
        table.add_column(Plain(_worded(heading)), justify="right" if figures and index else "left", overflow="fold")
    for row in cells:
        table.add_row(*map(Plain, row))
    console = Console(width=None if sys.stdout.isatty() else 240)
    with console.capture() as captured:
        if title:
            console.print(Plain(shown(title), style="bold"))
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), end="\n\n")


@contextmanager
def progress_bar(label: str, total: int | None) -> Iterator[Callable[..., None]]:
    """A bar on standard error, if that is a terminal. Call the result after each unit of work, or with the units done.

    With None for the `total`, it only shows that work goes on.
    """
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task(_worded(label), total=total)
        yield lambda units=1: bar.advance(task, units)
