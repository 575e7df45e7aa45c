"""A year of `load_leveling` at 72 h, beside the study's method: SLSQP on a model smoothed with sigmoids.

    python tests/benchmarks/bench_leveling.py [SITE] [--windows N]

SITE is an hourly site with one device named `battery`; by default, a synthetic year of the study's building.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from ems_core import load_record, load_site, simulate
from ems_core.loop.engine import Engine

SAMPLE = Path(__file__).parents[2] / "configs" / "building.yaml"
STUDY_BUILDING = [
    "period={start: 2025-04-01, end: 2026-04-01}",
    "devices.roof.peak_kw=200.64",
    "devices.battery={type: battery, capacity_kwh: 4590, charge_kw: 625, discharge_kw: 625, standby_kw: 4.51,"
    " charge_efficiency: 0.98, discharge_efficiency: 0.98}",
]
FASTER = 10


def study_method(need, energy, battery):
    """Grid powers as the variables, scaled to about 1; the root of their squares as the objective; gain 1."""
    scale, into, out = np.abs(need).max(), battery.charge_efficiency, battery.discharge_efficiency

    def limits(grid):
        output = need - grid * scale
        stored = energy - np.cumsum(output * (into + (1 / out - into) * expit(output)))
        slack = [stored, battery.capacity_kwh - stored, battery.discharge_kw - output, battery.charge_kw + output]
        return np.concatenate(slack) / scale

    constraints = {"type": "ineq", "fun": limits}
    return minimize(np.linalg.norm, need / scale, method="SLSQP", constraints=constraints).x * scale


def squares_achieved(targets, need, energy, battery):
    """The study's objective, export included, when the true battery tracks a plan."""
    total, into, out = 0.0, battery.charge_efficiency, battery.discharge_efficiency
    for target, kw in zip(targets, need, strict=True):
        most_in = min(battery.charge_kw, (battery.capacity_kwh - energy) / into)
        power = np.clip(target - kw, -min(battery.discharge_kw, energy * out), most_in)
        energy += power * (into if power > 0 else 1 / out)
        total += (kw + power) ** 2
    return total


def timed(work, *arguments, **options):
    began = time.process_time()
    return work(*arguments, **options), time.process_time() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", nargs="?")
    parser.add_argument("--windows", type=int, default=24)
    given = parser.parse_args()
    changes = ["controller={type: load_leveling}", "step=1h", "horizon=72h"]
    site = load_site(given.site or SAMPLE, changes + ([] if given.site else STUDY_BUILDING))
    record, battery, timeline = load_record(site), site.devices["battery"], site.timeline()
    run, year_s = timed(simulate, site, record, forecasts="perfect")

    engines = {
        method: Engine(site.changed({"controller.method": method}), record, "perfect") for method in ("auto", "solver")
    }
    engines["solver"].decide(timeline.start)  # compiles its model, which a year does once
    seconds, squares = {"solver": [], "auto": [], "study": []}, {"solver": [], "auto": [], "study": []}
    for step in np.random.default_rng(0).choice(np.arange(1, len(timeline)), given.windows, replace=False):
        energy, plans = max(run.columns["battery.energy_kwh"][step - 1], 0.0), {}
        for method, engine in engines.items():
            engine.states["battery"] = {"energy_kwh": energy}
            decision, took = timed(engine.decide, int(timeline.times[step]))
            plans[method] = decision.policy.import_kw, took
        need = -decision.situation.passive_kw()
        plans["study"] = timed(study_method, need, energy, battery)
        for method, (targets, took) in plans.items():
            seconds[method].append(took)
            squares[method].append(squares_achieved(targets, need, energy, battery))

    study_s, solver_s = (np.mean(seconds[method]) * len(timeline) for method in ("study", "solver"))
    print(f"CPU time for {len(timeline):,} plans, and the objective against SLSQP's on {given.windows} windows")
    print(f"SLSQP with sigmoids, from the windows: {study_s:,.0f} s")
    worst = {}
    for method, label, took in (
        ("auto", "load_leveling, whole replay", year_s),
        ("solver", "method: solver", solver_s),
    ):
        ours, theirs = np.array(squares[method]), np.array(squares["study"])
        worst[method] = ((ours - theirs) / np.maximum(theirs, 1)).max()
        print(
            f"{label}: {took:,.1f} s, {study_s / took:.0f} times faster; "
            f"objective {ours.sum() / theirs.sum() - 1:+.4%} in all, {worst[method]:+.4%} at worst"
        )
    return int(study_s < FASTER * year_s or max(worst.values()) > 1e-5)


if __name__ == "__main__":
    sys.exit(main())
