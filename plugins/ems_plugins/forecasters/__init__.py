"""Forecasters that need no set-up and no training step."""

from ems_core import hookimpl


@hookimpl
def ems_forecasters() -> list[type]:
    from ems_plugins.forecasters.profiles import LoadProfile, PriceProfile, TemperatureProfile
    from ems_plugins.forecasters.seasonal import Seasonal
    from ems_plugins.forecasters.solar import Solar
    from ems_plugins.forecasters.yardsticks import Noisy, Perfect

    return [LoadProfile, Solar, PriceProfile, TemperatureProfile, Seasonal, Perfect, Noisy]
