"""Electric cars, and promised availability through an outage, after Kimura, Susuki and Ishigame (2020)."""

from ems_core import hookimpl


@hookimpl
def ems_devices() -> list[type]:
    from ems_plugins.ev_v2g.car import Ev
    from ems_plugins.ev_v2g.intermittent import IntermittentLoad

    return [Ev, IntermittentLoad]


@hookimpl
def ems_controllers() -> list[type]:
    from ems_plugins.ev_v2g.availability import Availability

    return [Availability]


@hookimpl
def ems_commands() -> list[type]:
    from ems_plugins.ev_v2g.command import AssessAvailability

    return [AssessAvailability]
