"""Reproduction numbers and the herd-immunity threshold, of a flow model or of a fit."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from colloc.arrays import Floats
from colloc.errors import InputError, require_known, require_number, require_numbers, require_table
from colloc.model.definition import Model
from colloc.model.disease_free import equilibrium
from colloc.model.expression import TIME, names_in
from colloc.model.given import Free, Value
from colloc.model.infection import Infection, find_infection
from colloc.model.next_generation import spectral_radius
from colloc.model.parser import parse
from colloc.model.values import resolve

Names = str | Sequence[str] | None


class Fitted(Protocol):
    """What is needed of a `FitResult`, which belongs to a higher layer."""

    @property
    def model(self) -> Model: ...
    @property
    def initial(self) -> dict[str, float]: ...
    def parameters_at(self, t: Any) -> dict[str, Any]: ...
    def states(self, t: Any) -> dict[str, Floats]: ...


def r0(
    subject: Model | Fitted,
    parameters: Mapping[str, Value] | None = None,
    *,
    initial: Mapping[str, Value] | None = None,
    disease_free: Mapping[str, Value] | None = None,
    infections: Names = None,
) -> float:
    """The basic reproduction number at t = 0, from the next-generation matrix.

    Args:
        subject: A flow model, or a fit, whose values the other arguments override.
        initial: The initial states. Needed only where the sizes of the groups matter.
        disease_free: The state to measure at, in place of the equilibrium without infection.
            States that it omits are 0.
        infections: The flows that make new cases, in place of those that the structure shows.
    """
    model, given = _model_and_parameters(subject, parameters)
    if initial is None and not isinstance(subject, Model):
        initial = subject.initial
    zero = [name for name, value in given.items() if isinstance(value, int | float) and not value]
    zero += [name for name, p in model.parameters.items() if p.default == 0 and name not in given]
    infection = find_infection(model, infections, zero)

    if disease_free is not None:
        require_known(
            "disease_free", "state", require_table("disease_free", disease_free), model.states
        )
        empty: dict[str, Value] = dict.fromkeys(model.states, 0.0)
        scope = _scope(model, given, empty | dict(disease_free))
        if ill := [state for state in infection.infected if scope[state]]:
            raise InputError(f"disease_free.{ill[0]}: this state is infected, so it must be 0.")
        return float(spectral_radius(model, infection, scope))

    starts = _trial_starts(model, infection, given) if initial is None else [initial]
    found = []
    for start in starts:
        scope = equilibrium(model, infection, _scope(model, given, start))
        _require_no_imports(model, infection, scope)
        found.append(float(spectral_radius(model, infection, scope)))
    if not math.isclose(found[0], found[-1], rel_tol=1e-8):
        raise InputError("R0: it depends on the size of the population. Give `initial`.")
    return found[0]


def herd_immunity(
    subject: Model | Fitted, parameters: Mapping[str, Value] | None = None, **options: Any
) -> float:
    """The share of every group that must be immune, 1 - 1/R0, or 0. It takes `r0`'s arguments."""
    return 1 - 1 / max(r0(subject, parameters, **options), 1.0)


def effective_r(
    subject: Model | Fitted,
    t: ArrayLike,
    parameters: Mapping[str, Any] | None = None,
    *,
    states: Mapping[str, ArrayLike] | None = None,
    infections: Names = None,
) -> Floats:
    """The cases that one case would cause if things stayed as they are at each model time `t`.

    A model needs its `states` at those times, as `simulate` returns them; the earliest are taken
    as its initial states. A parameter may be an array with a value for each time.
    """
    times = require_numbers("t", t)
    if not times.size or not np.isfinite(times).all():
        raise InputError("t: expected one or more finite times.")
    model, given = _model_and_parameters(subject, parameters, times)
    if states is None:
        if isinstance(subject, Model):
            raise InputError("states: give the states at these times, as `simulate` returns them.")
        states = subject.states(times)
    require_known("states", "state", require_table("states", states), model.states)
    if missing := [state for state in model.states if state not in states]:
        raise InputError(f"states: {missing[0]!r} has no values.")
    path = {s: _along(f"states.{s}", states[s], times) for s in model.states}
    first = {state: float(values.flat[times.argmin()]) for state, values in path.items()}
    varying = {
        name: _along(f"parameters.{name}", value, times)
        for name, value in given.items()
        if not isinstance(value, str | Free | int | float)
    }
    initial = first if isinstance(subject, Model) else subject.initial
    scope = _scope(model, given, initial, varying) | path | {TIME: times}
    zero = [name for name in model.parameters if not np.any(scope[name])]
    return spectral_radius(model, find_infection(model, infections, zero), scope)[()]


def _model_and_parameters(
    subject: Model | Fitted, given: object, t: Any = 0.0
) -> tuple[Model, dict[str, Any]]:
    parameters = {} if given is None else dict(require_table("parameters", given))
    if isinstance(subject, Model):
        return subject, parameters
    if not hasattr(subject, "parameters_at"):
        raise InputError(f"R0: expected a colloc.Model or a fit, not a {type(subject).__name__}.")
    values = subject.parameters_at(t)
    fitted = {name: values[name] for name in subject.model.parameters}
    return subject.model, fitted | parameters


def _along(place: str, given: object, times: Floats) -> Floats:
    values = require_numbers(place, given)
    if values.shape not in ((), times.shape) or not np.isfinite(values).all():
        raise InputError(
            f"{place}: expected a finite number, or one for each of {times.size} times."
        )
    return np.broadcast_to(values, times.shape)


def _scope(
    model: Model,
    parameters: Mapping[str, Value],
    initial: Mapping[str, Value],
    varying: Mapping[str, Floats] | None = None,
) -> dict[str, Any]:
    """The value of every name at t = 0. Arrays enter as unknowns, so derived values follow them."""
    arrays = dict(varying or {})
    values = resolve(model, {**parameters, **dict.fromkeys(arrays, Free())}, initial, {})
    if values.courses or TIME in names_in(values.parameters.values()):
        raise InputError(
            "parameters: for a rate that changes, pass the fit, or give `effective_r` an array "
            "with a value for each time."
        )
    known = {name: free.guess for name, free in values.unknowns.items()} | arrays
    scope = {name: e.evaluate(known) for name, e in (values.parameters | values.initial).items()}
    for name in model.compartments:
        if np.ndim(scope[name]) == 0 and require_number(f"initial.{name}", scope[name]) < -1e-6:
            raise InputError(f"initial.{name}: a compartment cannot hold {scope[name]:g}.")
    return scope | {TIME: 0.0}


def _trial_starts(
    model: Model, infection: Infection, parameters: Mapping[str, Value]
) -> list[dict[str, Value]]:
    """Two unlike populations that have every known total. R0 stands only if both give it."""
    sources = {flow.source for flow in infection.flows.values()} - set(infection.infected)
    totals = [(s.states, s.total) for s in model._declared_sums if s.total is not None]
    for name, parameter in model.parameters.items():
        if name in parameters and isinstance(parameter.default, str):
            members = parse(parameter.default, name)
            if set(members.names) <= set(model.states):
                totals.append((members.names, parse(name)))
    if not totals and "N" in parameters:
        totals = [(model.compartments, parse("N"))]
    # A total that defaults to the initial sum says nothing about it.
    totals = [
        (members, size)
        for members, size in totals
        if not any(
            name not in parameters and isinstance(model.parameters[name].default, str)
            for name in size.names
        )
    ]
    starts = []
    for draws in np.random.default_rng(0).uniform(0.5, 2, (2, len(model.states))).tolist():
        sizes = dict(zip(model.states, draws, strict=True))
        sizes |= {state: 0.0 for state in model.compartments if state not in sources}
        start: dict[str, Any] = dict(sizes)
        for group, size in totals:
            if whole := sum(sizes[state] for state in group):
                start |= {state: size * (sizes[state] / whole) for state in group}
        starts.append(start)
    return starts


def _require_no_imports(model: Model, infection: Infection, scope: Mapping[str, float]) -> None:
    for state in infection.infected:
        if abs(model.rates[state].evaluate(scope)) > 0:
            raise InputError(
                f"R0: {state} gains cases when there are none, so the model has no disease-free "
                "equilibrium. Set the rate of imported cases to 0."
            )
