"""LSODA, which moves between stiff and non-stiff methods itself, restarted at every break."""

import warnings
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from colloc.arrays import Floats
from colloc.model.integration.segments import Segments
from colloc.model.switches import SAME_TIME
from colloc.model.symbolic import Buffered

_WORTH_EXPANDING = 1500
# An integration is stuck if this many evaluations add no more than this share to the time.
_PATIENCE, _STANDSTILL = 2**14, 1e-10


class _OutOfEffortError(Exception):
    """The integration went on too long, or too far."""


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
        tolerance: float,
        *,
        floor: Floats,
        effort: int,
        ceiling: float = np.inf,
    ) -> Floats:
        """The states by member and time; NaN throughout if the integration fails."""
        segments, (first, start) = self._segments, origin
        size, band = start.shape[-1], segments.band
        band_of = band if len(members) > 1 or band < size - 1 else None
        absolute = np.concatenate([tolerance * floor] * len(members))
        ends = segments.ends(members, first, times[-1])
        rates = self._rates(len(members), effort, ceiling)
        states = np.empty((len(times), start.size))
        done, current = 0, start.ravel()
        try:
            with warnings.catch_warnings(action="error", category=ODEintWarning):
                for (left, right), constants in zip(
                    pairwise(ends), segments.constants(members, ends), strict=True
                ):
                    upto = int(np.searchsorted(times, right, side="right"))
                    outputs = np.concatenate([[left], times[done:upto], [right]])
                    # LSODA refuses a first output that is within rounding of its start.
                    outputs[outputs <= left + SAME_TIME * max(left, SAME_TIME * right)] = left
                    segment = odeint(
                        rates(left, right, constants),
                        current,
                        outputs,
                        rtol=tolerance,
                        atol=absolute,
                        tcrit=outputs[-1:],
                        hmax=segments.longest_step(right),
                        mxstep=effort,
                        ml=band_of,
                        mu=band_of,
                    )
                    states[done:upto], current, done = segment[1:-1], segment[-1], upto
        except (ODEintWarning, _OutOfEffortError):
            states[:] = np.nan
        if not np.isfinite(states).all():
            states[:] = np.nan
        return states.reshape(len(times), len(members), size).transpose(1, 0, 2)

    def _rates(
        self, count: int, effort: int, ceiling: float
    ) -> Callable[..., Callable[[Floats, float], Floats]]:
        """Makes the stacked right-hand side for one segment between breaks."""
        if count not in self._stacks:
            function = self._segments.rates
            mapped = function.map("stack", "serial", count, [0], []) if count > 1 else None
            # For a few small members, the map's own overhead outweighs their arithmetic.
            if mapped and count * function.n_instructions() < _WORTH_EXPANDING:
                mapped = mapped.expand()
            self._stacks[count] = Buffered(mapped or function)
        stack = self._stacks[count]
        (time, states, current), (derivatives,), run = stack.inputs, stack.outputs, stack.run
        uses_time, used, reached = self._segments.needs_time, 0, -np.inf

        def on_segment(
            left: float, right: float, constants: Floats
        ) -> Callable[[Floats, float], Floats]:
            current[:] = constants.ravel()
            earliest, latest = left * (1 + SAME_TIME), right * (1 - SAME_TIME)

            def rates(x: Floats, t: float) -> Floats:
                nonlocal used, reached
                used += 1
                # Following a blow-up to the end is slow, and a look at every step would be too.
                if not used % 64:
                    if used > effort or not np.abs(x).max() < ceiling:
                        raise _OutOfEffortError
                    if not used % _PATIENCE:
                        if abs(t - reached) < _STANDSTILL * abs(t):
                            raise _OutOfEffortError
                        reached = t
                if uses_time:
                    time[0] = earliest if t < earliest else latest if t > latest else t
                states[:] = x
                run()
                return derivatives

            return rates

        return on_segment
