"""The time that a site's sources cover together, which is its period unless it names one."""

import asyncio
from collections.abc import Coroutine, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, TypeVar

from ems_core.contracts.source import SeriesRequest, Source
from ems_core.settings import Role

_Result = TypeVar("_Result")


def wait_for(work: Coroutine[Any, Any, _Result]) -> _Result:
    """Run a coroutine from plain code, even where a notebook already runs an event loop."""
    results: list[_Result] = []

    async def keep() -> None:  # `asyncio.run` takes the repr of its task's result, which is slow for arrays
        results.append(await work)

    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(asyncio.run, work).result()
    asyncio.run(keep())
    return results[0]


def common_coverage(
    sources: Mapping[str, Source], roles: Mapping[str, Role], request: SeriesRequest
) -> tuple[float, float] | None:
    """From the latest first value to the earliest last one; None if no source has an end."""
    asked = (source.coverage(replace(request, role=roles.get(name))) for name, source in sources.items())
    spans = [span for span in map(wait_for, asked) if span]
    return (max(start for start, _ in spans), min(end for _, end in spans)) if spans else None
