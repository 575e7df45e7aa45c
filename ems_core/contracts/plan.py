"""A solved plan, and one device's view of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf

from ems_core.contracts.command import Command, State
from ems_core.contracts.situation import Situation
from ems_core.contracts.store import Worth
from ems_core.errors import NoPlanError
from ems_core.series.timeline import Array, Timeline
from ems_core.text import Notice


@dataclass(frozen=True)
class DevicePlan:
    """`plan[quantity]` is what the device published, from the current step on."""

    quantities: Mapping[str, Array] = field(default_factory=dict)
    """What the device published, by name."""
    grid_kw: Array | None = None
    """The site's planned import less export."""
    marginal: Mapping[str, Array] = field(default_factory=dict)
    """By bus, what one more kWh would cost."""
    exact: bool = False
    """The plan knows the future, so it can be followed to the letter."""
    worth: Worth | None = None
    """For a device that describes a `Store`, what its energy is worth over all scenarios. It may be all there is."""
    charging_kw: tuple[float, float] = (-inf, inf)
    """With `worth`, the least and the most that the store may charge at in this step; negative for discharging."""
    import_kw: float | None = None
    """With `worth`, the import to keep under in this step. It is over the grid's limit only if that cannot be kept."""

    def __getitem__(self, quantity: str) -> Array:
        """A published quantity in each step."""
        return self.quantities[quantity]

    def __contains__(self, quantity: str) -> bool:
        """Whether the plan has a quantity."""
        return quantity in self.quantities


@dataclass(frozen=True)
class Plan:
    """The solution of a site's model, as `Problem` gives it."""

    timeline: Timeline
    """The steps that it covers."""
    quantities: Mapping[str, Mapping[str, Array]]
    """By device, then quantity. Over a rolling horizon each also has `supply_kw`, its net supply of electricity."""
    grid_kw: Array
    """The planned import less export."""
    marginal: Mapping[str, Array]
    """By bus, what one more kWh would cost in each step."""
    objective: float
    """Costs and penalties, less any constant."""
    notices: list[Notice]
    """The limits that it could not keep."""
    proven: bool = True
    """False if the search ended before it had shown that no plan is better by more than the gap asked for."""
    exact: bool = False
    """It was made with hindsight, so it can be followed to the letter."""
    gap: float = 0.0
    """If it is not `proven`, how much lower the best plan's `objective` may be; infinite if that is unknown."""

    def of(self, device: str, now: float) -> DevicePlan:
        """One device's part, from the step that holds `now`. Raises `NoPlanError` if the plan does not cover it."""
        first = self.timeline.index(now)
        if not 0 <= first < self.timeline.steps:
            raise NoPlanError("the last plan has run out")
        return DevicePlan(
            {quantity: values[first:] for quantity, values in self.quantities.get(device, {}).items()},
            self.grid_kw[first:],
            {bus: prices[first:] for bus, prices in self.marginal.items()},
            self.exact,
        )

    def commands(self, situation: Situation) -> dict[str, Command]:
        """Each device's command for the situation's step."""
        return {
            name: device.command(situation.states[name], self.of(name, situation.now), situation)
            for name, device in situation.site.devices.items()
        }

    def closing_states(self, situation: Situation) -> dict[str, State]:
        """Each device's state at the plan's end."""
        return {
            name: device.closing_state(situation.states[name], self.of(name, self.timeline.start))
            for name, device in situation.site.devices.items()
        }
