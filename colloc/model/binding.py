"""A model and its values, checked and bound into a `System`."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from colloc.errors import InputError, require_known
from colloc.model.conservation import check_sums
from colloc.model.definition import Model
from colloc.model.expression import TIME, Expression, number, substitute, symbol, total
from colloc.model.given import Free, read_range
from colloc.model.printing import to_text
from colloc.model.schedule import WEEKLY
from colloc.model.structure import expressions_of
from colloc.model.sums import PopulationSum
from colloc.model.system import System
from colloc.model.values import Values, initial_name

Bounds = Mapping[str, Any]
_Range = tuple[float, float]
_ANY: _Range = (-math.inf, math.inf)


def bind(
    model: Model,
    values: Values,
    end: float,
    bounds: Bounds | None = None,
    *,
    counters: Mapping[str, Expression] | None = None,
    first: float = 0.0,
    idle_switches: bool = False,
) -> System:
    """The system on [0, end].

    Args:
        bounds: For any state, `(lower, upper)` or a table with those keys. A compartment is at
            least 0 unless its bounds say otherwise.
        counters: Further states, after the model's, that add up these rates from zero.
        first: A later time to start from.
        idle_switches: Whether the bounds of a switch's time may lie outside the horizon.
    """
    counters = counters or {}
    ranges = state_ranges(model, {} if bounds is None else bounds)
    state_lower, state_upper = np.array([*ranges.values(), *[_ANY] * len(counters)]).T
    limits = _limits(model, values, ranges)
    frees = [_limited(name, free, limits.get(name, _ANY)) for name, free in values.unknowns.items()]
    guess, lower, upper = np.array(frees).reshape(-1, 3).T
    sums = [
        PopulationSum(s.states, s.total and substitute([s.total], values.parameters)[0])
        for s in model._sums
    ]
    # The seven factors of a week average 1, or they would share their work with the scale.
    weeks = [schedule.names for schedule in values.inputs.values() if schedule.varies == WEEKLY]
    system = System(
        states=(*model.states, *counters),
        rates=substitute([*model.rates.values(), *counters.values()], values.parameters),
        initial=[*values.initial.values(), *[number(0)] * len(counters)],
        state_lower=state_lower,
        state_upper=state_upper,
        unknowns=tuple(values.unknowns),
        guess=guess,
        lower=lower,
        upper=upper,
        end=end,
        sums=sums,
        conditions=[total(map(symbol, names)) - 7 for names in weeks if names],
        inputs=values.inputs,
    )
    _require_sound_start(system, model, values, first)
    _confine_switch_days(system, idle_switches)
    conditions = check_sums(system, model._declared_sums)
    return replace(system, conditions=[*system.conditions, *conditions]) if conditions else system


def state_ranges(model: Model, bounds: Bounds) -> dict[str, _Range]:
    """The bounds of every state."""
    if not isinstance(bounds, Mapping):
        raise InputError(f"bounds: expected a table of states and their bounds, not {bounds!r}.")
    require_known("bounds", "state", bounds, model.states)
    ranges = {}
    for state in model.states:
        place, given = f"bounds.{state}", bounds.get(state, (None, None))
        if isinstance(given, Mapping):
            require_known(place, "key", given, ["lower", "upper"])
            given = given.get("lower"), given.get("upper")
        if not isinstance(given, tuple | list) or len(given) != 2:
            raise InputError(f"{place}: expected a lower and an upper bound, not {given!r}.")
        lower = 0.0 if given[0] is None and state in model.compartments else given[0]
        ranges[state] = read_range(place, lower, given[1])
    return ranges


def _limits(model: Model, values: Values, ranges: Mapping[str, _Range]) -> dict[str, _Range]:
    """What the model itself says of the unknowns' ranges."""
    limits = {initial_name(state): limit for state, limit in ranges.items()}
    for name, parameter in model.parameters.items():
        for member in values.courses[name].members if name in values.courses else [name]:
            free = values.unknowns.get(member)
            if free and parameter.lower >= 0 and free.lower == -math.inf and free.guess >= 0:
                limits[member] = 0.0, math.inf
    return limits


def _limited(name: str, free: Free, limit: _Range) -> tuple[float, float, float]:
    lower, upper = limit
    if not lower <= free.guess <= upper:
        raise InputError(
            f"initial.{name.removesuffix('(0)')}: the guess {free.guess:g} is outside the "
            f"state's bounds [{lower:g}, {upper:g}]."
        )
    return free.guess, max(lower, free.lower), min(upper, free.upper)


def _confine_switch_days(system: System, may_be_idle: bool) -> None:
    """Outside the horizon a switch changes nothing, and the search would have nothing to follow."""
    for index in system.switch_days:
        if system.lower[index] >= system.end or system.upper[index] <= 0:
            if may_be_idle:
                continue
            raise InputError(
                f"parameters.{system.unknowns[index]}: its bounds lie outside the time that the "
                f"data cover, t = 0 to {system.end:g}."
            )
        for array in (system.guess, system.lower, system.upper):
            array[index] = min(max(array[index], 0.0), system.end)


def _require_sound_start(system: System, model: Model, values: Values, first: float) -> None:
    scope = system.scope(system.guess, first)
    known = {name: float(e.evaluate(scope)) for name, e in values.parameters.items()}
    for name, value in known.items():
        if not math.isfinite(value):
            raise InputError(f"parameters.{name}: it comes to {value}, which is not finite.")
    for index, value in enumerate(system.start(system.guess)):
        state, lower, upper = (
            system.states[index],
            system.state_lower[index],
            system.state_upper[index],
        )
        if not math.isfinite(value):
            raise InputError(f"initial.{state}: it comes to {value}, which is not finite.")
        if not system.initial[index].names and not lower <= value <= upper:
            raise InputError(
                f"initial.{state}: {value:g} is outside its bounds [{lower:g}, {upper:g}]."
            )
        known[state] = value
    known[TIME] = first
    for place, expression in expressions_of(model).items():
        if not math.isfinite(value := expression.evaluate(known)):
            at = ", ".join(f"{name} = {known[name]:g}" for name in expression.names)
            raise InputError(
                f"{place}: the right-hand side is not finite at the start: "
                f"{to_text(expression)} is {value}{' where ' + at if at else ''}."
            )
