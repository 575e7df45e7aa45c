"""Series that only a running site can supply."""

from ems_core import hookimpl


@hookimpl
def ems_sources() -> list[type]:
    from ems_plugins.live.measured import Measured

    return [Measured]
