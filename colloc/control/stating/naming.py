"""What each name in one phase stands for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from colloc.control.statement import of_phase
from colloc.control.stating import forms
from colloc.control.stating.merging import Part
from colloc.errors import InputError, require_known
from colloc.model.expression import TIME, Expression, names_in, number, substitute, symbol
from colloc.model.given import Free, Measured
from colloc.model.parser import parse
from colloc.model.schedule import Schedule
from colloc.model.structure import expressions_of
from colloc.model.values import initial_name, resolve
from colloc.model.varying import measured_schedule

#: `x_initial` is the first value of x, in what is evaluated at the end.
INITIAL = "_initial"
# `resolve` takes an initial value at t = 0. Under another name, the time gets past it.
_CLOCK = "<clock>"


@dataclass(frozen=True, eq=False)
class Names:
    """A phase's parameters and first states, in `t`, its controls and inputs, and its unknowns.

    `used` holds the parameters and the controls that anything in the phase depends on.
    """

    parameters: dict[str, Expression]
    initial: dict[str, Expression]
    inputs: dict[str, Schedule]
    unknowns: dict[str, Free]
    used: set[str]

    def __call__(self, expression: Expression) -> Expression:
        """The expression with its parameters written out."""
        return substitute([expression], self.parameters)[0]


def resolve_names(
    part: Part, uses: Mapping[str, Expression], start: str, carried: list[str], *, alone: bool
) -> Names:
    """Check and resolve the names of a part and of these further `uses`.

    The `carried` states begin as unknowns. A part that is not `alone` may leave parameters unused.
    """
    model = part.model
    for name in part.controls:
        if name in model.states or name in part.parameters:
            other = "a state" if name in model.states else "given under `parameters` too"
            raise InputError(f"controls.{name}: {name!r} is {other}.")
    require_known("initial", "state", part.initial, model.states)
    if missing := [s for s in model.states if s not in part.initial and s not in carried]:
        raise InputError(
            f"initial: the state {missing[0]!r} has no initial value. Give a number or an "
            "expression; or bounds, which may be empty, to have it chosen."
        )

    frees = {state: Free(math.nan) for state in carried}
    written: dict[str, Any] = {}
    inputs: dict[str, Schedule] = {}
    for table, entries in (("initial", part.initial), ("parameters", part.parameters)):
        for name, value in entries.items():
            if forms.is_range(value):
                frees[name] = forms.read_free(f"{table}.{name}", value)
            elif isinstance(value, Measured):
                if table == "initial":
                    raise InputError(
                        f"initial.{name}: an initial value is one number, so it cannot vary."
                    )
                inputs[name] = measured_schedule(f"parameters.{name}", value)
            else:
                expression = parse(value, f"{table}.{name}")
                clock = {TIME: symbol(_CLOCK)} if table == "parameters" else {}
                written[name] = substitute([expression], clock)[0]
    used = _reached(part, written, uses)
    given = written | {name: Free() for name in (*frees, *inputs, *part.controls, _CLOCK)}
    wanted = [n for n in part.parameters if alone or n in used]
    wanted += [name for name in (*part.controls, _CLOCK) if name in used]
    values = resolve(
        model, {n: given[n] for n in wanted}, {s: given[s] for s in model.states}, uses
    )

    unknowns, renamed = {}, {_CLOCK: symbol(TIME)}
    for name, free in frees.items():
        is_state = name in model.states
        old = initial_name(name) if is_state else name
        is_own = part.follows is not None if is_state else f"parameters.{name}" in part.own
        if old in values.unknowns:
            new = of_phase(old, part.name) if is_own else old
            unknowns[new], renamed[old] = free, symbol(new)
    renamed |= {name: number(one.lower) for name, one in part.controls.items() if one.is_fixed}
    parameters = {name: substitute([e], renamed)[0] for name, e in values.parameters.items()}
    inputs = {name: schedule for name, schedule in inputs.items() if name in used}
    at_start = renamed | {name: one.expression(symbol(start)) for name, one in inputs.items()}
    at_start[_CLOCK] = symbol(start)
    initial = {state: substitute([e], at_start)[0] for state, e in values.initial.items()}
    for state, expression in initial.items():
        if changing := [name for name in expression.names if name in part.controls]:
            raise InputError(f"initial.{state}: it cannot depend on the control {changing[0]!r}.")
    return Names(parameters, initial, inputs, unknowns, used)


def _reached(part: Part, written: Mapping[str, Any], uses: Mapping[str, Expression]) -> set[str]:
    """The names that the equations and the uses lead to."""
    model = part.model
    definitions = {
        name: parse(parameter.default)
        for name, parameter in model.parameters.items()
        if parameter.default is not None and name not in (*part.parameters, *part.controls)
    }
    definitions |= {name: one for name, one in written.items() if isinstance(one, Expression)}
    reached = [*names_in([*expressions_of(model).values(), *uses.values()]), *model.states]
    for name in reached:
        if name in definitions:
            reached += [other for other in definitions[name].names if other not in reached]
    return set(reached)
