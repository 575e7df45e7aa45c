"""Levelling for a solver: a quadratic program on HiGHS, and a piecewise linear one on GLPK."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ems_core import Array, Block, Builder, NoPlanError, Problem, Site, Situation, pyo
from ems_plugins.building_bess.leveling_problem import LevelingProblem

# Chords between knots 13% apart lie within 0.4% of the parabola. Powers are scaled so that the peak is near 1.
_KNOTS = np.r_[0.0, 1.13 ** np.arange(-50.0, 4)]
_QUADRATIC_PEAK = 100.0  # HiGHS's quadratic solver trips over amounts near 1e-5
_OVER_LIMIT = 1e3
_THROUGHPUT = 1e-4
_SECONDS = 10.0


class LevelingModel:
    """Only what the objective needs: HiGHS's quadratic solver stalls on the many slacks of a whole site's model."""

    def __init__(self, site: Site) -> None:
        self._bare = site.changed({"devices": {}, "runtime": {}})
        self._problems: dict[bool, Problem] = {}

    def solve(self, situation: Situation, task: LevelingProblem) -> tuple[Array, list[Array]]:
        """The import, and each battery's charging power, in each step."""
        climbs = (2 * float(limits.lowest_kwh[0]) / task.hours for limits in task.batteries)
        scale = max(float(task.need_kw.max()), *climbs, 1e-3)
        if self._bare.solver == "highs":
            with suppress(NoPlanError):  # it fails now and then where many plans are equally good
                return self._solve(situation, task, scale / _QUADRATIC_PEAK, linear=False)
        import_kw, charging_kw = self._solve(situation, task, scale, linear=True)
        for _ in range(3):  # the knots are fine enough only for a peak near the scale
            if 1e-4 < import_kw.max() < 0.3 * scale:
                scale = float(import_kw.max())
                import_kw, charging_kw = self._solve(situation, task, scale, linear=True)
        return import_kw, charging_kw

    def _solve(
        self, situation: Situation, task: LevelingProblem, scale: float, linear: bool
    ) -> tuple[Array, list[Array]]:
        if linear not in self._problems:
            self._problems[linear] = Problem(self._bare, billed=False, extend=partial(self._build, task, linear))
        kilowatts: dict[str, Array | float] = {"need": task.need_kw, "limit": task.import_limit_kw}
        for index, limits in enumerate(task.batteries):
            bounds = {"lowest": limits.lowest_kwh, "highest": limits.highest_kwh}
            bounds |= {"most_in": limits.charge_kw, "most_out": limits.device.discharge_kw}
            kilowatts |= {f"battery{index}.{name}": value for name, value in bounds.items()}  # type: ignore[misc]
        inputs = {name: value / scale for name, value in kilowatts.items()}
        size = len(task.need_kw) * len(task.batteries)
        seconds = _SECONDS if linear else min(max((size / 150) ** 2, 1.0), _SECONDS)  # some 20 times what it needs
        plan = self._problems[linear].solve(replace(situation, site=self._bare), inputs, seconds=seconds, relaxed=True)
        if not plan.proven:
            raise NoPlanError("the solver reached its time limit")
        (own,) = plan.quantities.values()
        return np.maximum(own["import"], 0) * scale, [own[str(index)] * scale for index in range(len(task.batteries))]

    def _build(self, task: LevelingProblem, linear: bool, block: Block, model: Builder) -> None:
        steps = model.steps
        block.need, block.limit = model.series(), model.number()
        block.bought = pyo.Var(steps, bounds=(0, None))
        for index in range(len(task.batteries)):
            _add_battery(task, index, linear, block, model)
        block.covered = pyo.Constraint(steps, rule=lambda b, t: b.bought[t] - model.total("charging", t) >= b.need[t])
        model.publish("import", block.bought)
        if np.isfinite(task.import_limit_kw):
            block.over = pyo.Var(steps, bounds=(0, None))
            block.contract = pyo.Constraint(steps, rule=lambda b, t: b.bought[t] - b.over[t] <= b.limit)
            model.cost(_OVER_LIMIT * (1 if linear else _QUADRATIC_PEAK) * sum(block.over.values()))
        if not linear:
            model.square(block.bought, 1.0)
            return
        widths, slopes = [*np.diff(_KNOTS)[:-1].tolist(), None], (_KNOTS[:-1] + _KNOTS[1:]).tolist()
        pieces = range(len(slopes))
        block.piece = pyo.Var(steps, pieces, bounds=lambda _, t, k: (0, widths[k]))
        block.whole = pyo.Constraint(steps, rule=lambda b, t: sum(b.piece[t, k] for k in pieces) == b.bought[t])
        model.cost(sum(slopes[k] * block.piece[t, k] for t in steps for k in pieces))


def _add_battery(task: LevelingProblem, index: int, linear: bool, block: Block, model: Builder) -> None:
    limits, steps = task.batteries[index], model.steps
    own = pyo.Block()
    block.add_component(f"battery{index}", own)
    own.lowest, own.most_in, own.highest, own.most_out = model.series(), model.series(), model.number(), model.number()
    own.charge = charge = pyo.Var(steps, bounds=lambda b, t: (0, b.most_in[t]))
    own.discharge = discharge = pyo.Var(steps, bounds=lambda b, _: (0, b.most_out))
    own.energy = pyo.Var(steps, bounds=lambda b, t: (b.lowest[t], b.highest))
    own.balance = limits.device.energy_balance(own, model, own.energy, lambda t: model.before(own.energy, t, 0))
    if len(task.batteries) > 1 and linear:  # or one might empty itself into another for nothing
        model.cost(_THROUGHPUT * sum(charge[t] + discharge[t] for t in steps))
    elif len(task.batteries) > 1:  # squares also settle how they share the work, a tie on which HiGHS stalls
        model.square(charge, _THROUGHPUT)
        model.square(discharge, _THROUGHPUT)
    model.tally("charging", lambda t: charge[t] - discharge[t])
    model.publish(str(index), lambda t: charge[t] - discharge[t])
