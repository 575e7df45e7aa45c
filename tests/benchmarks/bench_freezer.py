"""The study's day: its bills, and the time to solve it exactly and as a MILP with no warm start; and a re-plan's time.

Run it from the repository's root. With EMS_SHARED it uses the study's real prices, and otherwise synthetic ones.
"""

import os
import sys
import time
from pathlib import Path
from unittest.mock import patch

from ems_core import Device, Problem, load_record, load_site, simulate
from ems_core.loop.engine import Engine
from ems_plugins.freezer.device import Freezer
from tests.support.markdown import print_head, print_row

ROOT = Path(__file__).parents[2]
LIMIT_SECONDS, TARGET = 20, 100
SCHEDULES = {  # the changes to the site, and the bill that the study published
    "Always on": ({"controller": "always_on"}, 29.5),
    "`optimal`, 10 min slots": ({}, 21.6),
    "`thermostat`, 2 K band": ({"controller": "thermostat"}, ""),
    "`optimal`, 2 min slots": ({"step": "2min"}, ""),
}


def print_bills(site):
    print_head("Schedule", "Bill here, yen", "In the study", "Starts")
    for name, (changes, published) in SCHEDULES.items():
        run = simulate(site.changed(changes))
        print_row(name, f"{run.cost['total']:.2f}", published, f"{run.figures['freezer']['starts']:.0f}")
    print()


def timed(problem, situation):
    began = time.process_time()
    plan = problem.solve(situation, seconds=LIMIT_SECONDS, gap=1e-6)
    return plan, time.process_time() - began


def main():
    case = Path(os.environ.get("EMS_SHARED", ROOT.parent / "shared")) / "cases/freezer.yaml"
    site = load_site(case if case.exists() else ROOT / "configs/freezer.yaml")
    print_bills(site)
    timeline = site.timeline()
    situation = Engine(site, load_record(site), closes_at=timeline.end).decide(timeline.start).situation
    runs = [timed(Problem(site, period=timeline), situation) for _ in range(5)]
    exact, exact_seconds = sorted(runs, key=lambda run: run[1])[2]
    with patch.object(Freezer, "propose", Device.propose):
        searched, milp_seconds = timed(Problem(site, period=timeline), situation)

    if not searched.proven:  # the limit is by the clock, so on a busy machine it has had less CPU than that
        print(f"The MILP reached its limit of {LIMIT_SECONDS} s, with {milp_seconds:.1f} s of CPU")
        milp_seconds = LIMIT_SECONDS

    print(f"{site.name}, {len(timeline)} slots, CPU time")
    for name, plan, seconds in (("exact", exact, exact_seconds), ("MILP", searched, milp_seconds)):
        cost, verdict = plan.objective + site.tariff.fixed_per_day, "proven" if plan.proven else "at its time limit"
        print(f"  {name:6}{1000 * seconds:10.1f} ms  {cost:.3f} {site.currency}, {verdict}")
    print(f"  ratio {milp_seconds / exact_seconds:10.0f} (target {TARGET})")

    store = load_site(ROOT / "configs/cold_store.yaml", ["period.end=2026-10-02"])
    record, began = load_record(store), time.process_time()
    simulate(store, record)
    print(f"Cold store in closed loop: {1000 * (time.process_time() - began) / len(store.timeline()):.0f} ms a step")
    return not (
        exact.proven and exact.objective <= searched.objective + 1e-6 and milp_seconds >= TARGET * exact_seconds
    )


if __name__ == "__main__":
    sys.exit(main())
