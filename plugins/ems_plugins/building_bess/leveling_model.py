"""Levelling for a solver: a quadratic program on HiGHS, and a piecewise linear one on GLPK."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pyomo.environ as pyo

from ems_core import Array, Block, Builder, NoPlanError, Problem, Site, Situation
from ems_plugins.building_bess.window import Window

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

    def solve(self, situation: Situation, window: Window) -> tuple[Array, list[Array]]:
        """The import, and each battery's charging power, in each step."""
        climbs = (2 * float(room.lowest_kwh[0]) / window.hours for room in window.rooms)
        scale = max(float(window.need_kw.max()), *climbs, 1e-3)
        if self._bare.solver == "highs":
            with suppress(NoPlanError):  # it fails now and then where many plans are equally good
                return self._solve(situation, window, scale / _QUADRATIC_PEAK, linear=False)
        import_kw, charging_kw = self._solve(situation, window, scale, linear=True)
        for _ in range(3):  # the knots are fine enough only for a peak near the scale
            if 1e-4 < import_kw.max() < 0.3 * scale:
                scale = float(import_kw.max())
                import_kw, charging_kw = self._solve(situation, window, scale, linear=True)
        return import_kw, charging_kw

    def _solve(self, situation: Situation, window: Window, scale: float, linear: bool) -> tuple[Array, list[Array]]:
        if linear not in self._problems:
            self._problems[linear] = Problem(self._bare, billed=False, extend=partial(self._build, window, linear))
        kilowatts: dict[str, Array | float] = {"need": window.need_kw, "limit": window.import_limit_kw}
        for index, room in enumerate(window.rooms):
            bounds = {"lowest": room.lowest_kwh, "highest": room.highest_kwh}
            bounds |= {"most_in": room.charge_kw, "most_out": room.discharge_kw}
            kilowatts |= {f"{name}{index}": value for name, value in bounds.items()}  # type: ignore[misc]
        inputs = {name: value / scale for name, value in kilowatts.items()}
        size = len(window.need_kw) * len(window.rooms)
        seconds = _SECONDS if linear else min(max((size / 150) ** 2, 1.0), _SECONDS)  # some 20 times what it needs
        plan = self._problems[linear].solve(replace(situation, site=self._bare), inputs, seconds=seconds, relaxed=True)
        if not plan.proven:
            raise NoPlanError("the solver reached its time limit")
        (own,) = plan.quantities.values()
        return np.maximum(own["import"], 0) * scale, [own[str(index)] * scale for index in range(len(window.rooms))]

    def _build(self, window: Window, linear: bool, block: Block, model: Builder) -> None:
        steps = model.steps
        block.need, block.limit = model.series(), model.number()
        block.bought = pyo.Var(steps, bounds=(0, None))
        for index in range(len(window.rooms)):
            _add_battery(window, index, linear, block, model)
        block.covered = pyo.Constraint(steps, rule=lambda b, t: b.bought[t] - model.total("charging", t) >= b.need[t])
        model.publish("import", block.bought)
        if np.isfinite(window.import_limit_kw):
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


def _add_battery(window: Window, index: int, linear: bool, block: Block, model: Builder) -> None:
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
    if len(window.rooms) > 1 and linear:  # or one might empty itself into another for nothing
        model.cost(_THROUGHPUT * sum(charge[t] + discharge[t] for t in steps))
    elif len(window.rooms) > 1:  # squares also settle how they share the work, a tie on which HiGHS stalls
        model.square(charge, _THROUGHPUT)
        model.square(discharge, _THROUGHPUT)
    model.tally("charging", lambda t: charge[t] - discharge[t])
    model.publish(str(index), lambda t: charge[t] - discharge[t])
