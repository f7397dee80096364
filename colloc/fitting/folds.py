"""Directions in which the model's values stand still to first order, and the objective does not.

Two rates that can trade places make such a fold, and the optimum often lies on it. The expected
information is zero there, and only the objective's own second derivative shows what the data fix.
"""

from collections.abc import Callable

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.misfit import Misfit

_STEP, _AGREEMENT = 2e-3, 0.05


def bend(
    misfit: Misfit, theta: Floats, move: Floats, integrate: Callable[[Floats], Floats]
) -> float:
    """The objective's second derivative along `move`, or 0 unless two step sizes agree on it.

    They do not where a straight line leaves a curved valley, since that costs a fourth power.
    """
    system = misfit.system
    members = theta + np.outer(_STEP * np.array([0, -1, 1, -2, 2]), move)
    if system.conditions or (members < system.lower).any() or (members > system.upper).any():
        return 0.0
    states = integrate(members)
    with np.errstate(all="ignore"):
        middle, *sides = misfit.values(members, states)
        near, far = (np.add(sides[::2], sides[1::2]) - 2 * middle) / [_STEP**2, 4 * _STEP**2]
    return float(near) if abs(far - near) < _AGREEMENT * near else 0.0
