"""How the CPU time of a community study grows with the number of houses. Usage: bench_community.py [FEW_HOUSES]"""

import sys
import time
from pathlib import Path

from ems_core import load_settings
from ems_plugins.smart_house.community.file import Community
from ems_plugins.smart_house.community.study import run_study

SAMPLE = load_settings(Community, Path(__file__).parents[2] / "configs" / "community.yaml")
MOST_GROWTH = 11  # for ten times the houses


def seconds(count, scenarios):
    """The ten sample houses over and over, each read and solved for itself."""
    kinds = list(SAMPLE.houses.values())
    houses = {f"house {number}": kinds[number % len(kinds)] for number in range(count)}
    began = time.process_time()
    found = run_study(SAMPLE.model_copy(update={"houses": houses, "scenarios": scenarios}), workers=1)
    assert not found.left_out, found.left_out
    return time.process_time() - began


def main():
    few, one = int(sys.argv[1]) if sys.argv[1:] else 100, {"RTP3": SAMPLE.scenarios["RTP3"]}
    seconds(1, one)  # imports
    small, large = seconds(few, one), seconds(10 * few, one)
    print(f"under RTP3 alone: {few:,} houses {small:.1f} s, {10 * few:,} houses {large:.1f} s")
    print(f"growth: {large / small:.2f} times (at most {MOST_GROWTH})")
    return large / small > MOST_GROWTH


if __name__ == "__main__":
    sys.exit(main())
