"""Dormand and Prince's explicit method of order 8, for where LSODA is at a disadvantage.

LSODA starts again from order 1 at every break, and needs a whole copy of the system for each
derivative. Here a step is one call of a CasADi function, a break costs nothing, and derivatives
follow from the stages. The coefficients, the error estimate and the dense output are SciPy's.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from itertools import pairwise
from typing import Any

import casadi as ca
import numpy as np
from scipy.integrate import DOP853

from colloc.arrays import Floats, Indices
from colloc.model.switches import SAME_TIME
from colloc.model.symbolic import AtPoints, Buffered

# Twelve stages make a step. One at its end, and three more, give the states within it.
_STAGES, _AT_END = 16, 12
_PLACES = np.concatenate([DOP853.C, [1.0], DOP853.C_EXTRA])
_COUPLING = np.vstack(
    [np.pad(np.vstack([DOP853.A, DOP853.B]), [(0, 0), (0, _STAGES - _AT_END)]), DOP853.A_EXTRA]
)
_WEIGHTS, _FIRST, _LAST = _COUPLING[_AT_END], *np.eye(_STAGES)[[0, _AT_END]]
_DENSE = np.vstack([_WEIGHTS, _FIRST - _WEIGHTS, 2 * _WEIGHTS - _FIRST - _LAST, DOP853.D])
# Beyond about this many steps, at first and for each segment, the system is stiff or hard, and
# LSODA is the cheaper. They are for a tolerance of 1e-4, and grow with its eighth root.
_FIRST_STEPS, _STEPS_EACH = 60, 8
# A step this much longer than a state's time constant is unstable for any change in that state.
_STABLE = 6.0

_plus, _times = partial(ca.SX.binary, ca.OP_ADD), partial(ca.SX.binary, ca.OP_MUL)


@dataclass(frozen=True, eq=False)
class Steps:
    """An integration, with a row for each step in every attribute.

    Attributes:
        segments: Which stretch between breaks it is in.
        clocks: Its first time and its length, kept just within that stretch.
        states: The states at its start.
        stages: Its length times the rates, at each stage.
    """

    starts: Floats
    lengths: Floats
    segments: Indices
    clocks: Floats
    states: Floats
    stages: Floats

    def at(self, times: Floats) -> Floats:
        """The states, a row a time."""
        steps, weights = self.locate(times)
        return self.states[steps] + (weights[:, None] @ self.stages[steps])[:, 0]

    def locate(self, times: Floats) -> tuple[Indices, Floats]:
        """The step of each time, and the weight of each of its stages there."""
        steps = np.maximum(np.searchsorted(self.starts, times, side="right") - 1, 0)
        share = ((times - self.starts[steps]) / self.lengths[steps])[:, None]
        factors = np.where(np.arange(len(_DENSE)) % 2, 1 - share, share)
        return steps, np.cumprod(factors, axis=1) @ _DENSE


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
        floor: Floats,
        longest: float,
    ) -> Steps | None:
        """The steps across the segments between `ends`, each with its row of `constants`.

        None if the integration fails, or would be done sooner by LSODA.
        """
        step, size = self._step, self._size
        (clock, state, constant, allowed), (found,), run = step.inputs, step.outputs, step.run
        state[:], allowed[0], allowed[1:] = start, tolerance, tolerance * floor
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
                clock[:] = length, first, (span := min(then, latest) - first)
                run()
                if (left_over := left_over - 1) < 0 or not length:
                    return None
                if (error := found.item(0)) <= 1:
                    taken.append((now, length, segment, first, span))
                    rows.append(found.copy())
                    state[:], now = reached, then
                change = min(0.9 * (error + 1e-30) ** (-1 / 8), 8.0) if error < 1e6 else 0.15
                # A step that the end of a segment cut short says little of the next.
                wanted = max(wanted, change * length) if change == 8 else change * length
        if not rows or not np.isfinite(outputs := np.array(rows)).all():
            return None
        starts, lengths, segments, *clocks = np.array(taken).T
        states = np.vstack([start, outputs[:-1, 1 : 1 + size]])
        stages = outputs[:, 1 + size :].reshape(-1, _STAGES, size)
        return Steps(starts, lengths, segments.astype(np.intp), np.array(clocks).T, states, stages)

    def moves(
        self, steps: Steps, constants: Floats, changes: Floats, first: Floats, times: Floats
    ) -> Floats | None:
        """How the states at `times` move, to first order; None if the steps cannot tell.

        `changes` are those of the `constants`, and `first` those of the initial state. The last
        axis of both, and of the answer, runs over any number of such directions.
        """
        size, count = self._size, len(steps.starts)
        slopes = steps.lengths[:, None, None] * self._slopes(steps, constants)
        in_states, in_constants = slopes[..., :size], slopes[..., size:]
        if not np.abs(np.diagonal(in_states, axis1=2, axis2=3)).max() < _STABLE:
            return None
        # Each stage's derivative in the states at the start of its step, and in the constants.
        local = np.zeros(slopes.shape)
        flat = local.reshape(_STAGES, -1)
        for stage, coupling in enumerate(_COUPLING):
            earlier = (coupling[:stage] @ flat[:stage]).reshape(local.shape[1:])
            local[stage] = slopes[stage] + in_states[stage] @ earlier
        across = (_WEIGHTS @ flat).reshape(local.shape[1:]) + np.eye(size, slopes.shape[-1])
        causes = np.empty((count, size + in_constants.shape[-1], first.shape[-1]))
        causes[0, :size], causes[:, size:] = first, changes[steps.segments]
        for index in range(1, count):
            np.matmul(across[index - 1], causes[index - 1], out=causes[index, :size])

        located, weights = steps.locate(times)
        cuts = np.searchsorted(located, np.arange(count + 1)).tolist()
        moves = np.empty((len(times), size, first.shape[-1]))
        for index, (low, high) in enumerate(pairwise(cuts)):
            if low < high:
                within = weights[low:high] @ local[:, index].reshape(_STAGES, -1)
                moves[low:high] = within.reshape(high - low, size, -1) @ causes[index]
        moves += causes[located, :size]
        return moves if np.isfinite(moves).all() else None

    def _slopes(self, steps: Steps, constants: Floats) -> Floats:
        """The rates' Jacobian. Axes: stage, step, rate, state or constant."""
        function, rows, columns = self._jacobian
        times = steps.clocks[:, 0] + _PLACES[:, None] * steps.clocks[:, 1]
        states = steps.states + (_COUPLING @ steps.stages).transpose(1, 0, 2)
        slopes = np.zeros((times.size, self._size, self._size + constants.shape[1]))
        slopes[:, rows, columns] = function(
            times.reshape(-1, 1),
            states.reshape(times.size, -1),
            constants[np.tile(steps.segments, _STAGES)],
        )
        return slopes.reshape(*times.shape, *slopes.shape[1:])

    @cached_property
    def _jacobian(self) -> tuple[AtPoints, Indices, Indices]:
        arguments = self._rates.sx_in()
        jacobian = ca.jacobian(self._rates.call(arguments)[0], ca.vcat(arguments[1:]))
        rows, columns = np.array(jacobian.sparsity().get_triplet(), dtype=np.intp)
        return AtPoints(ca.Function("slopes", arguments, [jacobian])), rows, columns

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
        for place, coupling in zip(_PLACES.tolist(), _COUPLING, strict=True):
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
