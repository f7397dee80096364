"""An estimate of each interval's error, which needs no integrator.

From the interval's first state, one Newton step is taken towards the solution of a Radau scheme of
higher degree; its size is the estimate. The usual estimate, the integral of the residual, is this
step with the Jacobian left out, and is too large by the stiffness of the system.
"""

from collections.abc import Sequence

import numpy as np

from colloc.arrays import Floats, Indices
from colloc.model.switches import inside
from colloc.spectral.grids import stretch
from colloc.spectral.piecewise import Piecewise
from colloc.transcription.dynamics import Dynamics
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

    kernel, at_points = dynamics.rates, states[:, 1:].reshape(-1, width)
    scope = dynamics.system.scope(theta, inside(times[:, 1:], left, right).ravel(), at_points)
    variables = np.empty((len(at_points), len(kernel.variables)))
    variables[:, :width] = at_points
    for column, name in enumerate(dynamics.parameters, width):
        variables[:, column] = scope[name]
    constants = np.column_stack([scope[name] for name in kernel.constants])
    rates, nonzeros = kernel.linearise(variables, constants)
    rows, columns = kernel.jacobian_entries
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

    errors = _newton_steps(finer.matrix[:, 1:], (rows, columns), slopes, residuals)
    return np.where(np.isnan(errors), np.inf, errors)


def coefficient_errors(path: Piecewise, points: Sequence[int], sizes: Floats) -> Floats:
    """The same from the decay of the Legendre coefficients, which needs no linear algebra.

    It takes the path to be right at its nodes, as one that was integrated step by step is.
    """
    series = (np.abs(path.series()) / sizes[:, None]).max(axis=2)
    degrees = np.minimum(points, [len(support) - 1 for support in path.basis.supports])
    intervals, lower = np.arange(len(series)), np.maximum(degrees - 1, 1)
    last = np.maximum(
        series[intervals, degrees], series[intervals, lower] ** (degrees / lower) / 10
    )
    return last ** (1 + 1 / degrees)


def _newton_steps(
    derivative: Floats, entries: tuple[Indices, Indices], slopes: Floats, residuals: Floats
) -> Floats:
    """The largest entry of δ on each interval, where (derivative ⊗ 1 - slopes) δ = residuals."""
    count, points, width = residuals.shape
    operator = (derivative[:, None, :, None] * np.eye(width)[:, None]).reshape(points * width, -1)
    rows, columns = (np.arange(points)[:, None] * width + part for part in entries)
    largest = np.empty(count)
    batch = max(1, _MOST_ENTRIES_AT_ONCE // operator.size)
    for first in range(0, count, batch):
        chosen = slice(first, first + batch)
        matrices = np.tile(operator, (len(slopes[chosen]), 1, 1))
        matrices[:, rows, columns] -= slopes[chosen]
        try:
            steps = np.linalg.solve(matrices, residuals[chosen].reshape(len(matrices), -1, 1))
            largest[chosen] = np.abs(steps).max(axis=(1, 2))
        except np.linalg.LinAlgError:
            largest[chosen] = np.inf
    return largest
