"""Plans a site's stores against all scenarios."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ems_core import Array, DevicePlan, NoPlanError, Peak, Situation, Store, Worth
from ems_plugins.controllers.scenario_dp.beyond_horizon import BeyondHorizon
from ems_plugins.controllers.scenario_dp.caps import Caps
from ems_plugins.controllers.scenario_dp.demand_peak import SCENARIOS_COVERED, least_peak_kw, over_step
from ems_plugins.controllers.scenario_dp.merit_order import merit_order, pooled, value_in_turn
from ems_plugins.controllers.scenario_dp.recursion import level_grid, scenario_weights
from ems_plugins.controllers.scenario_dp.scenarios import Scenarios
from ems_plugins.controllers.scenario_dp.short_record import cautious_worth, relative_error

_LEVELS = (25, 61)  # about one for each hour of load that the store holds, within what a step's time allows
_FINEST = 101  # with one scenario, a finer grid costs little
_SPREAD_HOURS = 24  # a shortage that is seen coming is spread over about this long, at that much less power


def _with_worse_tails(scenarios: Scenarios) -> Scenarios:
    """A few weeks of errors hold no once-a-year day, and one such day sets the bill.

    Every fourth scenario is therefore moved half as far again from the mean.
    """
    mean = scenarios.need_kw.mean(axis=0)
    stretch = np.where(np.arange(len(scenarios.need_kw)) % 4, 1.0, 1.5)[:, None]
    return replace(scenarios, need_kw=mean + (scenarios.need_kw - mean) * stretch)


@dataclass(frozen=True)
class _PoolPlan:
    names: list[str]
    shares: Array
    """The levels, as shares of the usable energy."""
    per_kwh: Array
    """Their worth at the end of each step."""
    need_kw: Array
    """What the pools before it leave, in each scenario and step."""

    @classmethod
    def of(cls, names: list[str], levels: Array, slopes: Array, need_kw: Array) -> "_PoolPlan":
        per_kwh = -np.sort(-slopes, axis=1)
        middles = (levels[1:] + levels[:-1]) / 2 / levels[-1]
        to_the_ends = np.concatenate([per_kwh[:, :1], per_kwh, per_kwh[:, -1:]], axis=1)
        return cls(names, np.concatenate([[0], middles, [1]]), to_the_ends, need_kw)

    def worth(self, name: str, stores: Mapping[str, Store], step: int) -> Worth:
        """As the pool goes from its present level to empty or full, so does each of its stores."""
        store, shares = stores[name], self.shares
        size = store.ceiling_kwh - store.floor_kwh
        if len(self.names) > 1:
            pool = pooled([stores[each] for each in self.names if each in stores])
            now_at = np.clip([pool.energy_kwh / pool.ceiling_kwh, (store.energy_kwh - store.floor_kwh) / size], 0, 1)
            if 0 < now_at[0] < 1:
                shares = np.interp(shares, [0, now_at[0], 1], [0, now_at[1], 1])
        return Worth(store.floor_kwh + shares * size, self.per_kwh[step])


@dataclass(frozen=True)
class StorePlan:
    """What the stores' energy is worth at the end of each step, and the demand peaks that go with it."""

    ends: Array
    pools: list[_PoolPlan]
    """In merit order."""
    peaks_kw: tuple[float, ...]

    def of(self, name: str, stores: Mapping[str, Store], situation: Situation) -> DevicePlan:
        """One store's part in the situation's step. `stores` are in the order in which they act."""
        step = int(self.ends.searchsorted(situation.now, side="right"))
        rank = next((rank for rank, pool in enumerate(self.pools) if name in pool.names), None)
        if step == len(self.ends) or rank is None:
            raise NoPlanError("the last plan has run out")
        worth, acting_later = self.pools[rank].worth(name, stores, step), list(stores)[list(stores).index(name) :]
        if not any(better in acting_later for pool in self.pools[:rank] for better in pool.names):
            return DevicePlan(worth=worth)
        # It meets the load before a better store does, so it follows no more than that one is expected to leave.
        store, prices, left_kw = stores[name], situation.prices, float(np.median(self.pools[rank].need_kw[:, step]))
        sells = worth.at(store.energy_kwh) < (prices.sell[0] - store.wear_per_kwh) * store.discharge_efficiency
        buys = worth.at(store.energy_kwh) > prices.buy[0] / store.charge_efficiency
        least, most = -np.inf if sells else min(-left_kw, 0.0), np.inf if buys else max(-left_kw, 0.0)
        return DevicePlan(worth=worth, charging_kw=(least, most))


class StorePlanner:
    def __init__(self) -> None:
        self._beyond = BeyondHorizon()

    def plan(
        self, situation: Situation, stores: Mapping[str, Store], others_kw: Array | float, grid_kw: Array | None
    ) -> StorePlan:
        """`others_kw` is what the other devices draw, and `grid_kw` the import, in the joint plan if there is one."""
        timeline = situation.timeline
        order = merit_order(stores, float(np.abs(situation.prices.buy).mean()) or situation.prices.top)
        # Peaks are sized for the best pool, the best two and so on, as a poor store would drag down the mean of all.
        teams = [pooled([stores[name] for names in order[: n + 1] for name in names]) for n in range(len(order))]
        scenarios = Scenarios.of(situation, situation.outlook, others_kw)
        self._beyond.update(situation, teams, scenarios, others_kw)
        members = [pooled([stores[name] for name in names]) for names in order]
        grids = [(store, _levels(store, _billed(scenarios, situation))) for store in members]
        scenarios = _as_planned(scenarios, situation)
        weights = scenario_weights(scenarios)

        caps = self._caps(situation, teams, _as_metered(scenarios, situation, others_kw))
        if grid_kw is not None and any(peak.steps for peak in situation.peaks):
            alone = _as_planned(Scenarios.of(situation, situation.outlook, np.minimum(others_kw, 0.0)), situation)
            caps = _in_planned_steps(caps, self._caps(situation, teams, alone), grid_kw, situation)
        if not all(peak.steps for peak in situation.peaks):  # under steps, an extreme day costs no more than a bad one
            scenarios = _with_worse_tails(scenarios)

        pools = self._beyond.valued(situation, grids, caps)
        valued, error, plans = value_in_turn(pools, scenarios, caps, weights), relative_error(situation), []
        for names, pool, (values, need_kw) in zip(order, pools, valued, strict=True):
            slopes = cautious_worth(np.diff(values[1:]) / np.diff(pool.levels), pool.store, scenarios, error)
            plans.append(_PoolPlan.of(names, pool.levels, slopes, need_kw))
        return StorePlan(timeline.start + np.round(3600 * np.cumsum(scenarios.hours[0])), plans, caps.levels_kw)

    def _caps(self, situation: Situation, teams: list[Store], scenarios: Scenarios) -> Caps:
        """Each demand charge's level in turn, with the stores charging under those of the others."""
        peaks, timeline, top = situation.peaks, situation.timeline, situation.prices.top
        floors = tuple(self._beyond.peak_kw(*each) for each in enumerate(peaks))
        overs = tuple(_over_peak(peak, floor, situation) + top for peak, floor in zip(peaks, floors, strict=True))
        caps = Caps(situation.import_limit_kw, 20 * top, floors, overs)
        for index, (peak, floor) in enumerate(zip(peaks, floors, strict=True)):
            if floor == np.inf:
                continue
            ahead = scenarios if peak.steps else self._beyond.continued(scenarios, timeline.end)
            ahead = ahead[:, timeline.start + 3600 * (np.cumsum(ahead.hours[0]) - ahead.hours[0]) < peak.binds_until]
            others_kw = replace(caps, limit_kw=np.inf).with_level(index, np.inf).on(ahead)[0]
            lowest, exempt = peak.held_kw(floor), ahead.exempt_kw[..., index]
            needed = np.min([least_peak_kw(team, ahead, lowest, others_kw, exempt) for team in teams], axis=0)
            level = float(np.quantile(needed, SCENARIOS_COVERED))
            if peak.steps:  # a step costs the same however little it is passed by, so it goes only when most say so
                level = max(min(level, floor), float(np.median(needed)))
            caps = caps.with_level(index, min(level, caps.limit_kw))
        return caps


def _billed(scenarios: Scenarios, situation: Situation) -> Scenarios:
    timeline = situation.timeline
    return scenarios[:, : max(timeline.index(situation.closes_at or timeline.end), 1)]


def _as_planned(scenarios: Scenarios, situation: Situation) -> Scenarios:
    billed = _billed(scenarios, situation)
    return billed.coarser_ahead() if len(billed.need_kw) > 1 else billed


def _as_metered(scenarios: Scenarios, situation: Situation, others_kw: Array | float) -> Scenarios:
    """The joint plan may bunch a draw within a metering interval, which sets no higher peak than its mean."""
    peak = min(situation.peaks, key=lambda peak: peak.interval, default=None)
    if peak is None or peak.interval <= situation.timeline.step or not isinstance(others_kw, np.ndarray):
        return scenarios
    means_kw = replace(peak, carried_kw=0.0).demand_kw(situation.timeline, others_kw)
    return _as_planned(Scenarios.of(situation, situation.outlook, means_kw), situation)


def _in_planned_steps(caps: Caps, alone: Caps, grid_kw: Array, situation: Situation) -> Caps:
    """No level passes the step that the joint plan keeps to, unless it would do so `alone`, without the other devices.

    They fill a step to its edge, and give way if the load is higher. Were their draw taken as fixed, any error would
    seem to force the next step, which they would fill in turn.
    """
    for index, peak in enumerate(situation.peaks):
        if peak.steps:
            demand_kw = peak.demand_kw(situation.timeline, np.maximum(grid_kw, 0.0))
            counts = (demand_kw > peak.exempt(situation.outlook)) & (situation.timeline.times < peak.binds_until)
            planned = float(demand_kw[counts].max(initial=0.0))
            edge = next((kw for kw, _ in [(peak.paid_kw, 0.0), *peak.steps] if planned <= kw + 1e-6), np.inf)
            most = max(peak.held_kw(edge), alone.levels_kw[index])
            caps = caps.with_level(index, min(caps.levels_kw[index], most))
    return caps


def _over_peak(peak: Peak, level_kw: float, situation: Situation) -> float:
    """What a kWh over a demand charge's level is taken to add to that charge."""
    if peak.steps:
        return over_step(peak, level_kw)
    counted = float(np.isfinite(peak.exempt(situation.outlook)).mean())
    return peak.cost_per_kw / max(_SPREAD_HOURS * counted, 1.0)


def _levels(store: Store, scenarios: Scenarios) -> Array:
    if len(scenarios.need_kw) == 1:
        return level_grid(store, _FINEST)
    hours_stored = store.ceiling_kwh / max(float(np.abs(scenarios.need_kw).mean()), 1e-9)
    return level_grid(store, int(min(max(hours_stored, _LEVELS[0]), _LEVELS[1])))
