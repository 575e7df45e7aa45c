"""The event loop's longest stall during solves, and memory over thirty days of faults.

Usage: bench_runtime.py [stall | memory]
"""

import asyncio
import logging
import os
import sys
import tempfile
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[2]))

import psutil

from ems_core import Runtime
from ems_core.runtime.tasks.interpreter import favour_event_loop
from tests.support.plant import IMPORT_LIMIT_KW, MAX_C, hard_times, house
from tests.support.stalls import StallWatch

STALL_MS, MEMORY_MB, GROWTH, DAYS, PLANS = 50, 150, 1.05, 30, 10
ROOF = {
    "horizon": "48h",
    "series.sun": {"type": "synthetic", "profile": "sun"},
    "devices.roof": {"type": "pv", "irradiance": "sun", "peak_kw": 4},
}


def long_horizon_house(solver):
    return house(ROOF | {"solver": solver, "step": "15min", "runtime": None})


async def longest_stall(work):
    watch = StallWatch()
    watching = asyncio.create_task(watch.run())
    await work
    watching.cancel()
    return watch.take()


async def plans(site):
    with tempfile.TemporaryDirectory() as folder:
        async with Runtime(site, database=Path(folder, "site.db")) as runtime:
            for _ in range(PLANS):
                status = await runtime.replan()
                assert status.plan and not [alert for alert in status.alerts if alert.needs_attention], status.alerts


def stall():
    met = True
    print(f"idle: longest stall {asyncio.run(longest_stall(asyncio.sleep(3)))['wall']:.1f} ms by the wall clock")
    for solver in ("highs", "glpk"):
        site = long_horizon_house(solver)
        favour_event_loop(site)  # as `ems run` does
        wall, own = asyncio.run(longest_stall(plans(site))).values()
        print(
            f"{solver}, start and {PLANS} plans of 192 steps: longest stall {own:.1f} ms ({wall:.1f} by the wall clock)"
        )
        met &= own < STALL_MS
    return met


def memory():
    daily = []

    def note():
        daily.append(psutil.Process().memory_info().rss / 1e6)
        print(f"day {len(daily)}: {daily[-1]:.1f} MB", file=sys.stderr)

    with tempfile.TemporaryDirectory() as folder:
        worst = asyncio.run(hard_times(Path(folder), DAYS, note))
    early, late = max(daily[5:10]), max(daily[-5:])
    print(f"memory: {early:.1f} MB in days 6-10, {late:.1f} MB in days 26-30, at most {max(daily):.1f} MB")
    print(f"warmest {worst['celsius']:.2f} °C (limit {MAX_C})")
    print(f"alerts seen: {', '.join(sorted(worst['alerts']))}")
    print(f"highest import {worst['import_kw']:.2f} kW (limit {IMPORT_LIMIT_KW})")
    within_limits = worst["celsius"] <= MAX_C and worst["import_kw"] <= IMPORT_LIMIT_KW
    return max(daily) < MEMORY_MB and late < GROWTH * early and within_limits


if __name__ == "__main__":
    logging.disable()
    if len(sys.argv) > 1:
        sys.exit(not {"stall": stall, "memory": memory}[sys.argv[1]]())
    sys.exit(
        max(os.spawnl(os.P_WAIT, sys.executable, sys.executable, __file__, part) != 0 for part in ("stall", "memory"))
    )
