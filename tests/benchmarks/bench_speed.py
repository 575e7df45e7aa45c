"""Speed and memory beside the release's, which is unpacked from git's history. Usage: bench_speed.py [ROW ...]

Both trees run the same work on the same files, in turn, each in a fresh process. The home is the real one in EMS_SHARED
if it is there, else the synthetic sample.
"""

import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.side_by_side import ROOT, Tree, release_and_checkout

SHARED = Path(os.environ.get("EMS_SHARED", ROOT.parent / "shared"))
SAMPLE = ROOT / "configs/home.yaml"
HOME = SHARED / "cases/home.yaml" if (SHARED / "cases/home.yaml").exists() else SAMPLE
TIMED = Path(__file__).with_name("timed_work.py")
FUEL_CELL = ROOT / "configs/smart_house.yaml"
THREE_DAYS = SHARED / "reported/sites/compare-slow-export-above-import/site.yaml"
HINDSIGHT = "controller={type: optimal, gap: 0.0005}"  # as near as a comparison asks for
PAID_EXPORT = (
    "tariff={type: time_of_use, per_kwh: 28, periods: [{from: '23:30', to: '05:30', per_kwh: 7}], export_per_kwh: 15}",
    "devices.grid.export=all",
)


@dataclass(frozen=True)
class Row:
    title: str
    arguments: Sequence[object]
    """For Python, which runs in an empty folder."""
    times_faster: float | None = None
    """The least that the release's time divided by ours may be. Without it, the release is not run."""
    most_seconds: float | None = None
    most_mb: float | None = None
    repeats: int = 1
    """The quickest run counts, which steadies short work."""
    needs: Path | None = None
    """A file without which the row is skipped."""


def ems(*arguments: object) -> list[object]:
    """A whole command, with its start-up."""
    return ["-m", "ems_core", *arguments]


ROWS = {
    "check": Row("ems check on the sample home", ems("check", SAMPLE), times_faster=2, repeats=7),
    "series": Row("ems series on the sample home", ems("series", SAMPLE, "load"), times_faster=2, repeats=7),
    "replay": Row("A year of the home under mpc", [TIMED, "replay", HOME, 365], times_faster=2.5, most_mb=250),
    "size": Row(
        "ems size over six batteries, for 60 days",
        [TIMED, "command", HOME, 60, "size", "--capacity", "4:14:2", "--workers", 1],
        times_faster=4,
    ),
    "export": Row(
        "--compare over three days where export pays more than night import",
        ems("simulate", THREE_DAYS, "--compare"),
        times_faster=10,
        needs=THREE_DAYS,
    ),
    "export-year": Row(
        "A year of the home under optimal on such a tariff",
        [TIMED, "replay", HOME, 365, HINDSIGHT, *PAID_EXPORT],
        most_seconds=30,
        most_mb=250,
    ),
    "fuel-cell": Row("--compare with a fuel cell", ems("simulate", FUEL_CELL, "--compare"), times_faster=10),
    "fuel-cell-optimum": Row("Its hindsight alone", [TIMED, "replay", FUEL_CELL, 14, HINDSIGHT], times_faster=10),
    "compare": Row(
        "A year of the home under --compare",
        [TIMED, "command", HOME, 365, "simulate", "--compare", "--out", "run"],
        most_mb=250,
    ),
    "community": Row(
        "A house-day of the community study", [TIMED, "house_day", ROOT / "configs/community.yaml"], times_faster=2.6
    ),
}


def meets_its_targets(row: Row, release: Tree, checkout: Tree) -> bool:
    if row.needs and not row.needs.exists():
        print(f"skip {row.title}: {row.needs} is missing. Set EMS_SHARED to the folder of real data.")
        return True
    trees = [checkout, release] if row.times_faster else [checkout]
    rounds = [[tree.run(row.arguments) for tree in trees] for _ in range(row.repeats)]
    ours, *theirs = (min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True))

    checks = []
    if row.times_faster:
        ratio = theirs[0].seconds / ours.seconds
        against = f"the release {theirs[0].seconds:.3g} s: {ratio:.2f} times faster (at least {row.times_faster:g})"
        checks.append((against, ratio >= row.times_faster))
    if row.most_seconds:
        checks.append((f"at most {row.most_seconds:g} s", ours.seconds <= row.most_seconds))
    if row.most_mb:
        checks.append((f"{ours.mb:.0f} MB (at most {row.most_mb:g})", ours.mb <= row.most_mb))
    met = all(good for _, good in checks)
    figures = "; ".join([f"{ours.seconds:.3g} s", *(words for words, _ in checks)])
    print(f"{'ok  ' if met else 'MISS'} {row.title}: {figures}", flush=True)
    return met


def main(names: Sequence[str]) -> bool:
    if unknown := [name for name in names if name not in ROWS]:
        sys.exit(f"There is no row '{unknown[0]}'. Choose from: {', '.join(ROWS)}.")
    with TemporaryDirectory() as scratch:
        trees = release_and_checkout(Path(scratch))
        missed = [name for name in names or ROWS if not meets_its_targets(ROWS[name], *trees)]
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
