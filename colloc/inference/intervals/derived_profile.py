"""Profile intervals of derived quantities.

The ends of such an interval are the least and the greatest value that the quantity takes where the
objective is within the threshold. SLSQP finds them, in coordinates that make that region a ball.
"""

import numpy as np

from colloc.arrays import Floats
from colloc.errors import SolveError
from colloc.inference.intervals.quantities import Quantities, evaluate
from colloc.inference.intervals.wald import derived_errors
from colloc.inference.optimum import Optimum

_NUDGE = 1e-3
# No axis of the ball is longer than this, in logarithms.
_LONGEST_AXIS = 0.5


def derived_profile(
    optimum: Optimum, z: float, quantity: Quantities
) -> tuple[tuple[float, float], list[Floats | None]]:
    """The interval of one quantity, and θ at each end. An end that was not found is infinite."""
    (error,), (gradient,) = derived_errors(optimum, quantity)
    (centre,) = evaluate(quantity, optimum.result.datasets)
    if not 0 < error < np.inf:
        return (centre - error, centre + error), [None, None]
    transform, found = optimum.objective.transform, optimum.curvature
    slopes = transform.slopes(optimum.theta)
    variances, axes = np.linalg.eigh(found.covariance / np.outer(slopes, slopes))
    kept = variances > 1e-24 * variances.max()
    axes = axes[:, kept] * np.minimum(np.sqrt(variances[kept]), _LONGEST_AXIS)
    uphill = axes.T @ (gradient * slopes)
    (low, at_low), (high, at_high) = (
        _extreme(
            optimum, z, quantity, axes, sign * z * uphill / np.linalg.norm(uphill), sign / error
        )
        for sign in (-1, 1)
    )
    return (min(low, centre), max(high, centre)), [at_low, at_high]


def _extreme(
    optimum: Optimum, z: float, quantity: Quantities, axes: Floats, first: Floats, factor: float
) -> tuple[float, Floats | None]:
    """The value at which `factor` times the quantity is greatest, and the θ that gives it."""
    from scipy.optimize import LinearConstraint, NonlinearConstraint, minimize

    transform, objective, count = (
        optimum.objective.transform,
        optimum.objective,
        len(first),
    )
    known: dict[bytes, Floats] = {}

    def table(y: Floats) -> Floats:
        """The quantity and the rise in chi-squared, each followed by its gradient."""
        if y.tobytes() not in known:
            around = y + _NUDGE * np.vstack([np.zeros(count), np.eye(count), -np.eye(count)])
            points = transform.moved(optimum.theta, around @ axes.T)
            paths = [path for path in optimum.paths_at(points) if path]
            if len(paths) < len(points):
                raise SolveError("The model cannot be integrated near the edge of the interval.")
            objectives = objective.values(
                points, [*map(np.array, zip(*map(objective.states_on, paths), strict=True))]
            )
            rises = (objectives - optimum.minimum) / optimum.curvature.variance
            # The quantity is nearly straight, so it needs one side only.
            values = [
                factor * evaluate(quantity, optimum.layout.fits(theta, path))[0]
                for theta, path in zip(points[: count + 1], paths, strict=False)
            ]
            known[y.tobytes()] = np.array(
                [
                    [values[0], *(np.array(values[1:]) - values[0]) / _NUDGE],
                    [rises[0], *(rises[1 : count + 1] - rises[count + 1 :]) / (2 * _NUDGE)],
                ]
            )
        return known[y.tobytes()]

    origin, lower, upper = (
        transform.coordinates(x) for x in (optimum.theta, transform.lower, transform.upper)
    )
    bounded = (np.isfinite(lower) | np.isfinite(upper)) & (upper > lower)
    constraints = [
        NonlinearConstraint(lambda y: table(y)[1, 0], -np.inf, z**2, jac=lambda y: table(y)[1:, 1:])
    ]
    if bounded.any():
        constraints.append(
            LinearConstraint(axes[bounded], (lower - origin)[bounded], (upper - origin)[bounded])
        )
    found = minimize(
        lambda y: (-table(y)[0, 0], -table(y)[0, 1:]), first, jac=True, method="SLSQP",
        bounds=[(-30, 30)] * count, constraints=constraints, options={"ftol": 1e-3, "maxiter": 60},
    )  # fmt: skip
    if not (found.success and np.isfinite(found.fun)):
        return float(np.copysign(np.inf, factor)), None
    return float(-found.fun / factor), transform.moved(optimum.theta, axes @ found.x)
