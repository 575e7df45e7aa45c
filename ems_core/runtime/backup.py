"""Backs up and restores what a site has learnt and recorded.

A backup is the database alone. The undo log, with the mode and the overrides, says what is true of the equipment now,
so an old copy of it would have stale changes undone or made again.
"""

import asyncio
import os
import sqlite3
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from ems_core.contracts.site import Site
from ems_core.errors import InputError
from ems_core.runtime.control.undo_log import UndoLog
from ems_core.runtime.history.database import set_aside
from ems_core.runtime.history.schema import require_ours
from ems_core.runtime.notifying.notifier import STATE_KEY
from ems_core.runtime.settings import database_of


async def back_up(site: Site | str | Path, to: str | Path) -> Path:
    """Copy the database of a site, or the one at a path, into one checked file. The site may be running.

    `to` is a file, which is replaced if it is an earlier backup, or a folder. Returns the file.
    """
    if str(to).endswith("/") and not await asyncio.to_thread(Path(to).is_dir):  # or it would become a file
        raise InputError("there is no such folder", cure="Make it first.", file=to)
    return await asyncio.to_thread(_back_up, _database(site), Path(to))


async def restore_backup(site: Site | str | Path, backup: str | Path, *, stale: bool = False) -> Path | None:
    """Make a backup the database of a site that is stopped. Returns where the database that it replaces is kept.

    The present undo log stays in force. Give `stale` if that too has come from a backup: it is then emptied, even if
    the backup is refused.
    """
    database = _database(site)
    undo_log = UndoLog(database)
    try:
        await undo_log.open()  # its lock keeps a runtime away
        if stale:
            undo_log.owed, undo_log.notes = {}, {}
            await undo_log.save()
            await undo_log.save()  # both slots
        assert undo_log.path
        await asyncio.to_thread(_give_to_owner, undo_log.path)
        return await asyncio.to_thread(_restore, Path(backup), database)
    finally:
        await undo_log.close()


def _database(site: Site | str | Path) -> Path:
    database = database_of(site.runtime, site.file, site.folder) if isinstance(site, Site) else Path(site)
    if database is None:
        raise InputError("the site has no database", cure="Set `runtime.database`.")
    return database


def _back_up(database: Path, to: Path) -> Path:
    if not database.is_file():
        cure = "If the site runs with `--set runtime.database=...`, give the same here."
        raise InputError("does not exist, so there is nothing to back up", cure=cure, file=database)
    if to.is_dir():
        to /= f"{database.stem}-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.backup"
    if to.exists() and to.stat().st_size and not _is_backup(to):
        raise InputError("exists, and is not an earlier backup", cure="Give another name.", file=to)
    with _copy_of(database, beside=to) as draft:
        draft.replace(to)
    return to


def _is_backup(file: Path) -> bool:
    """By SQLite's header: it has our application id and, unlike a site's own database, no write-ahead log."""
    with file.open("rb") as opened:
        header = opened.read(72)
    return header[18:20] == b"\1\1" and header[68:] == b"EMSC"


def _restore(backup: Path, database: Path) -> Path | None:
    if not backup.is_file():
        raise InputError("does not exist", cure="Give a file that `ems backup` wrote.", file=backup)
    with _copy_of(backup, beside=database) as draft:
        kept = set_aside(database, "replaced")
        draft.replace(database)
    _give_to_owner(database)
    return kept if kept.exists() else None


@contextmanager
def _copy_of(source: Path, beside: Path) -> Iterator[Path]:
    """A sound copy as of one moment, on the disk where it is wanted, without alerts that were still to be sent."""
    if not beside.parent.is_dir():
        raise InputError("is not a folder", cure="Make it first.", file=beside.parent)
    with tempfile.TemporaryDirectory(prefix=f"{beside.name}.", dir=beside.parent) as scratch:
        draft = Path(scratch, "draft")
        draft.touch(0o600)
        try:
            with (
                closing(sqlite3.connect(f"{source.absolute().as_uri()}?mode=ro", uri=True, timeout=30)) as original,
                closing(sqlite3.connect(draft)) as copy,
            ):
                require_ours(original, source, cure="Give a database or a backup of EMS Core.")
                original.backup(copy)
                copy.execute("PRAGMA journal_mode = DELETE")
                if copy.execute("PRAGMA integrity_check(1)").fetchone()[0] != "ok":
                    raise sqlite3.DatabaseError("it fails its check")
                with copy:
                    copy.execute("DELETE FROM state WHERE key = ?", [STATE_KEY])
        except sqlite3.OperationalError as error:
            cure = "Check the permissions, and the free space."
            raise InputError(f"cannot be copied to {beside} ({error})", cure=cure, file=source) from None
        except sqlite3.DatabaseError as error:
            raise InputError(f"is not a sound database ({error})", cure="Use another backup.", file=source) from None
        yield draft


def _give_to_owner(file: Path) -> None:
    """What root restores has to be writable by the service."""
    if sys.platform != "win32" and os.geteuid() == 0:
        with suppress(OSError):
            folder = file.parent.stat()
            os.chown(file, folder.st_uid, folder.st_gid)
