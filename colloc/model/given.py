"""The ways to give a parameter or an initial state, besides a number and an expression."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from colloc.errors import InputError, require_number


@dataclass(frozen=True)
class Free:
    """A value to estimate: a guess, and bounds if it has any.

    Attributes:
        guess: A number. A parameter that varies may have one for each of its values.
        varies: "linear" or "constant" between knots, or "switch" from one value to another.
        every: The spacing of the knots, from t = 0.
        knots: Their times, in place of `every`: the model's t, or dates.
        at: The time of a switch: a t, a date, a parameter's name, or `Free` to estimate it.
        smooth: The usual change in the logarithm from knot to knot. Smaller is smoother.
        shared: Whether several data sets share it. By default they share parameters, and each
            has its own initial states.
    """

    guess: Any = 1.0
    lower: Any = -math.inf
    upper: Any = math.inf
    _: KW_ONLY
    varies: str | None = None
    every: float | None = None
    knots: Sequence[Any] | None = None
    at: Any = None
    smooth: float | None = None
    shared: bool | None = None


@dataclass(frozen=True)
class Measured:
    """A parameter whose course is known: a column of the data, or `values` at the model's `times`.

    It `varies` in "linear" or "constant" pieces, and holds its first and last values outside them.
    """

    values: str | Sequence[float]
    times: Sequence[Any] | None = None
    varies: str = "linear"


Value = float | str | Free | Measured


class Spare(str):
    """The name of a fit's parameter that its model does not use, such as a reporting share.

    `simulate` and its like let it pass while it has its `fitted` value. Another value would change
    nothing, and is refused like any unused name. The mark is on the key so that it survives
    `{**result.parameters, "beta": 2}`.
    """

    fitted: Value

    @classmethod
    def marking(cls, name: str, fitted: Value) -> "Spare":
        """The name, marked with this value."""
        spare = cls(name)
        spare.fitted = fitted
        return spare


def is_spare(name: str, value: object) -> bool:
    """Whether this parameter came from a fit as it is, and so need not be used."""
    if not isinstance(name, Spare):
        return False
    return value is name.fitted or (isinstance(value, float | str) and value == name.fitted)


def read_range(place: str, lower: object, upper: object) -> tuple[float, float]:
    """A pair of bounds, where None is no bound."""
    low = -math.inf if lower is None else require_number(f"{place}.lower", lower, finite=False)
    high = math.inf if upper is None else require_number(f"{place}.upper", upper, finite=False)
    if low > high:
        raise InputError(f"{place}: the lower bound {low:g} is above the upper bound {high:g}.")
    return low, high


def checked(place: str, free: Free) -> Free:
    """A plain unknown, whose guess and bounds are numbers that agree."""
    guess = require_number(f"{place}.guess", free.guess)
    lower, upper = read_range(place, free.lower, free.upper)
    if not lower <= guess <= upper:
        raise InputError(
            f"{place}: the guess {guess:g} is outside its bounds [{lower:g}, {upper:g}]."
        )
    if not isinstance(free.shared, bool | None):
        raise InputError(f"{place}.shared: expected true or false, not {free.shared!r}.")
    return Free(guess, lower, upper, shared=free.shared)
