"""The event loop's longest stall during solves, and memory over sixty days of faults.

Usage: bench_runtime.py [stall | memory]
"""

import asyncio
import logging
import os
import sys
import tempfile
from pathlib import Path
from statistics import linear_regression

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[2]))

import psutil

from ems_core import Runtime
from ems_core.runtime.tasks.interpreter import favour_event_loop
from tests.support.plant import IMPORT_LIMIT_KW, MAX_C, hard_times, house
from tests.support.stalls import StallWatch

STALL_MS, PLANS = 50, 10
MEMORY_MB, MB_A_DAY, DAYS, SETTLING_DAYS = 150, 0.02, 60, 20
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
        print(f"day {len(daily)}: {daily[-1]:.2f} MB", file=sys.stderr)

    with tempfile.TemporaryDirectory() as folder:
        worst = asyncio.run(hard_times(Path(folder), DAYS, note))
    growth = linear_regression(range(SETTLING_DAYS, DAYS), daily[SETTLING_DAYS:]).slope
    print(f"memory: at most {max(daily):.1f} MB, growing by {growth:.3f} MB a day from day {SETTLING_DAYS + 1} on")
    print(f"warmest {worst['celsius']:.2f} °C (limit {MAX_C})")
    print(f"alerts seen: {', '.join(sorted(worst['alerts']))}")
    print(f"highest import {worst['import_kw']:.2f} kW (limit {IMPORT_LIMIT_KW})")
    within_limits = worst["celsius"] <= MAX_C and worst["import_kw"] <= IMPORT_LIMIT_KW
    return max(daily) < MEMORY_MB and growth < MB_A_DAY and within_limits


if __name__ == "__main__":
    logging.disable()
    if len(sys.argv) > 1:
        sys.exit(not {"stall": stall, "memory": memory}[sys.argv[1]]())
    sys.exit(
        max(os.spawnl(os.P_WAIT, sys.executable, sys.executable, __file__, part) != 0 for part in ("stall", "memory"))
    )
