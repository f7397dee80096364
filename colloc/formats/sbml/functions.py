"""The functions of MathML, in colloc's operations. A truth is the number 1 or 0."""

import math
from collections.abc import Callable
from functools import partial, reduce
from itertools import pairwise

from colloc.model.expression import Expression, apply, number, total

Function = Callable[..., Expression]

#: An expression holds only finite numbers, so these are written as what gives them.
NOT_A_NUMBER, INFINITY = number(0) / 0, number(1) / 0
_MOST_NESTED = 40


def _product(*factors: Expression) -> Expression:
    return reduce(Expression.__mul__, factors) if factors else number(1)


def _holds(op: str, left: Expression, right: Expression) -> Expression:
    # A difference is compared as its two sides, so that t - day < 0 is known as a switch at `day`.
    if left.op == "-" and right.op == "number" and not right.value:
        left, right = left.operands
    if op == "==":
        return _holds("<=", left, right) * _holds(">=", left, right)
    return apply("where", apply(op, left, right), 1, 0)


def _chain(op: str, *sides: Expression) -> Expression:
    return _product(*(_holds(op, left, right) for left, right in pairwise(sides)))


def _choice(truth: Expression, then: Expression, otherwise: Expression) -> Expression:
    """Any number but 0 is true."""
    if truth.op == "where" and [one.value for one in truth.operands[1:]] == [1, 0]:
        return apply("where", truth.operands[0], then, otherwise)
    return apply("where", truth**2 > 0, then, otherwise)


def _truth(value: Expression) -> Expression:
    return _choice(value, number(1), number(0))


def _not(value: Expression) -> Expression:
    return 1 - _truth(value)


def _or(*values: Expression) -> Expression:
    return 1 - _product(*map(_not, values))


def _piecewise(*parts: Expression) -> Expression:
    if len(parts) > 2 * _MOST_NESTED:
        # An input of hundreds of pieces is halved, or its text would nest too deeply to be read.
        half = len(parts) // 4 * 2
        is_early = _or(*parts[1:half:2])
        return _choice(is_early, _piecewise(*parts[: half - 1]), _piecewise(*parts[half:]))
    chosen = parts[-1] if len(parts) % 2 else NOT_A_NUMBER
    for value, truth in reversed(list(zip(parts[::2], parts[1::2], strict=False))):
        chosen = _choice(truth, value, chosen)
    return chosen


def _root(degree: Expression, x: Expression) -> Expression:
    if degree.op == "number" and degree.value == 2:
        return apply("sqrt", x)
    if degree.op == "number" and degree.value % 2 == 1:
        return apply("sign", x) * abs(x) ** (1 / degree)
    return x ** (1 / degree)


def _of_inverse(op: str, x: Expression) -> Expression:
    return apply(op, 1 / x)


def _inverse_of(op: str, x: Expression) -> Expression:
    return 1 / apply(op, x)


_CIRCULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_RECIPROCALS = dict(zip(("csc", "sec", "cot", "csch", "sech", "coth"), _CIRCULAR, strict=True))

FUNCTIONS: dict[str, Function] = {
    "plus": lambda *terms: total(terms),
    "minus": lambda first, second=None: -first if second is None else first - second,
    "times": _product,
    "divide": partial(apply, "/"),
    "power": partial(apply, "^"),
    "root": _root,
    "ln": partial(apply, "log"),
    "log": lambda base, x: apply("log", x) / apply("log", base),
    "min": lambda *values: reduce(partial(apply, "min"), values),
    "max": lambda *values: reduce(partial(apply, "max"), values),
    **{name: partial(apply, name) for name in ("exp", "abs", *_CIRCULAR)},
    **{f"arc{name}": partial(apply, f"a{name}") for name in _CIRCULAR},
    **{name: partial(_inverse_of, op) for name, op in _RECIPROCALS.items()},
    **{f"arc{name}": partial(_of_inverse, f"a{op}") for name, op in _RECIPROCALS.items()},
    "lt": partial(_chain, "<"),
    "leq": partial(_chain, "<="),
    "gt": partial(_chain, ">"),
    "geq": partial(_chain, ">="),
    "eq": partial(_chain, "=="),
    "neq": lambda left, right: 1 - _holds("==", left, right),
    "and": lambda *values: _product(*map(_truth, values)),
    "or": _or,
    "xor": lambda *values: (1 - _product(*(1 - 2 * _truth(one) for one in values))) / 2,
    "not": _not,
    "implies": lambda first, second: _or(_not(first), second),
    "piecewise": _piecewise,
}

#: These jump without end, which no mesh can follow, so they are taken only of plain numbers.
OF_NUMBERS: dict[str, Callable[..., float]] = {
    "floor": math.floor,
    "ceiling": math.ceil,
    "factorial": lambda x: math.gamma(x + 1),
    "rem": math.fmod,
    "quotient": lambda x, y: math.trunc(x / y),
}
