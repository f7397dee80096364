"""The values of a model's parameters and initial states: fixed, estimated or derived."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from colloc.errors import InputError, nearest, require_known, require_number, suggestion
from colloc.model.definition import Model
from colloc.model.expression import TIME, Expression, names_in, substitute, symbol
from colloc.model.parser import parse


@dataclass(frozen=True)
class Free:
    """A value to estimate: a guess, and bounds if it has any."""

    guess: float = 1.0
    lower: float = -math.inf
    upper: float = math.inf


Value = float | str | Free


@dataclass(frozen=True)
class Values:
    """Every parameter and initial state as an expression in the `unknowns` alone."""

    unknowns: dict[str, Free]
    parameters: dict[str, Expression]
    initial: dict[str, Expression]


def initial_name(state: str) -> str:
    """What an estimated initial state is called."""
    return f"{state}(0)"


def read_range(place: str, lower: object, upper: object) -> tuple[float, float]:
    """A pair of bounds, where None is no bound."""
    low = -math.inf if lower is None else require_number(f"{place}.lower", lower, finite=False)
    high = math.inf if upper is None else require_number(f"{place}.upper", upper, finite=False)
    if low > high:
        raise InputError(f"{place}: the lower bound {low:g} is above the upper bound {high:g}.")
    return low, high


def resolve(
    model: Model,
    parameters: Mapping[str, Value],
    initial: Mapping[str, Value],
    other_uses: Mapping[str, Expression],
) -> Values:
    """Check the given values against the model and follow their references to each other.

    `other_uses` holds, by place, the expressions outside the model that may name parameters.
    """
    for place, table in (("parameters", parameters), ("initial", initial)):
        if not isinstance(table, Mapping):
            raise InputError(f"{place}: expected a table of names and values, not {table!r}.")
    require_known("initial", "state", initial, model.states)
    if missing := [state for state in model.states if state not in initial]:
        raise InputError(
            f"initial: the state {missing[0]!r} has no initial value. Give a number, an "
            "expression, or a guess to estimate it."
        )
    if misplaced := [name for name in parameters if name in (*model.states, TIME)]:
        role = "the time" if misplaced[0] == TIME else "a state, so its value goes under `initial`"
        raise InputError(f"parameters.{misplaced[0]}: {misplaced[0]!r} is {role}.")

    unknowns: dict[str, Free] = {}
    places = {name: f"parameters.{name}" for name in parameters}
    places |= {state: f"initial.{state}" for state in model.states}
    definitions: dict[str, Expression] = {}
    for name, place in places.items():
        value = initial[name] if name in initial else parameters[name]
        if isinstance(value, Free):
            unknowns[initial_name(name) if name in initial else name] = _checked(place, value)
        else:
            definitions[name] = parse(value, place)
            _require_constant(place, definitions[name], () if name in initial else model.states)

    uses = model.expressions | dict(other_uses) | {places[n]: e for n, e in definitions.items()}
    defaults = {"pi": math.pi} | {name: p.default for name, p in model.parameters.items()}
    wanted = list(names_in(uses.values()))
    for name in wanted:  # grows, because a default may name something that has a default too
        if name not in places and name not in definitions and defaults.get(name) is not None:
            definitions[name] = uses[f"the default of {name}"] = parse(defaults[name], name)
            wanted.extend(definitions[name].names)
    _require_matching_names(uses, [*places, *definitions], parameters)

    meanings = {name: symbol(initial_name(name) if name in initial else name) for name in places}
    for name in _in_dependency_order(definitions):
        meanings[name] = substitute([definitions[name]], meanings)[0]
    starts = {state: meanings.pop(state) for state in model.states}
    return Values(unknowns, meanings, starts)


def _checked(place: str, free: Free) -> Free:
    guess = require_number(f"{place}.guess", free.guess)
    lower, upper = read_range(place, free.lower, free.upper)
    if not lower <= guess <= upper:
        raise InputError(
            f"{place}: the guess {guess:g} is outside its bounds [{lower:g}, {upper:g}]."
        )
    return Free(guess, lower, upper)


def _require_constant(place: str, expression: Expression, states: tuple[str, ...]) -> None:
    if changing := [name for name in expression.names if name in (TIME, *states)]:
        raise InputError(
            f"{place}: this value is a constant, so it cannot depend on {changing[0]!r}. "
            "Write what changes into the model's rates."
        )


def _require_matching_names(
    uses: Mapping[str, Expression], defined: list[str], given: Mapping[str, Value]
) -> None:
    """Every name that is used has a value, and every parameter that is given is used."""
    used = names_in(uses.values())
    unused = [name for name in given if name not in used]
    known = dict.fromkeys([*defined, TIME])
    for place, expression in uses.items():
        for name in expression.names:
            if name in known:
                continue
            if slip := nearest(name, unused):
                raise InputError(
                    f"{place}: {name!r} has no value, and parameters.{slip} is not used. "
                    f"Did you mean {slip!r} here, or {name!r} there?"
                )
            raise InputError(
                f"{place}: unknown name {name!r}. If it is a parameter, give it a value under "
                f"`parameters`.{suggestion(name, known)}"
            )
    if unused:
        choices = [name for name in used if name != TIME]
        raise InputError(
            f"parameters.{unused[0]}: nothing uses {unused[0]!r}.{suggestion(unused[0], choices)}"
        )


def _in_dependency_order(definitions: Mapping[str, Expression]) -> list[str]:
    try:
        order = list(TopologicalSorter({n: e.names for n, e in definitions.items()}).static_order())
    except CycleError as error:
        circle = " -> ".join(error.args[1])
        raise InputError(f"parameters and initial: values refer to each other: {circle}.") from None
    return [name for name in order if name in definitions]
