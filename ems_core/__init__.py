"""EMS Core. The names here, and `ems_core.testing`, are the whole public API; every other module is internal."""

# ruff: noqa: F401
from typing import TYPE_CHECKING

from ems_core import _lazy

__version__ = "0.1.0"

if TYPE_CHECKING:
    from ems_core.contracts.forecaster import Evidence, Forecaster
    from ems_core.contracts.source import SeriesRequest, Source
    from ems_core.contracts.subcommand import Subcommand
    from ems_core.errors import EmsError, InputError, NoPlanError, suggest
    from ems_core.hookspecs import hookimpl
    from ems_core.registry import Registry
    from ems_core.series.holidays import public_holidays
    from ems_core.series.series import Series
    from ems_core.series.timeline import Array, Timeline
    from ems_core.settings import (
        ClockTime,
        Duration,
        Moment,
        Role,
        SeriesRef,
        Settings,
        SitePath,
        Uses,
        Window,
        format_duration,
        mistake,
        parse_duration,
    )
    from ems_core.text import Notice, Text, money
else:
    __all__, __getattr__ = _lazy.exports(__file__, globals())
