"""`mpc` against the own rule and the best fixed threshold, on the fleet's homes under three kinds of demand charge.

Each home is replayed for the first whole calendar month of its period. Usage: bench_demand.py [HOME...]
"""

import os
import sys
import time
from pathlib import Path

import numpy as np

from ems_core import load_record, load_site, simulate
from tests.support.markdown import print_head, print_row

FLEET = Path(os.environ.get("EMS_SHARED", "../shared")) / "fleet"
THRESHOLDS = np.linspace(0.2, 0.9, 8)  # of the own rule's peak


def charges(currency):
    """In euros or pounds, or 150 times that in yen. The steps are Norway's; the prices are invented."""
    unit = 150 if currency == "JPY" else 1
    steps = [
        {"up_to_kw": kw, "per_month": fee * unit} for kw, fee in ((2, 12), (5, 20), (10, 33), (15, 46), (None, 60))
    ]
    return {
        "top three": {"interval": "1h", "peaks": 3, "per_kw_month": 6 * unit},
        "window": {"from": "16:00", "to": "21:00", "days": ["weekdays"], "per_kw_month": 8 * unit},
        "steps": {"interval": "1h", "peaks": 3, "steps": steps},
    }


def first_month(site):
    start = np.datetime64(site.period.start.date()) - 1
    month = start.astype("datetime64[M]") + 1
    end = min((month + 1).astype("datetime64[D]"), np.datetime64(site.period.end.date()))
    return site.changed({"period": {"start": f"{month}-01", "end": str(end)}})


def rows_of(file):
    site = first_month(load_site(file))
    record = load_record(site)
    own = simulate(site.changed({"controller": "self_consumption"}), record)
    # Neither rule looks at the tariff, so one replay of each is billed under every charge.
    thresholds = THRESHOLDS * own.usage.import_kw.max()
    cuts = [
        simulate(site.changed({"controller": {"type": "peak_cut", "threshold_kw": kw}}), record) for kw in thresholds
    ]
    for name, demand in charges(site.currency).items():
        charged = site.changed({"tariff.demand": demand})

        def net(run, tariff=charged.tariff):
            return sum(tariff.bill(run.usage).values()) - (run.cost["total"] - run.net_cost)

        yield (
            name,
            file.stem,
            150 if site.currency == "JPY" else 1,
            net(own),
            min(map(net, cuts)),
            net(simulate(charged, record)),
        )


def cell(unit, own, cut, mpc):
    """`mpc` is in bold where it does not beat the own rule."""
    money, bold = ("{:,.2f}" if unit == 1 else "{:,.0f}").format, "**" * bool(mpc >= own)
    return f"{money(own)} / {money(cut)} / {bold}{money(mpc)}{bold}"


def main():
    if not FLEET.is_dir():
        print(f"skipped: there is no {FLEET}")
        return 0
    files = [file for file in sorted(FLEET.glob("*.yaml")) if file.stem in sys.argv[1:] or not sys.argv[1:]]
    rows, missed = sorted(row for file in files for row in rows_of(file)), []
    print_head("Home", *(name.capitalize() for name in charges("")))
    cells, means = {(name, home): cell(unit, *costs) for name, home, unit, *costs in rows}, []
    for file in files:
        print_row(f"`{file.stem}`", *(cells[name, file.stem] for name in charges("")))
    for name in charges(""):
        own, cut, mpc = np.mean([np.array(row[3:]) / row[2] for row in rows if row[0] == name], axis=0)
        means.append(cell(1, own, cut, mpc))
        missed += [f"{name} against peak_cut"] * bool(mpc >= cut)
    print_row("Mean, with 150 yen as one unit", *means)
    missed += [f"{name} on {home}" for name, home, _, own, _, mpc in rows if mpc >= own]
    print(f"{time.process_time():.0f} s of CPU; missed: {', '.join(missed) or 'nothing'}")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
