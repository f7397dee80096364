"""An estimate of each interval's error, which needs no integrator.

From the interval's first state, one Newton step is taken towards the solution of a Radau scheme of
higher degree; its size is the estimate. The usual estimate, the integral of the residual, is this
step with the Jacobian left out, and is too large by the stiffness of the system.
"""

import numpy as np

from colloc.arrays import Floats
from colloc.model.switches import inside
from colloc.spectral.grids import stretch
from colloc.spectral.piecewise import Piecewise
from colloc.transcription.collocation import Dynamics
from colloc.transcription.schemes import SCHEMES

_MOST_ENTRIES_AT_ONCE = 2_000_000


def interval_errors(dynamics: Dynamics, path: Piecewise, theta: Floats, sizes: Floats) -> Floats:
    """The largest error on each interval, relative to `sizes`; inf where it cannot be found."""
    basis = path.basis
    count, width = sizes.shape
    points = basis.interval_nodes.shape[1]
    finer = SCHEMES["lgr"].element(points)
    left, right = basis.breaks[:-1, None], basis.breaks[1:, None]
    times = stretch(np.array(finer.support), left, right)
    states = path(times).reshape(count, points + 1, width)

    at_points = states[:, 1:].reshape(-1, width)
    variables = np.hstack([at_points, np.tile(theta[dynamics.rate_unknowns], (len(at_points), 1))])
    moments = inside(times[:, 1:], left, right).ravel()
    rates, nonzeros = dynamics.rates.linearise(variables, moments)
    rows, columns = dynamics.rates.jacobian_entries
    in_states = columns < width
    rows, columns = rows[in_states], columns[in_states]

    with np.errstate(all="ignore"):
        half = ((right - left) / 2)[..., None]
        residuals = (finer.matrix @ states - half * rates.reshape(count, points, -1)) / sizes[
            :, None
        ]
        slopes = half * nonzeros[:, in_states].reshape(count, points, len(rows))
        slopes *= (sizes[:, columns] / sizes[:, rows])[:, None]
    slopes[~np.isfinite(slopes)] = 0.0

    operator = (finer.matrix[:, None, 1:, None] * np.eye(width)[:, None]).reshape(
        points * width, -1
    )
    offsets = np.arange(points)[:, None] * width
    errors = np.empty(count)
    batch = max(1, _MOST_ENTRIES_AT_ONCE // operator.size)
    for first in range(0, count, batch):
        chosen = slice(first, first + batch)
        matrices = np.tile(operator, (len(slopes[chosen]), 1, 1))
        matrices[:, offsets + rows, offsets + columns] -= slopes[chosen]
        try:
            steps = np.linalg.solve(matrices, residuals[chosen].reshape(len(matrices), -1, 1))
            errors[chosen] = np.abs(steps).max(axis=(1, 2))
        except np.linalg.LinAlgError:
            errors[chosen] = np.inf
    return np.where(np.isnan(errors), np.inf, errors)
