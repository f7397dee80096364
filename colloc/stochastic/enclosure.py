"""Interval arithmetic: bounds on an expression that hold for every value in a range.

Sampling a rate could miss a narrow pulse. These bounds may be loose, but they miss nothing.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from colloc.model.expression import Expression, fold
from colloc.model.operations import OPERATIONS


class Range(NamedTuple):
    """Every value from `low` to `high`. Either may be an array."""

    low: Any
    high: Any


def ceilings(expressions: Sequence[Expression], scope: Mapping[str, Any]) -> list[Any]:
    """The most that each expression can be, given a value or a `Range` for each name."""

    def step(node: Expression, operands: list[Any]) -> Any:
        if not node.operands:
            return scope[node.value] if node.op == "name" else node.value
        if not any(isinstance(operand, Range) for operand in operands):
            return OPERATIONS[node.op].numeric(*operands)
        return _enclosed(node.op, [o if isinstance(o, Range) else Range(o, o) for o in operands])

    with np.errstate(all="ignore"):
        found = fold(expressions, step)
    return [one.high if isinstance(one, Range) else one for one in found]


def _enclosed(op: str, operands: list[Range]) -> Range:
    if op == "where":
        condition, first, second = operands
        surely = _hull([np.where(end, first.low, second.low) for end in condition])
        return Range(
            surely.low, _hull([np.where(end, first.high, second.high) for end in condition]).high
        )
    function, first, last = OPERATIONS[op].numeric, operands[0], operands[-1]
    if op in ("sqrt", "log", "log2", "log10"):  # A loose range may stray out of the domain.
        first = Range(np.maximum(first.low, 0), first.high)
    # Where a function is monotone in each operand, its extremes are at the corners.
    corners = (
        [function(end) for end in first]
        if len(operands) == 1
        else [function(a, b) for a in _ends(first) for b in _ends(last)]
    )
    low, high = _hull(corners)
    match op:
        case "abs" | "cosh":
            low = np.where(_holds_zero(first), function(0.0), low)
        case "sin" | "cos":
            crest = np.pi / 2 if op == "sin" else 0.0
            low = np.where(_holds(first, crest + np.pi, 2 * np.pi), -1.0, low)
            high = np.where(_holds(first, crest, 2 * np.pi), 1.0, high)
        case "tan":
            return _unless(_holds(first, np.pi / 2, np.pi), low, high)
        case "/":
            return _unless(_holds_zero(last), low, high)
        case "^":
            low = np.where(_holds_zero(first), np.minimum(low, 0.0), low)
            undefined = (first.low < 0) & (last.low != last.high)
            return _unless(undefined | (_holds_zero(first) & (last.low < 0)), low, high)
        case "atan2":
            on_cut = _holds_zero(first) & (last.low <= 0)
            low, high = np.where(on_cut, -np.pi, low), np.where(on_cut, np.pi, high)
    return _unless(np.isnan(low), low, high)


def _ends(span: Range) -> Sequence[Any]:
    return span[:1] if span.low is span.high else span


def _hull(values: list[Any]) -> Range:
    return Range(reduce(np.minimum, values), reduce(np.maximum, values))


def _holds_zero(span: Range) -> Any:
    return np.logical_and(span.low <= 0, span.high >= 0)


def _holds(span: Range, point: float, period: float) -> Any:
    return np.floor((span.high - point) / period) >= np.ceil((span.low - point) / period)


def _unless(unbounded: Any, low: Any, high: Any) -> Range:
    if not np.any(unbounded):
        return Range(low, high)
    return Range(np.where(unbounded, -np.inf, low), np.where(unbounded, np.inf, high))
