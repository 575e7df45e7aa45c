"""How long the table reader takes, against the standard library reading a file of a form known beforehand."""

import csv
import sys
import tempfile
import time
import tracemalloc
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from ems_core import read_table

ZONE = ZoneInfo("Europe/Berlin")
MOST_TIME, MOST_MEMORY = 6, 10  # times the plain reading, and times the file's size


def plain_reading(path):
    with path.open() as file:
        rows = csv.reader(file)
        next(rows)
        return [(datetime.fromisoformat(row[0]).timestamp(), float(row[1])) for row in rows]


def our_reading(path):
    return read_table(path).series("load_kw", zone=ZONE).values


def seconds(read, path):
    began = time.process_time()
    read(path)
    return time.process_time() - began


def main():
    missed = False
    for minutes in (30, 1):
        rows, first = 365 * 1440 // minutes, datetime(2025, 1, 1, tzinfo=ZONE).timestamp()
        with tempfile.TemporaryDirectory() as folder:
            path, step = Path(folder, "synthetic.csv"), timedelta(minutes=minutes).total_seconds()
            moments = (datetime.fromtimestamp(first + row * step, ZONE).isoformat() for row in range(rows))
            lines = (f"{moment},{row * 37 % 997 / 100},12.5,431.0\n" for row, moment in enumerate(moments))
            path.write_text("time,load_kw,outdoor_c,irradiance_w_m2\n" + "".join(lines))
            ours, plain = (min(seconds(read, path) for _ in range(2)) for read in (our_reading, plain_reading))
            tracemalloc.start()
            assert len(our_reading(path)) == rows
            peak, size = tracemalloc.get_traced_memory()[1], path.stat().st_size
            tracemalloc.stop()
        print(
            f"{rows:,} rows: {ours:.2f} s of CPU, {ours / plain:.1f} x a plain reading (at most {MOST_TIME}); "
            f"peak {peak / 1e6:.0f} MB, {peak / size:.1f} x the file (at most {MOST_MEMORY})"
        )
        missed |= ours > MOST_TIME * plain or peak > MOST_MEMORY * size
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
