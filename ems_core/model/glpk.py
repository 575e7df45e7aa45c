"""The GLPK back end. GLPK holds the GIL while it solves, so a live site runs it in a process of its own."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ems_core.errors import EmsError, InputError, NoPlanError
from ems_core.model.program import Program, Solution
from ems_core.series.timeline import Array

try:
    import swiglpk as glp
except ImportError:
    raise InputError(
        "GLPK is not installed", key="solver", cure="Install the extra `glpk` (the package swiglpk), or use `highs`."
    ) from None


def _bounds(low: float, high: float) -> tuple[int, float, float]:
    if low == -np.inf:
        return (glp.GLP_FR, 0.0, 0.0) if high == np.inf else (glp.GLP_UP, 0.0, high)
    if high == np.inf:
        return glp.GLP_LO, low, 0.0
    return (glp.GLP_FX if abs(high - low) < 1e-12 else glp.GLP_DB), low, high


def _milliseconds(seconds: float) -> int:
    return int(min(max(seconds, 0.0), 2e6) * 1000)


def _load(problem: Any, program: Program) -> None:
    if program.squares is not None:
        raise EmsError("GLPK cannot minimise squares. Use `solver: highs`.")
    glp.glp_term_out(glp.GLP_OFF)
    glp.glp_add_cols(problem, len(program.cost))
    if len(program.row_low):  # GLPK aborts the process if asked to add none
        glp.glp_add_rows(problem, len(program.row_low))
    columns = zip(program.cost.tolist(), program.low.tolist(), program.high.tolist(), strict=True)
    for column, (cost, low, high) in enumerate(columns, 1):
        glp.glp_set_obj_coef(problem, column, cost)
        glp.glp_set_col_bnds(problem, column, *_bounds(low, high))
    for row, (low, high) in enumerate(zip(program.row_low.tolist(), program.row_high.tolist(), strict=True), 1):
        glp.glp_set_row_bnds(problem, row, *_bounds(low, high))
    used = np.flatnonzero(np.abs(program.entries) > 1e-12)
    rows, cols, entries = glp.intArray(len(used) + 1), glp.intArray(len(used) + 1), glp.doubleArray(len(used) + 1)
    triples = zip(*(part[used].tolist() for part in (program.rows, program.columns, program.entries)), strict=True)
    for place, (row, column, entry) in enumerate(triples, 1):
        rows[place], cols[place], entries[place] = row + 1, column + 1, entry
    glp.glp_load_matrix(problem, len(used), rows, cols, entries)


@contextmanager
def _loaded(program: Program) -> Iterator[Any]:
    problem = glp.glp_create_prob()
    try:
        _load(problem, program)
        yield problem
    finally:
        glp.glp_delete_prob(problem)


class _Bench(threading.local):
    """GLPK's memory belongs to one thread. Each keeps its last problem, since rounding changes only column bounds."""

    problem: Any = None
    program: Program | None = None

    def rebound(self, program: Program) -> bool:
        """Turn the kept problem into `program`, if only column bounds differ."""
        last = self.program
        fixed_parts = ("entries", "columns", "cost", "row_low", "row_high")
        if last is None or any(getattr(last, part) is not getattr(program, part) for part in fixed_parts):
            return False
        for column in np.flatnonzero((last.low != program.low) | (last.high != program.high)).tolist():
            glp.glp_set_col_bnds(self.problem, column + 1, *_bounds(program.low[column], program.high[column]))
        self.program = program
        return True

    def load(self, program: Program) -> None:
        self.clear()
        self.problem = glp.glp_create_prob()
        _load(self.problem, program)
        self.program = program

    def clear(self) -> None:
        if self.problem is not None:
            glp.glp_delete_prob(self.problem)
        self.problem = self.program = None


_BENCH = _Bench()
_LARGE = 20_000  # columns from which a problem is not worth keeping in memory


def _each(read: Any, problem: Any, count: int) -> list[Any]:
    return [read(problem, place) for place in range(1, count + 1)]


def _simplex(problem: Any, seconds: float) -> bool:
    options = glp.glp_smcp()
    glp.glp_init_smcp(options)
    options.meth, options.tm_lim = glp.GLP_DUALP, _milliseconds(seconds)
    options.tol_dj = 1e-10  # GLPK scales this by the largest cost, which is a penalty far above any price
    return bool(glp.glp_simplex(problem, options) == 0 and glp.glp_get_status(problem) == glp.GLP_OPT)


def _relax(problem: Any, seconds: float, hot: bool) -> None:
    if hot and _simplex(problem, seconds):
        return
    if not hot or glp.glp_get_status(problem) != glp.GLP_NOFEAS:  # an old basis can be singular for new entries
        glp.glp_adv_basis(problem, 0)
        if _simplex(problem, seconds):
            return
    infeasible = glp.glp_get_status(problem) == glp.GLP_NOFEAS
    raise NoPlanError(f"GLPK: {'infeasible' if infeasible else 'no optimum within the time limit'}")


class Glpk:
    def __init__(self) -> None:
        self._basis: tuple[object, list[int], list[int]] | None = None

    def relaxed(self, program: Program, seconds: float) -> Solution:
        columns, rows = len(program.cost), len(program.row_low)
        hot = _BENCH.rebound(program)
        if not hot:
            _BENCH.load(program)
            hot = self._restore_basis(_BENCH.problem, program)
        problem = _BENCH.problem
        try:
            _relax(problem, seconds, hot)
            statuses = _each(glp.glp_get_col_stat, problem, columns), _each(glp.glp_get_row_stat, problem, rows)
            self._basis = (program.columns, *statuses)
            x, duals = _each(glp.glp_get_col_prim, problem, columns), _each(glp.glp_get_row_dual, problem, rows)
        finally:
            if columns >= _LARGE:
                _BENCH.clear()
        return Solution(np.array(x), np.array(duals))

    def integral(
        self, program: Program, seconds: float, gap: float, start: Array | None = None, nodes: int | None = None
    ) -> Solution:
        """GLPK has no limit on nodes, and tells its bound to no one but a callback."""
        deadline, found, proven = time.monotonic() + seconds, [start], False
        with _loaded(program) as problem:
            for column in np.flatnonzero(program.integer).tolist():
                glp.glp_set_col_kind(problem, column + 1, glp.GLP_IV)
            options = glp.glp_iocp()
            glp.glp_init_iocp(options)
            options.mip_gap, options.tm_lim = gap, _milliseconds(deadline - time.monotonic())
            options.presolve = options.mir_cuts = options.gmi_cuts = glp.GLP_ON
            options.br_tech = glp.GLP_BR_PCH
            code = glp.glp_intopt(problem, options)
            if glp.glp_mip_status(problem) in (glp.GLP_OPT, glp.GLP_FEAS):
                found.append(np.array(_each(glp.glp_mip_col_val, problem, len(program.cost))))
                proven = code in (0, glp.GLP_EMIPGAP)
        checked = [x for x in found if x is not None and ((proven and x is not start) or program.admits(x, True))]
        if not checked:
            raise NoPlanError(f"GLPK: {'time limit reached' if code == glp.GLP_ETMLIM else 'no integer solution'}")
        best = min(checked, key=program.objective)
        cost = program.objective(best)
        bound = cost - gap * abs(cost) * (code == glp.GLP_EMIPGAP) if proven else -np.inf
        return Solution(best, np.zeros(len(program.row_low)), proven, bound)

    def _restore_basis(self, problem: Any, program: Program) -> bool:
        basis, self._basis = self._basis, None
        if not basis or basis[0] is not program.columns:
            return False
        for column, status in enumerate(basis[1], 1):
            glp.glp_set_col_stat(problem, column, status)
        for row, status in enumerate(basis[2], 1):
            glp.glp_set_row_stat(problem, row, status)
        return True
