"""The forms in which users write ranges, controls, constraints, costs and guesses."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.control.statement import BOUNDARY, INTEGRAL, PATH, Constraint, Control, Guess
from colloc.errors import InputError, require_known, require_number, require_numbers
from colloc.model.expression import TIME, Expression
from colloc.model.given import Free, checked, read_range
from colloc.model.parser import NAME, parse
from colloc.model.varying import require_steady

_KINDS = [PATH, BOUNDARY, INTEGRAL]


def table(place: str, given: object) -> dict[str, Any]:
    """A table of names, which may be absent."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{place}: expected a table of names, not {given!r}.")
    return dict(given or {})


def copied(given: Any) -> Any:
    """Tables and lists that a later change to the user's own cannot reach."""
    if isinstance(given, Mapping):
        return {key: copied(value) for key, value in given.items()}
    if isinstance(given, list):
        return [copied(value) for value in given]
    return given.copy() if isinstance(given, np.ndarray) else given


def is_range(given: object) -> bool:
    """Whether a value is left to be chosen."""
    return isinstance(given, Free | tuple | list | Mapping)


def read_free(place: str, given: Any) -> Free:
    """`Free`, `(lower, upper)` or a table of `guess`, `lower` and `upper`. No guess is NaN."""
    if isinstance(given, Free):
        if given.varies is not None:
            raise InputError(f"{place}: a value to choose that varies in time is a control.")
        require_steady(place, given)
        return checked(place, given)
    keys = _keys(place, given, ["guess", "lower", "upper"])
    lower, upper = read_range(place, keys.get("lower"), keys.get("upper"))
    if lower == math.inf or upper == -math.inf:
        raise InputError(f"{place}: no number lies within [{lower:g}, {upper:g}].")
    if keys.get("guess") is None:
        return Free(math.nan, lower, upper)
    return checked(place, Free(keys["guess"], lower, upper))


def read_horizon(place: str, given: Any) -> dict[str, Free]:
    """The `start` and the `end`, where given. An end alone, or a pair, may stand for the table."""
    if isinstance(given, tuple | list) and len(given) == 2:
        given = {"start": given[0], "end": given[1]}
    elif not isinstance(given, Mapping):
        given = {"end": given}
    require_known(place, "key", given, ["start", "end"])
    times = {}
    for key, value in given.items():
        if is_range(value):
            times[key] = read_free(f"{place}.{key}", value)
        elif value is not None:
            times[key] = fixed(require_number(f"{place}.{key}", value))
    return times


def fixed(value: float) -> Free:
    """An unknown that has no choice."""
    return Free(value, value, value)


def read_control(place: str, name: object, given: Any) -> tuple[Control, Guess | None]:
    """A number, `(lower, upper)`, `Free`, or a table that may add `guess`, `hold` and `idle`."""
    if not (isinstance(name, str) and NAME.fullmatch(name)) or name == TIME:
        raise InputError(f"{place}: {name!r} cannot be the name of a control.")
    if isinstance(given, Free):
        free = read_free(place, given)
        given = {"guess": free.guess, "lower": free.lower, "upper": free.upper}
    elif given is not None and not is_range(given):
        given = (require_number(place, given),) * 2
    keys = _keys(place, {} if given is None else given, ["lower", "upper", "guess", "hold", "idle"])
    free = read_free(place, (keys.get("lower"), keys.get("upper")))
    hold, guess = keys.get("hold"), keys.get("guess")
    if hold is not None and require_number(f"{place}.hold", hold) <= 0:
        raise InputError(f"{place}.hold: expected a length of time above 0, not {hold:g}.")
    if isinstance(guess, int | float):
        checked(place, Free(guess, free.lower, free.upper))
    idle = require_number(f"{place}.idle", keys.get("idle", min(max(0.0, free.lower), free.upper)))
    control = Control(free.lower, free.upper, hold and float(hold), idle)
    return control, None if guess is None else read_guess(f"{place}.guess", guess)


def read_constraint(place: str, given: Any) -> Constraint:
    """A table of `path`, `boundary` or `integral`, with `lower` and `upper`, or `equals`."""
    keys = table(place, given)
    require_known(place, "key", keys, [*_KINDS, "lower", "upper", "equals"])
    kinds = [kind for kind in _KINDS if kind in keys]
    if len(kinds) != 1:
        raise InputError(f"{place}: give its expression as one of `path`, `boundary`, `integral`.")
    if ("equals" in keys) == ("lower" in keys or "upper" in keys):
        raise InputError(f"{place}: give `lower`, `upper` or both, or else `equals`.")
    if "equals" in keys:
        keys["lower"] = keys["upper"] = require_number(f"{place}.equals", keys["equals"])
    free = read_free(place, (keys.get("lower"), keys.get("upper")))
    expression = parse(keys[kinds[0]], f"{place}.{kinds[0]}")
    return Constraint(place, kinds[0], expression, free.lower, free.upper)


def read_costs(place: str, given: Any) -> dict[str, Expression]:
    """The `running` and the `final` cost, where given."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(
            f"{place}: say whether {given!r} is a `running` cost, which is integrated, or a "
            "`final` one, in a table with that key."
        )
    require_known(place, "key", given or {}, ["running", "final"])
    return {key: parse(cost, f"{place}.{key}") for key, cost in (given or {}).items()}


def read_guess(place: str, given: Any) -> Guess:
    """An expression in `t`, values spread evenly over the phase, or `times` and `values`."""
    if isinstance(given, Mapping):
        require_known(place, "key", given, ["times", "values"])
        times, values = (_finite(f"{place}.{key}", given.get(key)) for key in ("times", "values"))
        if times.shape != values.shape or (np.diff(times) < 0).any():
            raise InputError(f"{place}: expected ascending `times`, and a value for each.")
        return _Joined(times, values, by_share=False)
    if isinstance(given, list | tuple | np.ndarray):
        values = _finite(place, given)
        return _Joined(np.linspace(0, 1, len(values)), values, by_share=True)
    expression = parse(given, place)
    require_known(place, "name", expression.names, [TIME, "pi"])
    return _Written(place, expression)


@dataclass(frozen=True, eq=False)
class _Joined:
    knots: Floats
    values: Floats
    by_share: bool

    def __call__(self, times: Floats, shares: Floats) -> Floats:
        return np.interp(shares if self.by_share else times, self.knots, self.values)


@dataclass(frozen=True, eq=False)
class _Written:
    place: str
    expression: Expression

    def __call__(self, times: Floats, shares: Floats) -> Floats:
        values = self.expression.evaluate({TIME: times, "pi": math.pi}) + 0 * times
        if not (finite := np.isfinite(values)).all():
            raise InputError(f"{self.place}: it is not finite at t = {times[~finite][0]:g}.")
        return values


def _finite(place: str, given: object) -> Floats:
    values = require_numbers(place, given)
    if values.ndim != 1 or not len(values) or not np.isfinite(values).all():
        raise InputError(f"{place}: expected a list of finite numbers.")
    return values


def _keys(place: str, given: Any, valid: list[str]) -> dict[str, Any]:
    if isinstance(given, tuple | list) and len(given) == 2:
        return {"lower": given[0], "upper": given[1]}
    if not isinstance(given, Mapping):
        raise InputError(f"{place}: expected a lower and an upper bound, not {given!r}.")
    require_known(place, "key", given, valid)
    return dict(given)
