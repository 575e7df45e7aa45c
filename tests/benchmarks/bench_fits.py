"""The worst errors of `ems fit` on seeded synthetic logs, for docs/building.md and docs/freezer.md."""

import sys
from dataclasses import astuple

import numpy as np

from ems_plugins.basics.pv_fit import fit_pv
from ems_plugins.freezer.fit import fit_freezer
from tests.plugins.building_bess.test_fitting import battery_log, fitted, pv_log, series
from tests.plugins.freezer.test_fit import STUDY, step_responses

SEEDS = range(100, 120)  # the tests use others


def battery(seed, efficiency, standby):
    fit = fitted(*battery_log(seed, efficiency, standby))
    return fit.efficiency / efficiency, fit.standby_kw / standby


def panels(seed, curtailment):
    output, sun, _ = pv_log(seed, curtailment)
    return fit_pv(series(output, 3600), series(sun, 3600), 200).ratio / 0.82


def freezer(seed):
    seconds, cooling, warming = step_responses(seed)
    times = np.r_[seconds, seconds + 10_800]
    fit = fit_freezer(times, np.r_[cooling, warming], times, np.repeat([1.0, 0.0], 10_800))
    return np.divide((*astuple(fit.model), *fit.gains_k), (*STUDY, -54.6, 38.8))


def main():
    efficiency, standby = np.transpose([battery(seed, *true) for seed in SEEDS for true in ((0.98, 4.51), (0.9, 2))])
    curtailments = ("none", "cap", "afternoons", "halved", "off")
    ratios = {  # fitted ÷ true, and the error that the tests allow
        "a battery's efficiency": (efficiency, 0.01),
        "its standby power": (standby, 0.1),
        "the panels' performance ratio": ([panels(seed, kind) for seed in SEEDS for kind in curtailments], 0.01),
        "a freezer's eight parameters": ([freezer(seed) for seed in SEEDS], 0.03),
    }
    missed = False
    for name, (found, allowed) in ratios.items():
        worst = np.abs(np.subtract(found, 1)).max()
        print(f"{name}: {worst:.1%} at worst (at most {allowed:.0%})")
        missed |= worst > allowed
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
