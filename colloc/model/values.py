"""The values of a model's parameters and initial states: fixed, estimated, derived or varying."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter

import numpy as np

from colloc.data.clock import Clock
from colloc.errors import InputError, naming, nearest, require_known, require_table, suggestion
from colloc.model.dates import is_date, time_of
from colloc.model.definition import Model
from colloc.model.expression import TIME, Expression, names_in, number, substitute, symbol
from colloc.model.given import Free, Measured, Value, checked, is_spare
from colloc.model.parser import parse
from colloc.model.printing import to_text
from colloc.model.schedule import Schedule
from colloc.model.structure import expressions_of
from colloc.model.varying import Course, estimated_course, measured_schedule, require_steady


@dataclass(frozen=True)
class Values:
    """Every parameter and initial state as an expression in the `unknowns`.

    A parameter may also name `t` and the `inputs`. `courses` has those that were given as varying.
    """

    unknowns: dict[str, Free]
    parameters: dict[str, Expression]
    initial: dict[str, Expression]
    courses: dict[str, Course]

    @property
    def inputs(self) -> dict[str, Schedule]:
        """The parameters that follow a schedule."""
        return {name: course.schedule for name, course in self.courses.items() if course.schedule}

    def fixed(self, estimates: Mapping[str, float]) -> dict[str, Value]:
        """The parameters with these values for the unknowns, in forms that `simulate` takes."""
        fixed: dict[str, Value] = {}
        inputs = self.inputs
        for name, expression in self.parameters.items():
            if schedule := inputs.get(name):
                own = [estimates[member] for member in schedule.names]
                values = own if schedule.known is None else schedule.known.tolist()
                fixed[name] = Measured(values, schedule.knots.tolist(), schedule.varies)
            elif all(used in estimates for used in expression.names):
                fixed[name] = float(expression.evaluate(estimates))
            else:
                numbers = {
                    used: number(estimates[used]) for used in expression.names if used in estimates
                }
                fixed[name] = to_text(substitute([expression], numbers)[0])
        return fixed


def initial_name(state: str) -> str:
    """What an estimated initial state is called."""
    return f"{state}(0)"


def resolve(
    model: Model,
    parameters: Mapping[str, Value],
    initial: Mapping[str, Value],
    other_uses: Mapping[str, Expression],
    end: float = 1.0,
    shared_end: float = 0.0,
    clock: Clock | None = None,
) -> Values:
    """Check the given values against the model and follow their references to each other.

    `other_uses` holds, by place, the expressions outside the model that may name parameters.
    Knots cover the horizon up to `end`, and those that data sets share up to `shared_end`.
    Each date in an expression becomes a parameter, whose value the `clock` gives.
    """
    _require_complete(model, parameters, initial)
    if clock and clock.dated:
        # The parameters of another fit hold its dates, counted from its own t = 0.
        parameters = {name: value for name, value in parameters.items() if not is_date(name)}
    unknowns: dict[str, Free] = {}
    # A name with a dot was made from a key of `observe`.
    places = {
        name: f"{'observe' if '.' in str(name) else 'parameters'}.{name}" for name in parameters
    }
    places |= {state: f"initial.{state}" for state in model.states}
    definitions: dict[str, Expression] = {}
    courses: dict[str, Course] = {}
    for name, place in places.items():
        is_state = name in initial
        value = initial[name] if is_state else parameters[name]
        if isinstance(value, Measured) or (isinstance(value, Free) and value.varies is not None):
            if is_state:
                raise InputError(f"{place}: an initial value is one number, so it cannot vary.")
            course = courses[name] = (
                Course(schedule=measured_schedule(place, value))
                if isinstance(value, Measured)
                else estimated_course(
                    name, place, value, end if value.shared is False else max(end, shared_end)
                )
            )
            unknowns |= course.unknowns
            definitions |= {name: course.expression} if course.expression else {}
        elif isinstance(value, Free):
            require_steady(place, value)
            free = checked(place, value)
            shared = not is_state if free.shared is None else free.shared
            unknowns[initial_name(name) if is_state else name] = replace(free, shared=shared)
        else:
            definitions[name] = parse(value, place)
            _require_independent(place, definitions[name], (TIME,) if is_state else model.states)

    uses = expressions_of(model) | dict(other_uses) | {places[n]: e for n, e in definitions.items()}
    defaults = {"pi": math.pi} | {name: p.default for name, p in model.parameters.items()}
    wanted = list(names_in(uses.values()))
    for name in wanted:  # grows, because a default may name something that has a default too
        if name not in places and name not in definitions and defaults.get(name) is not None:
            definitions[name] = uses[f"the default of {name}"] = parse(defaults[name], name)
            wanted.extend(definitions[name].names)
    for place, expression in uses.items():
        dates = [name for name in expression.names if is_date(name) and name not in places]
        definitions |= {name: time_of(name, clock, place) for name in dates}
    generated = {name for course in courses.values() for name in course.unknowns}
    _require_matching_names(uses, [*places, *definitions], parameters, generated)

    meanings = {name: symbol(initial_name(name) if name in initial else name) for name in places}
    with naming("parameters and initial"):
        order = in_dependency_order(definitions)
    for name in order:
        meanings[name] = substitute([definitions[name]], meanings)[0]
        if name in initial and meanings[name].names:
            meanings[name] = substitute([meanings[name]], _at_the_start(courses))[0]
    starts = {state: meanings.pop(state) for state in model.states}
    return Values(unknowns, meanings, starts, courses)


def _require_complete(
    model: Model, parameters: Mapping[str, Value], initial: Mapping[str, Value]
) -> None:
    require_table("parameters", parameters)
    require_known("initial", "state", require_table("initial", initial), model.states)
    if missing := [state for state in model.states if state not in initial]:
        raise InputError(
            f"initial: the state {missing[0]!r} has no initial value. Give a number, an "
            "expression, or a guess to estimate it."
        )
    if misplaced := [name for name in parameters if name in (*model.states, TIME)]:
        role = "the time" if misplaced[0] == TIME else "a state, so its value goes under `initial`"
        raise InputError(f"parameters.{misplaced[0]}: {misplaced[0]!r} is {role}.")


def _at_the_start(courses: Mapping[str, Course]) -> dict[str, Expression]:
    """What the names that change stand for in an initial value."""
    meanings = {TIME: number(0)}
    for name, course in courses.items():
        if (schedule := course.schedule) and schedule.known is not None:
            meanings[name] = number(float(schedule.at(0.0)))
        elif schedule:
            (first, second), (weight, other) = schedule.weights(np.array(0.0))
            meanings[name] = symbol(schedule.names[first]) * float(weight) + symbol(
                schedule.names[second]
            ) * float(other)
    return meanings


def _require_independent(place: str, expression: Expression, changing: tuple[str, ...]) -> None:
    if found := [name for name in expression.names if name in changing]:
        raise InputError(
            f"{place}: this value cannot depend on {found[0]!r}. Write what changes with it into "
            "the model's rates."
        )


def _require_matching_names(
    uses: Mapping[str, Expression],
    defined: list[str],
    given: Mapping[str, Value],
    generated: set[str],
) -> None:
    """Every name that is used has a value, and every parameter that is given is used."""
    used = names_in(uses.values())
    unused = [name for name in given if name not in used]
    known = dict.fromkeys([*defined, TIME])
    for place, expression in uses.items():
        for name in expression.names:
            if name in known or name in generated:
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
    if stray := [name for name in unused if not is_spare(name, given[name])]:
        choices = [name for name in used if name != TIME]
        raise InputError(
            f"parameters.{stray[0]}: nothing uses {stray[0]!r}.{suggestion(stray[0], choices)}"
        )


def in_dependency_order(definitions: Mapping[str, Expression]) -> list[str]:
    """The names, each after those that its definition uses."""
    try:
        order = list(TopologicalSorter({n: e.names for n, e in definitions.items()}).static_order())
    except CycleError as error:
        circle = " -> ".join(error.args[1])
        raise InputError(f"values refer to each other: {circle}.") from None
    return [name for name in order if name in definitions]
