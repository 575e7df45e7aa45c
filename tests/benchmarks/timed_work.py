"""Work for bench_speed.py that times itself. It runs on the release too, so it uses only what the release had."""

import json
import runpy
import sys
import time
from pathlib import Path

from ems_core import load_record, load_settings, load_site, simulate


def end_after(site, days):
    return site.timeline().moment(int(int(days) * 86400 / site.step)).isoformat()


def replay(file, days, *overrides):
    """The replay of a site's first days, without start-up and the reading of its files."""
    site = load_site(file, overrides)
    site = site.changed({"period.end": end_after(site, days)})
    record = load_record(site)
    began = time.process_time()
    simulate(site, record)
    return time.process_time() - began


def command(file, days, name, *options):
    """A whole `ems` command on a site's first days, with its start-up. It must keep to one process."""
    sys.argv = ["ems", name, file, "--set", f"period.end={end_after(load_site(file), days)}", *options]
    try:
        runpy.run_module("ems_core", run_name="__main__")
    except SystemExit as stop:
        if stop.code:
            raise
    return time.process_time()


def house_day(file):
    """The mean over every house and scenario of a community file of one day, with reading and compiling."""
    from ems_plugins.smart_house.community.file import Community
    from ems_plugins.smart_house.community.study import run_study

    community = load_settings(Community, Path(file))
    first = {key: dict(list(getattr(community, key).items())[:1]) for key in ("houses", "scenarios")}
    run_study(community.model_copy(update=first), workers=1)  # imports
    began = time.process_time()
    found = run_study(community, workers=1)
    assert not found.left_out, found.left_out
    return (time.process_time() - began) / len(community.houses) / len(community.scenarios)


if __name__ == "__main__":
    work = {"replay": replay, "command": command, "house_day": house_day}[sys.argv[1]]
    print(json.dumps({"seconds": work(*sys.argv[2:])}))
