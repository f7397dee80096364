"""What one window hands to the next: its estimates as guesses, and its states as initial values."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from colloc.fitting.problem import FitResult
from colloc.model.dates import is_date
from colloc.model.definition import Model
from colloc.model.expression import TIME, Expression, names_in, substitute, symbol
from colloc.model.given import Free, Measured, Value, read_range
from colloc.model.parser import parse
from colloc.model.printing import to_text
from colloc.model.structure import expressions_of
from colloc.objective.series import VALUE, Series


def guessed(given: Value | None, value: float) -> Value:
    """An unknown with this guess, kept within its bounds; anything else becomes the number."""
    if not isinstance(given, Free):
        return float(value)
    lower, upper = read_range("windows", given.lower, given.upper)
    return replace(given, guess=float(np.clip(value, lower, upper)))


def seen_states(model: Model, series: Iterable[Series], t: float) -> dict[str, float]:
    """The states that a series measures directly, as its data have them at the model's t."""
    seen = {}
    for one in series:
        known = not any(part and part.names for part in (one.scale, one.offset, one.weekday))
        direct = one.kind == VALUE and one.expression.op == "name"
        if known and direct and one.expression.value in model.states:
            scale = float(one.scale.evaluate({})) if one.scale else 1.0
            offset = float(one.offset.evaluate({})) if one.offset else 0.0
            if scale and (value := reading(one, t)) is not None:
                state = (value - offset) / scale
                if state >= 0 or one.expression.value not in model.compartments:
                    seen[str(one.expression.value)] = state
    return seen


def reading(one: Series, t: float) -> float | None:
    """A series at t: the mean of its rows there, or a line across a gap of ordinary length."""
    times, position = np.unique(one.times, return_inverse=True)
    values = np.bincount(position, one.observed) / np.bincount(position)
    if (at := np.isclose(times, t, rtol=1e-12, atol=0)).any():
        return float(values[at][0])
    after = int(np.searchsorted(times, t))
    if not 0 < after < len(times):
        return None
    near = times[after] - times[after - 1] <= 2.5 * np.median(np.diff(times))
    return float(np.interp(t, times, values)) if near else None


def restarted(
    model: Model, carried: Mapping[str, float], seen: Mapping[str, float]
) -> dict[str, float]:
    """The carried states with the seen ones in their place, and every population as it was."""
    states = {**carried, **seen}
    for name in model.compartments:  # rounding may leave an empty one just below 0
        states[name] = max(states[name], 0.0)
    for population in model._sums:
        if hidden := [state for state in population.states if state not in seen]:
            largest = max(hidden, key=states.__getitem__)
            gained = sum(states[state] - carried[state] for state in population.states)
            states[largest] = max(states[largest] - gained, 0.0)
    return states


def next_initial(
    model: Model, given: Mapping[str, Value], states: Mapping[str, float]
) -> dict[str, Value]:
    """These states as numbers or guesses. An expression for the rest of a population is kept."""
    initial = dict(given)
    for state, value in states.items():
        names = set(_names(given.get(state)))
        rest = any(
            state in one.states and set(one.states) - {state} <= names for one in model._sums
        )
        if not (names and rest):
            initial[state] = guessed(given.get(state), value)
    return initial


def next_parameters(
    given: Mapping[str, Value], before: FitResult | None, elapsed: float
) -> dict[str, Value]:
    """The parameters of a window that starts at t = `elapsed`, guessed from the fit before."""
    parameters: dict[str, Value] = {}
    # The time of a switch is compared with the window's own t, which is not shifted.
    switches = {name for one in given.values() if isinstance(one, Free) for name in _names(one.at)}
    for name, value in given.items():
        if isinstance(value, Free) and before is not None and name in before.estimates:
            value = guessed(value, np.ravel(before.estimates[name])[-1])
        elif isinstance(value, Measured) and np.asarray(value.times).dtype.kind in "iuf":
            value = replace(value, times=(np.asarray(value.times) - elapsed).tolist())
        parameters[name] = value if name in switches else later_text(value, elapsed)
    return parameters


def without_spent(
    parameters: Mapping[str, Value], given: Mapping[str, Value], others: Iterable[Any]
) -> dict[str, Value]:
    """Drop what served only the `given` initial values, now that these are carried over."""
    spent = {name for value in given.values() for name in _names(value)}
    kept = {name: value for name, value in parameters.items() if name not in spent}
    used = {name for value in (*others, *kept.values()) for name in _names(value)}
    return {name: value for name, value in parameters.items() if name in kept or name in used}


def later_model(model: Model, elapsed: float) -> Model:
    """The model on a clock that starts at t = `elapsed`, so that a season keeps its phase."""
    if not elapsed or not _times(names_in(expressions_of(model).values())):
        return model
    return model.extend(
        {state: _later(rate, elapsed) for state, rate in model.odes.items()},
        flows={
            name: replace(flow, rate=_later(flow.rate, elapsed))
            for name, flow in model.flows.items()
        },
        name=model.name,
    )


def later_text(value: Any, elapsed: float) -> Any:
    """The same for a value, if it is an expression in t or in dates."""
    if elapsed and _times(_names(value)):
        return to_text(_later(parse(value, "windows"), elapsed))
    return value


def _later(expression: Expression, elapsed: float) -> Expression:
    shifted = {name: symbol(name) + elapsed for name in _times(expression.names)}
    return substitute([expression], shifted)[0]


def _times(names: Iterable[str]) -> list[str]:
    """The names that count from a window's own start."""
    return [name for name in names if name == TIME or is_date(name)]


def _names(value: Any) -> Iterable[str]:
    return parse(value, "windows").names if isinstance(value, str | date | Expression) else ()
