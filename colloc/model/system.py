"""`System`: a model with its values given, as the numerical layers see it."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.errors import InputError, require_known
from colloc.model.conservation import check_sums
from colloc.model.definition import Model
from colloc.model.expression import TIME, Expression, substitute
from colloc.model.integrator import Integrator
from colloc.model.printing import to_text
from colloc.model.sums import PopulationSum
from colloc.model.switches import find_switches, fixed_breaks
from colloc.model.values import Free, Values, initial_name, read_range

Bounds = Mapping[str, Any]


class System:
    """x' = rates(t, x, θ) on [0, end], from x(0) = initial(θ). The vector θ holds the unknowns.

    `bounds` maps a state to `(lower, upper)` or to a table with those keys. A compartment is at
    least 0 unless its bounds say otherwise. `first` is a later time to start from.
    """

    def __init__(
        self,
        model: Model,
        values: Values,
        end: float,
        bounds: Bounds | None = None,
        *,
        first: float = 0.0,
    ):
        self.model, self.values, self.end = model, values, end
        self.states = model.states
        self.rates = self.bind(*model.rates.values())
        self.initial = list(values.initial.values())
        self._constant_start = np.array([0 if e.names else e.evaluate({}) for e in self.initial])

        ranges = _state_ranges(model, {} if bounds is None else bounds)
        self.state_lower, self.state_upper = np.array(list(ranges.values())).T
        self.unknowns = tuple(values.unknowns)
        limits = {initial_name(state): limit for state, limit in ranges.items()}
        frees = [_limited(name, free, limits, model) for name, free in values.unknowns.items()]
        self.guess, self.lower, self.upper = np.array(frees).reshape(-1, 3).T

        self.switches = find_switches(self.rates)
        self.breaks = fixed_breaks(self.switches, end)
        self._require_sound_start(first)
        self.sums = [
            PopulationSum(s.states, None if s.total is None else self.bind(s.total)[0])
            for s in model.sums
        ]
        #: Expressions in θ that must be zero for the initial states to add up as declared.
        self.initial_conditions = check_sums(self)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "integrator"}

    def bind(self, *expressions: Expression) -> list[Expression]:
        """The expressions with each parameter written in terms of the unknowns."""
        return substitute(expressions, self.values.parameters)

    def scope(
        self, theta: Floats, times: Any = 0.0, states: Floats | None = None
    ) -> dict[str, Any]:
        """The value of each name, to evaluate expressions with. Last axes run over the names."""
        scope = {name: theta[..., index] for index, name in enumerate(self.unknowns)}
        if states is not None:
            scope |= {name: states[..., index] for index, name in enumerate(self.states)}
        return scope | {TIME: times}

    def start(self, theta: Floats) -> Floats:
        """The initial states for one θ, or for each row of many."""
        start = np.empty((*theta.shape[:-1], len(self.states)))
        start[:] = self._constant_start
        for index, expression in enumerate(self.initial):
            if expression.names:
                start[..., index] = expression.evaluate(self.scope(theta))
        return start

    def parameter_values(self, theta: Floats) -> dict[str, float]:
        """Every parameter, fixed or not."""
        scope = self.scope(theta)
        return {name: float(e.evaluate(scope)) for name, e in self.values.parameters.items()}

    @cached_property
    def integrator(self) -> Integrator:
        """Integrates this system step by step."""
        return Integrator(self)

    def _require_sound_start(self, first: float) -> None:
        for name, value in self.parameter_values(self.guess).items():
            if not math.isfinite(value):
                raise InputError(f"parameters.{name}: it comes to {value}, which is not finite.")
        start = self.start(self.guess)
        for index, state in enumerate(self.states):
            value, lower, upper = start[index], self.state_lower[index], self.state_upper[index]
            if not math.isfinite(value):
                raise InputError(f"initial.{state}: it comes to {value}, which is not finite.")
            if not self.initial[index].names and not lower <= value <= upper:
                raise InputError(
                    f"initial.{state}: {value:g} is outside its bounds [{lower:g}, {upper:g}]."
                )
        known = self.parameter_values(self.guess) | dict(zip(self.states, start, strict=True))
        known[TIME] = first
        for place, expression in self.model.expressions.items():
            if not math.isfinite(value := expression.evaluate(known)):
                at = ", ".join(f"{name} = {known[name]:g}" for name in expression.names)
                raise InputError(
                    f"{place}: the right-hand side is not finite at the start: "
                    f"{to_text(expression)} is {value}{' where ' + at if at else ''}."
                )


def _state_ranges(model: Model, bounds: Bounds) -> dict[str, tuple[float, float]]:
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


def _limited(
    name: str, free: Free, limits: Mapping[str, tuple[float, float]], model: Model
) -> tuple[float, float, float]:
    """An unknown's guess and bounds, narrowed by what the model says of it."""
    lower, upper = limits.get(name, (-math.inf, math.inf))
    usually_positive = name in model.parameters and model.parameters[name].lower >= 0
    if usually_positive and free.lower == -math.inf and free.guess >= 0:
        lower = 0.0
    if not lower <= free.guess <= upper:
        raise InputError(
            f"initial.{name.removesuffix('(0)')}: the guess {free.guess:g} is outside the "
            f"state's bounds [{lower:g}, {upper:g}]."
        )
    return free.guess, max(lower, free.lower), min(upper, free.upper)
