"""Levelling for a solver: a quadratic program on HiGHS, and a piecewise linear one on GLPK."""

from dataclasses import replace
from functools import partial

import numpy as np
import pyomo.environ as pyo

from ems_core import Array, Block, Builder, Problem, Site, Situation
from ems_plugins.building_bess.window import Window

# Chords between knots 13% apart lie within 0.4% of the parabola. Powers are scaled so that the peak is near 1.
_KNOTS = np.r_[0.0, 1.13 ** np.arange(-50.0, 4)]
_OVER_LIMIT = 1e3
_THROUGHPUT = 1e-7
_SECONDS = 10.0


class LevelingModel:
    """Only what the objective needs: HiGHS's quadratic solver stalls on the many slacks of a whole site's model."""

    def __init__(self, site: Site, window: Window) -> None:
        self._bare = site.changed({"devices": {}, "runtime": {}})
        self._linear = site.solver == "glpk"
        self._problem = Problem(self._bare, billed=False, extend=partial(self._build, window))

    def solve(self, situation: Situation, window: Window) -> tuple[Array, list[Array]]:
        """The import, and each battery's charging power, in each step."""
        scale = max(
            float(window.need_kw.max()), *(2 * float(room.lowest_kwh[0]) / window.hours for room in window.rooms), 1e-3
        )
        import_kw, charging_kw = self._solve(situation, window, scale)
        for _ in range(3):  # the knots are fine enough only for a peak near the scale
            if self._linear and 1e-4 < import_kw.max() < 0.3 * scale:
                scale = float(import_kw.max())
                import_kw, charging_kw = self._solve(situation, window, scale)
        return import_kw, charging_kw

    def _solve(self, situation: Situation, window: Window, scale: float) -> tuple[Array, list[Array]]:
        kilowatts: dict[str, Array | float] = {"need": window.need_kw, "limit": window.import_limit_kw}
        for index, room in enumerate(window.rooms):
            bounds = {"lowest": room.lowest_kwh, "highest": room.highest_kwh}
            bounds |= {"most_in": room.charge_kw, "most_out": room.discharge_kw}
            kilowatts |= {f"{name}{index}": value for name, value in bounds.items()}  # type: ignore[misc]
        inputs = {name: value / scale for name, value in kilowatts.items()}
        plan = self._problem.solve(replace(situation, site=self._bare), inputs, seconds=_SECONDS, relaxed=True)
        (own,) = plan.quantities.values()
        return np.maximum(own["import"], 0) * scale, [own[str(index)] * scale for index in range(len(window.rooms))]

    def _build(self, window: Window, block: Block, model: Builder) -> None:
        steps = model.steps
        block.need, block.limit = model.series(), model.number()
        block.bought = pyo.Var(steps, bounds=(0, None))
        for index in range(len(window.rooms)):
            _add_battery(window, index, block, model)
        block.covered = pyo.Constraint(steps, rule=lambda b, t: b.bought[t] - model.total("charging", t) >= b.need[t])
        model.publish("import", block.bought)
        if np.isfinite(window.import_limit_kw):
            block.over = pyo.Var(steps, bounds=(0, None))
            block.contract = pyo.Constraint(steps, rule=lambda b, t: b.bought[t] - b.over[t] <= b.limit)
            model.cost(_OVER_LIMIT * sum(block.over.values()))
        if not self._linear:
            model.square(block.bought, 1.0)
            return
        widths, slopes = [*np.diff(_KNOTS)[:-1].tolist(), None], (_KNOTS[:-1] + _KNOTS[1:]).tolist()
        pieces = range(len(slopes))
        block.piece = pyo.Var(steps, pieces, bounds=lambda _, t, k: (0, widths[k]))
        block.whole = pyo.Constraint(steps, rule=lambda b, t: sum(b.piece[t, k] for k in pieces) == b.bought[t])
        model.cost(sum(slopes[k] * block.piece[t, k] for t in steps for k in pieces))


def _add_battery(window: Window, index: int, block: Block, model: Builder) -> None:
    room, steps = window.rooms[index], model.steps

    def add(name: str, component: Block) -> Block:
        block.add_component(f"{name}{index}", component)
        return component

    lowest, most_in = add("lowest", model.series()), add("most_in", model.series())
    highest, most_out = add("highest", model.number()), add("most_out", model.number())
    charge = add("charge", pyo.Var(steps, bounds=lambda _, t: (0, most_in[t])))
    discharge = add("discharge", pyo.Var(steps, bounds=(0, most_out)))
    energy = add("energy", pyo.Var(steps, bounds=lambda _, t: (lowest[t], highest)))
    gain = {t: room.charge_efficiency * charge[t] - discharge[t] / room.discharge_efficiency for t in steps}
    add(
        "balance",
        pyo.Constraint(steps, rule=lambda _, t: energy[t] == model.before(energy, t, 0) + model.hours * gain[t]),
    )
    if len(window.rooms) > 1:  # or one might empty itself into another for nothing
        model.cost(_THROUGHPUT * sum(charge[t] + discharge[t] for t in steps))
    model.tally("charging", lambda t: charge[t] - discharge[t])
    model.publish(str(index), lambda t: charge[t] - discharge[t])
