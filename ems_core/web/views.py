"""What the dashboard and the card read from a running site, by name."""

from collections.abc import Mapping
from typing import Any

from ems_core.errors import InputError
from ems_core.runtime.history.savings import savings_csv
from ems_core.runtime.runtime import Runtime
from ems_core.text import Text

VIEWS = ("plan", "figure", "overview", "day", "savings", "savings.csv", "alerts")
_ALERT_HOURS = 24 * 62


class NoPlanYetError(InputError):
    pass


async def read_view(runtime: Runtime, name: str, query: Mapping[str, str], language: str) -> Any:
    """Plain data, or text for a CSV file."""
    if name == "day":
        return await runtime.day(query.get("date"), language)
    if name == "alerts":
        return (await runtime.history(_ALERT_HOURS, language))["alerts"]
    if name.startswith("savings"):
        totals = await runtime.savings(query.get("by", "day"))
        return savings_csv(totals) if name.endswith(".csv") else totals
    if (plan := runtime.status.plan) is None:
        raise NoPlanYetError(Text("There is no plan at the moment."))
    return {"plan": plan.as_json, "figure": plan.figure, "overview": plan.overview}[name](language)
