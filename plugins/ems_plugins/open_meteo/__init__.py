"""Forecasts of irradiance and temperature from Open-Meteo."""

from typing import TYPE_CHECKING

from ems_core import hookimpl

if TYPE_CHECKING:
    from ems_core import Source


@hookimpl
def ems_sources() -> list[type["Source"]]:
    from ems_plugins.open_meteo.source import OpenMeteoSource

    return [OpenMeteoSource]
