"""From a solution of the NLP to the result that a user sees."""

from typing import TYPE_CHECKING

from colloc.arrays import Floats
from colloc.fitting.checking.diagnostics import fit_warnings, on_bounds
from colloc.fitting.checking.identifiability import unfixed_warnings
from colloc.fitting.checking.origin import origin_warnings
from colloc.fitting.checking.totals import totals_warnings
from colloc.fitting.methods.collocation import Attempt
from colloc.fitting.methods.reduced import Reduced
from colloc.fitting.result import FitResult, SolverReport
from colloc.transcription.settings import Settings

if TYPE_CHECKING:
    from colloc.fitting.problem import FitProblem


def conclude(problem: "FitProblem", attempt: Attempt, settings: Settings) -> FitResult:
    """The result, with its warnings."""
    layout, found = problem._layout, attempt.solution
    bound = on_bounds(layout.misfit.system, found.theta, problem._estimator.natural_sizes)
    fits = layout.fits(found.theta, found.trajectory)
    about_data = [*problem.warnings, *totals_warnings(fits, bool(bound))]
    about_data += origin_warnings(layout.parts, fits)
    work = found.ipopt_status, found.iterations, found.rounds
    prior = layout.misfit.beliefs.cost(found.theta)
    result = FitResult(
        status=found.status,
        message=found.message,
        objective=found.objective - (prior or 0.0),
        prior=prior,
        estimates=layout.estimates(found.theta),
        on_bounds=bound,
        warnings=[*about_data, *found.warnings, *fit_warnings(layout.misfit, found, bound)],
        model=problem.model,
        datasets=fits,
        solver=SolverReport(settings.scheme, found.mesh, *work, attempt.way),
        verification=found.verification,
        problem=problem,
    )
    if not attempt.sharp:
        result.warnings.extend(_unfixed(result, found.theta))
    return result


def _unfixed(result: FitResult, theta: Floats) -> list[str]:
    if result._curvature is None or not result._curvature.unfixed.any():
        return []
    misfit, region = result.problem._layout.misfit, result.problem._estimator.search.region
    return unfixed_warnings(misfit.system, theta, result._curvature, Reduced(misfit, region).values)
