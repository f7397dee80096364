"""Every operation that an expression can hold, with its meaning on numbers and on symbols."""

from collections.abc import Callable
from typing import Any, NamedTuple

import casadi as ca
import numpy as np


class Operation(NamedTuple):
    """`numeric` acts on NumPy arrays and `symbolic` on CasADi symbols."""

    arity: int
    numeric: Callable[..., Any]
    symbolic: Callable[..., Any]


def _unary(numeric: Callable[..., Any], code: int) -> Operation:
    return Operation(1, numeric, lambda x: ca.SX.unary(code, x))


def _binary(numeric: Callable[..., Any], code: int) -> Operation:
    return Operation(2, numeric, lambda x, y: ca.SX.binary(code, x, y))


def _power(base: Any, exponent: Any) -> Any:
    """At a base of 0 only a whole power has finite derivatives, so others are taken as flat."""
    if exponent.is_constant() and float(exponent).is_integer():
        return ca.SX.binary(ca.OP_POW, base, exponent)
    is_zero = base == 0
    of_zero = ca.if_else(exponent < 0, np.inf, exponent == 0)
    return ca.if_else(is_zero, of_zero, ca.SX.binary(ca.OP_POW, base + is_zero, exponent))


ARITHMETIC = {
    "+": _binary(np.add, ca.OP_ADD),
    "-": _binary(np.subtract, ca.OP_SUB),
    "*": _binary(np.multiply, ca.OP_MUL),
    "/": _binary(np.divide, ca.OP_DIV),
    "^": Operation(2, np.power, _power),
    "negate": _unary(np.negative, ca.OP_NEG),
}

COMPARISONS = {
    "<": _binary(np.less, ca.OP_LT),
    "<=": _binary(np.less_equal, ca.OP_LE),
    ">": Operation(2, np.greater, ca.gt),
    ">=": Operation(2, np.greater_equal, ca.ge),
}

FUNCTIONS = {
    "exp": _unary(np.exp, ca.OP_EXP),
    "expm1": _unary(np.expm1, ca.OP_EXPM1),
    "log": _unary(np.log, ca.OP_LOG),
    "log1p": _unary(np.log1p, ca.OP_LOG1P),
    "log10": Operation(1, np.log10, ca.log10),
    "log2": Operation(1, np.log2, lambda x: ca.log(x) / float(np.log(2))),
    "sqrt": _unary(np.sqrt, ca.OP_SQRT),
    "sin": _unary(np.sin, ca.OP_SIN),
    "cos": _unary(np.cos, ca.OP_COS),
    "tan": _unary(np.tan, ca.OP_TAN),
    "asin": _unary(np.arcsin, ca.OP_ASIN),
    "acos": _unary(np.arccos, ca.OP_ACOS),
    "atan": _unary(np.arctan, ca.OP_ATAN),
    "atan2": _binary(np.arctan2, ca.OP_ATAN2),
    "sinh": _unary(np.sinh, ca.OP_SINH),
    "cosh": _unary(np.cosh, ca.OP_COSH),
    "tanh": _unary(np.tanh, ca.OP_TANH),
    "asinh": _unary(np.arcsinh, ca.OP_ASINH),
    "acosh": _unary(np.arccosh, ca.OP_ACOSH),
    "atanh": _unary(np.arctanh, ca.OP_ATANH),
    "abs": _unary(np.absolute, ca.OP_FABS),
    "sign": _unary(np.sign, ca.OP_SIGN),
    # CasADi's min and max pass over a NaN, as fmin and fmax do.
    "min": _binary(np.fmin, ca.OP_FMIN),
    "max": _binary(np.fmax, ca.OP_FMAX),
    "where": Operation(3, np.where, ca.if_else),
}

OPERATIONS = ARITHMETIC | COMPARISONS | FUNCTIONS
