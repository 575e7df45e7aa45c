"""The history of alerts: when each began and ended."""

import json
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any

from ems_core.runtime.history.database import Database
from ems_core.runtime.status import Alert, Status
from ems_core.text import Text

_SAME_WITHIN_S = 180
"""An alert that is back this soon, as after a restart or when a value hovers at a limit, goes on in the same row."""
_FIRST_REPORT_S = 30  # at each start, a broker's sensors have no value until they next report
_MOST = 500
_COLUMNS = ("time", "kind", "subject", "ended", "urgent", "text_en", "text")
_Row = dict[str, Any]


class AlertHistory:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._latest: dict[str, _Row] = {}
        """By the alert's key."""

    async def open(self) -> None:
        for row in await self._database.query("SELECT * FROM alerts WHERE ended IS NULL ORDER BY time"):
            self._latest[f"{row['kind']}:{row['subject']}"] = dict(row)

    def note(self, alerts: Iterable[Alert], is_hidden: Callable[[str], bool], now: int) -> None:
        """`is_hidden` tells by its key whether an alert may only be absent for want of a reading."""
        present = {alert.key: alert for alert in alerts if alert.kind != "note"}
        for key, alert in present.items():
            row = self._latest.get(key)
            if row is None or (row["ended"] is not None and not 0 <= now - row["ended"] <= _SAME_WITHIN_S):
                self._latest[key] = row = _row(alert, now)
                self._keep(row)
            elif row["ended"] is not None:
                row["ended"] = None
                self._keep(row)
        for key, row in self._latest.items():
            if row["ended"] is None and key not in present and not is_hidden(key):
                row["ended"] = max(now, row["time"])
                self._keep(row)

    def _keep(self, row: _Row) -> None:
        self._database.add("alerts", *(row[column] for column in _COLUMNS))

    async def since(self, start: float, status: Status, language: str) -> list[dict[str, Any]]:
        """Those that lasted into the time from `start`, newest first."""
        unsaved = [dict(zip(_COLUMNS, row, strict=True)) for row in self._database.unsaved("alerts")]
        saved = await self._database.query(
            "SELECT * FROM alerts WHERE ended IS NULL OR ended >= ? ORDER BY time DESC LIMIT ?", start, _MOST
        )
        rows = {(row["time"], row["kind"], row["subject"]): row for row in (*map(dict, saved), *unsaved)}
        return [
            {
                "began": status.moment(row["time"]),
                "ended": status.moment(row["ended"]),
                "kind": row["kind"],
                "subject": row["subject"],
                "urgent": bool(row["urgent"]),
                "text": _sentence(row, language),
            }
            for _, row in sorted(rows.items(), reverse=True)
            if row["ended"] is None or (row["ended"] >= start and not _was_only_late(row))
        ][:_MOST]


def _was_only_late(row: _Row) -> bool:
    return bool(row["kind"] == "reading_missing" and row["ended"] - row["time"] < _FIRST_REPORT_S)


def _row(alert: Alert, now: int) -> _Row:
    return {
        "time": now,
        "kind": alert.kind,
        "subject": alert.subject,
        "ended": None,
        "urgent": alert.urgent,
        "text_en": alert.text.render("en"),
        "text": json.dumps(alert.text.as_json(), ensure_ascii=False),
    }


def _sentence(row: Mapping[str, Any], language: str) -> str:
    """After its subject, as in the status. A plugin's own figure may not survive as plain data."""
    with suppress(TypeError, ValueError, LookupError, AttributeError):
        return Alert(row["kind"], row["subject"], Text.from_json(json.loads(row["text"]))).render(language)
    return Alert(row["kind"], row["subject"], Text(row["text_en"])).render()
