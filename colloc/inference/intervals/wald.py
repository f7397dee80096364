"""Intervals from the curvature at the optimum."""

import numpy as np

from colloc.arrays import Floats
from colloc.inference.intervals.quantities import Quantities, evaluate
from colloc.inference.optimum import Optimum

_NUDGE = 1e-4


def wald_ends(optimum: Optimum, z: float) -> Floats:
    """θ less and plus z standard errors, within its bounds: a row for each unknown."""
    parameters, reach = optimum.objective.parameters, z * optimum.curvature.errors
    ends = optimum.theta + np.array([-reach, reach])
    return np.clip(ends, parameters.lower, parameters.upper).T


def derived_errors(optimum: Optimum, quantities: Quantities) -> tuple[Floats, Floats]:
    """Each quantity's standard error, by the delta method, and its gradient in θ."""
    parameters, found, theta = optimum.objective.parameters, optimum.curvature, optimum.theta
    nudges = _NUDGE * np.maximum(np.abs(theta), 1e-2 * found.units)
    ahead, behind = (
        np.minimum(theta + nudges, parameters.upper),
        np.maximum(theta - nudges, parameters.lower),
    )
    points = np.vstack([theta + np.diag(side - theta) for side in (ahead, behind)])
    values = np.array(
        [
            evaluate(quantities, fits)
            for fits in optimum.fits_at(points if quantities else points[:0])
        ]
    )
    values = values.reshape(len(points), len(quantities))
    gradients = (values[: len(theta)] - values[len(theta) :]).T / np.where(
        ahead > behind, ahead - behind, np.inf
    )
    errors = np.sqrt(
        np.maximum(np.einsum("qi,ij,qj->q", gradients, found.covariance, gradients), 0)
    )

    # A quantity that moves along a flat direction is as open as that direction is.
    slopes = np.linalg.norm((gradients * found.units) @ found.flat, axis=1)
    open_ended = (slopes > 0) & (errors > np.abs(evaluate(quantities, optimum.result.datasets)))
    return np.where(open_ended | np.isnan(errors), np.inf, errors), gradients
