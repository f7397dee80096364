"""LSODA, which moves between stiff and non-stiff methods itself, restarted at every break.

Petzold, "Automatic selection of methods for solving stiff and nonstiff systems of ordinary
differential equations", SIAM J. Sci. Stat. Comput. 4 (1983), through SciPy's `odeint`.
"""

import warnings
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from colloc.arrays import Floats
from colloc.model.switches import SAME_TIME
from colloc.model.symbolic import Buffered
from colloc.ode.accuracy import Accuracy, Scales
from colloc.ode.segments import Segments

_WORTH_EXPANDING = 1500
# An integration is stuck if this many evaluations add no more than this share to the time.
_PATIENCE, _STANDSTILL = 2**14, 1e-10
# Following a blow-up to the end is slow, and a look at every step would be too.
_BETWEEN_LOOKS = 64
_SUCCEEDED = ("Integration successful", "Nothing was done")
_GROWTH = "a state grows without limit"
_UNDEFINED = "the states leave the domain of the equations"
_STUCK = "the steps shrink to nothing"

# A failure is read from the returned message. A filter for each call would not be safe in threads.
warnings.filterwarnings("ignore", category=ODEintWarning, module=__name__)


class IntegrationError(Exception):
    """Its text says why an integration failed, and when."""


class Lsoda:
    """Integrates several members as one large system, so that they share their steps."""

    def __init__(self, segments: Segments) -> None:
        self._segments = segments
        self._stacks: dict[int, Buffered] = {}

    def integrate(
        self,
        members: Floats,
        origin: tuple[float, Floats],
        times: Floats,
        accuracy: Accuracy,
        scales: Scales,
        visited: list[float] | None = None,
    ) -> Floats:
        """The states by member and time. `visited` gains the time of each evaluation."""
        segments, (first, start) = self._segments, origin
        size, count = start.shape[-1], len(members)
        absolute = np.concatenate([accuracy.tolerance * accuracy.margin * scales.small] * count)
        ends = segments.ends(members, first, times[-1])
        budget = accuracy.most_evaluations(len(times), len(ends))
        visited = [] if visited is None else visited
        on_segment = self._rates(count, budget, scales.limit, visited)
        band, states = size - 1 if count > 1 else None, np.empty((len(times), start.size))
        done, current = 0, start.ravel()
        for (left, right), constants in zip(
            pairwise(ends), segments.constants(members, ends), strict=True
        ):
            upto = int(np.searchsorted(times, right, side="right"))
            outputs = np.concatenate([[left], times[done:upto], [right]])
            # LSODA refuses a first output that is within rounding of its start.
            outputs[outputs <= left + SAME_TIME * max(left, SAME_TIME * right)] = left
            rates, jacobian = on_segment(left, right, constants)
            try:
                segment, report = odeint(
                    rates, current, outputs, Dfun=jacobian if count == 1 else None, ml=band,
                    mu=band, rtol=accuracy.tolerance, atol=absolute, tcrit=outputs[-1:],
                    mxstep=budget, hmax=segments.longest_step(right), full_output=True,
                )  # fmt: skip
                succeeded = report["message"].startswith(_SUCCEEDED)
            except ODEintWarning:  # where the user has made warnings errors
                succeeded = False
            if not (succeeded and np.isfinite(segment).all()):
                is_defined = np.isfinite(self._stacks[count].outputs[0]).all()
                reason = _STUCK if is_defined and not succeeded else _UNDEFINED
                raise IntegrationError(f"{reason} by t = {(visited or [left])[-1]:.6g}")
            states[done:upto], current, done = segment[1:-1], segment[-1], upto
        return states.reshape(len(times), count, size).transpose(1, 0, 2)

    def _rates(
        self, count: int, budget: int, limit: float, visited: list[float]
    ) -> Callable[..., tuple[Callable[[Floats, float], Floats], ...]]:
        """Makes the stacked right-hand side for one segment, and the Jacobian of one member."""
        segments, stack = self._segments, self._stack(count)
        (time, states, current), (derivatives,), run = stack.inputs, stack.outputs, stack.run
        uses_time, used, reached, visit = segments.needs_time, 0, -np.inf, visited.append

        def look(x: Floats, t: float) -> None:
            nonlocal reached
            reason = ""
            if not (largest := np.abs(x).max()) < limit:
                reason = _UNDEFINED if np.isnan(largest) else _GROWTH
            elif used > budget:
                reason = f"{budget:,} evaluations of the rates are used up"
            elif not used % _PATIENCE:
                reason, reached = _STUCK * (abs(t - reached) < _STANDSTILL * abs(t)), t
            if reason:
                raise IntegrationError(f"{reason} by t = {t:.6g}")

        def on_segment(
            left: float, right: float, constants: Floats
        ) -> tuple[Callable[[Floats, float], Floats], ...]:
            current[:] = constants.ravel()
            earliest, latest = left * (1 + SAME_TIME), right * (1 - SAME_TIME)

            def rates(x: Floats, t: float) -> Floats:
                nonlocal used
                used += 1
                visit(t)
                if not used % _BETWEEN_LOOKS:
                    look(x, t)
                if uses_time:
                    time[0] = earliest if t < earliest else latest if t > latest else t
                states[...] = x
                run()
                return derivatives

            def jacobian(x: Floats, _: float) -> Floats:
                # LSODA has just evaluated the rates at this time.
                own, matrix = segments.jacobian, np.zeros((len(x), len(x)))
                entries = own.at_point(time, x, current)[0][: own.in_states]
                # Where a root has an infinite slope, any finite Jacobian serves Newton's method.
                entries[~np.isfinite(entries)] = 0.0
                matrix[own.rows[: own.in_states], own.columns[: own.in_states]] = entries
                return matrix

            return rates, jacobian

        return on_segment

    def _stack(self, count: int) -> Buffered:
        if count not in self._stacks:
            function = self._segments.rates
            mapped = function.map("stack", "serial", count, [0], []) if count > 1 else None
            # For a few small members, the map's own overhead outweighs their arithmetic.
            if mapped and count * function.n_instructions() < _WORTH_EXPANDING:
                mapped = mapped.expand()
            self._stacks.setdefault(count, Buffered(mapped or function))
        return self._stacks[count]
