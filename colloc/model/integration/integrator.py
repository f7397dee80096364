"""`Integrator`: LSODA, or first an explicit method where breaks or derivatives are many."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.errors import SolveError
from colloc.interrupts import raise_if_interrupted
from colloc.model.expression import names_in
from colloc.model.integration.explicit import Explicit, Steps
from colloc.model.integration.lsoda import Lsoda
from colloc.model.integration.segments import Segments
from colloc.model.integration.variations import Slopes, Variations

# From this many on, the explicit method repays the cost of building it.
_MANY_BREAKS, _MANY_UNKNOWNS = 12, 9


class Integrator:
    """Integrates a system for one θ, or for several in lockstep.

    Members in lockstep share their steps, so their differences hold no noise from step control
    and serve as derivatives.
    """

    def __init__(self, segments: Segments) -> None:
        self._segments, self._system = segments, segments.system
        self._lsoda, self._explicit = Lsoda(segments), Explicit(segments.rates)

    def __call__(
        self,
        theta: Floats,
        times: Floats,
        tolerance: float,
        *,
        floor: Floats,
        effort: int,
        ceiling: float = np.inf,
        origin: tuple[float, Floats] | None = None,
    ) -> Floats:
        """The states at ascending `times`: a row a time, and one such table for each row of θ.

        Everything is NaN if the integration fails, needs more than `effort` evaluations, or takes
        a state beyond `ceiling`.
        Errors are relative, or absolute for states below `floor`. `origin` is a time and the
        states there, to start from instead of the initial ones.
        """
        raise_if_interrupted()
        if theta.ndim == 1:
            steps = self._across_breaks(theta, times[-1], tolerance, floor, origin)
            if steps and np.abs(steps.states).max() < ceiling:
                return steps.at(times)
        members = np.atleast_2d(theta)
        origin = origin or (0.0, self._system.start(members))
        tables = self._lsoda.integrate(
            members, origin, times, tolerance, floor=floor, effort=effort, ceiling=ceiling
        )
        return tables if theta.ndim > 1 else tables[0]

    def path(
        self, theta: Floats, tolerance: float, *, floor: Floats, effort: int
    ) -> Callable[[Floats], Floats]:
        """The states for one θ as a function of times up to the end, to be asked several times."""
        if steps := self._across_breaks(theta, self._system.end, tolerance, floor, None):
            return steps.at
        return partial(self, theta, tolerance=tolerance, floor=floor, effort=effort)

    def nearby(self, members: Floats, times: Floats, tolerance: float, **limits: Any) -> Floats:
        """The same for members so near the first that their differences matter to first order."""
        return self.around(members[0], times, tolerance, **limits)(members)

    def around(
        self,
        theta: Floats,
        times: Floats,
        tolerance: float,
        *,
        floor: Floats,
        effort: int,
        ceiling: float = np.inf,
    ) -> Callable[[Floats], Floats]:
        """`nearby` as a function of the members, which shares its work between calls."""
        system, segments = self._system, self._segments
        lockstep = partial(
            self, times=times, tolerance=tolerance, floor=floor, effort=effort, ceiling=ceiling
        )
        if not self._repays_variations:
            return lockstep
        raise_if_interrupted()
        ends, start = segments.ends(theta[None], 0.0, times[-1]), system.start(theta)
        constants = segments.constants(theta[None], ends)
        steps = self._explicitly(start, ends, constants, tolerance, floor)
        if not (steps and np.abs(steps.states).max() < ceiling):
            return lockstep
        variations = Variations(steps, self._slopes(steps, constants[:, 0]), times)
        states = steps.at(times)

        def linear(members: Floats) -> Floats:
            changes = (segments.constants(members, ends) - constants).transpose(0, 2, 1)
            tables = variations((system.start(members) - start).T, changes).transpose(2, 0, 1)
            tables += states
            return tables if np.isfinite(tables).all() else lockstep(members)

        return linear if variations.is_sound else lockstep

    def accurately(
        self,
        theta: Floats,
        times: Floats,
        tolerance: float = 1e-11,
        origin: tuple[float, Floats] | None = None,
    ) -> Floats:
        """The states for one θ, where nothing is known of their sizes. A failure raises."""
        sizes = np.abs(origin[1] if origin else self._system.start(theta))
        # A state that sinks far below its start may come back, so first try relative errors alone.
        # One that a jump lifts from zero needs an absolute error that the time can resolve.
        for depth in (1e-25, 1e-6, 1.0):
            floor = np.full(len(sizes), depth * min(sizes[sizes > 0], default=1.0))
            states = self(theta, times, tolerance, floor=floor, origin=origin, effort=1_000_000)
            if not np.isnan(states).any():
                return states
        raise SolveError(
            f"The integration failed before t = {times[-1]:g}. A state may grow without limit, "
            "leave the domain of the equations, or flip back and forth across a switch."
        )

    @cached_property
    def _repays_variations(self) -> bool:
        system = self._system
        used = set(names_in([*system.rates, *system.initial]))
        used.update(knot for one in system.inputs.values() for knot in one.names)
        count = len(used.intersection(system.unknowns))
        # The derivatives of a step are a dense matrix, which a few unknowns do not pay for.
        return len(system.states) <= 4 * (count + 1) and (
            count >= _MANY_UNKNOWNS or len(system.breaks) >= _MANY_BREAKS
        )

    @cached_property
    def _slopes(self) -> Slopes:
        return Slopes(self._segments.rates)

    def _across_breaks(
        self,
        theta: Floats,
        last: float,
        tolerance: float,
        floor: Floats,
        origin: tuple[float, Floats] | None,
    ) -> Steps | None:
        if len(self._system.breaks) < _MANY_BREAKS:
            return None
        first, start = origin or (0.0, self._system.start(theta))
        ends = self._segments.ends(theta[None], first, last)
        return self._explicitly(
            start, ends, self._segments.constants(theta[None], ends), tolerance, floor
        )

    def _explicitly(
        self, start: Floats, ends: list[float], constants: Floats, tolerance: float, floor: Floats
    ) -> Steps | None:
        """None if a switch moves: an error estimate of high order is blind to that."""
        if not all(switch.is_fixed for switch in self._system.switches):
            return None
        # No two stages of a step are further apart than a third of it.
        longest = 3 * self._segments.longest_step(ends[-1]) or np.inf
        return self._explicit.integrate(start, ends, constants[:, 0], tolerance, floor, longest)
