"""One step of a site's physics: each device follows its command in turn, and the buses add up."""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass

from ems_core.contracts.command import Command, Outcome, State
from ems_core.contracts.device import Stage
from ems_core.contracts.site import Site
from ems_core.contracts.tick import Tick
from ems_core.loop.shared_limits import Converter
from ems_core.text import Text

_TOLERANCE_KW = 1e-4
_DIRECT = nullcontext()
_SHORT = Text("{kw:.2f} kW of {what} could not be supplied")
_SPILT = Text("{kw:.2f} kW of electricity had nowhere to go")
_ELECTRICITY, _HEAT = Text("electricity"), Text("heat")


@dataclass(frozen=True, slots=True)
class PlayedStep:
    """What happened in one step."""

    commands: Mapping[str, Command]
    outcomes: Mapping[str, Outcome]
    tick: Tick

    @property
    def states(self) -> dict[str, State]:
        return {name: outcome.state for name, outcome in self.outcomes.items()}


def play(
    site: Site, states: Mapping[str, State], commands: Mapping[str, Command], tick: Tick, swing_kw: float = 0.0
) -> PlayedStep:
    """Run one step. It changes nothing but `tick`, so it also answers "what if".

    `swing_kw` is how far switched loads are above their means. Only the stores and the grid are quick enough to see it.
    """
    order = site.acting_order
    converters = {name: Converter(limit, tick) for name, limit in site.shared_limits.items()}
    behind = {member: converters[name] for name, limit in site.shared_limits.items() for member in limit.devices}
    for name, device in order:
        tick._acting = name
        with behind[name].member() if name in behind else _DIRECT:
            device.offer(states[name], commands[name], tick)
    outcomes = {}
    for name, device in order:
        tick._acting = name
        if swing_kw and device.stage >= Stage.STORE - 1:  # cars act just before the other stores
            tick.electricity.supply(-swing_kw)
            swing_kw = 0.0
        with behind[name].member() if name in behind else _DIRECT:
            outcomes[name] = device.act(states[name], commands[name], tick)
        if name in converters:
            outcomes[name].quantities["clipped_kw"] = converters[name].clip(site.devices, outcomes)
    for name, device in reversed(order):
        tick._acting = name
        with behind[name].settling() if name in behind else _DIRECT:
            device.settle(outcomes[name], tick)

    tick._acting = ""
    for bus, label in ((tick.electricity, _ELECTRICITY), (tick.heat, _HEAT)):
        if bus.surplus_kw < -_TOLERANCE_KW:
            tick.warn(_SHORT(kw=-bus.surplus_kw, what=label), -bus.surplus_kw)
    if tick.electricity.surplus_kw > _TOLERANCE_KW:
        tick.warn(_SPILT(kw=tick.electricity.surplus_kw), tick.electricity.surplus_kw)
    return PlayedStep(commands, {name: outcomes[name] for name in site.devices}, tick)
