"""Arrays whose entries are Pyomo expressions of parameters, evaluated in a few numpy operations."""

from array import array
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import DivisionExpression, NegationExpression, ProductExpression, SumExpression
from pyomo.core.expr.numvalue import native_numeric_types

from ems_core.series.timeline import Array

_Terms = tuple[float, list[tuple[int, float]]]


class _NotAffineError(Exception):
    pass


def _terms(node: Any, slots: dict[int, int]) -> _Terms:
    """Split an expression into a constant and (parameter slot, factor) pairs."""
    if type(node) in native_numeric_types:
        return float(node), []
    if id(node) in slots:
        return 0.0, [(slots[id(node)], 1.0)]
    if not node.is_expression_type():
        return float(pyo.value(node)), []
    parts = [_terms(argument, slots) for argument in node.args]
    if isinstance(node, SumExpression) or node.is_named_expression_type():
        return sum(constant for constant, _ in parts), [term for _, terms in parts for term in terms]
    if not any(terms for _, terms in parts):
        return float(pyo.value(node)), []
    if isinstance(node, NegationExpression):
        scaled, factor = parts[0], -1.0
    elif isinstance(node, ProductExpression) and not (parts[0][1] and parts[1][1]):
        scaled, factor = (parts[0], parts[1][0]) if parts[0][1] else (parts[1], parts[0][0])
    elif isinstance(node, DivisionExpression) and not parts[1][1]:
        scaled, factor = parts[0], 1 / parts[1][0]
    else:
        raise _NotAffineError
    return scaled[0] * factor, [(slot, weight * factor) for slot, weight in scaled[1]]


class AffineArray:
    """Entries are added while a model is compiled. One that is not affine is left to Pyomo: slower, but exact."""

    def __init__(self, slots: dict[int, int]) -> None:
        self._slots = slots
        self._constants, self._factors = array("d"), array("d")
        self._entries, self._parameters = array("i"), array("i")
        self.exact: list[tuple[int, Any]] = []

    def append(self, expression: Any) -> None:
        self._constants.append(0.0)
        self.add(len(self._constants) - 1, expression)

    def add(self, entry: int, expression: Any) -> None:
        try:
            constant, terms = _terms(expression, self._slots)
        except _NotAffineError:
            self.exact.append((entry, expression))
            return
        self._constants[entry] += constant
        for slot, factor in terms:
            if factor:
                self._entries.append(entry)
                self._parameters.append(slot)
                self._factors.append(factor)

    def evaluate(self, parameters: Array) -> Array:
        """The entries at these values; for the exact ones, Pyomo's `Param`s must hold them too."""
        values = np.array(self._constants)
        if self._factors:
            weights = np.frombuffer(self._factors) * parameters[np.frombuffer(self._parameters, dtype=np.intc)]
            values += np.bincount(np.frombuffer(self._entries, dtype=np.intc), weights, len(values))
        for entry, expression in self.exact:
            values[entry] += pyo.value(expression)
        return values
