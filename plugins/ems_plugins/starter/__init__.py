"""A first site: `ems demo`, `ems init`, and the synthetic series that the samples run on."""

from ems_core import hookimpl


@hookimpl
def ems_sources() -> list[type]:
    from ems_plugins.starter.synthetic import Synthetic

    return [Synthetic]


@hookimpl
def ems_commands() -> list[type]:
    from ems_plugins.starter.commands import Demo, Init

    return [Demo, Init]
