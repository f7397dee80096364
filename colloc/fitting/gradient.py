"""`gradient`: the derivatives of a problem's objective, for an optimiser of one's own."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from colloc.errors import InputError, require_known
from colloc.fitting.methods.adjoint.gradient import (
    INTEGRAL,
    MISFITS,
    POINTS,
    AdjointGradient,
    obstacle,
)
from colloc.fitting.methods.adjoint.integral import integral_misfit
from colloc.fitting.naming import Estimates
from colloc.fitting.problem import FitProblem


def gradient(
    problem: FitProblem, values: Mapping[str, Any] | None = None, misfit: str = POINTS
) -> tuple[float, Estimates]:
    """The objective, and its derivative in each unknown by name, from the adjoint equation.

    Args:
        problem: A `FitProblem`.
        values: Where to take them; the guesses stand in for the unknowns that it does not name.
        misfit: "points" is the objective of a fit. "integral" integrates the squared residual over
            time, with the data joined by a cubic spline.
    """
    if not isinstance(problem, FitProblem):
        raise InputError(f"problem: expected a colloc.FitProblem, not a {type(problem).__name__}.")
    if not isinstance(values, Mapping | None):
        raise InputError(f"values: expected a dict by name, not a {type(values).__name__}.")
    require_known("misfit", "misfit", [misfit], MISFITS)
    layout = problem._layout
    chosen, theta = layout.misfit, layout.theta(values)
    if reason := obstacle(chosen.system):
        raise InputError(
            f"gradient: {reason}. Take differences of `problem.evaluate`, "
            'or fit with method = "collocation".'
        )
    if misfit == INTEGRAL:
        chosen = integral_misfit(chosen, theta, partial(chosen.system.integrator.accurately, theta))
    objective, slopes = AdjointGradient(chosen)(theta)
    return objective, layout.estimates(slopes)
