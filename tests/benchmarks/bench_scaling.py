"""Whether a replay's time and memory grow no faster than its steps, for a longer period and for shorter steps."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.side_by_side import ROOT, Tree

SAMPLE, TIMED = ROOT / "configs/home.yaml", Path(__file__).with_name("timed_work.py")
NOISE = 1.25  # how far a ratio of CPU times may stray on a shared machine
UNPLANNED = "controller=self_consumption"

# The title, the days and overrides of the smaller replay and of the larger one, and how many times the steps that has.
GROWTHS = [
    ("280 days against 28, under mpc", [28], [280], 10),
    ("5-minute steps against 30-minute ones, under mpc", [28], [28, "step=5min"], 6),
    ("Ten years against one, without planning", [365, UNPLANNED], [3650, UNPLANNED], 10),
]


def main() -> bool:
    missed = False
    with TemporaryDirectory() as scratch:
        tree = Tree(ROOT, Path(scratch))
        for title, *replays, factor in GROWTHS:
            small, large = (tree.run([TIMED, "replay", SAMPLE, *replay]) for replay in replays)
            time, memory = large.seconds / small.seconds, large.mb / small.mb
            met = time <= NOISE * factor and memory <= factor
            print(
                f"{'ok  ' if met else 'MISS'} {title}: {factor} times the steps take {time:.1f} times as long "
                f"({small.seconds:.1f} and {large.seconds:.1f} s), in {small.mb:.0f} and {large.mb:.0f} MB",
                flush=True,
            )
            missed |= not met
    return missed


if __name__ == "__main__":
    sys.exit(main())
