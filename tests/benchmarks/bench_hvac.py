"""`hvac` against its thermostat and its best timer, over a real winter and summer month, with honest forecasts.

Usage: bench_hvac.py [DAYS]
"""

import os
import sys
from datetime import date, timedelta
from pathlib import Path

from ems_core import alternatives, load_record, load_site, simulate
from ems_core.runtime.refitting.trial import Fit, trial, with_values
from tests.support.markdown import print_head, print_row
from tests.support.rooms import log_of, off_by_a_third

CASE = Path(os.environ.get("EMS_SHARED", "../shared")) / "cases" / "home.yaml"
MONTHS = {"January": date(2023, 1, 1), "August": date(2022, 8, 1)}
ROOMS = {"type": "hvac", "power_kw": 2.5, "floor_m2": 100, "outdoor": "outdoor", "sun": "sun"}
NIGHTS = [{"from": "23:00", "to": "06:00", "min_c": 17}]
OUTDOOR = {"type": "csv", "path": "../data/home_fy2022.csv", "column": "outdoor_c", "unit": "°C"}


def period(start, days):
    return {"period": {"start": start.isoformat(), "end": (start + timedelta(days=days)).isoformat()}}


def fitted(site, start):
    """As a live site would have it after a week under its thermostat, with a thermometer that is off by 0.1 K."""
    week = simulate(site.changed(period(start - timedelta(days=7), 7) | {"controller": "self_consumption"}))
    return with_values(site, "rooms", trial(site, "rooms", log_of(week, noise_k=0.1), Fit({}), 0).values)


def discomfort(run):
    return sum(run.service.as_json()["rooms"].values())


def compare(month, building, site, start):
    """Prints a row of the table. Returns whether `mpc` wins, and a line on its savings and each run's discomfort."""
    record = load_record(site)
    others = {key: simulate(other, record) for key, other in alternatives(site, record).items()}
    own, best = others["own_rules"], others["optimal"]
    timer = others.get("timers", own)
    runs = {"mpc": simulate(site, record)}
    if site.devices["rooms"].replay.model_fields_set:
        runs["mpc, fitted"] = simulate(fitted(site, start), record)
    columns = (own, timer, runs["mpc"], runs.get("mpc, fitted"), best)
    print_row(month, building, *(f"{run.net_cost:,.0f}" if run else "" for run in columns))
    savings = " and ".join(f"{1 - runs['mpc'].net_cost / other.net_cost:.1%}" for other in (own, timer))
    felt = " / ".join(f"{discomfort(run):.2f}" if run else "–" for run in columns)
    wins = all(
        run.net_cost < other.net_cost and not run.service.worse_than(other.service)
        for run in runs.values()
        for other in (own, timer)
    )
    return wins, f"{month}, {building}: mpc saves {savings}; discomfort in K·h {felt}"


def main(days):
    if not CASE.exists():
        print(f"skipped: there is no {CASE}; set EMS_SHARED")
        return True
    changes = {"series.outdoor": OUTDOOR, "devices.battery": None, "devices.rooms": ROOMS | {"schedule": NIGHTS}}
    home, results = load_site(CASE).changed(changes), []
    print_head("Month", "The true building", "Thermostat", "Best timer", "`mpc`", "`mpc`, fitted", "Hindsight")
    for month, start in MONTHS.items():
        for building, replay in off_by_a_third(home.devices["rooms"]).items():
            site = home.changed(period(start, days) | {"devices.rooms.replay": replay})
            results.append(compare(month, building, site, start))
    wins, lines = zip(*results, strict=True)
    print("", *lines, sep="\n")
    print(f"cheaper than both, with no more discomfort, in {sum(wins)} of {len(wins)} (target: all)")
    return all(wins)


if __name__ == "__main__":
    sys.exit(not main(int(sys.argv[1]) if sys.argv[1:] else 31))
