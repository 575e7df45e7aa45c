"""What a plugin's subcommand implements."""

from collections.abc import Callable
from typing import ClassVar


class Subcommand:
    """A subcommand of `ems`. Keep its module light and import inside `run`: `ems --help` loads every one."""

    kind: ClassVar[str]
    """Its words: `size`, or `fit battery` for one of a group that several plugins may share."""
    group_help: ClassVar[str] = ""
    """One line on the group, for a two-word command."""
    run: ClassVar[Callable[..., None]]
    """A static method with Typer's annotations; its docstring is the help."""
