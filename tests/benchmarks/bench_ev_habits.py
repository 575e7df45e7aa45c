"""How well a car's next departure is foreseen from its past sessions, on real charging logs.

Usage: bench_ev_habits.py [norway_residential_sessions.csv]; by default the file is looked for under EMS_SHARED.
Each prediction is made at plug-in, from earlier sessions only. The yardsticks are fixed times of day.
"""

import os
import sys
from collections import Counter
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from ems_core import InputError, parse_site, read_table

DAY, LEAST_SESSIONS, WARM_UP = 86400, 100, 10


def predictions(path, user):
    """Seconds from plug-in until (the real departure, the learnt one, the last one's time of day, 06:00)."""
    device = {"type": "ev", "capacity_kwh": 60, "charge_kw": 7, "sessions": {"path": path, "where": {"User_ID": user}}}
    site = {"timezone": "Europe/Oslo", "tariff": {"type": "flat", "per_kwh": 1}, "devices": {"car": device}}
    car = parse_site(site).devices["car"]
    for last, real in pairwise(car.sessions.gaps[WARM_UP:]):
        now, state = last.returns, {"energy_kwh": 30, "plugged": 1, "since": last.returns}
        if learnt := car.believed_trips(state, now, 1800, now + DAY):
            six = datetime.fromtimestamp(now, ZoneInfo(site["timezone"])).replace(hour=6, minute=0).timestamp()
            yield np.array([real.leaves - now, learnt[0].leaves - now, (last.leaves - now) % DAY, (six - now) % DAY])


def main():
    shared = Path(os.environ.get("EMS_SHARED", Path(__file__).parents[3] / "shared"))
    path = Path(sys.argv[1]) if sys.argv[1:] else shared / "data/as_found/norway_residential_sessions.csv"
    if not path.exists():
        print(f"skipped: no log at {path}; set EMS_SHARED")
        return 0
    users = [user for user, count in Counter(read_table(path).text("User_ID")).items() if count >= LEAST_SESSIONS]
    rows = []
    for user in list(users):
        try:
            rows += predictions(str(path.resolve()), user)
        except InputError as error:
            print(f"{user} left out: {error.problem}")
            users.remove(user)
    real, *guesses = np.array(rows).T
    print(f"{len(real):,} departures of {len(users)} users")
    early = [float(np.mean(real < guess)) for guess in guesses]
    for name, guess, share in zip(("learnt", "as last time", "next 06:00"), guesses, early, strict=True):
        usable = np.minimum(guess, real).sum() / real.sum()
        print(f"{name:13} left earlier than expected: {share:.0%}; of the time plugged in, planned with: {usable:.0%}")
    return int(early[0] > min(early[1:]))


if __name__ == "__main__":
    sys.exit(main())
