"""What was forecast for each hour before it came.

The service's own values for past hours are made with hindsight. A forecaster that learnt its errors from those
would trust tomorrow's forecast too much.
"""

import json

from ems_core import CachedFile

LEAD_S = 12 * 3600
_KEPT_S = 400 * 86400
Issued = dict[int, tuple[float, float]]
"""By the start of each hour: the value, and when it was known."""


def update_record(file: CachedFile, forecast: dict[int, float], fetched_at: float) -> Issued:
    """Keep each hour's last forecast from at least `LEAD_S` ahead or, lacking that, its first."""
    held = _load(file)
    record = {hour: entry for hour, entry in held.items() if hour > fetched_at - _KEPT_S}
    for hour, value in forecast.items():
        if hour >= fetched_at + (LEAD_S if hour in record else 0):
            record[hour] = (value, fetched_at)
    if record != held:
        file.save(json.dumps([[hour, *entry] for hour, entry in sorted(record.items())]).encode(), fetched_at)
    return record


def _load(file: CachedFile) -> Issued:
    saved = file.load()
    try:
        return {int(hour): (float(value), float(at)) for hour, value, at in json.loads(saved.content)} if saved else {}
    except (ValueError, TypeError, OverflowError):  # damaged: start again
        return {}
