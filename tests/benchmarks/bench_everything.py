"""How long it takes to plan a house with every kind of device, over a week in closed loop."""

import sys
import time
from pathlib import Path

import numpy as np

from ems_core import load_site, simulate

if __name__ == "__main__":
    site, marks = load_site(Path(__file__).parents[2] / "configs/everything.yaml"), []
    run = simulate(site, progress=lambda: marks.append(time.process_time()))
    seconds = np.diff(marks)
    print(f"{len(marks)} steps: a plan takes {np.median(seconds):.2f} s of CPU (median), {seconds.max():.2f} s at most")
    trouble = [warning for warning in run.warnings if not warning.startswith("data for")]
    print(*trouble, f"bill {run.cost['total']:,.0f} {site.currency}", sep="\n")
    sys.exit(bool(trouble))
