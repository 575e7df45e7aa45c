"""`ems size`."""

import re
import unicodedata
from pathlib import Path
from typing import Annotated, Any

import typer

from ems_core import (
    ForecastsOption,
    InputError,
    SchedulerOption,
    SetOption,
    SiteArgument,
    Subcommand,
    WorkersOption,
    tell,
    warn,
)

_STUDY_PRICE_JPY = 60_000.0
_PRICE_FACTORS = (1, 0.5, 1.5, 2.5)
_LARGEST, _LONGEST_RANGE = 1e9, 200


def numbers(text: str | None, option: str) -> list[float]:
    """A list such as `200,400` or `500:1000:100,1500`, in its own order and without repeats."""
    cure = "Write numbers such as 200,400,800, or FROM:TO:STEP, without thousands separators."
    found: list[float] = []
    for item in unicodedata.normalize("NFKC", text or "").replace(",", " ").split():
        try:
            parts = [float(part) for part in item.split(":")]
        except ValueError:
            parts = []
        if len(parts) not in (1, 3) or not all(0 <= part <= _LARGEST for part in parts) or re.match(r"0\d", item):
            raise InputError(f"'{item}' is not a size or a price", cure=cure, key=option)
        first, last, step = parts if len(parts) == 3 else (parts[0], parts[0], 1)
        if not step or not 0 <= (last - first) / step <= _LONGEST_RANGE:
            raise InputError(f"'{item}' is not a rising range of up to {_LONGEST_RANGE} steps", cure=cure, key=option)
        found += [round(first + step * index, 9) for index in range(int((last - first) / step + 1e-9) + 1)]
    return list(dict.fromkeys(found))


def _list(help_text: str) -> Any:
    return typer.Option(metavar="LIST", help=help_text)


def _within(value: float, highest: float, option: str, cure: str) -> float:
    if not 0 <= value <= highest:
        raise InputError(f"{value:g} is out of range", cure=cure, key=option)
    return value


class Size(Subcommand):
    kind = "size"

    @staticmethod
    def run(
        site_file: SiteArgument,
        capacity: Annotated[str | None, _list("kWh, as 200,400 or 500:1000:100. Default: 1 to 24 h of load.")] = None,
        price: Annotated[
            str | None, _list("Installed price per kWh; the first decides. Default in JPY: 60000.")
        ] = None,
        pv: Annotated[str | None, _list("Sizes of PV to try as well, in kW.")] = None,
        pv_price: Annotated[float | None, typer.Option(help="Installed price per kW of added PV.")] = None,
        contract: Annotated[str | None, _list("Contract powers to try, in kW.")] = None,
        scaling: Annotated[
            str,
            typer.Option(
                metavar="proportional|study|fixed",
                help="Power and standby grow with capacity; the same, with at least 200 kW; or stay as they are.",
            ),
        ] = "proportional",
        reserve_kwh: Annotated[float, typer.Option(help="Energy that must always be ready for an outage.")] = 0.0,
        years: Annotated[int, typer.Option(min=1, max=100, help="The equipment's life.")] = 15,
        discount_rate: Annotated[float, typer.Option(help="For the net present value; 0.03 is 3% a year.")] = 0.03,
        upkeep: Annotated[float, typer.Option(help="Yearly cost as a share of the investment.")] = 0.0,
        battery: Annotated[str | None, typer.Option(metavar="NAME", help="Which battery, if there are more.")] = None,
        panels: Annotated[str | None, typer.Option(metavar="NAME", help="Which PV, if there are more.")] = None,
        forecasts: ForecastsOption = "auto",
        out: Annotated[Path, typer.Option(metavar="DIR", help="Write sizes.csv and sizes.html here.")] = Path("sizing"),
        scheduler: SchedulerOption = None,
        workers: WorkersOption = None,
        overrides: SetOption = None,
    ) -> None:
        """Replay the site with batteries of several sizes, and recommend the one that pays best."""
        from ems_core import Sweep, load_record, load_site, print_table
        from ems_plugins.building_bess.sizing import report
        from ems_plugins.building_bess.sizing.appraisal import Terms, appraise
        from ems_plugins.building_bess.sizing.designs import Designer

        site = load_site(site_file, overrides or ())
        prices, pv_kw = numbers(price, "--price"), numbers(pv, "--pv")
        if not prices and site.currency != "JPY":
            cure = f"Give the installed price in {site.currency} per kWh."
            raise InputError("the battery's price is needed", cure=cure, key="--price")
        if len(prices) < 2:
            prices = list(dict.fromkeys((prices or [_STUDY_PRICE_JPY])[0] * factor for factor in _PRICE_FACTORS))
        if pv_kw and pv_price is None:
            raise InputError("the panels' price is needed", cure="Give it per kW.", key="--pv-price")
        terms = Terms(
            prices,
            _within(pv_price or 0.0, _LARGEST, "--pv-price", "Give it per kW."),
            years,
            _within(discount_rate, 0.5, "--discount-rate", "Write 3% as 0.03."),
            _within(upkeep, 0.5, "--upkeep", "Write 1% as 0.01."),
        )
        reserve_kwh = _within(reserve_kwh, _LARGEST, "--reserve-kwh", "Give it in kWh.")
        designer, record = Designer(site, scaling, reserve_kwh, battery, panels), load_record(site)
        capacities = sorted(numbers(capacity, "--capacity")) or designer.usual_capacities(record)
        designs = designer.designs(capacities, pv_kw, sorted(numbers(contract, "--contract")))
        out.mkdir(parents=True, exist_ok=True)  # fail before the long part
        with Sweep([record], scheduler=scheduler, workers=workers) as sweep:
            sizing = appraise(designer, designs, terms, sweep, forecasts)

        print_table(*report.table(sizing), site.name)
        tell(report.method(sizing), "", *sizing.recommendation())
        if advice := report.paste(sizing):
            where, lines = advice
            tell("", where, "")
            print(lines)
        for warning in sizing.warnings():
            warn(warning)
        report.write_csv(out / "sizes.csv", sizing)
        report.write_report(out / "sizes.html", sizing)
        tell(f"\nTable: {out / 'sizes.csv'}\nReport: {out / 'sizes.html'}")
