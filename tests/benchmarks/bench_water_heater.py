"""A water heater against its thermostat and its best timer, over a winter and a summer month of real series.

`mpc` starts knowing nothing of the draws, and sees only the level. The timer is chosen for the true tank, with
hindsight. Arguments choose cases by a word of their names.
"""

import os
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2]))

from ems_core import load_record, parse_site, simulate
from ems_core.simulation.timers import with_best_timers
from tests.support.markdown import print_head, print_row
from tests.support.tanks import sensed

DATA = Path(os.environ.get("EMS_SHARED", Path(__file__).parents[3] / "shared")) / "data"
MONTHS = {"January": ("2023-01-01", "2023-02-01"), "August": ("2022-08-01", "2022-09-01")}
LABEL = {"litres": 370, "power_kw": 1.2, "heat_kw": 4.5, "loss_per_day": 0.1}
TRUTHS = {
    "as labelled": {},
    "a third smaller": {"litres": 370 * 2 / 3, "heat_kw": 3.0, "loss_per_day": 0.133},
    "a third larger": {"litres": 370 * 4 / 3, "loss_per_day": 0.067},
}


def home(start, end, heater):
    def column(name, unit):
        return {"type": "csv", "path": "home_fy2022.csv", "column": name, "unit": unit}

    document = {
        "timezone": "Asia/Tokyo",
        "currency": "JPY",
        "step": "30min",
        "horizon": "36h",
        "period": {"start": start, "end": end},
        "series": {
            "load": column("load_kw", "kW"),
            "taps": column("hot_water_kw", "kW"),
            "sun": column("irradiance_w_m2", "W/m2"),
            "outdoor": column("outdoor_c", "°C"),
            "spot": {"type": "jepx", "area": "tokyo", "files": ["jepx/spot_summary_2022.csv"]},
        },
        "tariff": {"type": "market", "price": "spot", "tax_rate": 0.1, "adder_per_kwh": 15, "export_per_kwh": 8.5},
        "devices": {
            "grid": {"type": "grid"},
            "house": {"type": "load", "power": "load"},
            "roof": {"type": "pv", "irradiance": "sun", "peak_kw": 4},
            "heater": {"type": "water_heater", "draw": "taps", "outdoor": "outdoor", **heater},
        },
    }
    return parse_site(document, DATA)


def main(words):
    if not DATA.is_dir():
        print("skipped: set EMS_SHARED to the folder of real data")
        return 0
    missed, lines = False, []
    print_head("Month", "The true tank", "Thermostat", "Best timer", "`mpc`")
    for month, period in MONTHS.items():
        for truth, differences in TRUTHS.items():
            if not all(word in f"{month} {truth}" for word in words):
                continue
            site = home(*period, LABEL | differences)
            record, unmanaged = load_record(site), site.changed({"controller": {"type": "self_consumption"}})
            timed = with_best_timers(unmanaged, record) or unmanaged
            runs = [simulate(each, record) for each in (unmanaged, timed, sensed(site, "heater", **LABEL))]
            figures = [(run.net_cost, *run.service.as_json()["heater"].values()) for run in runs]
            cost, cold, _ = figures[-1]
            wins = all(cost < other and cold <= other_cold + 0.01 for other, other_cold, _ in figures[:-1])
            missed |= not wins
            print_row(month, truth, *(f"{net:,.0f} ({starts:.0f})" for net, _, starts in figures))
            colds = " / ".join(f"{kwh:.1f}" for _, kwh, _ in figures)
            window = getattr(timed.controller, "windows", {}).get("heater", "none")
            lines.append(f"{month}, {truth}: {colds} kWh of cold water; timer {window}{'' if wins else '; MISSED'}")
    print("", *lines, sep="\n")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
