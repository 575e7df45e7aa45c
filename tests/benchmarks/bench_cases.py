"""The reference sites' tables in docs/forecasts.md: the shares captured, and the forecasts' errors.

Usage: bench_cases.py [--forecasts auto perfect noisy] [--days N] [SITE ...]. The sites are looked for under EMS_SHARED.
"""

import argparse
import os
import sys
import time
from datetime import timedelta
from pathlib import Path

from ems_core import load_record, load_site, simulate
from tests.support.markdown import print_head, print_row
from tests.whole.test_cases import CASES

FOLDER = Path(os.environ.get("EMS_SHARED", "../shared")) / "cases"
NOISY = ("home",)  # the building study gives the offices' figures


def replays(case, modes, days):
    """The bills of the own rule and of `optimal`, and a run of `mpc` for each kind of forecast."""
    site, (rule, best, _) = load_site(FOLDER / f"{case}.yaml"), CASES[case]
    if days:
        site = site.changed({"period.end": (site.period.start + timedelta(days)).isoformat()})
    record = load_record(site)
    if days:  # the whole periods' bills are known, and test_cases.py holds the code to them
        rule, best = (
            simulate(site.changed({"controller": kind}), record).cost["total"]
            for kind in ("self_consumption", "optimal")
        )
    runs = {mode: simulate(site, record, forecasts=mode) for mode in modes if mode != "noisy" or case in NOISY}
    return site.currency, rule, best, runs


def print_errors(errors):
    print_head("Site", "Load error", "Against last week", "In the band: load", "sun", "price")
    for case, scores in errors.items():
        load, sun, price = scores["load"], scores.get("sun") or scores.get("solar"), scores.get("spot")
        bands = (f"{it['within_10_90']:.0%}" if it else "" for it in (load, sun, price))
        against = f"{load['error_over_last_week']:.2f}" if "error_over_last_week" in load else ""
        print_row(f"`{case}`", f"{load['relative_error']:.0%}", against, *bands)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", nargs="*", default=CASES)
    parser.add_argument("--forecasts", nargs="+", default=["auto", "perfect", "noisy"])
    parser.add_argument("--days", type=int)
    given = parser.parse_args()
    if not FOLDER.is_dir():
        print(f"skipped: there is no {FOLDER}; set EMS_SHARED")
        return 0
    errors, notes, missed = {}, [], []
    print_head("Site", "Own rule", "`optimal`", "`mpc`", "Share captured", "With perfect forecasts")
    for case in given.sites:
        currency, rule, best, runs = replays(case, given.forecasts, given.days)
        money = ("{:,.0f}" if currency == "JPY" else "{:,.2f}").format
        shares = {mode: (rule - run.cost["total"]) / (rule - best) for mode, run in runs.items()}
        cells = (f"{shares[mode]:.1%}" if mode in shares else "" for mode in ("auto", "perfect"))
        bill = money(runs["auto"].cost["total"]) if "auto" in runs else ""
        print_row(f"`{case}`", f"{money(rule)} {currency}", money(best), bill, *cells)
        notes += [
            f"{case}, {mode} forecasts: {shares[mode]:.1%}, with a peak of {run.summary()['peak_import_kw']:.1f} kW"
            for mode, run in runs.items()
        ]
        if "auto" in runs:
            errors[case] = runs["auto"].forecast_errors
            missed += [case] * (not given.days and shares["auto"] < CASES[case][2])
    print_errors(errors)
    print("", *notes, sep="\n")
    print(f"{time.process_time():.0f} s of CPU; under their least share: {', '.join(missed) or 'none'}")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
