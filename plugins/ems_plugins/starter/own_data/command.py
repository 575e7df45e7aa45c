"""Runs the interview, writes the site file, and tells what was understood."""

import shlex
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from ems_core import InputError, Record, Site, Text, format_duration, load_record, parse_site, print_table, tell, warn
from ems_plugins.starter.own_data.currencies import currency_of, example_price
from ems_plugins.starter.own_data.flows import ENERGY, Flow, Flows
from ems_plugins.starter.own_data.interview import Answers, Interview, one_line
from ems_plugins.starter.own_data.period import choose_period, when
from ems_plugins.starter.own_data.site_text import offers_text, site_text
from ems_plugins.starter.own_data.survey import Survey, extent, interval, kwh

_MOST_ROUNDS = 5
_WEATHER = ("irradiance", "temperature")


def init_from(files: Sequence[Path], path: Path, answers: Answers, command: str) -> None:
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        interview = Interview(answers)
        zone, usual = _place(interview)
        survey = Survey(files, zone, usual or "EUR", interview)
        try:
            flows = Flows(survey, zone, interview).flows
            currency = _currency(usual, flows, interview)
            if {"import", "load"} & set(flows):
                period = choose_period(_needed(flows), zone, interview)
        except InputError:
            if not interview.questions:  # else a stand-in answer may be to blame
                raise
        if not interview.questions:
            break
        listing = (
            survey.listing() if any("N" in question.choices.split("|") for question in interview.questions) else ""
        )
        if not (rounds_left and sys.stdin.isatty() and sys.stdout.isatty()):
            raise interview.as_error(listing)
        interview.prompt(listing)

    text = site_text(flows, period, currency, path.absolute().parent, interview)
    path.parent.mkdir(parents=True, exist_ok=True)
    site = parse_site(text, path.parent)
    record = load_record(site)  # by the file's own words, so that what is printed is what a replay will see
    for name in site.roles:
        if np.isnan(record.truth(name, site.timeline())).any():
            cure = "Choose another `--fill-gaps`, or download a longer time."
            raise InputError(f"the {name} still has gaps in the period", cure=cure)
    path.write_text(text, encoding="utf-8")
    _print_series(survey, flows, site)
    _print_totals(site, record)
    if interview.assumptions:
        tell("Assumed:", *(f"- {each}" for each in interview.assumptions), "")
    for warning in record.warnings:
        warn(warning)
    name = shlex.quote(str(path))
    tell(f"Wrote {path}. Its prices, in {currency}, are made up: put yours under `tariff`. Then:")
    tell(f"  {command} simulate {name}   # the bill as it is")
    per_kwh = float(f"{2000 * example_price(currency):.0e}")  # one digit, since it is only a guess
    tell(f"  {command} size {name} --price {per_kwh:g}   # which battery pays, at that installed price a kWh")
    offers = path.with_name("offers.yaml")
    if currency != "JPY" and not offers.exists():  # the presets are all in yen
        offers.write_text(offers_text(currency), encoding="utf-8")
    among = "the presets" if currency == "JPY" else f"those that you put in {offers}"
    tell(f"  {command} tariffs {name}   # which tariff is cheapest, of {among}")


def _needed(flows: Mapping[str, Flow]) -> dict[str, Flow]:
    """The flows that a replay cannot do without."""
    spare = {
        *_WEATHER,
        *(["load"] if "import" in flows else []),
        *([] if "production" in flows else ["charge", "discharge"]),
    }
    return {key: flow for key, flow in flows.items() if key not in spare}


def _place(interview: Interview) -> tuple[ZoneInfo, str | None]:
    """The zone, and the currency if it is given or follows from the zone."""
    name = interview.answer("timezone")
    if name is None:
        interview.ask("In which time zone is the site? Give one such as Europe/Paris.", ["timezone"], "ZONE")
    try:
        site = parse_site({"timezone": name or "UTC", "tariff": {"type": "flat", "per_kwh": 0}})
    except InputError as error:
        raise InputError(error.problem, cure=error.cure, key="--timezone") from None
    given = interview.answer("currency")
    if given is not None and not (given.isalpha() and len(given) == 3):
        raise InputError(f"'{given}' is not a currency's code", cure="Give one such as EUR.", key="--currency")
    return site.zone, given.upper() if given else currency_of(site.holiday_country)


def _currency(usual: str | None, flows: Mapping[str, Flow], interview: Interview) -> str:
    quoted = flows["prices"].series.unit.partition("/")[0] if "prices" in flows else None
    if quoted and quoted != usual and "currency" not in interview.answers:
        interview.assume(f"The currency is {quoted}, as in the file of prices.")
        return quoted
    if usual is None and "timezone" in interview.answers:
        interview.ask("In which currency are the prices?", ["currency"], "CODE")
    return usual or "EUR"


def _print_series(survey: Survey, flows: Mapping[str, Flow], site: Site) -> None:
    rows, used = [], set()
    for key, flow in flows.items():
        if key in _needed(flows) or key in _WEATHER:
            series = flow.series
            amount = f"{kwh(series):,.2f} kWh" if key in ENERGY else f"{np.nanmean(series.values):.4g} {series.unit}"
            typical = flow.parts[0][0].path in survey.typical
            span: Sequence[object] = (
                [Text("any year"), ""] if typical else [when(edge, site.zone) for edge in extent(series)]
            )
            rows.append(
                [
                    Text(key.capitalize()),
                    Text("{what}")(what=one_line(flow)),
                    *span,
                    format_duration(round(interval(series))),
                    amount,
                ]
            )
            used |= {found for part in flow.parts for found in part}
    print_table(["Series", "Read from", "From", "To", "Every", "Total or mean"], rows, Text("In the files"))
    if others := list(dict.fromkeys(one_line(found.channel.label) for found in survey.found if found not in used)):
        tell(f"Not used: {', '.join(others[:12])}{f' and {len(others) - 12} more' if len(others) > 12 else ''}.\n")


def _print_totals(site: Site, record: Record) -> None:
    timeline = site.timeline()
    names = [name for name in ("import", "export", "production", "load") if name in site.series]
    energy = [np.nan_to_num(record.truth(name, timeline)) * timeline.hours for name in names]
    rows: list[list[object]] = [
        [str(np.datetime64(int(month), "M")), *(f"{each[timeline.months == month].sum():,.2f}" for each in energy)]
        for month in np.unique(timeline.months)
    ]
    rows = [*(rows if len(rows) > 1 else []), [Text("Total"), *(f"{each.sum():,.2f}" for each in energy)]]
    title = f"To check against a bill: kWh from {when(timeline.start, site.zone)} to {when(timeline.end, site.zone)}"
    print_table(["Month", *map(str.capitalize, names)], rows, Text(title))
