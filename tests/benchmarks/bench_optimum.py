"""How `optimal` scales, and that no kind of site makes it slow. Usage: bench_optimum.py [scaling] [kinds]

The home is the real one in EMS_SHARED if it is there, else the synthetic sample.
"""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from ems_core import load_site, simulate
from tests.benchmarks.bench_speed import HINDSIGHT, HOME, PAID_EXPORT, TIMED
from tests.benchmarks.timed_work import end_after
from tests.support.side_by_side import ROOT, Tree

MOST_GROWTH = 1.5  # times what is linear
MOST_SECONDS = 15
KINDS = {
    "one battery": (7, []),
    "two batteries": (7, ["devices.second={type: battery, capacity_kwh: 5, charge_kw: 2.5, discharge_kw: 2}"]),
    "a car": (7, ["devices.car={type: ev, capacity_kwh: 40, charge_kw: 6, discharge_kw: 6}"]),
    "a demand charge": (7, ["tariff.demand={per_kw_month: 100}"]),
    "an export limit": (7, ["devices.grid.export_limit_kw=1.5"]),
    "negative prices": (7, ["tariff.periods=[{from: '23:30', to: '05:30', per_kwh: -4}]"]),
    "5-minute steps": (2, ["step=5min"]),
}


def verdict(met: bool, line: str) -> bool:
    print(f"{'ok  ' if met else 'MISS'} {line}", flush=True)
    return met


def scaling() -> bool:
    """Each run against one with a tenth of the steps. Memory is counted above what a single day takes."""
    met = True
    with TemporaryDirectory() as scratch:
        tree = Tree(ROOT, Path(scratch))
        least_mb = tree.run([TIMED, "replay", HOME, 1, HINDSIGHT]).mb
        short = tree.run([TIMED, "replay", HOME, 36, HINDSIGHT])
        for title, work in (("360 days", [360]), ("60 days of 5-minute steps", [60, "step=5min"])):
            long = tree.run([TIMED, "replay", HOME, *work, HINDSIGHT])
            growth = long.seconds / short.seconds / 10, (long.mb - least_mb) / (short.mb - least_mb) / 10
            figures = f"{long.seconds:.1f} s and {long.mb:.0f} MB, against {short.seconds:.1f} s and {short.mb:.0f} MB"
            per_step = f"{growth[0]:.2f} times the time and {growth[1]:.2f} times the memory for each step"
            met &= verdict(max(growth) <= MOST_GROWTH, f"{title}: {figures} for 36 days; {per_step}")
    return met


def kinds() -> bool:
    """Export pays more than night import."""
    met = True
    for title, (days, changes) in KINDS.items():
        for solver in ("highs", "glpk"):
            site = load_site(HOME, [HINDSIGHT, *PAID_EXPORT, *changes, f"solver={solver}"])
            site, began = site.changed({"period.end": end_after(site, days)}), time.process_time()
            run = simulate(site)
            seconds, gap = time.process_time() - began, run.figures.get("controller", {}).get("optimality_gap")
            cost = f"costs {run.cost['total']:.1f}, " + (f"with a gap of {gap:.1f}" if gap else "proven")
            in_time = seconds <= MOST_SECONDS and not any("time limit" in warning for warning in run.warnings)
            met &= verdict(in_time, f"{days} days with {title}, on {solver}: {seconds:.1f} s; {cost}")
    return met


if __name__ == "__main__":
    checks = {"scaling": scaling, "kinds": kinds}
    sys.exit(not all([checks[name]() for name in sys.argv[1:] or checks]))  # noqa: C419 - each one is to run
