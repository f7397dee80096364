"""Directions in which the model's values stand still to first order, and the objective does not.

Two rates that can trade places make such a fold, and the optimum often lies on it. The expected
information is zero there, and only the objective's own second derivative shows what the data fix.
"""

import numpy as np

from colloc.arrays import Floats
from colloc.objective.objective import Objective
from colloc.ode.accuracy import PRECISE

_STEP, _AGREEMENT = 2e-3, 0.05


def bend(objective: Objective, theta: Floats, move: Floats) -> float:
    """The objective's second derivative along `move`, or 0 unless two step sizes agree on it.

    They do not where a straight line leaves a curved valley, since that costs a fourth power.
    """
    own = objective.parameters
    members = theta + np.outer(_STEP * np.array([0, -1, 1, -2, 2]), move)
    if objective.has_conditions or (members < own.lower).any() or (members > own.upper).any():
        return 0.0
    states = objective.states(members, PRECISE)
    with np.errstate(all="ignore"):
        middle, *sides = objective.values(members, states)
        near, far = (np.add(sides[::2], sides[1::2]) - 2 * middle) / [_STEP**2, 4 * _STEP**2]
    return float(near) if abs(far - near) < _AGREEMENT * near else 0.0
