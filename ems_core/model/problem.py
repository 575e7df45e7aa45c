"""A site's model: compiled once, then solved for one situation after another."""

import gc
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace

import numpy as np

from ems_core.contracts.builder import Builder, Inputs, Rank, at_step
from ems_core.contracts.modelling import pyo
from ems_core.contracts.plan import Plan
from ems_core.contracts.site import Site
from ems_core.contracts.situation import Situation
from ems_core.errors import EmsError, NoPlanError
from ems_core.model.assembly import BUSES, CONTROLLER, TARIFF, Extension, assemble
from ems_core.model.one_way import OneWays
from ems_core.model.program import Program, Solution, backend
from ems_core.model.proposals import solve_with_proposals
from ems_core.model.search import Search
from ems_core.model.stitching import Stitching
from ems_core.model.windows import Clock
from ems_core.series.timeline import DAY, Array, Ints, Timeline
from ems_core.text import Notice, Text, money

_RANK_RATIO = 5.0
_BREACH = 0.005  # in a limit's own unit and in kWh: less would be told as 0.00
_LONG = 2000  # steps from which the Pyomo model is worth collecting before the solver needs the memory
_TIME_LIMIT = Text("the solver reached its time limit; the best plan so far is used")
_UNPROVEN = Text("the plan is not proven to be the best; the best one may cost up to {amount} less")


@contextmanager
def _without_collections() -> Iterator[None]:
    """Python would search a growing model for garbage over and over. This does it before and after."""
    was_on = gc.isenabled()
    gc.collect()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
    gc.collect()


def _joined(parts: list[Ints]) -> Ints:
    return np.concatenate([np.empty(0, dtype=np.int64), *parts])


class Problem:
    """The optimisation model of a site."""

    def __init__(
        self,
        site: Site,
        *,
        steps: int | None = None,
        period: Timeline | None = None,
        cyclic: bool = False,
        billed: bool = True,
        extend: Extension | None = None,
    ) -> None:
        """Model a rolling horizon of `steps` (by default the site's), or one fixed `period`.

        With `billed` false the tariff adds no cost. `extend` adds a controller's own block, after the devices'.
        """
        self._billed, self._backend = billed, backend(site.solver)
        self._given: tuple[Situation, dict[str, Inputs]] | None = None
        self.steps = len(period) if period else steps or site.horizon_steps
        """How many steps it plans."""
        with _without_collections() if self.steps > _LONG else nullcontext():
            self._compile(site, Builder(range(self.steps), int(site.step), period, cyclic), extend)
        self._clock = Clock(self._balances["electricity"], DAY // int(site.step)) if period else None
        self.integers = {owner: self._compiled.integers(owner) for owner in (*site.devices, TARIFF)}
        """How many integer variables each device has, and the tariff."""

    def _compile(self, site: Site, builder: Builder, extend: Extension | None) -> None:
        from ems_core.model.compiler import Compiled  # it imports Pyomo, which merely naming `Problem` must not

        parts = assemble(site, builder, self._billed, extend)
        self._compiled = compiled = Compiled(parts.model, parts.blocks, builder._taken_costs())
        self._outputs = {
            key: compiled.output(map(at_step(flow), builder.steps), ".".join(key))
            for key, flow in builder.published.items()
        }
        self._valued = {key: compiled.rows(balance) for key, balance in builder.valued.items()}
        self._levels = {
            owner: compiled.carried(flow)
            for (owner, name), flow in builder.published.items()
            if name == "energy_kwh" and isinstance(flow, pyo.Var) and (owner, "worth") not in builder.valued
        }
        self._balances = {bus: compiled.rows(balance) for bus, balance in parts.balances.items()}
        self._soft = [replace(limit, slack=compiled.columns(limit.slack)) for limit in builder.soft_limits]
        self._squares = [(compiled.columns(variable), weight) for variable, weight in builder.squares]
        self._one_ways = OneWays(
            _joined([compiled.columns(forward) for forward, _ in builder.one_ways]),
            _joined([compiled.columns(backward) for _, backward in builder.one_ways]),
            _joined([compiled.columns(slack) for slack in parts.slacks]),
        )
        compiled.release()

    def solve(
        self,
        situation: Situation,
        inputs: Inputs | None = None,
        *,
        seconds: float = 30.0,
        gap: float = 1e-3,
        relaxed: bool = False,
    ) -> Plan:
        """Plan, or raise `NoPlanError`. `inputs` fill the `Param`s of `extend`; `relaxed` drops all integrality.

        The situation's site may differ from the compiled one in whatever reaches the model through `inputs`.
        """
        if situation.whole_period:  # among equal plans, a hot start would pick by what was solved before
            self._backend = backend(situation.site.solver)
        parameters = self._parameters(situation, inputs or {})
        scale = situation.prices.top if self._billed else 1.0
        program = self._program(parameters, situation, scale)
        clock, began = self._clock if situation.whole_period else None, time.monotonic()
        solver = Stitching(self._backend, clock) if clock else self._backend
        search = Search(solver, program, self._one_ways, seconds, gap, not situation.whole_period, clock)
        if relaxed:
            solution = search.relaxed()
        else:
            solution = solve_with_proposals(search, situation, self._compiled.variable_columns, self._balances, scale)
        plan = self._plan(situation, parameters, search.program, solution, scale)
        if solution.proven:
            return plan
        plan = replace(plan, gap=max(plan.objective - solution.bound * scale, 0.0))
        if clock and plan.gap < np.inf:
            plan.notices.insert(0, Notice(_UNPROVEN(amount=money(plan.gap, situation.site.currency))))
        if not clock or plan.gap == np.inf or time.monotonic() - began >= seconds:
            plan.notices.insert(0, Notice(_TIME_LIMIT))
        return plan

    def _parameters(self, situation: Situation, own: Inputs) -> Array:
        site, parameters = situation.site, self._compiled.defaults.copy()
        if self._given is None or self._given[0] is not situation:  # a controller may solve one many times over
            given = {name: device.inputs(situation.states[name], situation) for name, device in site.devices.items()}
            self._given = situation, given | {TARIFF: site.tariff.inputs(situation) if self._billed else {}}
        given = self._given[1] | {CONTROLLER: own}
        for (owner, name), slots in self._compiled.parameter_slots.items():
            if name not in given[owner]:
                raise EmsError(f"'{owner}' has a mutable Param '{name}', but its `inputs` give no value for it")
            parameters[slots] = np.ravel(given[owner][name])
            if np.isnan(parameters[slots]).any():
                raise NoPlanError(f"'{owner}' has no value for '{name}'")
        return parameters

    def _program(self, parameters: Array, situation: Situation, scale: float) -> Program:
        """The arrays, with penalties that outweigh the prices, scaled to suit the solvers' tolerances."""
        program = self._compiled.program(parameters)
        cost = program.cost / scale
        peaks, hours = situation.peaks if self._billed else (), situation.timeline.hours
        above_any_bill = 20 + sum(2 * peak.cost_per_kw / max(hours, peak.interval / 3600) / scale for peak in peaks)
        for limit in self._soft:
            weight = 10 if limit.rank is Rank.PREFERENCE else above_any_bill * _RANK_RATIO ** (limit.rank - 1)
            cost[limit.slack] += weight * limit.kwh_per_unit
        squares = np.zeros(len(cost)) if self._squares else None
        for columns, weight in self._squares:
            assert squares is not None
            squares[columns] += weight / scale
        return replace(program, cost=cost, squares=squares)

    def _plan(
        self, situation: Situation, parameters: Array, program: Program, solution: Solution, scale: float
    ) -> Plan:
        timeline, outputs = situation.timeline, self._compiled.outputs(parameters, solution.x)
        quantities: dict[str, dict[str, Array]] = defaultdict(dict)
        for (owner, name), place in self._outputs.items():
            quantities[owner][name] = outputs[place]
        for (owner, name), rows in self._valued.items():
            quantities[owner][name] = -solution.duals[rows] * scale
        for owner, (entries, steps) in self._levels.items():
            if entries.size:  # the last step has no next one to carry its level into
                worth = np.bincount(steps, solution.duals[program.rows[entries]] * program.entries[entries] * scale)
                quantities[owner].setdefault("worth", np.pad(worth, (0, self.steps - len(worth)), mode="edge"))
        marginal = {bus: solution.duals[rows] * scale / timeline.hours for bus, rows in self._balances.items()}

        notices = []
        for limit in self._soft:
            slack = solution.x[limit.slack]
            if limit.text and slack.max(initial=0) * max(limit.kwh_per_unit, 1.0) > _BREACH:
                worst = int(slack.argmax())
                at = timeline.start + worst * timeline.step if len(slack) == self.steps else timeline.start
                notices.append(Notice(limit.text(amount=float(slack[worst])), limit.owner, float(slack[worst]), at))
        grid_kw, cost = quantities.pop(BUSES)["grid_kw"], program.objective(solution.x) * scale
        return Plan(
            timeline, dict(quantities), grid_kw, marginal, cost, notices, solution.proven, situation.whole_period
        )
