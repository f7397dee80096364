"""A start for the unknowns that set only the size of the noise, which least squares cannot see."""

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.misfit import Misfit

# How far each scan reaches from the best so far, in logarithms.
_REACHES, _TRIALS = (14.0, 2.0, 0.3), 15


def with_noise_fitted(misfit: Misfit, theta: Floats, states: Floats) -> Floats:
    """θ with each such unknown near its best value for this trajectory."""
    system, many = misfit.system, np.broadcast_to(states, (_TRIALS, *states.shape))
    for index in np.flatnonzero(misfit.noise_only):
        for reach in _REACHES:
            trials = np.tile(theta, (_TRIALS, 1))
            trials[:, index] = (theta[index] or 1.0) * np.exp(np.linspace(-reach, reach, _TRIALS))
            trials = np.clip(trials, system.lower, system.upper)
            with np.errstate(all="ignore"):
                costs = np.sum(
                    [rows.sum(axis=1) for rows in misfit.evaluate("cost", trials, many)], axis=0
                )
            if np.isfinite(costs).any():
                theta = trials[np.where(np.isfinite(costs), costs, np.inf).argmin()]
    return theta
