"""What the curvature of the objective at its optimum says: standard errors, and flat directions.

The curvature is the expected information, JᵀWJ, with J the derivatives of the model's values.
Unlike the full Hessian it is never negative, and is exactly zero where a move changes nothing.
Under a likelihood, a direction that it finds flat gets a second look, in case it is a fold.
"""

from dataclasses import dataclass

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.fitting.folds import bend
from colloc.objective.objective import Objective
from colloc.objective.point import Point
from colloc.ode.accuracy import PRECISE, VALUES

# Singular values are measured in one quick pass. Any below the first share of the largest are
# measured again with care, and are zero if then below the second.
_SUSPECT, _ZERO = 1e-3, 1e-7
# The relative standard deviation that stands in for an infinite one.
_HUGE = 100.0
_MOST_FOLDS = 4


@dataclass(frozen=True, eq=False)
class Curvature:
    """The covariance of θ, finite even along flat directions, where it is merely huge.

    Attributes:
        units: A large change of each unknown: its value, or near zero its natural size.
        variance: A rise of the objective over this is chi-squared. Under plain squares it is the
            estimated variance of a weighted residual, and under a likelihood it is ½.
        flat: The directions, as columns and in `units`, that the data do not fix.
    """

    covariance: Floats
    units: Floats
    variance: float
    flat: Floats

    @property
    def unfixed(self) -> Mask:
        """The unknowns whose standard error exceeds their size."""
        return np.sqrt(np.diag(self.covariance)) > self.units

    @property
    def errors(self) -> Floats:
        """The standard errors; inf where the data do not fix an unknown."""
        return np.where(self.unfixed, np.inf, np.sqrt(np.diag(self.covariance)))


def curvature(
    objective: Objective, theta: Floats, value: float, point: Point | None
) -> Curvature | None:
    """The curvature at θ, or None if the model cannot be integrated around it.

    `value` is the objective there, and `point` has its derivatives if they are known already.
    """
    parameters = objective.parameters
    units = np.maximum(np.abs(theta), objective.sizes.least_units)
    moving = np.eye(len(theta))[:, parameters.upper > parameters.lower]
    if objective.has_conditions:
        normals = objective.conditions_jacobian(theta) * units @ moving
        moving = moving @ np.linalg.svd(normals)[2][len(normals) :].T
    if not moving.size:
        return None

    point = point or Point.at(objective, theta, VALUES)
    if (rows := _rows(point, units)) is None:
        return None
    singular, directions = _singular(rows @ moving)
    is_exact = point.accuracy.is_exact and all(run.sensitivity for run in point.runs)
    if not (is_exact or singular[-1] > _SUSPECT * singular[0]):
        if (rows := _rows(Point.at(objective, theta, PRECISE), units)) is None:
            return None
        singular, directions = _singular(rows @ moving)

    variance = (
        0.5 if objective.is_likelihood else _residual_variance(objective, value, len(singular))
    )
    noise = 1.0 if objective.is_likelihood else variance**0.5
    felt = singular > max(_ZERO * singular[0], noise / _HUGE)
    deviations = np.where(felt, noise / np.where(felt, singular, 1.0), _HUGE)
    directions = moving @ directions
    if objective.is_likelihood:
        is_inside = np.minimum(theta - parameters.lower, parameters.upper - theta) > 1e-2 * units
        for index in np.flatnonzero(deviations > 1)[:_MOST_FOLDS]:
            direction = directions[:, index] * is_inside
            # What is left of a direction that a bound cuts short may be flat no longer.
            if np.linalg.norm(rows @ direction) < 1:
                own = bend(objective, theta, direction * units)
                deviations[index] = own**-0.5 if own > 1 else deviations[index]
    spread = units[:, None] * directions * deviations
    # A natural size is a rough guess, and can be far too large. It may excuse the error of an
    # estimate near zero, but not an error that comes mostly from flat directions.
    flat, errors = spread[:, deviations > 1], np.linalg.norm(spread, axis=1)
    is_loose = (np.sum(flat**2, axis=1) > errors**2 / 2) & (errors > np.abs(theta))
    units = np.where(is_loose, np.minimum(units, np.maximum(np.abs(theta), errors / _HUGE)), units)
    return Curvature(spread @ spread.T, units, variance, np.linalg.qr(flat / units[:, None])[0])


def _residual_variance(objective: Objective, value: float, unknowns: int) -> float:
    rows = sum(np.count_nonzero(term.series.weights) for term in objective.terms)
    freedom = rows + sum(term.size for term in objective.smoothing) - unknowns
    # With no residual to spare, nothing is known of the noise. Nor is it below the solver's error.
    return (
        max(value / freedom, (1e-7 * objective.signal) ** 2 / rows)
        if freedom > 0
        else objective.signal**2
    )


def _rows(point: Point, units: Floats) -> Floats | None:
    """Rows whose Gram matrix is the information, for changes of θ in `units`."""
    if (rows := point.factor) is None or not np.isfinite(rows.sum()):
        return None
    # The Hessian of a sum of squares is twice the Gram matrix of its Jacobian.
    share = 1.0 if point.objective.is_likelihood else 0.5**0.5
    return rows * (share * units / point.objective.transform.slopes(point.x))


def _singular(rows: Floats) -> tuple[Floats, Floats]:
    """The singular values, falling, and the direction of each as a column."""
    squares, directions = np.linalg.eigh(rows.T @ rows)
    if squares[0] > _SUSPECT**2 * squares[-1]:
        return np.sqrt(squares[::-1]), directions[:, ::-1]
    # The squares have lost the digits of the small ones.
    triangle = np.linalg.qr(rows, mode="r")
    _, singular, transposed = np.linalg.svd(
        np.pad(triangle, [(0, len(squares) - len(triangle)), (0, 0)])
    )
    return singular, transposed.T
