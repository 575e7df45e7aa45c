"""`ems fit freezer`."""

from pathlib import Path
from typing import Annotated

import typer

from ems_core import Subcommand, tell


class FitFreezer(Subcommand):
    kind = "fit freezer"
    group_help = "Fit a device's model to its log."

    @staticmethod
    def run(
        logs: Annotated[
            list[Path], typer.Argument(metavar="LOG...", help="One table or several, joined by their times.")
        ],
        temperature: Annotated[
            str | None, typer.Option(metavar="COLUMN", help="The temperature inside; by default it is looked for.")
        ] = None,
        compressor: Annotated[
            str | None, typer.Option(metavar="COLUMN", help="On and off, a share from 0 to 1, or power.")
        ] = None,
        time: Annotated[str | None, typer.Option(metavar="COLUMN", help="Dates and times, or elapsed seconds.")] = None,
        temperature_unit: Annotated[
            str | None, typer.Option(metavar="UNIT", help="°C, °F or K, if the heading does not say; by default °C.")
        ] = None,
        power_unit: Annotated[
            str | None, typer.Option(metavar="UNIT", help="W or kW, if the heading does not say.")
        ] = None,
        room_c: Annotated[float | None, typer.Option(help="The temperature around the freezer, if known.")] = None,
        timezone: Annotated[
            str | None, typer.Option(metavar="ZONE", help="The zone of times without an offset.")
        ] = None,
        date_order: Annotated[
            str | None, typer.Option(metavar="dmy|mdy|ymd", help="For dates that can be read two ways.")
        ] = None,
        out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the plot.")] = Path("freezer-fit.html"),
    ) -> None:
        """Fit a freezer's lags and dead times to step responses or ordinary cycling, and print lines to paste."""
        from ems_core import InputError
        from ems_plugins.freezer.fit import fit_freezer
        from ems_plugins.freezer.fit_report import print_fit, write_fit
        from ems_plugins.freezer.log import Columns, read_log

        if any(out.resolve() == path.resolve() for path in logs):
            raise InputError("the plot would overwrite the log", cure="Name another file.", file=out, key="--out")
        if room_c is not None and not -50 <= room_c <= 60:
            raise InputError(f"{room_c:g} °C is no room's temperature", cure="Give it in °C.", key="--room-c")
        log = read_log(logs, Columns(temperature, compressor, time, temperature_unit, power_unit), timezone, date_order)
        try:
            fit = fit_freezer(
                log.times, log.celsius, log.compressor_times, log.compressor, is_power=log.is_power, room_c=room_c
            )
        except InputError as error:
            error.file = ", ".join(map(str, logs))
            raise
        print_fit(fit, log)
        write_fit(out, fit, log)
        tell(f"\nPlot: {out}")
