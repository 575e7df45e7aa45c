"""The HiGHS back end."""

from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from ems_core.errors import NoPlanError
from ems_core.model.program import Program, Solution
from ems_core.series.timeline import Array

_LARGE = 20_000  # columns from which presolve pays, and a solver is not worth keeping in memory
_FEW_INTEGERS = 100
# A small tree is searched in less time than these take. A release that lacks one ignores it.
_SMALL_SEARCH = dict.fromkeys(
    (
        "mip_heuristic_run_feasibility_jump",
        "mip_heuristic_run_rins",
        "mip_heuristic_run_rens",
        "mip_heuristic_run_root_reduced_cost",
        "mip_allow_restart",
        "mip_detect_symmetry",
    ),
    False,
) | {"mip_pscost_minreliable": 0, "mip_allow_cut_separation_at_nodes": False}
_STALL_NODES = 500  # a large search that has found nothing better for so long is only still proving


def _loaded(program: Program, integral: bool) -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    columns, rows = len(program.cost), len(program.row_low)
    highs.passModel(
        columns,
        rows,
        len(program.entries),
        highspy.MatrixFormat.kRowwise,
        highspy.ObjSense.kMinimize,
        0.0,
        program.cost,
        program.low,
        program.high,
        program.row_low,
        program.row_high,
        np.searchsorted(program.rows, np.arange(rows)).astype(np.int32),
        program.columns,
        program.entries,
        (program.integer & integral).astype(np.int32),
    )
    if program.squares is not None:
        squared = np.flatnonzero(program.squares).astype(np.int32)
        starts = np.searchsorted(squared, np.arange(columns)).astype(np.int32)
        diagonal = 2 * program.squares[squared]
        highs.passHessian(columns, len(squared), highspy.HessianFormat.kTriangular, starts, squared, diagonal)
    return highs


def _run(highs: Any, program: Program, seconds: float, integral: bool) -> Solution:
    highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 0.0))  # its clock runs on between solves
    highs.run()
    status, solution = highs.getModelStatus(), highs.getSolution()
    proven = status == highspy.HighsModelStatus.kOptimal
    x = np.array(solution.col_value)
    if not proven and not (solution.value_valid and program.admits(x, integral)):
        raise NoPlanError(f"HiGHS: {highs.modelStatusToString(status).lower()}")
    duals = np.array(solution.row_dual) if solution.dual_valid else np.zeros(len(program.row_low))
    return Solution(x, duals, proven)


class Highs:
    def __init__(self) -> None:
        self._highs: Any = None
        self._last: Program | None = None

    def relaxed(self, program: Program, seconds: float) -> Solution:
        if len(program.cost) >= _LARGE:
            return _run(_loaded(program, integral=False), program, seconds, integral=False)
        last, self._last = self._last, None  # a failed solve leaves nothing behind
        solution = None
        if last is not None and last.columns is program.columns and program.squares is last.squares is None:
            self._update(last, program)
            try:
                solution = _run(self._highs, program, seconds, integral=False)
            except NoPlanError:
                if self._highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
                    self._last = program  # rounding meets many of these, and goes on from the same basis
                    raise
                solution = None  # an old basis can be singular for new entries
        if solution is None:
            self._highs = _loaded(program, integral=False)
            self._highs.setOptionValue("presolve", "off")
            solution = _run(self._highs, program, seconds, integral=False)
        self._last = program
        return solution

    def integral(
        self, program: Program, seconds: float, gap: float, start: Array | None = None, nodes: int | None = None
    ) -> Solution:
        highs = _loaded(program, integral=True)
        highs.setOptionValue("mip_rel_gap", gap)
        small = np.count_nonzero(program.integer & (program.low < program.high)) <= _FEW_INTEGERS
        for option, value in (_SMALL_SEARCH if small else {"mip_max_stall_nodes": _STALL_NODES}).items():
            highs.setOptionValue(option, value)
        if nodes is not None:
            highs.setOptionValue("mip_max_nodes", nodes)
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        try:
            return replace(_run(highs, program, seconds, integral=True), bound=highs.getInfo().mip_dual_bound)
        except NoPlanError:
            if start is None or not program.admits(start, integral=True):
                raise
            return Solution(start, np.zeros(len(program.row_low)), proven=False)

    def _update(self, last: Program, program: Program) -> None:
        highs = self._highs
        if last.cost is not program.cost:  # a search changes only the bounds, and shares the other arrays
            changed = np.flatnonzero(last.cost != program.cost).astype(np.int32)
            highs.changeColsCost(len(changed), changed, program.cost[changed])
        changed = np.flatnonzero((last.low != program.low) | (last.high != program.high)).astype(np.int32)
        highs.changeColsBounds(len(changed), changed, program.low[changed], program.high[changed])
        if last.row_low is not program.row_low or last.row_high is not program.row_high:
            moved = (last.row_low != program.row_low) | (last.row_high != program.row_high)
            changed = np.flatnonzero(moved).astype(np.int32)
            highs.changeRowsBounds(len(changed), changed, program.row_low[changed], program.row_high[changed])
        if last.entries is not program.entries:
            for entry in np.flatnonzero(last.entries != program.entries):
                highs.changeCoeff(int(program.rows[entry]), int(program.columns[entry]), float(program.entries[entry]))
