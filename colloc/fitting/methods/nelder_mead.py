"""The Nelder-Mead simplex method, by SciPy."""

from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.errors import require_count, require_number
from colloc.fitting.methods.reduced import Outcome, Reduced

# The first simplex reaches this far from its point, in logarithms.
_EDGE = 0.3


def nelder_mead(reduced: Reduced, *, evaluations: int = 20_000, tolerance: float = 1e-6) -> Outcome:
    """Search from the guess. A simplex can collapse early, so it restarts while that helps."""
    from scipy.optimize import minimize

    parameters, transform = reduced.parameters, reduced.transform
    budget, tolerance = (
        require_count("options.evaluations", evaluations),
        require_number("options.tolerance", tolerance),
    )
    lower, upper, point = (
        transform.coordinates(x) for x in (parameters.lower, parameters.upper, parameters.guess)
    )

    def theta(at: Floats) -> Floats:
        return np.clip(transform.at(at), parameters.lower, parameters.upper)

    def objective(at: Floats) -> float:
        return float(reduced.values(theta(at)[None])[0])

    def after_iteration(intermediate_result: Any) -> None:
        reduced.record(theta(intermediate_result.x), intermediate_result.fun)

    best = objective(point)
    while reduced.evaluations < budget:
        edges = np.where(upper - point > point - lower, _EDGE, -_EDGE)
        with np.errstate(all="ignore"):
            found = minimize(
                objective,
                point,
                method="Nelder-Mead",
                bounds=list(zip(lower, upper, strict=True)),
                callback=after_iteration,
                options={
                    "initial_simplex": np.clip(
                        point + np.eye(len(point) + 1, len(point), -1) * edges, lower, upper
                    ),
                    "maxfev": min(budget - reduced.evaluations, 1000 * len(point)),
                    "xatol": 1e-4,
                    "fatol": np.inf,
                    "adaptive": len(point) > 2,
                },
            )
        if not np.isfinite(found.fun):
            return Outcome(
                parameters.guess, False, "The model cannot be integrated near the guess."
            )
        gain, best, point = best - found.fun, found.fun, found.x
        if gain <= tolerance * abs(best) + reduced.objective.negligible:
            return Outcome(theta(point), True)
    return Outcome(theta(point), False, f"It had not settled after {budget} evaluations.")
