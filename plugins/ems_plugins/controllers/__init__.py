"""The general controllers."""

from ems_core import hookimpl


@hookimpl
def ems_controllers() -> list[type]:
    from ems_plugins.controllers.mpc import Mpc
    from ems_plugins.controllers.optimal import Optimal
    from ems_plugins.controllers.self_consumption import SelfConsumption

    return [SelfConsumption, Optimal, Mpc]
