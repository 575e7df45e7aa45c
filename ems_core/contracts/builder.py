"""What a device or tariff uses to join its Pyomo block to the site's model."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from ems_core.contracts.modelling import pyo
from ems_core.series.timeline import Array, Timeline
from ems_core.text import Text

Block = Any
"""A Pyomo block; Pyomo has no type annotations."""

Inputs = Mapping[str, Array | float]
"""Values for a block's mutable `Param`s, by name."""

PerStep = Any
"""A `Var` indexed by step, or a function from a step to a linear expression."""

BUSES = ("electricity", "heat", "gas")


class Rank(IntEnum):
    """When not every limit can be kept, a lower rank gives way first."""

    PREFERENCE = 0
    """Worth more than any energy price, but not a higher demand peak."""
    TARGET = 1
    """Something asked for by a time, such as a car's charge at departure."""
    CONTRACT = 2
    """A limit agreed with the supplier, such as that on import."""
    RESERVE = 3
    """Something that should hardly ever be given up, such as the energy that a trip needs."""
    SAFETY = 4
    """A limit that protects people, goods or equipment."""
    CRITICAL = 5
    """Load that must be served."""


@dataclass(frozen=True)
class SoftLimit:
    owner: str
    slack: Any
    rank: Rank
    text: Text | None
    kwh_per_unit: float


def at_step(flow: PerStep) -> Callable[[int], Any]:
    return flow.__getitem__ if isinstance(flow, pyo.Component) else flow  # type: ignore[no-any-return]


@dataclass
class Builder:
    """Collects flows, costs and limits. Powers are kW, means over a step."""

    steps: range
    """The indices of the model's steps."""
    step: int
    """Seconds in a step."""
    period: Timeline | None = None
    """The timeline, if the model serves only that one, from the initial states; None if the horizon rolls on."""
    cyclic: bool = False
    """The last step leads into the first."""
    owner: str = ""
    """The name of the device whose block is being built."""
    costs: list[Any] = field(default_factory=list)
    """Internal. What `cost` collects."""
    squares: list[tuple[Any, float]] = field(default_factory=list)
    """Internal. What `square` collects."""
    soft_limits: list[SoftLimit] = field(default_factory=list)
    """Internal. What `soft` collects."""
    one_ways: list[tuple[Any, Any]] = field(default_factory=list)
    """Internal. What `one_way` collects."""
    published: dict[tuple[str, str], PerStep] = field(default_factory=dict)
    """Internal. What `publish` collects."""
    valued: dict[tuple[str, str], Any] = field(default_factory=dict)
    """Internal. What `value` collects."""
    _tallies: dict[str, list[Callable[[int], Any]]] = field(default_factory=lambda: defaultdict(list))
    _step_costs: list[Callable[[int], Any]] = field(default_factory=list)
    _groups: dict[str, list[Any]] = field(default_factory=lambda: defaultdict(list))

    @property
    def hours(self) -> float:
        """The length of one step in hours."""
        return self.step / 3600

    def series(self) -> Any:
        """A mutable `Param` with a value for each step; assign it to the block and fill it from `inputs`."""
        return pyo.Param(self.steps, mutable=True, initialize=0.0, within=pyo.Any)

    def number(self) -> Any:
        """A mutable `Param` with one value."""
        return pyo.Param(mutable=True, initialize=0.0, within=pyo.Any)

    def before(self, variable: Any, t: int, initial: Any) -> Any:
        """A state at the start of step `t`: its value a step earlier, or `initial`, or the last if cyclic."""
        if t:
            return variable[t - 1]
        return variable[self.steps[-1]] if self.cyclic else initial

    def supply(self, bus: str, flow: PerStep) -> None:
        """Put a flow on `electricity`, `heat` or `gas`."""
        if bus not in BUSES:
            raise ValueError(f"'{bus}' is not a bus; choose from {BUSES}")
        self.tally(bus, flow)
        if bus == "electricity":
            self.tally(f"supply of {self.owner}", flow)

    def draw(self, bus: str, flow: PerStep) -> None:
        """Take a flow from `electricity`, `heat` or `gas`."""
        value = at_step(flow)
        self.supply(bus, lambda t: -value(t))

    def tally(self, name: str, flow: PerStep) -> None:
        """Add to a site-wide sum that later stages can read: `solar`, `import`, `export` or one of your own.

        The sum `import_only` is load that stores may not supply, and is held to no more than `import`.
        """
        self._tallies[name].append(at_step(flow))

    def peers(self, group: str, block: Any) -> list[Any]:
        """Join a named group of blocks that constrain each other, and return its members so far, this one last."""
        self._groups[group].append(block)
        return list(self._groups[group])

    def uses(self, name: str) -> bool:
        """Whether anything has been added to a tally or a bus so far."""
        return bool(self._tallies[name])

    def total(self, name: str, t: int) -> Any:
        """A tally, or a bus's net supply, over the devices built so far."""
        return sum(flow(t) for flow in self._tallies[name])

    def cost(self, expression: Any) -> None:
        """Add a linear cost, in the site's currency."""
        self.costs.append(expression)

    def _cost_each_step(self, cost: Callable[[int], Any]) -> None:
        """Like `cost` for every step, but each term is made only as it is compiled. A year's terms take 12 MB."""
        self._step_costs.append(cost)

    def _so_far(self, name: str) -> Callable[[int], Any]:
        """A `total` that later blocks do not add to."""
        flows = tuple(self._tallies[name])
        return lambda t: sum(flow(t) for flow in flows)

    def _taken_costs(self) -> Iterator[Any]:
        """Every cost, once: each is let go of, so that a long model's expressions are freed as its arrays grow."""
        while self.costs:
            yield self.costs.pop()
        while self._step_costs:
            yield from map(self._step_costs.pop(), self.steps)

    def square(self, variable: Any, weight: float) -> None:
        """Add weight × x² for each x of a `Var`. It needs HiGHS, which may stall on a whole site's model."""
        self.squares.append((variable, weight))

    def soft(self, slack: Any, rank: Rank, text: Text | None = None, kwh_per_unit: float | None = None) -> None:
        """Penalise a non-negative `Var` that measures a broken limit, and report it by `text`, given `amount`.

        `kwh_per_unit` weighs one unit for one step against a kWh; by default the unit is a kW.
        """
        self.soft_limits.append(SoftLimit(self.owner, slack, rank, text, kwh_per_unit or self.hours))

    def one_way(self, forward: Any, backward: Any) -> None:
        """Forbid two non-negative `Var`s to be positive in the same step. Binaries are added only where needed."""
        self.one_ways.append((forward, backward))

    def publish(self, quantity: str, flow: PerStep) -> None:
        """Make a quantity part of the plan."""
        self.published[self.owner, quantity] = flow

    def value(self, quantity: str, balance: Any) -> None:
        """Publish what one more unit is worth in each step, given a store's balance `level[t] - inflows == start`."""
        self.valued[self.owner, quantity] = balance

    def quantity(self, device: str, quantity: str, t: int) -> Any:
        """What a device has published, or its net `supply_kw`, for terms that are built after it."""
        if quantity == "supply_kw":
            return self.total(f"supply of {device}", t)
        return at_step(self.published[device, quantity])(t)
