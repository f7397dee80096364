"""`least_squares` over `odeint`, in logarithms and within the problem's bounds.

The baseline integrates at 1e-8 and takes SciPy's default differences. Careful SciPy integrates at
1e-10 and takes central differences.
"""

import warnings
from typing import Any, NamedTuple

from scipy.optimize import least_squares

from benchmarks.rivals.shooting import Shooting


class Found(NamedTuple):
    """Where SciPy stopped, the objective as it saw it there, and its work."""

    estimates: Any
    objective: float
    integrations: int


def by_scipy(problem: Shooting, guess: Any = None, *, careful: bool = False) -> Found:
    """The fit from a guess, by default the problem's own."""
    tolerance, integrations = 1e-10 if careful else 1e-8, 0

    def residuals(z: Any) -> Any:
        nonlocal integrations
        integrations += 1
        p = problem.unscaled(z)
        return problem.residuals(p, problem.states(p, tolerance))

    with warnings.catch_warnings(action="ignore"):
        found = least_squares(
            residuals,
            problem.scaled(problem.guess if guess is None else guess),
            bounds=tuple(map(problem.scaled, problem.bounds)),
            jac="3-point" if careful else "2-point",
        )
        estimates = problem.unscaled(found.x)
    return Found(estimates, problem.noise.objective(float(2 * found.cost)), integrations)
