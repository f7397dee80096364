"""`gradient`: the derivatives of a problem's objective, for an optimiser of one's own."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from colloc.errors import InputError, SolveError, require_known
from colloc.fitting.methods.adjoint.gradient import (
    INTEGRAL,
    MISFITS,
    POINTS,
    AdjointGradient,
    obstacle,
)
from colloc.fitting.methods.adjoint.integral import integral_misfit
from colloc.fitting.naming import Estimates
from colloc.fitting.problem import FitProblem, layout_of
from colloc.objective.point import Point
from colloc.ode.accuracy import GRADIENT


def gradient(
    problem: FitProblem, values: Mapping[str, Any] | None = None, misfit: str = POINTS
) -> tuple[float, Estimates]:
    """The objective, and its derivative in each unknown by name.

    Args:
        problem: A `FitProblem`.
        values: Where to take them; the guesses stand in for the unknowns that it does not name.
        misfit: "points" is the objective of a fit. "integral" integrates the squared residual over
            time, with the data joined by a cubic spline, and takes the adjoint equation.
    """
    if not isinstance(problem, FitProblem):
        raise InputError(f"problem: expected a colloc.FitProblem, not a {type(problem).__name__}.")
    if not isinstance(values, Mapping | None):
        raise InputError(f"values: expected a dict by name, not a {type(values).__name__}.")
    require_known("misfit", "misfit", [misfit], MISFITS)
    layout = layout_of(problem)
    objective, theta = layout.objective, layout.theta(values)
    reason = obstacle(objective)
    if reason and (misfit == INTEGRAL or any(one.system.hidden_jumps for one in objective.misfits)):
        raise InputError(
            f"gradient: {reason}. Take differences of `problem.evaluate`, "
            'or fit with method = "collocation".'
        )
    if misfit == INTEGRAL:
        value, slopes = AdjointGradient(integral_misfit(objective, theta))(theta)
        return value, layout.estimates(slopes)
    point = Point.at(objective, theta, GRADIENT)
    if point.failure:
        raise SolveError(f"The integration failed at these values: {point.failure}.")
    if not np.isfinite(point.value):
        raise SolveError("The objective is not finite at these values, so it has no gradient.")
    if (slopes_or_none := point.gradient) is None:
        raise SolveError("The objective has no finite gradient at these values.")
    return point.value, layout.estimates(slopes_or_none / objective.transform.slopes(theta))
