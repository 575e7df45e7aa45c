"""Turns a Pyomo model into arrays once, so that each re-plan is numpy and a hot-started solve."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core.expr import identify_mutable_parameters
from pyomo.repn import generate_standard_repn

from ems_core.errors import EmsError
from ems_core.model.affine import AffineArray
from ems_core.model.program import Key, Program
from ems_core.series.timeline import Array, Ints


def _linear(expression: Any, what: Any) -> Any:
    repn = generate_standard_repn(expression, compute_values=False, quadratic=False)
    if not repn.is_linear():
        raise EmsError(f"{what} is not linear; a model may multiply a variable only by numbers and parameters")
    return repn


class _Columns:
    """Each variable's column, by its `id`. For a year's model a dict would take seven times the memory."""

    def __init__(self, ids: Iterable[int]) -> None:
        found = np.fromiter(ids, np.int64)
        order = np.argsort(found)
        self._ids, self._columns = array("q", found[order].tobytes()), array("i", order.astype(np.intc).tobytes())

    def __getitem__(self, variable_id: int) -> int:
        place = bisect_right(self._ids, variable_id) - 1
        if self._ids[place] != variable_id:
            raise KeyError(variable_id)
        return self._columns[place]

    def clear(self) -> None:
        del self._ids[:], self._columns[:]


class _Rows:
    """Sparse rows whose entries and constants depend on the parameters."""

    def __init__(self, slots: dict[int, int], column_of: _Columns) -> None:
        self._column_of, self.count = column_of, 0
        self.rows, self.columns = array("i"), array("i")
        self.entries = AffineArray(slots)

    def append(self, expression: Any, what: Any) -> Any:
        """Add a row and return its constant."""
        repn = _linear(expression, what)
        for variable, coefficient in zip(repn.linear_vars, repn.linear_coefs, strict=True):
            self.rows.append(self.count)
            self.columns.append(self._column_of[id(variable)])
            self.entries.append(coefficient)
        self.count += 1
        return repn.constant


class Compiled:
    """A model's arrays. Call `release` when the last look-up is done, and the Pyomo model can be freed."""

    def __init__(self, model: Any, blocks: Mapping[str, Any], costs: Iterable[Any]) -> None:
        self._kept_alive = model  # a parameter holds only a weak reference to what it belongs to
        self._slots: dict[int, int] = {}
        self._column_of = _Columns(map(id, model.component_data_objects(pyo.Var)))
        self._rows_of: dict[int, slice] = {}
        self._parameters: list[Any] = []
        self._exactly_read: dict[int, Any] = {}
        self.parameter_slots: dict[Key, slice] = {}
        self.variable_columns: dict[Key, Ints] = {}
        self._number_parameters(blocks)
        self.defaults = np.array([parameter.value for parameter in self._parameters], dtype=float)

        self._cost, self._low, self._high, self._row_low, self._row_high, self._output_constants = (
            AffineArray(self._slots) for _ in range(6)
        )
        self._number_variables(model)
        for owner, block in blocks.items():
            for variable in block.component_objects(pyo.Var):
                self.variable_columns[owner, variable.getname(True, relative_to=block)] = self.columns(variable)
        for cost in costs:
            repn = _linear(cost, "a cost")
            for variable, coefficient in zip(repn.linear_vars, repn.linear_coefs, strict=True):
                self._cost.add(self._column_of[id(variable)], coefficient)
        self._matrix, self._outputs = _Rows(self._slots, self._column_of), _Rows(self._slots, self._column_of)
        self._number_constraints(model)
        self._rows, self._columns = np.array(self._matrix.rows, np.int32), np.array(self._matrix.columns, np.int32)

    def columns(self, variable: Any) -> Ints:
        return np.array([self._column_of[id(entry)] for entry in variable.values()], dtype=np.int64)

    def rows(self, constraint: Any) -> slice:
        return self._rows_of[id(constraint)]

    def carried(self, levels: Any) -> tuple[Ints, Ints]:
        """The matrix entries that carry a level into the next step, in a row that holds both, and the step of each."""
        columns, step_of = self.columns(levels), np.full(len(self._integer), -1)
        step_of[columns] = np.arange(len(columns))
        entries = np.flatnonzero(step_of[self._columns] >= 0)
        steps = step_of[self._columns[entries]]
        places = self._rows[entries].astype(np.int64) * (len(columns) + 1) + steps
        linked = np.isin(places + 1, places)
        return entries[linked], steps[linked]

    def integers(self, owner: str) -> int:
        """How many integer variables a block has."""
        return sum(int(self._integer[its].sum()) for (whose, _), its in self.variable_columns.items() if whose == owner)

    def output(self, expressions: Iterable[Any], what: str) -> slice:
        """Compile linear expressions to be read from a solution, and return their place in `outputs`."""
        first = self._outputs.count
        for expression in expressions:
            self._output_constants.append(self._outputs.append(expression, what))
        return slice(first, self._outputs.count)

    def release(self) -> None:
        arrays = (self._cost, self._low, self._high, self._row_low, self._row_high, self._output_constants)
        exact = [
            expression
            for part in (*arrays, self._matrix.entries, self._outputs.entries)
            for _, expression in part.exact
        ]
        read = [parameter for expression in exact for parameter in identify_mutable_parameters(expression)]
        self._exactly_read = {self._slots[id(it)]: it for it in read if id(it) in self._slots}  # setting one is slow
        # The rest is freed piece by piece: a garbage collection would take it all at once, and stall an event loop.
        needed = ComponentSet(it.parent_component() for it in read)
        for component in self._kept_alive.component_objects((pyo.Constraint, pyo.Var, pyo.Param)):
            if component.is_indexed() and component not in needed:
                component.clear()
        self._kept_alive = needed
        for lookup in (self._slots, self._column_of, self._rows_of, self._parameters):
            lookup.clear()

    def program(self, parameters: Array) -> Program:
        for slot, parameter in self._exactly_read.items():
            parameter.set_value(float(parameters[slot]))
        return Program(
            cost=self._cost.evaluate(parameters),
            low=self._low.evaluate(parameters),
            high=self._high.evaluate(parameters),
            integer=self._integer,
            row_low=self._row_low.evaluate(parameters),
            row_high=self._row_high.evaluate(parameters),
            rows=self._rows,
            columns=self._columns,
            entries=self._matrix.entries.evaluate(parameters),
        )

    def outputs(self, parameters: Array, x: Array) -> Array:
        """Every compiled output at a solution of the latest `program`."""
        rows, columns = (np.frombuffer(part, dtype=np.intc) for part in (self._outputs.rows, self._outputs.columns))
        products = self._outputs.entries.evaluate(parameters) * x[columns]
        return self._output_constants.evaluate(parameters) + np.bincount(rows, products, self._outputs.count)

    def _number_parameters(self, blocks: Mapping[str, Any]) -> None:
        for owner, block in blocks.items():
            for parameter in block.component_objects(pyo.Param):
                if parameter.mutable:
                    first = len(self._parameters)
                    self._parameters += (parameter[index] for index in parameter.index_set())
                    name = parameter.getname(True, relative_to=block)
                    self.parameter_slots[owner, name] = slice(first, len(self._parameters))
        self._slots.update((id(parameter), slot) for slot, parameter in enumerate(self._parameters))

    def _number_variables(self, model: Any) -> None:
        integer: list[bool] = []
        for variable in model.component_data_objects(pyo.Var):
            integer.append(not variable.is_continuous())
            low, high = (variable.value,) * 2 if variable.fixed else (variable.lower, variable.upper)
            self._cost.append(0.0)
            self._low.append(-np.inf if low is None else low)
            self._high.append(np.inf if high is None else high)
        self._integer = np.array(integer, dtype=bool)

    def _number_constraints(self, model: Any) -> None:
        for constraint in model.component_objects(pyo.Constraint, active=True):
            first = self._matrix.count
            for row in constraint.values():
                if row.active:
                    low, body, high = row.to_bounded_expression()
                    constant = self._matrix.append(body, row)
                    self._row_low.append(-np.inf if low is None else low - constant)
                    self._row_high.append(np.inf if high is None else high - constant)
            self._rows_of[id(constraint)] = slice(first, self._matrix.count)
