"""Stand-ins for states and parameters, which record the arithmetic done on them.

A stand-in has no value, so anything that would need one (an `if`, `math.exp`) is refused with
what to write instead.
"""

import numbers
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from colloc.errors import InputError
from colloc.model.expression import Expression, apply, number
from colloc.model.operations import COMPARISONS, OPERATIONS

_ADVICE = "Use arithmetic, <, >, and functions such as np.exp, np.log, np.maximum and np.where."
_SPELLED = {"equal": "==", "not_equal": "!=", "remainder": "%", "floor_divide": "//"}
_OPERATION_OF: dict[Any, str] = {op.numeric: name for name, op in OPERATIONS.items()}
_OPERATION_OF |= {np.minimum: "min", np.maximum: "max", np.fabs: "abs", np.float_power: "^"}
_COMPOSED: dict[Any, Callable[..., Any]] = {
    np.positive: lambda x: x,
    np.square: lambda x: x**2,
    np.reciprocal: lambda x: 1 / x,
    np.hypot: lambda x, y: np.sqrt(x**2 + y**2),
    np.heaviside: lambda x, at_zero: _where(x > 0, 1, _where(x < 0, 0, at_zero)),
    np.logical_and: lambda a, b: _where(a, _where(b, 1, 0), 0),
    np.logical_or: lambda a, b: _where(a, 1, _where(b, 1, 0)),
    np.logical_not: lambda a: _where(a, 0, 1),
}
_COMPOSED |= {
    np.bitwise_and: _COMPOSED[np.logical_and],
    np.bitwise_or: _COMPOSED[np.logical_or],
    np.invert: _COMPOSED[np.logical_not],
}


class Tracer(NDArrayOperatorsMixin):
    """The mixin sends Python's operators to NumPy's functions, which all arrive here."""

    def __init__(self, expression: Expression) -> None:
        self.expression = expression

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        target = options.pop("out", [None])[0]
        if method != "__call__" or options or ufunc not in _OPERATION_OF | _COMPOSED:
            name = _SPELLED.get(ufunc.__name__, ufunc.__name__)
            raise InputError(f"{name!r} cannot be applied to a state or a parameter. {_ADVICE}")
        result = _elementwise(_COMPOSED.get(ufunc) or _recorder(_OPERATION_OF[ufunc]), inputs)
        if not isinstance(target, np.ndarray):
            return result  # `x += y` makes a new stand-in, as it would a new float
        target[...] = result
        return target

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        if function is np.where and len(inputs) == 3:
            return _elementwise(_where, inputs)
        if function is np.clip and len(inputs) == 3:
            value, lower, upper = inputs
            value = value if _is_open(lower, -np.inf) else np.maximum(value, lower)
            return value if _is_open(upper, np.inf) else np.minimum(value, upper)
        raise InputError(
            f"np.{function.__name__} cannot be applied to a state or a parameter. {_ADVICE}"
        )

    def __getattr__(self, name: str) -> Callable[[], Any]:
        # On an array of objects, np.exp(array) calls each element's own exp().
        ufunc = None if name.startswith("_") else getattr(np, name, None)
        if not isinstance(ufunc, np.ufunc):
            raise AttributeError(f"a state or a parameter has no attribute {name!r}")
        return lambda: ufunc(self)

    def __bool__(self) -> NoReturn:
        raise InputError(
            "`if`, `and`, `or`, `min` and `max` need a value, and a state or a parameter has none "
            "yet. Write np.where(x > 0, a, b), np.minimum(a, b) or np.maximum(a, b), on one "
            "state at a time, not on an array of them."
        )

    def __float__(self) -> NoReturn:
        raise InputError(
            "a state or a parameter cannot become a number. Write np.exp(x) for math.exp(x), and "
            "make arrays with np.array([x, y]) or np.zeros(n, dtype=object)."
        )

    __int__ = __index__ = __round__ = __float__


def _recorder(op: str) -> Callable[..., Tracer]:
    def record(*inputs: Any) -> Tracer:
        operands = [expression_of(value) for value in inputs]
        if op == "where":
            return Tracer(apply(op, _condition(operands[0]), *operands[1:]))
        result = apply(op, *operands)
        # As a number, a comparison is 1 or 0: beta*(t < 10) is a common way to switch a rate.
        return Tracer(apply("where", result, 1, 0) if op in COMPARISONS else result)

    return record


def _where(*inputs: Any) -> Tracer:
    return _recorder("where")(*inputs)


def _is_open(bound: object, infinity: float) -> bool:
    return bound is None or (isinstance(bound, float) and bound == infinity)


def _condition(truth: Expression) -> Expression:
    """The comparison that holds where `truth` is not zero."""
    if truth.op == "where" and [o.value for o in truth.operands[1:]] == [1, 0]:
        return truth.operands[0]
    return abs(truth) > 0


def _elementwise(function: Callable[..., Any], inputs: tuple[Any, ...]) -> Any:
    if all(isinstance(value, Tracer) or np.isscalar(value) for value in inputs):
        return function(*inputs)
    arrays = [np.asarray(value, dtype=object) for value in inputs]
    return np.frompyfunc(function, len(arrays), 1)(*arrays)


def expression_of(value: Any) -> Expression:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, Tracer):
        return value.expression
    if isinstance(value, numbers.Real | np.bool_) and np.isfinite(float(value)):
        return number(float(value))
    raise InputError(f"expected one finite number, or arithmetic on the arguments, not {value!r}.")
