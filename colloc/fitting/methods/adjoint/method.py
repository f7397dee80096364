"""Descent along the adjoint gradient, on the misfit at the data or on its integral over time."""

import numpy as np

from colloc.errors import InputError, SolveError, require_count, require_known, require_number
from colloc.fitting.methods.adjoint.descent import Landscape, quasi_newton, steepest
from colloc.fitting.methods.adjoint.gradient import INTEGRAL, MISFITS, POINTS, obstacle
from colloc.fitting.methods.adjoint.integral import integral_misfit
from colloc.fitting.methods.reduced import Outcome, Reduced

_DESCENTS = {"quasi-newton": quasi_newton, "steepest": steepest}


def adjoint(
    reduced: Reduced,
    *,
    misfit: str = POINTS,
    descent: str = "quasi-newton",
    iterations: int = 1000,
    tolerance: float = 1e-9,
) -> Outcome:
    """Descend from the guess until a fresh start gains less than `tolerance` of the objective."""
    require_known("options.misfit", "misfit", [misfit], MISFITS)
    require_known("options.descent", "descent", [descent], _DESCENTS)
    iterations = require_count("options.iterations", iterations)
    if (tolerance := require_number("options.tolerance", tolerance)) < 0:
        raise InputError(f"options.tolerance: expected 0 or more, not {tolerance:g}.")
    parameters = reduced.parameters
    if reason := obstacle(reduced.objective):
        reduced.refuse("adjoint", reason, "collocation")

    theta, taken = parameters.guess, 0
    while taken < iterations:
        try:
            # The quadrature follows the trajectory, so it is chosen anew with each start.
            chosen = reduced.objective
            chosen = integral_misfit(chosen, theta) if misfit == INTEGRAL else chosen
            landscape = Landscape(reduced, chosen, theta, tolerance)
        except SolveError as error:
            return Outcome(theta, False, f"The descent cannot start. {error}")
        with np.errstate(all="ignore"):
            _DESCENTS[descent](landscape, iterations - taken)
        theta, taken = landscape.theta(landscape.point), taken + max(landscape.iterations, 1)
        if landscape.is_negligible(abs(landscape.first - landscape.objective)):
            return Outcome(theta, True)
    return Outcome(theta, False, f"It had not settled after {iterations} iterations.")
