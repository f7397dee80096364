"""`Curve`: a function of one variable, written as text, with its exact derivative."""

import math
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from colloc.arrays import Floats
from colloc.errors import require_known, require_numbers
from colloc.model.expression import TIME, Expression, fold
from colloc.model.operations import OPERATIONS
from colloc.model.parser import parse


class Curve:
    """An expression in `t`, or else in `x`, such as "1/(1 + 25*t^2)". It is parsed, never run."""

    def __init__(self, text: str) -> None:
        expression = parse(text, "function")
        name = "x" if "x" in expression.names and TIME not in expression.names else TIME
        require_known("function", "name", expression.names, [name, "pi"])
        variable = ca.SX.sym(name)

        def step(node: Expression, operands: list[Any]) -> Any:
            if node.operands:
                return OPERATIONS[node.op].symbolic(*operands)
            if node.op == "name":
                return variable if node.value == name else ca.SX(math.pi)
            return ca.SX(node.value)

        value = fold([expression], step)[0]
        self._value = ca.Function("value", [variable], [value])
        self._derivative = ca.Function("derivative", [variable], [ca.jacobian(value, variable)])

    def __call__(self, t: ArrayLike) -> Floats:
        """The values at `t`."""
        return _evaluate(self._value, t)

    def derivative(self, t: ArrayLike) -> Floats:
        """The derivative at `t`."""
        return _evaluate(self._derivative, t)


def _evaluate(function: Any, t: ArrayLike) -> Floats:
    points = require_numbers("t", t)
    if not points.size:
        return points
    return np.reshape(function(points.reshape(1, -1)).full(), points.shape)
