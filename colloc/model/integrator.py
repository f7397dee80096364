"""Step-by-step integration by LSODA, which moves between stiff and non-stiff methods itself."""

import warnings
from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING

import casadi as ca
import numpy as np
from scipy.integrate import ODEintWarning, odeint

from colloc.arrays import Floats
from colloc.errors import SolveError
from colloc.interrupts import raise_if_interrupted
from colloc.model.expression import TIME, names_in
from colloc.model.switches import SAME_TIME
from colloc.model.symbolic import Buffered, to_symbolic

if TYPE_CHECKING:
    from colloc.model.system import System

# A step may not be so long that it strides over a pulse in a rate that depends on time.
_FEWEST_STEPS_IN_TIME = 100
_WORTH_EXPANDING = 400


class _OutOfEffortError(Exception):
    """The integration used more evaluations than it was allowed."""


class Integrator:
    """Integrates a system for one θ, or for several in lockstep.

    Members in lockstep share their steps, so their differences hold no noise from step control
    and serve as derivatives.
    """

    def __init__(self, system: "System") -> None:
        self._system = system
        rates, arguments = to_symbolic(system.rates, [TIME], system.states, system.unknowns)
        self._function = ca.Function("rates", arguments, [rates])
        self._stacks: dict[int, Buffered] = {}
        self._uses_time = TIME in names_in(system.rates)

    def __call__(
        self,
        theta: Floats,
        times: Floats,
        tolerance: float,
        *,
        floor: Floats,
        effort: int,
        origin: tuple[float, Floats] | None = None,
    ) -> Floats:
        """The states at ascending `times`: a row a time, and one such table for each row of θ.

        Everything is NaN if the integration fails, or needs more than `effort` evaluations.
        Errors are relative, or absolute for states below `floor`. `origin` is a time and the
        states there, to start from instead of the initial ones.
        """
        raise_if_interrupted()
        members = np.atleast_2d(theta)
        first, start = origin or (0.0, self._system.start(members))
        size = len(self._system.states)
        rates = self._rates(members, effort)
        band = size - 1 if len(members) > 1 else None

        absolute = np.concatenate([tolerance * floor] * len(members))
        breaks = self._system.breaks
        ends = [first, *breaks[(breaks > first) & (breaks < times[-1])], times[-1]]
        states = np.empty((len(times), start.size))
        done, current = 0, start.ravel()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", ODEintWarning)
                for left, right in pairwise(ends):
                    upto = int(np.searchsorted(times, right, side="right"))
                    outputs = np.concatenate([[left], times[done:upto], [right]])
                    # LSODA refuses a first output that is within rounding of its start.
                    outputs[outputs <= left + SAME_TIME * max(left, SAME_TIME * right)] = left
                    segment = odeint(
                        rates(left, right),
                        current,
                        outputs,
                        rtol=tolerance,
                        atol=absolute,
                        tcrit=outputs[-1:],
                        hmax=self._uses_time * max(right, self._system.end) / _FEWEST_STEPS_IN_TIME,
                        mxstep=effort,
                        ml=band,
                        mu=band,
                    )
                    states[done:upto], current, done = segment[1:-1], segment[-1], upto
        except (ODEintWarning, _OutOfEffortError):
            states[:] = np.nan
        if not np.isfinite(states).all():
            states[:] = np.nan
        tables = states.reshape(len(times), len(members), size).transpose(1, 0, 2)
        return tables if theta.ndim > 1 else tables[0]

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
        for depth in (1e-25, 1e-6):
            floor = np.full(len(sizes), depth * min(sizes[sizes > 0], default=1.0))
            states = self(theta, times, tolerance, floor=floor, origin=origin, effort=1_000_000)
            if not np.isnan(states).any():
                return states
        raise SolveError(
            f"The integration failed before t = {times[-1]:g}. A state may grow without limit, "
            "leave the domain of the equations, or flip back and forth across a switch."
        )

    def _rates(
        self, members: Floats, effort: int
    ) -> Callable[[float, float], Callable[[Floats, float], Floats]]:
        """Makes the stacked right-hand side for one segment between breaks."""
        count = len(members)
        if count not in self._stacks:
            mapped = self._function.map("stack", "serial", count, [0], []) if count > 1 else None
            # For a few small members, the map's own overhead outweighs their arithmetic.
            if mapped and count * self._function.n_instructions() < _WORTH_EXPANDING:
                mapped = mapped.expand()
            self._stacks[count] = Buffered(mapped or self._function)
        stack = self._stacks[count]
        (time, states, unknowns), (derivatives,), run = stack.inputs, stack.outputs, stack.run
        unknowns[:] = members.ravel()
        uses_time, used = self._uses_time, 0

        def on_segment(left: float, right: float) -> Callable[[Floats, float], Floats]:
            earliest, latest = left * (1 + SAME_TIME), right * (1 - SAME_TIME)

            def rates(x: Floats, t: float) -> Floats:
                nonlocal used
                used += 1
                if used > effort:
                    raise _OutOfEffortError
                if uses_time:
                    time[0] = min(max(t, earliest), latest)
                states[:] = x
                run()
                return derivatives

            return rates

        return on_segment
