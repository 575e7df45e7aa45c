"""Planning again with the compiled model, and a step of `mpc`, against rebuilding the model in Pyomo.

Runs on the real home in EMS_SHARED if it is there, else on the synthetic sample. Times are CPU times.
"""

import os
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


def site_for(days):
    site = load_site(FILE)
    return site.changed({"period.end": site.timeline().moment(days * 48).isoformat(), "controller": "mpc"})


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
    parts.model.cost = pyo.Objective(expr=sum(builder._taken_costs()) + penalty)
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


def main():
    replan, rebuild = replan_and_rebuild_seconds()
    site = site_for(120)
    record = load_record(site)
    step = timed(lambda: simulate(site, record))[0] / site.timeline().steps
    print(f"{FILE.name}: rebuild and solve {rebuild * 1e3:.0f} ms")
    checks = [("re-plan", replan, 25), ("mean step of mpc, with forecasts", step, 5)]
    for name, seconds, least in checks:
        verdict = "ok  " if rebuild / seconds >= least else "MISS"
        print(f"{verdict} {name}: {seconds * 1e3:.2f} ms, {rebuild / seconds:.0f} times faster (at least {least})")
    return any(rebuild / seconds < least for _, seconds, least in checks)


if __name__ == "__main__":
    sys.exit(main())
