"""The site's SQLite database: state, readings, decisions and savings. Its failures are reported and stop nothing."""

import json
import sqlite3
import zlib
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ems_core.errors import EmsError, InputError
from ems_core.runtime.history.schema import DATED_TABLES, bring_up_to_date
from ems_core.runtime.status import Alert
from ems_core.runtime.tasks.worker import Worker
from ems_core.series.timeline import DAY
from ems_core.text import Text

DETAIL_DAYS, _KEPT_DAYS = 7, 2 * 366
_MOST_WAITING, _SECONDS = 20_000, 120.0
_UNSAVED = Text("the database cannot be written ({why}); control goes on")
_SET_ASIDE = Text("the database was damaged; it is kept as {name}, and a new one was begun")
_Row = tuple[str, Sequence[object]]


class Database:
    """With no path it lasts only as long as the process."""

    def __init__(self, path: Path | None) -> None:
        self._path, self._worker = path, Worker("database")
        self._sqlite: sqlite3.Connection | None = None
        self._waiting: deque[_Row] = deque(maxlen=_MOST_WAITING)
        self._failure, self._set_aside, self._thinned_day = "", "", -1
        self._unread = False

    @property
    def alerts(self) -> list[Alert]:
        if self._failure:
            return [Alert("memory_failed", "", _UNSAVED(why=self._failure))]
        return [Alert("memory_failed", "", _SET_ASIDE(name=self._set_aside))] if self._set_aside else []

    async def open(self) -> dict[str, Any]:
        """Returns the state as last saved."""
        try:
            return await self._worker.call(self._recall, _SECONDS)
        except InputError:
            raise
        except (sqlite3.Error, OSError, EmsError) as error:
            self._failure, self._unread = str(error), True
            return {}

    def add(self, table: str, *row: object) -> None:
        """Queue a row for the next `save`."""
        self._waiting.append((table, row))

    def unsaved(self, table: str) -> list[Sequence[object]]:
        """The rows that are queued, oldest first."""
        return [row for name, row in self._waiting if name == table]

    async def save(self, state: dict[str, Any], now: float) -> None:
        """Write the state and all that is queued, together or not at all."""
        rows, text = list(self._waiting), json.dumps(state)
        latest = ("state", ("site", text, zlib.crc32(text.encode())))
        try:
            await self._worker.call(lambda: self._write([*rows, latest], now), _SECONDS)
        except (sqlite3.Error, OSError, EmsError) as error:
            self._failure = str(error)
            return
        written, self._failure = set(map(id, rows)), ""
        while self._waiting and id(self._waiting[0]) in written:
            self._waiting.popleft()

    async def query(self, sql: str, *values: object) -> list[sqlite3.Row]:
        """No rows if the database cannot be read."""
        try:
            return await self._worker.call(lambda: self._connected().execute(sql, values).fetchall(), _SECONDS)
        except InputError:
            raise
        except (sqlite3.Error, OSError, EmsError) as error:
            self._failure = str(error)
            return []

    async def close(self) -> None:
        with suppress(sqlite3.Error, EmsError):
            if self._sqlite:
                await self._worker.call(self._sqlite.close, 10)
        await self._worker.close()

    def _recall(self) -> dict[str, Any]:
        database = self._connected()
        row = database.execute("SELECT CAST(json AS BLOB), checksum FROM state WHERE key = 'site'").fetchone()
        if row and zlib.crc32(row[0] or b"") != row[1]:  # SQLite checks its own structure, not what it holds
            self._sqlite = None
            database.close()
            self._move_aside()
            return {}
        return json.loads(row[0]) if row else {}

    def _connected(self) -> sqlite3.Connection:
        if self._sqlite is None:
            try:
                self._sqlite = self._connect()
            except sqlite3.DatabaseError as error:
                if not _is_damage(error):
                    raise
                self._move_aside()
                self._sqlite = self._connect()
        return self._sqlite

    def _connect(self) -> sqlite3.Connection:
        database = sqlite3.connect(self._path or ":memory:", timeout=5, check_same_thread=False)
        try:
            if database.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
                raise sqlite3.DatabaseError("it fails its check")
            bring_up_to_date(database, self._path)
            database.execute("PRAGMA journal_mode = WAL")
            database.execute("PRAGMA synchronous = FULL")
            database.execute("PRAGMA cache_size = -256")
        except BaseException:
            database.close()
            raise
        database.row_factory = sqlite3.Row
        return database

    def _move_aside(self) -> None:
        assert self._path
        self._set_aside = set_aside(self._path, "damaged").name

    def _write(self, rows: list[_Row], now: float) -> None:
        database = self._connected()
        try:
            with database:
                if self._unread:  # what could not be read at the start is not written over
                    database.execute("UPDATE state SET key = ? WHERE key = 'site'", [f"unread at {now:.0f}"])
                for table, row in rows:
                    database.execute(f"INSERT OR REPLACE INTO {table} VALUES ({', '.join('?' * len(row))})", row)
                if now // DAY != self._thinned_day:
                    _thin(database, int(now))
            self._thinned_day, self._unread = int(now // DAY), False
        except sqlite3.DatabaseError:
            self._sqlite = None  # the next save opens and checks it afresh
            database.close()
            raise


def set_aside(database: Path, why: str) -> Path:
    """Rename a database that is not open, with its write-ahead log."""
    kept = database.with_name(f"{database.name}.{why}-{datetime.now(UTC):%Y%m%dT%H%M%S%f}")
    for ending in ("", "-wal", "-shm"):
        with suppress(FileNotFoundError):
            Path(f"{database}{ending}").rename(f"{kept}{ending}")
    return kept


def _is_damage(error: sqlite3.DatabaseError) -> bool:
    """A full disk, a lock or a missing permission is an `OperationalError`."""
    return type(error) is sqlite3.DatabaseError


def _days_back(database: sqlite3.Connection, table: str, days: int, now: int) -> int:
    """The start of the day that lies so many days with rows before the latest, or 0. The clock may have leapt."""
    time = now + 1
    for _ in range(days + 1):
        latest = database.execute(f"SELECT max(time) FROM {table} WHERE time < ?", [time]).fetchone()[0]
        if latest is None:
            return 0
        time = latest // DAY * DAY
    return time


def _thin(database: sqlite3.Connection, now: int) -> None:
    """Readings become hourly means after a week, and all is dropped after two years, of days on which the site ran."""
    edge = _days_back(database, "readings", DETAIL_DAYS, now)
    first = database.execute("SELECT min(time) FROM readings WHERE time < ? AND time % 3600", [edge]).fetchone()[0]
    if first is not None:
        span = [first // 3600 * 3600, edge]
        means = "SELECT time / 3600 * 3600, name, avg(value) FROM readings WHERE time >= ? AND time < ? GROUP BY 1, 2"
        database.execute(f"INSERT OR REPLACE INTO readings {means}", span)
        database.execute("DELETE FROM readings WHERE time >= ? AND time < ? AND time % 3600", span)
    edge = _days_back(database, "steps", _KEPT_DAYS, now)
    for table in DATED_TABLES:
        database.execute(f"DELETE FROM {table} WHERE time < ?", [edge])
