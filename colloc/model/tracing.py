"""A Python function to expressions, by calling it on stand-ins that record the arithmetic."""

import inspect
import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from colloc.errors import InputError
from colloc.model.expression import Expression, fold, symbol
from colloc.model.parser import parse
from colloc.model.printing import to_text
from colloc.model.tracer import Tracer, expression_of

_MOST_PARTS = 100_000
_SHAPE = (
    "Name each state and parameter as an argument, and return a dict from state to "
    'derivative: def decay(x, k): return {"x": -k*x}.'
)


def trace(function: Callable[..., Any]) -> tuple[dict[str, Expression], dict[str, float]]:
    """Each state's derivative, and the default values of the function's arguments."""
    place = f"model function {getattr(function, '__name__', '')}".strip()
    try:
        arguments = inspect.signature(function).parameters.values()
        if any(a.kind not in (a.POSITIONAL_OR_KEYWORD, a.KEYWORD_ONLY) for a in arguments):
            raise InputError(f"every argument needs a keyword name. {_SHAPE}")
        # An argument whose default is no number (a contact matrix, say) keeps that default.
        traced = [a for a in arguments if a.default is a.empty or _is_number(a.default)]
        returned = function(**{a.name: Tracer(symbol(a.name)) for a in traced})
        if not isinstance(returned, Mapping):
            raise InputError(f"it did not return a dict. {_SHAPE}")
        odes = {
            state: _as_text_allows(expression_of(rate), state) for state, rate in returned.items()
        }
        _require_same_on_numbers(function, [a.name for a in traced], odes)
    except InputError as error:
        raise InputError(f"{place}: {error}") from error
    except (TypeError, ValueError, AttributeError, NotImplementedError) as error:
        cause = str(error).partition("\n")[0].rstrip(".").replace("Tracer", "symbol")
        raise InputError(
            f"{place}: {cause}. Its arguments are single symbols, which take arithmetic and "
            f"NumPy's functions (np.exp, np.where), not those of math or CasADi. {_SHAPE}"
        ) from error
    return odes, {a.name: float(a.default) for a in traced if a.default is not a.empty}


def _require_same_on_numbers(
    function: Callable[..., Any], names: list[str], odes: Mapping[str, Expression]
) -> None:
    """Catch the branches that a stand-in cannot see: a test of type, an `except`, a random draw."""
    point = {name: np.float64(0.5 + 0.4 * math.sin(index + 1)) for index, name in enumerate(names)}
    try:
        with np.errstate(all="ignore"):
            direct = {
                state: np.asarray(rate, float).item() for state, rate in function(**point).items()
            }
    except Exception:
        return  # the point is arbitrary, so the function may well refuse it
    for state, rate in odes.items():
        expected = direct.get(state, math.nan)
        if abs(float(rate.evaluate(point)) - expected) > 1e-6 * (1 + abs(expected)):
            raise InputError(
                f"{state}' differs between numbers and symbols. Make it a plain formula, with no "
                "isinstance, try or random numbers; for a choice, write np.where(x > 0, a, b)."
            )


def _as_text_allows(expression: Expression, state: str) -> Expression:
    """A model is saved as text, so the limits of text hold for a function too."""
    (length,) = fold([expression], lambda _, lengths: 1 + sum(lengths))
    if length > _MOST_PARTS:
        raise InputError(f"written out, {state}' has more than {_MOST_PARTS:,} parts.")
    parse(to_text(expression), f"{state}'")
    return expression


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
