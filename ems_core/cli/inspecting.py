"""The commands that show how a site and the installation are understood."""

import json
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ems_core.errors import EmsError, InputError, suggest
from ems_core.registry import FAMILIES, installed
from ems_core.terminal import SetOption, SiteArgument, print_table, tell, warn
from ems_core.text import Text

if TYPE_CHECKING:
    from ems_core.contracts.site import Site
    from ems_core.series.series import Series
    from ems_core.series.timeline import Timeline

_FOR_SERIES = ("timezone", "currency", "country", "latitude", "longitude", "step", "period", "series")


def check(
    site_file: SiteArgument,
    overrides: SetOption = None,
    test_alert: Annotated[
        bool, typer.Option("--test-alert", help="Also send a test alert by every webhook and link.")
    ] = False,
) -> None:
    """Validate a site file, try its links and sensors, and show how each series was read."""
    from ems_core.runtime.notifying.webhook import webhooks_of
    from ems_core.runtime.settings import runtime_settings
    from ems_core.runtime.survey import send_test_alert, survey
    from ems_core.site.loading import load_site
    from ems_core.site.series import lay_out, require_complete, wait_for

    try:
        site = load_site(site_file, overrides or ())
    except InputError:
        with suppress(EmsError):  # the first mistake is the one to report
            for name, each in _show_series(_series_only(site_file, overrides or []))[0].items():
                for warning in each.warnings:
                    warn(f"data for {name}: {warning}")
        raise
    settings = runtime_settings(site)
    webhooks_of(site, settings.webhooks)
    if test_alert:
        tell(f"A test alert was sent to {', '.join(wait_for(send_test_alert(site, settings)))}.")
    unheard = wait_for(survey(site, settings)) if settings.links else []
    read, timeline, covered = _show_series(site)
    record = lay_out(site, read, timeline)
    for warning in (*record.warnings, *unheard):
        warn(warning)
    if site.period:
        require_complete(site, record, timeline)
    elif covered:
        first, last = (f"{timeline.moment(index):%Y-%m-%d %H:%M}" for index in (0, timeline.steps))
        tell(f"With no `period`, a replay takes what the files cover: {first} to {last}.")
        try:
            require_complete(site, record, timeline)
        except InputError as gap:  # a live site can do without
            warn(gap)
    devices = ", ".join(f"{name} ({device.kind})" for name, device in site.devices.items()) or "none"
    tell(f"Devices: {devices}. Tariff: {site.tariff.kind}. Controller: {site.controller.kind}.")
    if unheard:
        tell(f"{site_file} is valid, but some of its equipment cannot be read. See the warnings above.")
    else:
        tell(f"{site_file} is valid.")


def _series_only(site_file: Path, overrides: list[str]) -> "Site":
    """The site without its tariff, devices and controller: looking at a file needs none of them."""
    from ems_core.contracts.parts import standing_for
    from ems_core.contracts.site import build_site
    from ems_core.documents.overrides import apply_changes, parse_override
    from ems_core.documents.yaml_text import read_yaml

    document, lines = read_yaml(site_file)
    document = document if isinstance(document, dict) else {}
    apply_changes(document, map(parse_override, overrides))
    kept = {key: value for key, value in document.items() if key in _FOR_SERIES}
    kept["tariff"] = standing_for(installed(), "tariffs", "free")
    return build_site(kept, (), site_file.absolute().parent, site_file, lines, None)


def _timeline(site: "Site") -> "tuple[Timeline, bool]":
    """The steps to read for, and whether they are those of a replay and not merely the next horizon."""
    from ems_core.site.series import usual_timeline

    if not site.runtime.get("links"):
        with suppress(InputError):  # no period, and none that follows from its files
            return site.timeline(), True
    return usual_timeline(site), site.period is not None


def _show_series(site: "Site") -> "tuple[dict[str, Series], Timeline, bool]":
    import numpy as np

    from ems_core.settings import format_duration
    from ems_core.site.series import parts_of, read_all, role_of, wait_for

    timeline, covered = _timeline(site)
    read = wait_for(read_all(site, timeline, whole=not covered))
    parts = site.with_parts(site.roles)
    rows = []
    for name, each in read.items():
        present = np.isfinite(each.values)
        row: list[object] = [
            name,
            site.series[name].kind,
            Text(role_of(site, name) or ("part" if name in parts else "unused")),
            each.unit or "–",
        ]
        if present.any():
            starts, ends, values = each.starts[present], each.ends[present], each.values[present]
            row += [f"{datetime.fromtimestamp(edge, site.zone):%Y-%m-%d %H:%M}" for edge in (starts[0], ends[-1])]
            row.append(format_duration(round(float(np.median(ends - starts)))))
            row += [
                f"{figure:.5g}" for figure in (values.min(), np.average(values, weights=ends - starts), values.max())
            ]
        rows.append(row + ["–"] * (10 - len(row)))
    if rows:
        print_table(["Series", "Type", "Use", "Unit", "From", "To", "Every", "Lowest", "Mean", "Highest"], rows)
    for name, each in read.items():
        of_parts = {note for part in parts_of(site, name, read) for note in part.notes}
        for note in each.notes:
            if note not in of_parts:
                tell(f"{name}: {note}")
    return read, timeline, covered


def series(
    site_file: SiteArgument,
    name: Annotated[str, typer.Argument(metavar="NAME", help="The series.", show_default=False)],
    overrides: SetOption = None,
) -> None:
    """Print a series as CSV on the site's steps; a missing value is an empty cell."""
    from ems_core.contracts.parts import standing_for
    from ems_core.contracts.site import MAX_PERIOD_STEPS
    from ems_core.documents.yaml_text import read_yaml
    from ems_core.site.loading import load_site
    from ems_core.site.series import read_all, wait_for

    document = read_yaml(site_file)[0]
    untariffed = isinstance(document, dict) and "tariff" not in document
    changes = overrides or []
    if untariffed and not any(change.strip().startswith("tariff") for change in changes):
        free = json.dumps(standing_for(installed(), "tariffs", "free"))
        changes = [f"tariff={free}", *changes]  # looking at a file needs no prices
    site = load_site(site_file, changes)
    if name not in site.series:
        raise site.error("series", f"no series is named '{name}'", suggest(name, site.series))
    timeline, covered = _timeline(site)
    parts = wait_for(read_all(site, timeline, site.with_parts([name]), whole=not covered))
    read = parts[name]
    if site.period is None and len(read.starts):
        timeline = site.timeline(read.starts[0], read.ends[-1])
        if timeline.steps > MAX_PERIOD_STEPS:
            raise site.error(
                f"series.{name}", f"spans {timeline.steps:,} steps", "Give a `period`, or a longer `step`."
            )
    values = read.resample(timeline)[0].tolist()
    print("time,value")
    for index, value in enumerate(values):
        print(f"{timeline.moment(index).isoformat()},{'' if value != value else format(value + 0.0, '.10g')}")
    for warning in (*site._caveats, *(warning for part in parts.values() for warning in part.warnings)):
        warn(warning)
    missing = [index for index, value in enumerate(values) if value != value]
    if missing:
        warn(f"a gap: {len(missing):,} steps have no value, the first at {timeline.moment(missing[0]):%Y-%m-%d %H:%M}")


def plugins() -> None:
    """List the installed types and the plugins that bring them."""
    registry = installed()
    rows = [
        (family, kind, plugin, (cls.__doc__ or getattr(cls, "run", cls).__doc__ or "").strip().partition("\n")[0])
        for family in FAMILIES
        for kind, claims in registry.claims(family).items()
        for plugin, cls in claims
    ]
    print_table(["Family", "Type", "Plugin", "What it is"], rows)
    for name, why in registry.failures.items():
        tell(f"{name} failed to load: {why}")
    for notice in registry.notices:
        tell(f"Note: {notice.render()}")
    for family, kind, *_ in rows:
        registry.find(family, kind)  # raises if two third parties claim it


def schema() -> None:
    """Print the site file's JSON Schema."""
    from ems_core.schema import site_schema

    print(json.dumps(site_schema(installed()), indent=2, ensure_ascii=False))
