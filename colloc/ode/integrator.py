"""`Integrator`: LSODA, or first an explicit method where the breaks are many."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from colloc.arrays import Floats
from colloc.interrupts import raise_if_interrupted
from colloc.ode.accuracy import Accuracy, Scales
from colloc.ode.explicit import Explicit, Steps
from colloc.ode.lsoda import Lsoda
from colloc.ode.segments import Segments

#: From this many on, the explicit method repays the cost of building it.
MANY_BREAKS = 12
# About this many steps of LSODA cover what one step of a method of high order does.
_LSODA_STEPS = 10


class Integrator:
    """Integrates a system's rates from given states. A failure raises `IntegrationError`.

    Members in lockstep share their steps, so their differences hold no noise from step control.
    """

    def __init__(self, segments: Segments) -> None:
        self.segments, self.system = segments, segments.system
        self.lsoda, self._explicit = Lsoda(segments), Explicit(segments.rates)

    def __call__(
        self,
        members: Floats,
        origin: tuple[float, Floats],
        times: Floats,
        accuracy: Accuracy,
        scales: Scales,
    ) -> Floats:
        """The states by member and ascending time. `origin` is a time and the states there."""
        if len(members) == 1:
            start = origin[0], origin[1].ravel()
            return Path(self, members[0], start, times[-1], accuracy, scales)(times)[None]
        raise_if_interrupted()
        return self.lsoda.integrate(members, origin, times, accuracy, scales)

    def explicit_steps(
        self, theta: Floats, origin: tuple[float, Floats], last: float, accuracy: Accuracy,
        scales: Scales,
    ) -> Steps | None:  # fmt: skip
        """None where LSODA is better. An error estimate of high order misses a moving switch."""
        segments = self.segments
        if len(segments.breaks) < MANY_BREAKS or not all(s.is_fixed for s in self.system.switches):
            return None
        ends = segments.ends(theta[None], origin[0], last)
        constants = segments.constants(theta[None], ends)[:, 0]
        # No two stages of a step are further apart than a third of it.
        longest, small = 3 * segments.longest_step(last) or np.inf, accuracy.margin * scales.small
        steps = self._explicit.integrate(
            origin[1], ends, constants, accuracy.tolerance, small, longest
        )
        return steps if steps and np.abs(steps.states).max() < scales.limit else None


class Path:
    """The states for one θ as a function of ascending times up to `last`, unless `known`."""

    def __init__(
        self, integrator: Integrator, theta: Floats, origin: tuple[float, Floats], last: float,
        accuracy: Accuracy, scales: Scales, known: Callable[[Floats], Floats] | None = None,
    ) -> None:  # fmt: skip
        self.integrator, self.theta, self.origin, self.last = integrator, theta, origin, last
        self.accuracy, self.scales, self._known = accuracy, scales, known
        self._visited: list[float] = []

    def __call__(self, times: Floats) -> Floats:
        """A row for each time."""
        raise_if_interrupted()
        if self._known:
            return self._known(times)
        if self._steps:
            return self._steps.at(times)
        self._visited = []
        return self.integrator.lsoda.integrate(
            self.theta[None], self.origin, times, self.accuracy, self.scales, self._visited
        )[0]

    @property
    def breaks(self) -> Floats:
        """Times between which the last call found the states to be smooth."""
        if self._steps:
            return self._steps.starts
        return np.unique(self._visited)[_LSODA_STEPS::_LSODA_STEPS]

    def with_scales(self, scales: Scales) -> "Path":
        """The same with other absolute errors."""
        if self._steps:
            return self
        return Path(self.integrator, self.theta, self.origin, self.last, self.accuracy, scales)

    @cached_property
    def _steps(self) -> Steps | None:
        return self.integrator.explicit_steps(
            self.theta, self.origin, self.last, self.accuracy, self.scales
        )
