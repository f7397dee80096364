"""A Python function to expressions, by calling it once on stand-ins that record the arithmetic.

A stand-in has no value, so anything that would need one (an `if`, `math.exp`) is refused with
what to write instead. It can never pick a branch in silence.
"""

import inspect
import numbers
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from colloc.errors import InputError
from colloc.model.expression import Expression, apply, fold, number, symbol
from colloc.model.operations import COMPARISONS, OPERATIONS
from colloc.model.parser import parse
from colloc.model.printing import to_text

_MOST_PARTS = 100_000
_OPERATION_OF: dict[Any, str] = {op.numeric: name for name, op in OPERATIONS.items()}
_OPERATION_OF |= {np.fmin: "min", np.fmax: "max", np.fabs: "abs", np.float_power: "^"}
_COMPOSED: dict[Any, Callable[..., Any]] = {
    np.positive: lambda x: x,
    np.square: lambda x: x**2,
    np.reciprocal: lambda x: 1 / x,
    np.hypot: lambda x, y: np.sqrt(x**2 + y**2),
    np.bitwise_and: np.minimum,
    np.logical_and: np.minimum,
    np.bitwise_or: np.maximum,
    np.logical_or: np.maximum,
    np.invert: lambda condition: 1 - condition,
    np.logical_not: lambda condition: 1 - condition,
}


def trace(function: Callable[..., Any]) -> tuple[dict[str, Expression], dict[str, float]]:
    """Each state's derivative, and the default values of the function's arguments."""
    place = f"model function {getattr(function, '__name__', '')}".strip()
    arguments = inspect.signature(function).parameters.values()
    shape = (
        "Name each state and parameter as an argument, and return a dict from state to "
        'derivative: def decay(x, k): return {"x": -k*x}.'
    )
    if any(a.kind not in (a.POSITIONAL_OR_KEYWORD, a.KEYWORD_ONLY) for a in arguments):
        raise InputError(f"{place}: every argument needs a keyword name. {shape}")
    # An argument whose default is no number (a contact matrix, say) keeps that default.
    traced = [a for a in arguments if a.default is a.empty or _is_number(a.default)]
    try:
        returned = function(**{a.name: _StandIn(symbol(a.name)) for a in traced})
        if not isinstance(returned, Mapping):
            raise InputError(f"it returned a {type(returned).__name__}. {shape}")
        odes = {
            state: _as_text_allows(_expression(rate), state) for state, rate in returned.items()
        }
    except InputError as error:
        raise InputError(f"{place}: {error}") from error
    except (TypeError, AttributeError, NotImplementedError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"{place}: {cause}. Its arguments are single symbols, which take arithmetic and "
            f"NumPy's functions. {shape}"
        ) from error
    return odes, {a.name: float(a.default) for a in traced if a.default is not a.empty}


def _as_text_allows(expression: Expression, state: str) -> Expression:
    """A model is saved as text, so the limits of text hold for a function too."""
    (length,) = fold([expression], lambda _, lengths: 1 + sum(lengths))
    if length > _MOST_PARTS:
        raise InputError(f"written out, {state}' has more than {_MOST_PARTS:,} parts.")
    parse(to_text(expression), f"{state}'")
    return expression


class _StandIn(NDArrayOperatorsMixin):
    """The mixin sends Python's operators to NumPy's functions, which all arrive here."""

    def __init__(self, expression: Expression) -> None:
        self.expression = expression

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        options.pop("out", None)  # `x += y` makes a new stand-in, as it would a new float
        if method != "__call__" or options or ufunc not in _OPERATION_OF | _COMPOSED:
            raise InputError(
                f"{ufunc.__name__!r} cannot be applied to a state or a parameter. Use arithmetic, "
                "<, >, and functions such as np.exp, np.log, np.maximum and np.where."
            )
        return _elementwise(_COMPOSED.get(ufunc) or _recorder(_OPERATION_OF[ufunc]), inputs)

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        if function is np.where:
            return _elementwise(_recorder("where"), inputs)
        if function is np.clip and len(inputs) == 3:
            value, lower, upper = inputs
            value = value if lower is None else np.maximum(value, lower)
            return value if upper is None else np.minimum(value, upper)
        raise InputError(f"np.{function.__name__} cannot be applied to a state or a parameter.")

    def __getattr__(self, name: str) -> Callable[[], Any]:
        # On an array of objects, np.exp(array) calls each element's own exp().
        ufunc = None if name.startswith("_") else getattr(np, name, None)
        if not isinstance(ufunc, np.ufunc):
            raise AttributeError(f"a state or a parameter has no attribute {name!r}")
        return lambda: ufunc(self)

    def __bool__(self) -> NoReturn:
        raise InputError(
            "`if`, `and`, `or`, `min` and `max` need a value, and a state or a parameter has none "
            "yet. Write np.where(x > 0, a, b), np.minimum(a, b) or np.maximum(a, b)."
        )

    def __float__(self) -> NoReturn:
        raise InputError(
            "a state or a parameter cannot become a float. Write np.exp(x) for math.exp(x), and "
            "make arrays with np.array([x, y])."
        )

    __int__ = __index__ = __float__


def _recorder(op: str) -> Callable[..., _StandIn]:
    def record(*inputs: Any) -> _StandIn:
        operands = [_expression(value) for value in inputs]
        if op == "where":
            return _StandIn(apply(op, _condition(operands[0]), *operands[1:]))
        result = apply(op, *operands)
        # As a number, a comparison is 1 or 0: beta*(t < 10) is a common way to switch a rate.
        return _StandIn(apply("where", result, 1, 0) if op in COMPARISONS else result)

    return record


def _condition(truth: Expression) -> Expression:
    """The comparison that holds where `truth` is not zero."""
    if truth.op == "where" and [o.value for o in truth.operands[1:]] == [1, 0]:
        return truth.operands[0]
    return abs(truth) > 0


def _elementwise(function: Callable[..., Any], inputs: tuple[Any, ...]) -> Any:
    if all(isinstance(value, _StandIn) or np.isscalar(value) for value in inputs):
        return function(*inputs)
    arrays = [np.asarray(value, dtype=object) for value in inputs]
    return np.frompyfunc(function, len(arrays), 1)(*arrays)


def _expression(value: Any) -> Expression:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, _StandIn):
        return value.expression
    if isinstance(value, numbers.Real | np.bool_) and np.isfinite(float(value)):
        return number(float(value))
    raise InputError(f"expected one finite number, or arithmetic on the arguments, not {value!r}.")


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
