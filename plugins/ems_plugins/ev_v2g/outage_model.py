"""The `availability` controller's own terms of the model.

Costs are per kWh, on the scale of the core's penalties when no bill is counted: critical loads and their reserve weigh
thousands, a car's reserve for driving hundreds, a promise tens, and wear and the ties less than one.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ems_core import Array, Block, Builder, Rank, Situation, Text, pyo
from ems_plugins.ev_v2g import reserve
from ems_plugins.ev_v2g.intermittent import IntermittentLoad

_AT_THE_END, _AT_THE_HORIZON, _ON_THE_WAY = 40.0, 15.0, 5.0
_WEAR, _STORED = 0.05, 0.002
_OVER_ANY_HEAT = 5.0  # a kWh of electricity can spare several of cold water
_BANDS = 6  # the steps beyond the horizon, grouped by the stored energy that serving one takes
_UNSAFE = Text("stored energy is {amount:.2f} kWh short of what critical loads may need")


@dataclass(frozen=True)
class Terms:
    loads: list[str]
    stores: list[str]
    flexible: list[str]
    """Other loads that can wait, such as a water heater."""
    study: bool
    """Only the study's objective and running constraint."""

    def build(self, block: Block, model: Builder) -> None:
        steps, hours = model.steps, model.hours
        for name in self.stores:
            for t in steps:
                # What is stored must come out again, so counting it once lets free sun be stored.
                stored = hours * model.quantity(name, "charge_kw", t) if self.study else 0.0
                model.cost(_WEAR * (hours * model.quantity(name, "discharge_kw", t) + stored))
                model.cost(-_STORED / len(steps) * model.quantity(name, "energy_kwh", t))
        model.publish("solar_kw", lambda t: model.total("solar", t))
        for index, name in enumerate(self.loads):
            promise = pyo.Block()
            block.add_component(f"load{index}", promise)
            self._build_promise(promise, model, name)
        if not self.study:
            self._build_reserve(block, model)

    def _build_promise(self, block: Block, model: Builder, name: str) -> None:
        steps, bands = model.steps, range(_BANDS)
        block.counted, block.owed = model.series(), model.series()
        block.owed_at_horizon, block.owed_at_end, block.weight, block.most_lack = (model.number() for _ in range(4))
        block.within = model.series()
        block.later_steps, block.later_kwh = (pyo.Param(bands, mutable=True, initialize=0.0) for _ in range(2))
        block.served, block.behind = (pyo.Var(steps, bounds=(0, None)) for _ in range(2))
        block.later = pyo.Var(bands, bounds=lambda b, band: (0, b.later_steps[band]))
        block.at_horizon, block.at_end = (pyo.Var(bounds=(0, None)) for _ in range(2))
        block.lack = pyo.Var(bounds=lambda b: (0, b.most_lack))

        def on(t: int) -> Any:
            return model.quantity(name, "on", t)

        block.count = pyo.Constraint(
            steps, rule=lambda b, t: b.served[t] == (b.served[t - 1] if t else 0) + b.counted[t] * on(t)
        )
        block.running = pyo.Constraint(expr=block.served[steps[-1]] + block.at_horizon >= block.owed_at_horizon)
        block.always = pyo.Constraint(steps, rule=lambda b, t: b.served[t] + b.behind[t] >= b.owed[t])
        in_all = sum(block.within[t] * on(t) for t in steps) + sum(block.later.values())
        block.overall = pyo.Constraint(expr=in_all + block.at_end >= block.owed_at_end)
        each = max(_ON_THE_WAY / len(steps), 5 * _WEAR)
        lack = _AT_THE_END * block.at_end + _AT_THE_HORIZON * block.at_horizon + each * sum(block.behind.values())
        block.lacking = pyo.Constraint(expr=block.lack >= lack)
        model.cost(block.weight * block.lack)
        model.publish(f"lack.{name}", lambda _: lack)

    def _build_reserve(self, block: Block, model: Builder) -> None:
        steps, stores = model.steps, range(len(self.stores))
        block.need, block.batteries_need = model.series(), model.series()
        block.firm, block.stationary = (pyo.Param(stores, steps, mutable=True, initialize=0.0) for _ in range(2))
        block.most_unsafe, block.most_flexible = model.series(), model.number()
        block.unsafe = pyo.Var(steps, bounds=(0, None))
        block.unsafe_now, block.deepest = (pyo.Var(bounds=(0, None)) for _ in range(2))

        def held(shares: Any, t: int) -> Any:
            return sum(shares[index, t] * model.quantity(self.stores[index], "energy_kwh", t) for index in stores)

        block.all_hold = pyo.Constraint(steps, rule=lambda b, t: held(b.firm, t) + b.unsafe[t] >= b.need[t])
        block.batteries_hold = pyo.Constraint(
            steps, rule=lambda b, t: held(b.stationary, t) + b.unsafe[t] >= b.batteries_need[t]
        )
        block.first = pyo.Constraint(expr=block.unsafe_now >= block.unsafe[0])
        block.worst = pyo.Constraint(steps, rule=lambda b, t: b.deepest >= b.unsafe[t])
        model.soft(block.unsafe_now, Rank.SAFETY, _UNSAFE, kwh_per_unit=0.5)
        model.soft(block.deepest, Rank.SAFETY, kwh_per_unit=0.5)
        model.soft(block.unsafe, Rank.SAFETY, kwh_per_unit=0.5 / len(steps))

        if self.flexible:
            self._build_rationing(block, model)

        promises = [block.component(f"load{index}") for index in range(len(self.loads))]
        later = sum(it.later_kwh[band] * it.later[band] for it in promises for band in range(_BANDS))
        last = steps[-1]
        block.spare = pyo.Constraint(expr=later <= held(block.firm, last) - block.need[last] + block.unsafe[last])
        model.cost(1.02 * _WEAR * later)  # other things equal, a promise is kept now rather than later

    def _build_rationing(self, block: Block, model: Builder) -> None:
        """Bounds for two solves: one without the flexible loads, and one in which they may not add to its shortage."""
        steps = model.steps
        block.overdrawn, block.worsened = (pyo.Var(steps, bounds=(0, None)) for _ in range(2))

        def drawn(t: int) -> Any:
            return -sum(model.quantity(name, "supply_kw", t) for name in self.flexible)

        block.rationed = pyo.Constraint(steps, rule=lambda b, t: drawn(t) - b.overdrawn[t] <= b.most_flexible)
        block.no_worse = pyo.Constraint(steps, rule=lambda b, t: b.unsafe[t] - b.worsened[t] <= b.most_unsafe[t])
        for slack in (block.overdrawn, block.worsened):  # soft, as a run that has begun may have to go on
            model.soft(slack, Rank.CRITICAL, kwh_per_unit=_OVER_ANY_HEAT)
        model.publish("unsafe_kwh", block.unsafe)

    def inputs(self, situation: Situation, ahead: int) -> dict[str, Array | float]:
        """`ahead` is the number of steps that the outage is planned for."""
        steps, hours = situation.timeline.steps, situation.timeline.hours
        future = reserve.prospect(situation, ahead)
        stores = [firm for name, firm in reserve.firm_stores(situation).items() if name in self.stores]
        inputs = {} if self.study else _reserve_inputs(future, stores, steps, hours)
        surplus = future.surplus_kw.mean(0)[steps:]
        most_kw = sum((np.arange(steps, ahead) < it.steps) * it.store.discharge_kw for it in stores)
        for index, name in enumerate(self.loads):
            load, state = situation.site.devices[name], situation.states[name]
            assert isinstance(load, IntermittentLoad)
            power = situation.outlook[load.power]
            counted, far = power > 0, future.demand_kw[name][steps:]
            within = counted & (np.arange(steps) < ahead) & (not self.study)
            wanted_later = 0 if self.study else int((far > 0).sum())
            costs = np.maximum(far - np.maximum(surplus, 0), 0)[(far > 0) & (far - surplus <= most_kw)] * hours
            bands = np.array_split(np.sort(costs), _BANDS)
            own: dict[str, Any] = {
                "counted": counted,
                "within": within,
                "owed": [
                    load.owed(state, count, hours) * kept for count, kept in zip(counted.cumsum(), within, strict=True)
                ],
                "owed_at_horizon": load.owed(state, counted.sum(), hours),
                "owed_at_end": 0.0 if self.study else load.owed(state, within.sum() + wanted_later, hours),
                "later_steps": [len(band) * (not self.study) for band in bands],
                "later_kwh": [band.mean() if len(band) else 0.0 for band in bands],
                "weight": max(power.max() * hours, 0.01),
                "most_lack": np.inf,
            }
            inputs |= {f"load{index}.{key}": np.asarray(value, dtype=float) for key, value in own.items()}
            surplus = np.where(surplus > 0, np.maximum(surplus - far, 0), surplus)  # free sun serves only one load
        return inputs


def _reserve_inputs(
    future: reserve.Prospect, stores: list[reserve.FirmStore], steps: int, hours: float
) -> dict[str, Array | float]:
    following = np.arange(steps) + 1  # what is stored at a step's end counts if the store is there for the next
    firm = np.array([(following < it.steps) * it.store.discharge_efficiency for it in stores]).reshape(-1, steps)
    stationary = firm * np.array([not it.is_car for it in stores]).reshape(-1, 1)
    floors = np.array([it.store.floor_kwh for it in stores])
    batteries = [it for it in stores if not it.is_car]
    need = reserve.needed_kwh(future.surplus_kw, stores, hours, steps) + floors @ firm
    left_over = reserve.after_cars(future.surplus_kw, stores)
    return {
        "most_unsafe": np.inf,
        "most_flexible": np.inf,
        "firm": firm,
        "stationary": stationary,
        "need": need,
        "batteries_need": reserve.needed_kwh(left_over, batteries, hours, steps) + floors @ stationary,
    }
