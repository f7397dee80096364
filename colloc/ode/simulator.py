"""`Simulator`: runs a system through its equilibrations and on from t = 0, for one θ or many."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from colloc.arrays import Floats
from colloc.errors import SolveError
from colloc.model.expression import symbol
from colloc.model.printing import to_text
from colloc.model.system import System
from colloc.ode.accuracy import REFERENCE, Accuracy, Scales
from colloc.ode.integrator import Integrator, Path
from colloc.ode.lsoda import IntegrationError
from colloc.ode.partials import Partials
from colloc.ode.segments import Segments
from colloc.ode.steady_state import SteadyState

#: The steady states found so far. Experiments that are given the same one share them.
Shared = dict[Hashable, Any]

# A batch that fails is halved, or up to this size taken apart at once.
_FEW_MEMBERS = 16
# Errors stay relative down to these shares of the smallest first state, each tried in turn. Among
# hundreds of states some are only rounding error, and following them would take minutes.
_DEPTHS, _DEPTHS_OF_MANY, _MANY_STATES = (1e-25, 1e-6, 1.0), (1e-3, 1.0), 200


class Trajectories(NamedTuple):
    """The states by member and time, and for each member why it failed, or "".

    The states of a member that failed are NaN. One θ has no axis of members.
    """

    states: Floats
    failures: list[str]


class Simulator:
    """It keeps the functions that it has built, and nothing that it has found."""

    def __init__(self, system: System) -> None:
        self.system = system
        self._steady_states = [SteadyState(system, stage) for stage in system.equilibrations]

    def __reduce__(self) -> tuple[Any, ...]:
        return Simulator, (self.system,)

    @cached_property
    def integrator(self) -> Integrator:
        """Integrates the rates that hold from t = 0 on."""
        return Integrator(Segments(self.system))

    def solve(
        self,
        theta: Floats,
        times: Floats,
        accuracy: Accuracy,
        scales: Scales,
        origin: tuple[float, Floats] | None = None,
        shared: Shared | None = None,
    ) -> Trajectories:
        """The states at ascending `times`, for one θ or for each row of many.

        `origin` is a time and the states there, for one θ to start from in place of its own.
        """
        members, size = np.atleast_2d(theta), len(self.system.states)
        states, failures = np.full((len(members), len(times), size), np.nan), [""] * len(members)
        step = max(accuracy.batch // size, 1)
        waiting = [
            range(len(members))[first : first + step] for first in range(0, len(members), step)
        ]
        while waiting:
            rows = waiting.pop()
            batch = members[rows.start : rows.stop]
            try:
                begin = origin or (0.0, self.start(batch, accuracy, shared))
                states[rows.start : rows.stop] = self.integrator(
                    batch, begin, times, accuracy, scales
                )
            except IntegrationError as error:
                if len(rows) == 1:
                    failures[rows.start] = str(error)
                    continue
                # One member that fails takes those in lockstep with it.
                step = 1 if len(rows) <= _FEW_MEMBERS else (len(rows) + 1) // 2
                waiting += [rows[first : first + step] for first in range(0, len(rows), step)]
        return Trajectories(states if theta.ndim > 1 else states[0], failures)

    def path(
        self, theta: Floats, accuracy: Accuracy, scales: Scales, shared: Shared | None = None
    ) -> Path:
        """The states for one θ as a function of time. A failure raises `IntegrationError`."""
        origin = 0.0, self.start(theta[None], REFERENCE, shared)[0]
        return Path(self.integrator, theta, origin, self.system.end, accuracy, scales)

    def accurately(
        self,
        theta: Floats,
        times: Floats,
        tolerance: float = REFERENCE.tolerance,
        origin: tuple[float, Floats] | None = None,
        shared: Shared | None = None,
    ) -> Floats:
        """The states for one θ, where nothing is known of their sizes. A failure raises."""
        accuracy = replace(REFERENCE, tolerance=tolerance)
        try:
            origin = origin or (0.0, self.start(theta[None], accuracy, shared)[0])
        except IntegrationError as error:
            raise SolveError(f"At these values {error}. It may oscillate or grow.") from None
        sizes = np.abs(origin[1])
        # A state that sinks far below its start may come back, so first try relative errors alone.
        # One that a jump lifts from zero needs an absolute error that the time can resolve.
        for depth in _DEPTHS if len(sizes) < _MANY_STATES else _DEPTHS_OF_MANY:
            small = np.full(len(sizes), depth * min(sizes[sizes > 0], default=1.0))
            states, (failure,) = self.solve(theta, times, accuracy, Scales(small), origin)
            if not failure:
                return states
        raise SolveError(
            f"The integration failed before t = {times[-1]:g}: {failure}. A state may grow without "
            "limit, leave the domain of the equations, or flip back and forth across a switch."
        )

    def start(self, members: Floats, accuracy: Accuracy, shared: Shared | None = None) -> Floats:
        """The states at t = 0 for each row of θ. A failure raises `IntegrationError`."""
        return self._stages(members, accuracy, {} if shared is None else shared)[-1]

    def start_derivatives(
        self, theta: Floats, units: Floats, accuracy: Accuracy, shared: Shared
    ) -> Floats:
        """dx/dθ at t = 0. `units` has a large change of each unknown."""
        system, stages = self.system, self._stages(theta[None], accuracy, shared)
        slopes = np.zeros((len(system.states), len(theta)))
        for index, (partials, states) in enumerate(zip(self._assignments, stages, strict=True)):
            if index:
                steady = self._steady_states[index - 1]
                arguments = theta, stages[index - 1][0], slopes, units, accuracy
                key = self._key(index - 1, theta, accuracy)
                slopes = _once(shared, (key, "derivatives"), steady.derivatives, *arguments)
                states = shared[key][0]
            scope = system.scope(theta, 0.0, states[0])
            (in_states,), (in_theta,) = partials(scope, np.zeros(1))
            slopes = in_states @ slopes[[system.state_index[name] for name in partials.states]]
            slopes[:, partials.columns] += in_theta
        return slopes

    def _stages(self, members: Floats, accuracy: Accuracy, shared: Shared) -> list[Floats]:
        """The first states, and those after each equilibration and its resets."""
        system = self.system
        stages = [system.start(members)]
        for index, (steady, stage) in enumerate(
            zip(self._steady_states, system.equilibrations, strict=True)
        ):
            key = self._key(index, members, accuracy)
            reached, _ = _once(shared, key, steady.reached, members, stages[-1], accuracy)
            states, scope = reached.copy(), system.scope(members, 0.0, reached)
            for state, value in stage.resets.items():
                states[:, system.state_index[state]] = value.evaluate(scope)
            stages.append(states)
        return stages

    def _key(self, index: int, members: Floats, accuracy: Accuracy) -> Hashable:
        return self._histories[index], members.tobytes(), accuracy.tolerance

    @cached_property
    def _histories(self) -> list[str]:
        """For each equilibration, text that is the same for those with the same steady state."""
        system, histories = self.system, []
        parts = [*system.unknowns, *system.states, *map(to_text, system.initial)]
        for stage in system.equilibrations:
            parts += map(to_text, stage.rates)
            histories.append("; ".join(parts))
            parts += [f"{state} = {to_text(value)}" for state, value in stage.resets.items()]
        return histories

    @cached_property
    def _assignments(self) -> list[Partials]:
        """The derivatives of the initial states, and of the states after each stage's resets."""
        system = self.system
        resets = [
            [stage.resets.get(state) or symbol(state) for state in system.states]
            for stage in system.equilibrations
        ]
        return [Partials(system, one, system.state_index) for one in (system.initial, *resets)]


def _once(shared: Shared, key: Hashable, function: Callable[..., Any], *arguments: Any) -> Any:
    """The function's value or its failure, which is worked out only if no other experiment has."""
    if key not in shared:
        try:
            shared[key] = function(*arguments)
        except IntegrationError as error:
            shared[key] = error
    if isinstance(shared[key], IntegrationError):
        raise shared[key]
    return shared[key]
