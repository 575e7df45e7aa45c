"""The commands that plan and replay a site."""

import json
import sys
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ems_core import terminal
from ems_core.terminal import ForecastsOption, SetOption, SiteArgument, print_table, progress_bar, tell, warn
from ems_core.text import Text, money

if TYPE_CHECKING:
    from ems_core.contracts.site import Site
    from ems_core.loop.preview import Preview
    from ems_core.simulation.run import Run

_NO_COMMANDS = "No device needs a command: each is left to itself."
_HOURS, _DAYS = Text("{start:%a %H:%M}–{end:%H:%M}"), Text("{start:%a %H:%M}–{end:%a %H:%M}")
_ACROSS_CLOCKS = Text("{start:%a %H:%M %Z}–{end:%H:%M %Z}")
_ESTIMATED = Text("* Prices from {start:%a %H:%M} are estimated: not yet published.")
_EXPECTED = Text("Expected cost until {end:%a %H:%M}: {cost}")


def plan(
    site_file: SiteArgument,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="When to plan from; by default the period's start, or now.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print every step as JSON.")] = False,
    forecasts: ForecastsOption = "auto",
    overrides: SetOption = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write plan.html here.")] = None,
    language: Annotated[
        str | None, typer.Option(metavar="CODE", help="By default the site's or the locale's; for JSON, English.")
    ] = None,
) -> None:
    """Show the plan for the next horizon, with reasons, from the devices' initial states."""
    from ems_core.report.plan_report import write_plan_report
    from ems_core.simulation import planning
    from ems_core.site.loading import load_site

    terminal.choose_language(language)
    ahead = planning.plan(load_site(site_file, overrides or ()), at, forecasts=forecasts)
    if as_json:
        print(json.dumps(ahead.as_json(language or "en"), indent=2, ensure_ascii=False))
    else:
        _print_plan(ahead)
    for notice in ahead.notices:
        warn(notice)
    if out:
        write_plan_report(out / "plan.html", ahead, terminal.language())
        tell(f"Report: {out / 'plan.html'}", file=sys.stderr if as_json else sys.stdout)


def _price(per_kwh: float) -> str:
    return f"{per_kwh:,.0f}" if abs(per_kwh) >= 100 else f"{per_kwh:z.3g}"


def _print_plan(ahead: "Preview") -> None:
    from ems_core.contracts.command import mode_name
    from ems_core.report.reasons import kind_of, merged
    from ems_core.storage.device import Storage
    from ems_core.storage.reasons import as_it_flows

    site, timeline, estimated = ahead.situation.site, ahead.situation.timeline, ahead.estimated
    buy, columns = ahead.situation.prices.buy, ahead.columns
    grid_kw = [step.tick.import_kw - step.tick.export_kw for step in ahead.steps]
    tell(f"{site.name}: plan from {timeline.moment():%Y-%m-%d %H:%M %Z}, prices in {site.currency} per kWh\n")
    shown = False
    for name, device in site.devices.items():
        commands = [step.commands[name] for step in ahead.steps]
        if isinstance(device, Storage):
            flows = (device.vocabulary.drawn_kw(step.outcomes[name].quantities) or 0.0 for step in ahead.steps)
            commands = [as_it_flows(*each, ahead.situation.islanded) for each in zip(commands, flows, strict=True)]
        modes = [command.mode for command in commands]
        if len(device.modes) == 1 or (set(modes) == {"auto"} and not device.initial_state()):
            continue
        levels = [key for key in columns if key.startswith(f"{name}.") and key.endswith(("_kwh", "_c"))][:1]
        shown, rows, scale = True, [], device.level_scale(ahead.situation.states[name], timeline)
        readings = [columns[key] if scale.added_kwh is None else scale.read(columns[key]) for key in levels]
        stretches = [(mode, kind_of(command.reason)) for mode, command in zip(modes, commands, strict=True)]
        for (mode, _), group in groupby(range(len(modes)), stretches.__getitem__):
            steps = list(group)
            first, last = steps[0], steps[-1]
            start, end = timeline.moment(first), timeline.moment(last + 1)
            span = _HOURS if start.utcoffset() == end.utcoffset() else _ACROSS_CLOCKS
            rows.append(
                [
                    (_DAYS if len(steps) * timeline.hours >= 24 else span)(start=start, end=end),
                    mode_name(mode),
                    f"{_price(buy[steps].mean())}{'*' if estimated[steps].any() else ' '}",
                    f"{sum(grid_kw[first : last + 1]) / len(steps):z.2f}",
                    *(f"{values[last]:z.1f}".replace("nan", "–") for values in readings),
                    merged([command.reason for command in commands[first : last + 1]]),
                ]
            )
        energy_heading = "kWh after" if scale.added_kwh is None else "kWh added"
        level_heading = [energy_heading if key.endswith("_kwh") else "°C after" for key in levels]
        print_table(["When", "What", "Price", "Grid kW", *level_heading, "Why"], rows, name)
    tell("A row's price and grid power are means." if shown else _NO_COMMANDS)
    if estimated.any():
        tell(_ESTIMATED(start=timeline.moment(int(estimated.argmax()))))
    tell(_EXPECTED(end=timeline.moment(timeline.steps), cost=money(ahead.cost, site.currency)))
    for name, fee in ahead.monthly_fees.items():
        so_far, expected = (money(fee[key], site.currency) for key in ("so_far", "expected"))
        tell(f"Besides, this month's {name} charge: {so_far} so far, and {expected} after this plan")


def simulate(
    site_file: SiteArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write steps.csv, summary.json and report.html here.")
    ] = None,
    forecasts: ForecastsOption = "auto",
    compare: Annotated[
        bool, typer.Option("--compare", help="Also replay with own rules, timers, no storage and hindsight.")
    ] = False,
    overrides: SetOption = None,
) -> None:
    """Replay the site's period and print the bill."""
    from ems_core.site.loading import load_site

    simulate_and_print(load_site(site_file, overrides or ()), out, forecasts=forecasts, compare=compare)


def simulate_and_print(site: "Site", out: Path | None, *, forecasts: str = "auto", compare: bool = False) -> None:
    """Do what `ems simulate` does."""
    from ems_core.report.run_report import bill_table, write_run_report
    from ems_core.settings import format_duration
    from ems_core.simulation import replay
    from ems_core.simulation.comparison import Comparison, alternatives
    from ems_core.site.series import load_record

    record = load_record(site)
    if out:
        out.mkdir(parents=True, exist_ok=True)  # fail before the long part

    def replayed(each: "Site", label: str, forecasts: str = "auto") -> "Run":
        if each.controller.hindsight and (limit := each.controller.longest_search_s):
            label = f"Solving with hindsight, for at most {format_duration(limit)}"  # the bar stands still meanwhile
        with progress_bar(label, len(each.timeline())) as advance:
            return replay.simulate(each, record, forecasts=forecasts, progress=advance)

    run = replayed(site, "Replaying", forecasts)
    with progress_bar("Looking for the best timers", None) as advance:
        others = alternatives(site, record, progress=advance) if compare else {}
    runs = {key: replayed(other, "Replaying for comparison") for key, other in others.items()}
    comparison = Comparison(run, runs)
    print_table(*bill_table(comparison), Text("{name}: the bill in {currency}")(name=site.name, currency=site.currency))
    for line in comparison.findings(plain=sys.stdout.isatty()):  # a program may look for the controller's type
        tell(line)
    for warning in comparison._warnings:
        warn(warning)
    if out:
        run.write(out, comparison.as_json())
        write_run_report(out / "report.html", comparison, terminal.language())
        tell(f"Report: {out / 'report.html'}")
