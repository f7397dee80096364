"""How the explicit method's answer moves with the initial states and the constants.

Each step is differentiated in what it starts from, all steps at once, and the results are chained.
So the cost of the rates' derivatives does not grow with the number of unknowns.
"""

from itertools import pairwise
from typing import Any

import casadi as ca
import numpy as np

from colloc.arrays import Floats
from colloc.model.integration.explicit import COUPLING, PLACES, STAGES, WEIGHTS, Steps
from colloc.model.symbolic import AtPoints

# A step this much longer than a state's time constant is unstable for any change in that state.
_STABLE = 6.0


class Slopes:
    """The derivatives of `rates` in its states and then in its constants."""

    def __init__(self, rates: Any) -> None:
        arguments = rates.sx_in()
        jacobian = ca.jacobian(rates.call(arguments)[0], ca.vcat(arguments[1:]))
        self._rows, self._columns = np.array(jacobian.sparsity().get_triplet(), dtype=np.intp)
        self._function = AtPoints(ca.Function("slopes", arguments, [jacobian]))
        self._shape = jacobian.shape

    def __call__(self, steps: Steps, constants: Floats) -> Floats:
        """Axes: stage, step, rate, and state or constant."""
        times = steps.clocks[:, 0] + PLACES[:, None] * steps.clocks[:, 1]
        states = steps.states + (COUPLING @ steps.stages).transpose(1, 0, 2)
        slopes = np.zeros((times.size, *self._shape))
        slopes[:, self._rows, self._columns] = self._function(
            times.reshape(-1, 1),
            states.reshape(times.size, -1),
            constants[np.tile(steps.segments, STAGES)],
        )
        return slopes.reshape(*times.shape, *self._shape)


class Variations:
    """The derivatives of one integration's states at some times."""

    @np.errstate(all="ignore")
    def __init__(self, steps: Steps, slopes: Floats, times: Floats) -> None:
        self._segments, (size, width) = steps.segments, slopes.shape[2:]
        slopes = steps.lengths[:, None, None] * slopes
        in_states = slopes[..., :size]
        # Each stage's derivative in the states at the start of its step, and in the constants.
        stages = np.zeros(slopes.shape)
        flat = stages.reshape(STAGES, -1)
        for stage, coupling in enumerate(COUPLING):
            earlier = (coupling[:stage] @ flat[:stage]).reshape(stages.shape[1:])
            stages[stage] = slopes[stage] + in_states[stage] @ earlier
        self._stages = stages.transpose(1, 0, 2, 3).reshape(len(steps.starts), STAGES, -1)
        self._across = (WEIGHTS @ flat).reshape(stages.shape[1:]) + np.eye(size, width)
        self._located, self._weights = steps.locate(times)
        quickest = np.abs(np.diagonal(in_states, axis1=2, axis2=3)).max()
        #: Whether steps that were chosen for the states serve their derivatives too.
        self.is_sound = bool(quickest < _STABLE and np.isfinite(flat).all())

    @np.errstate(all="ignore")
    def __call__(self, first: Floats, changes: Floats) -> Floats:
        """The moves, by time and state, for changes of the `first` states and of the constants.

        The last axis of all three runs over any number of directions.
        """
        count, size, width = self._across.shape
        causes = np.empty((count, width, first.shape[-1]))
        causes[0, :size], causes[:, size:] = first, changes[self._segments]
        for across, cause, effect in zip(self._across, causes, causes[1:, :size], strict=False):
            np.dot(across, cause, out=effect)
        moves = causes[self._located, :size]
        cuts = np.searchsorted(self._located, np.arange(count + 1)).tolist()
        for (low, high), stages, cause in zip(pairwise(cuts), self._stages, causes, strict=True):
            if low < high:
                within = self._weights[low:high].dot(stages).reshape(-1, width)
                moves[low:high] += within.dot(cause).reshape(high - low, size, -1)
        return moves
