"""Dormand and Prince's explicit method of order 8, for where LSODA is at a disadvantage.

LSODA starts again from order 1 at every break. Here a step is one call of a CasADi function, and a
break costs nothing.

Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I (1993), section II.10. The
coefficients are those of SciPy's `DOP853`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from itertools import pairwise
from typing import Any

import casadi as ca
import numpy as np
from scipy.integrate import DOP853

from colloc.arrays import Floats
from colloc.model.switches import SAME_TIME
from colloc.model.symbolic import Buffered

# Twelve stages make a step. One at its end, and three more, give the states within it.
STAGES, _AT_END = 16, 12
PLACES = np.concatenate([DOP853.C, [1.0], DOP853.C_EXTRA])
COUPLING = np.vstack(
    [np.pad(np.vstack([DOP853.A, DOP853.B]), [(0, 0), (0, STAGES - _AT_END)]), DOP853.A_EXTRA]
)
WEIGHTS, _FIRST, _LAST = COUPLING[_AT_END], *np.eye(STAGES)[[0, _AT_END]]
_DENSE = np.vstack([WEIGHTS, _FIRST - WEIGHTS, 2 * WEIGHTS - _FIRST - _LAST, DOP853.D])
# Beyond about this many steps, at first and for each segment, the system is stiff or hard, and
# LSODA is the cheaper. They are for a tolerance of 1e-4, and grow with its eighth root.
_FIRST_STEPS, _STEPS_EACH = 60, 8

_plus, _times = partial(ca.SX.binary, ca.OP_ADD), partial(ca.SX.binary, ca.OP_MUL)


@dataclass(frozen=True, eq=False)
class Steps:
    """An integration, with a row for each step in every attribute.

    Attributes:
        states: The states at its start.
        stages: Its length times the rates, at each stage.
    """

    starts: Floats
    lengths: Floats
    states: Floats
    stages: Floats

    def at(self, times: Floats) -> Floats:
        """The states, a row a time."""
        steps = np.maximum(np.searchsorted(self.starts, times, side="right") - 1, 0)
        share = ((times - self.starts[steps]) / self.lengths[steps])[:, None]
        factors = np.where(np.arange(len(_DENSE)) % 2, 1 - share, share)
        weights = np.cumprod(factors, axis=1) @ _DENSE
        return self.states[steps] + (weights[:, None] @ self.stages[steps])[:, 0]


class Explicit:
    """Integrates `rates`, a CasADi function of the time, the states and some constants."""

    def __init__(self, rates: Any) -> None:
        self._rates, self._size = rates, rates.nnz_in(1)

    def integrate(
        self,
        start: Floats,
        ends: Sequence[float],
        constants: Floats,
        tolerance: float,
        small: Floats,
        longest: float,
    ) -> Steps | None:
        """The steps across the segments between `ends`, each with its row of `constants`.

        None if the integration fails, or would be done sooner by LSODA.
        """
        step, size = self._step, self._size
        (clock, state, constant, allowed), (found,), run = step.inputs, step.outputs, step.run
        state[:], allowed[0], allowed[1:] = start, tolerance, tolerance * small
        effort = (1e-4 / tolerance) ** (1 / 8)
        reached, left_over, wanted = found[1 : 1 + size], _FIRST_STEPS * effort, np.inf
        taken, rows = [], []
        for segment, (now, right) in enumerate(pairwise(ends)):
            constant[:], left_over = constants[segment], left_over + _STEPS_EACH * effort
            earliest, latest = now * (1 + SAME_TIME), right * (1 - SAME_TIME)
            while now < right:
                pieces = max(-((now - right) // min(wanted, longest, ends[-1] - ends[0])), 1)
                then = right if pieces == 1 else now + (right - now) / pieces
                length, first = then - now, max(now, earliest)
                clock[:] = length, first, min(then, latest) - first
                run()
                if (left_over := left_over - 1) < 0 or not length:
                    return None
                if (error := found.item(0)) <= 1:
                    taken.append((now, length))
                    rows.append(found.copy())
                    state[:], now = reached, then
                change = min(0.9 * (error + 1e-30) ** (-1 / 8), 8.0) if error < 1e6 else 0.15
                # A step that the end of a segment cut short says little of the next.
                wanted = max(wanted, change * length) if change == 8 else change * length
        if not rows or not np.isfinite(outputs := np.array(rows)).all():
            return None
        starts, lengths = np.array(taken).T
        states = np.vstack([start, outputs[:-1, 1 : 1 + size]])
        stages = outputs[:, 1 + size :].reshape(-1, STAGES, size)
        return Steps(starts, lengths, states, stages)

    @cached_property
    def _step(self) -> Buffered:
        """To the error beside what is allowed, the states at the step's end, and its stages."""
        _, state, constant = self._rates.sx_in()
        clock, allowed = ca.SX.sym("clock", 3), ca.SX.sym("allowed", 1 + self._size)
        length, first, span = ca.vertsplit(clock)
        stages: list[Any] = []

        def combined(weights: Floats, *more: Any) -> Any:
            pairs = zip(weights.tolist(), stages, strict=False)
            return reduce(_plus, [*(_times(ca.SX(w), stage) for w, stage in pairs if w), *more])

        points = []
        for place, coupling in zip(PLACES.tolist(), COUPLING, strict=True):
            points.append(combined(coupling, state))
            time = _plus(first, _times(ca.SX(place), span))
            stages.append(_times(length, self._rates.call([time, points[-1], constant])[0]))
        relative, absolute = ca.vertsplit(allowed, [0, 1, 1 + self._size])
        end = points[_AT_END]
        scale = absolute + relative * ca.fmax(ca.fabs(state), ca.fabs(end))
        fifth, third = (ca.sumsqr(combined(weights) / scale) for weights in (DOP853.E5, DOP853.E3))
        error = fifth / ca.sqrt(fifth + 0.01 * third + 1e-300)
        outputs = ca.densify(ca.vcat([error, end, *stages]))
        return Buffered(ca.Function("step", [clock, state, constant, allowed], [outputs]))
