"""`ems backup` and `ems restore`."""

from pathlib import Path
from typing import Annotated, ClassVar

import typer

from ems_core import SetOption, SiteArgument, Subcommand, tell


class Backup(Subcommand):
    kind: ClassVar[str] = "backup"

    @staticmethod
    def run(
        site_file: SiteArgument,
        to: Annotated[str, typer.Argument(metavar="TO", help="A file, or a folder for a dated one.")] = ".",
        overrides: SetOption = None,
    ) -> None:
        """Copy what a site has learnt and recorded into one file. The site may be running."""
        import asyncio

        from ems_core import back_up, load_site

        print(asyncio.run(back_up(load_site(site_file, overrides or ()), to)))


class Restore(Subcommand):
    kind: ClassVar[str] = "restore"

    @staticmethod
    def run(
        site_file: SiteArgument,
        backup: Annotated[Path, typer.Argument(metavar="BACKUP", help="What `ems backup` wrote.", show_default=False)],
        stale: Annotated[
            bool, typer.Option("--stale", help="The undo log has come from a backup too, so empty it.")
        ] = False,
        overrides: SetOption = None,
    ) -> None:
        """Give a stopped site the history of a backup. It touches no equipment."""
        import asyncio

        from ems_core import load_site, restore_backup

        kept = asyncio.run(restore_backup(load_site(site_file, overrides or ()), backup, stale=stale))
        tell(f"{backup} is restored." + (f" The database that it replaces is kept as {kept}." if kept else ""))
