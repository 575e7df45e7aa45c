"""Forecasters that need no set-up."""

from ems_core import hookimpl


@hookimpl
def ems_forecasters() -> list[type]:
    from ems_plugins.forecasters.seasonal import Seasonal
    from ems_plugins.forecasters.yardsticks import Noisy, Perfect

    return [Seasonal, Perfect, Noisy]
