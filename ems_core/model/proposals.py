"""Lets a device with an exact method of its own answer for its integers, or warm-start the search.

At any prices on the buses, the site's problem falls apart into the proposing devices and the rest, and the sum of
their optima bounds its cost from below. The duals of a linear program are prices at which the rest is optimal already,
so the bound is that program's cost, corrected by what the proposals at its duals change. Once a plan's cost meets the
bound, no search can better it.
"""

import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ems_core.contracts.device import Device
from ems_core.contracts.situation import Situation
from ems_core.errors import NoPlanError
from ems_core.model.program import Key, Program, Solution
from ems_core.model.search import Search
from ems_core.series.timeline import Array, Ints

_NUDGE_KW = 1e-5
_ROUNDING = 1e-8
_ROLLING_SHARE = 0.1  # of the time limit, for bettering a proposal in a plan that will soon be made again
_NEAR = 12  # integers that a rolling plan searches
_ROUNDS = 3
_LEVELS = ((0.0, 1 / 8), (0.25, 1 / 4), (0.5, 1 / 4), (0.75, 1 / 4), (0.999, 1 / 8))  # the trapezoid rule

BusPrices = Mapping[str, Array]
Proposal = Mapping[str, Array]
"""By variable of one device."""


def solve_with_proposals(
    search: Search, situation: Situation, columns: Mapping[Key, Ints], balances: Mapping[str, slice], scale: float
) -> Solution:
    """`columns` locates each block's variables, `balances` each bus's rows; costs are in units of `scale`."""
    devices = {name: it for name, it in situation.site.devices.items() if type(it).propose is not Device.propose}
    if not devices:
        return search.best()
    return _Bargain(search, situation, devices, columns, balances, scale).solve()


@dataclass(frozen=True)
class _Trial:
    """The linear program with some proposals fixed."""

    proposals: Mapping[str, Proposal]
    solution: Solution
    cost: float
    prices: BusPrices


class _Bargain:
    """BusPrices go to the devices and proposals come back, until the two agree or stop improving."""

    def __init__(
        self,
        search: Search,
        situation: Situation,
        devices: Mapping[str, Device],
        columns: Mapping[Key, Ints],
        balances: Mapping[str, slice],
        scale: float,
    ) -> None:
        self._search, self._situation, self._devices = search, situation, devices
        self._columns, self._balances, self._per_kwh = columns, balances, scale / situation.timeline.hours
        self._deadline = time.monotonic() + search.seconds
        self._asked: list[tuple[str, BusPrices, Proposal]] = []
        self._best: _Trial | None = None
        self._bound = -np.inf

        # Where nothing is imported, any price up to the tariff's is a dual. A trace of load picks that of one more kWh.
        program = search.program
        self._nudge = np.zeros(len(program.row_low))
        for rows in balances.values():
            self._nudge[rows] = _NUDGE_KW
        self._headroom = np.zeros(len(program.cost))  # import is bounded by the most that the site can draw
        flows = np.r_[search.one_ways.forward, search.one_ways.backward]
        self._headroom[flows[program.high[flows] > 0]] = 2 * _NUDGE_KW
        rows_up = {"row_low": program.row_low + self._nudge, "row_high": program.row_high + self._nudge}
        self._nudged = replace(program, high=program.high + self._headroom, **rows_up)  # type: ignore[arg-type]

    @property
    def _left(self) -> float:
        return self._deadline - time.monotonic()

    def solve(self) -> Solution:
        self._bargain()
        if self._best is None:
            return self._searched(self._search.program, self._left)
        program, rolling = self._search.program, not self._situation.whole_period
        try:
            start = replace(self._searched(self._fixed(program, self._best.proposals), self._left), bound=self._bound)
        except NoPlanError:
            return self._searched(program, self._left)
        if self._meets_bound(program.objective(start.x)):
            return start
        if rolling and self._meets_bound(self._best.cost):
            return start  # what is left of the gap belongs to other devices' integers, which have been searched
        with suppress(NoPlanError):
            if rolling:
                near = self._near(self._best.proposals, start.x)
                found = self._searched(near, min(self._left, self._search.seconds * _ROLLING_SHARE), start.x)
            else:
                found = self._searched(program, self._left, start.x)
            better = program.objective(found.x) < program.objective(start.x) - _ROUNDING
            proven, bound = (start.proven, self._bound) if rolling else (found.proven, max(self._bound, found.bound))
            return replace(found if better else start, proven=proven, bound=bound)
        return replace(start, proven=start.proven and rolling)

    def _near(self, proposals: Mapping[str, Proposal], x: Array) -> Program:
        """Only the proposals' first integers are left to search: the rest will be planned again before their time."""
        kept = self._search.program.integer.copy()
        for name, proposal in proposals.items():
            for variable in proposal:
                kept[self._columns[name, variable][: max(_NEAR // len(proposals), 2)]] = False
        return self._search.program.fixed(np.flatnonzero(kept), x[kept].round())

    def _bargain(self) -> None:
        """The cheapest guesses first: a device alone on its tariff needs only one."""
        tariff = {"electricity": self._situation.prices.buy, "heat": self._situation.prices.gas}
        first = self._answer({bus: tariff[bus] for bus in self._balances})
        if first:
            self._answer(first.prices, first)
        if self._settled():
            return
        if relaxed := self._try({}):
            self._answer(relaxed.prices, relaxed)
        for _ in range(_ROUNDS if len(self._devices) > 1 else 1):
            before = self._best
            for name in self._devices:
                if self._best and not self._settled():
                    self._answer_alone(name, self._best)
            if self._best is before:
                break

    def _answer(self, prices: BusPrices, priced: _Trial | None = None) -> _Trial | None:
        """Try every device's proposal at some prices. If those are a trial's duals, that also gives a bound."""
        proposals = {name: proposal for name in self._devices if (proposal := self._ask(name, prices))}
        if not proposals:
            return None
        trial = priced if priced and _same(proposals, priced.proposals) else self._try(proposals)
        if trial and priced and priced.solution.proven and (own := self._own_columns(proposals)) is not None:
            net_costs = self._search.program.net_costs(np.where(self._nudge > 0, priced.solution.duals, 0.0))
            change = net_costs[own] @ (trial.solution.x - priced.solution.x)[own]
            if set(priced.proposals) <= set(proposals):
                self._bound = max(self._bound, priced.cost + float(change))
        return trial

    def _answer_alone(self, name: str, best: _Trial) -> None:
        """Let one device move while the others stay, at the mean price over the whole range of its power.

        A marginal price misleads where running at all would use up the solar surplus, or meet an import limit.
        """
        program, proposal = self._fixed(self._nudged, best.proposals), best.proposals.get(name, {})
        now, most = np.zeros((2, len(program.cost)))
        for variable, values in proposal.items():
            columns = self._columns[name, variable]
            now[columns], most[columns] = values, self._search.program.high[columns]
        if not proposal or np.isinf(most).any():
            return
        on_bus, duals = program.entries * (self._nudge[program.rows] > 0), np.zeros(len(self._nudge))
        for level, weight in _LEVELS:
            drawn = np.bincount(program.rows, on_bus * (now - level * most)[program.columns], len(duals))
            shifted = replace(program, row_low=program.row_low + drawn, row_high=program.row_high + drawn)
            try:
                duals += weight * self._search.backend.relaxed(shifted, self._left).duals
            except NoPlanError:
                return
        answered = {**best.proposals, name: self._ask(name, self._prices(duals))}
        if answered[name] and not _same(answered, best.proposals):
            self._try(answered)

    def _prices(self, duals: Array) -> BusPrices:
        return {bus: duals[rows] * self._per_kwh for bus, rows in self._balances.items()}

    def _ask(self, name: str, prices: BusPrices) -> Proposal:
        alike = 1e-10 * self._situation.prices.top
        for asked, earlier, proposal in self._asked:
            if asked == name and all(np.abs(prices[bus] - earlier[bus]).max() <= alike for bus in prices):
                return proposal
        given = self._devices[name].propose(self._situation.states[name], self._situation, prices) or {}
        proposal = {variable: np.ravel(values).astype(float) for variable, values in given.items()}
        self._asked.append((name, prices, proposal))
        return proposal

    def _try(self, proposals: Mapping[str, Proposal]) -> _Trial | None:
        try:
            solution = self._search.backend.relaxed(self._fixed(self._nudged, proposals), self._left)
        except NoPlanError:
            return None
        net_costs = self._nudged.net_costs(solution.duals)
        shift = solution.duals @ self._nudge + np.minimum(net_costs, 0.0) @ self._headroom
        cost = self._nudged.objective(solution.x) - float(shift)
        trial = _Trial(proposals, solution, cost, self._prices(solution.duals))
        if proposals and (self._best is None or cost < self._best.cost - _ROUNDING):
            self._best = trial
        return trial

    def _own_columns(self, proposals: Mapping[str, Proposal]) -> Ints | None:
        """The proposers' columns, or None if the bound does not hold.

        It holds if proposals fix all their blocks' integers, and nothing else in those blocks meets the rest of the
        model, and they meet it only on the buses.
        """
        program = self._search.program
        owner, fixed = np.zeros(len(program.cost)), np.zeros(len(program.cost), dtype=bool)
        numbers = {name: number for number, name in enumerate(proposals, 1)}
        for (name, variable), columns in self._columns.items():
            if name in proposals:
                owner[columns], fixed[columns] = numbers[name], variable in proposals[name]
        free = (owner > 0) & ~fixed
        on_bus, owners = self._nudge[program.rows] > 0, owner[program.columns]
        shared = (program.rows[1:] == program.rows[:-1]) & (owners[1:] != owners[:-1]) & ~on_bus[1:]
        squared = program.squares is not None and program.squares[owner > 0].any()
        if squared or shared.any() or (free & program.integer).any() or (on_bus & free[program.columns]).any():
            return None
        return np.flatnonzero(owner)

    def _fixed(self, program: Program, proposals: Mapping[str, Proposal]) -> Program:
        for name, proposal in proposals.items():
            for variable, values in proposal.items():
                program = program.fixed(self._columns[name, variable], values)
        return program

    def _meets_bound(self, cost: float) -> bool:
        return bool(cost - self._bound <= self._search.gap * abs(cost) + _ROUNDING * (1 + abs(cost)))

    def _settled(self) -> bool:
        """Half of the time is kept for the rest of the site."""
        return self._left <= self._search.seconds / 2 or (self._best is not None and self._meets_bound(self._best.cost))

    def _searched(self, program: Program, seconds: float, start: Array | None = None) -> Solution:
        return replace(self._search, program=program, seconds=seconds).best(start)


def _same(one: Mapping[str, Proposal], other: Mapping[str, Proposal]) -> bool:
    return one.keys() == other.keys() and all(
        np.array_equal(values, other[name].get(variable, ())) for name in one for variable, values in one[name].items()
    )
