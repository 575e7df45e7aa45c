"""Re-planning against rebuilding, and how time and memory grow with the steps replayed.

Runs on the real home in EMS_SHARED if it is there, else on the synthetic sample. Times are CPU times.
"""

import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import pyomo.environ as pyo

from ems_core import Builder, Problem, load_record, load_site, simulate
from ems_core.loop.engine import Engine
from ems_core.model.assembly import TARIFF, assemble

ROOT = Path(__file__).parents[2]
REAL = Path(os.environ.get("EMS_SHARED", ROOT.parent / "shared")) / "cases/home.yaml"
FILE = REAL if REAL.exists() else ROOT / "configs/home.yaml"


def site_for(days, controller="mpc"):
    site = load_site(FILE)
    end = site.timeline().moment(days * 48).isoformat()
    return site.changed({"period.end": end, "controller": controller})


def rebuild_and_solve(site, situation):
    """The same blocks, built afresh and solved through Pyomo's own interface to HiGHS."""
    builder = Builder(range(site.horizon_steps), int(site.step))
    parts = assemble(site, builder)
    inputs = {name: device.inputs(situation.states[name], situation) for name, device in site.devices.items()}
    for owner, values in (inputs | {TARIFF: site.tariff.inputs(situation)}).items():
        for name, value in values.items():
            parameter = parts.blocks[owner].component(name)
            if parameter is not None:
                parameter.store_values(dict(enumerate(value.tolist())) if parameter.is_indexed() else float(value))
    penalty = 1e3 * situation.prices.top * sum(sum(limit.slack.values()) for limit in builder.soft_limits)
    parts.model.cost = pyo.Objective(expr=sum(builder.costs) + penalty)
    pyo.SolverFactory("appsi_highs").solve(parts.model)
    return pyo.value(parts.model.cost)


def timed(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def replan_and_rebuild_seconds():
    site = site_for(30)
    engine, problem, replans, rebuilds = Engine(site, load_record(site), "perfect"), Problem(site), [], []
    for index, now in enumerate(site.timeline().times[:240].tolist()):
        decision = engine.decide(now)
        seconds, plan = timed(lambda situation=decision.situation: problem.solve(situation))
        replans.append(seconds)
        if index % 12 == 0:
            seconds, cost = timed(lambda situation=decision.situation: rebuild_and_solve(site, situation))
            rebuilds.append(seconds)
            assert abs(cost - plan.objective) < 1e-3 * (1 + abs(cost)), "the two must find the same optimum"
        engine.commit(engine.act(decision))
    return median(replans), median(rebuilds)


def replay_in_a_fresh_process(days, controller):
    command = [sys.executable, __file__, str(days), controller]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def main():
    replan, rebuild = replan_and_rebuild_seconds()
    print(f"{FILE.name}: rebuild and solve {rebuild * 1e3:.0f} ms, re-plan {replan * 1e3:.2f} ms")
    half, year, best = (replay_in_a_fresh_process(*run) for run in ((182, "mpc"), (365, "mpc"), (365, "optimal")))
    step = year["seconds"] / (365 * 48)
    print(f"a year under mpc: {year['seconds']:.0f} s, {step * 1e3:.2f} ms a step with forecasts, {year['mb']} MB")
    print(f"a year under optimal: {best['seconds']:.0f} s, {best['mb']} MB")
    checks = [
        ("rebuild ÷ re-plan", rebuild / replan, 25, None),
        ("rebuild ÷ mean step of mpc", rebuild / step, 5, None),
        ("time a step, year ÷ half year", step / (half["seconds"] / (182 * 48)), None, 1.25),
        ("memory, year ÷ half year", year["mb"] / half["mb"], None, 2),
        ("MB for a year of mpc", year["mb"], None, 250),
    ]
    met = [(low is None or value >= low) and (high is None or value <= high) for _, value, low, high in checks]
    for (name, value, low, high), good in zip(checks, met, strict=True):
        print(f"{'ok  ' if good else 'MISS'} {name}: {value:.2f} ({f'at least {low}' if low else f'at most {high}'})")
    return not all(met)


if __name__ == "__main__":
    if len(sys.argv) == 3:
        site = site_for(int(sys.argv[1]), sys.argv[2])
        record = load_record(site)
        seconds, _ = timed(lambda: simulate(site, record))
        print(json.dumps({"seconds": seconds, "mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024}))
    else:
        sys.exit(main())
