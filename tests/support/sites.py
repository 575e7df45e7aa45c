"""Small sites for tests, with their series given as lists."""

import copy
import csv
import subprocess
import sys
from datetime import datetime
from typing import ClassVar
from zoneinfo import ZoneInfo

import numpy as np

from ems_core import Duration, Moment, Registry, Series, Source, hookimpl, load_record, parse_duration, parse_site
from ems_core.loop.engine import Engine
from ems_core.loop.preview import preview

START = "2026-06-01T00:00"
BATTERY = {"type": "battery", "capacity_kwh": 10, "charge_kw": 5, "discharge_kw": 5}
LOSSLESS = {**BATTERY, "charge_efficiency": 1, "discharge_efficiency": 1}


class Listed(Source):
    kind: ClassVar[str] = "listed"

    values: list[float | None]
    start: Moment
    every: Duration

    async def read(self, request):
        starts = self.start.timestamp() + self.every * np.arange(len(self.values))
        return Series(starts, starts + self.every, np.array(self.values, dtype=float), "")


class ListedPlugin:
    @staticmethod
    @hookimpl
    def ems_sources():
        return [Listed]


REGISTRY = Registry([ListedPlugin])


def make_site(devices, series=None, *, steps=None, step="1h", start=START, registry=REGISTRY, **keys):
    """A site whose period and horizon cover its longest series. A series is a list, or a source's settings."""
    sources = {
        name: {"type": "listed", "start": start, "every": step}
        | (given if isinstance(given, dict) else {"values": list(given)})
        for name, given in (series or {}).items()
    }
    steps = steps or max((len(source["values"]) for source in sources.values()), default=4)
    zone, seconds = ZoneInfo(keys.get("timezone", "Asia/Tokyo")), steps * parse_duration(step)
    end = datetime.fromtimestamp(datetime.fromisoformat(start).replace(tzinfo=zone).timestamp() + seconds, zone)
    document = {
        "timezone": zone.key,
        "step": step,
        "horizon": f"{min(seconds, 48 * 3600):.0f}s",
        "period": {"start": start, "end": end.isoformat()},
        "series": sources,
        "tariff": {"type": "flat", "per_kwh": 30},
        "devices": copy.deepcopy(devices),
    }
    return parse_site(document | keys, registry=registry)


def first_decision(site, forecasts="perfect", at_step=0):
    timeline = site.timeline()
    return Engine(site, load_record(site), forecasts).decide(timeline.part(at_step, 1).start)


def first_plan(site, forecasts="perfect", at_step=0):
    """What `ems plan` would show: `.columns`, `.steps`, `.notices`."""
    return preview(first_decision(site, forecasts, at_step))


def ems(*arguments, **options):
    """Run the real command in a process of its own."""
    command = [sys.executable, "-m", "ems_core", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, encoding="utf-8", check=False, **options)


def assert_referee_passes(shared, site_file, run_folder, overrides=()):
    options = [part for override in overrides for part in ("--set", override)]
    command = [sys.executable, shared / "referee.py", site_file, run_folder, *options]
    verdict = subprocess.run(command, capture_output=True, text=True, check=False)
    assert verdict.returncode == 0, verdict.stdout + verdict.stderr


def read_steps(run_folder):
    with (run_folder / "steps.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))
