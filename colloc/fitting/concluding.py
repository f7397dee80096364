"""From a solution of the NLP to the result that a user sees."""

from typing import TYPE_CHECKING

from colloc.fitting.curvature import Curvature, curvature
from colloc.fitting.diagnostics import fit_warnings, on_bounds
from colloc.fitting.identifiability import unfixed_warnings
from colloc.fitting.methods.collocation import Attempt
from colloc.fitting.methods.reduced import Reduced
from colloc.fitting.result import FitResult, SolverReport
from colloc.fitting.totals import totals_warnings
from colloc.transcription.settings import Settings
from colloc.transcription.solution import CONVERGED, Solution

if TYPE_CHECKING:
    from colloc.fitting.problem import FitProblem


def conclude(problem: "FitProblem", attempt: Attempt, settings: Settings) -> FitResult:
    """The result, with its standard errors and its warnings."""
    layout, found = problem.layout, attempt.solution
    bound = on_bounds(layout.misfit.system, found.theta, problem.estimator.natural_sizes)
    fits = layout.fits(found.theta, found.trajectory)
    bend, unfixed = _curvature(problem, found)
    about_data = [*layout.warnings, *totals_warnings(fits, bool(bound))]
    work = found.ipopt_status, found.iterations, found.rounds
    return FitResult(
        status=found.status,
        message=found.message,
        objective=found.objective,
        estimates=layout.estimates(found.theta),
        on_bounds=bound,
        warnings=[
            *about_data,
            *found.warnings,
            *fit_warnings(layout.misfit, found, bound),
            *unfixed,
        ],
        model=problem.model,
        datasets=fits,
        solver=SolverReport(settings.scheme, found.mesh, attempt.way, *work),
        verification=found.verification,
        problem=problem,
        curvature=bend,
    )


def _curvature(problem: "FitProblem", found: Solution) -> tuple[Curvature | None, list[str]]:
    # The curvature comes from long integrations, which mean nothing where errors are amplified.
    if found.status != CONVERGED or (found.verification and found.verification.piecewise):
        return None, []
    misfit, region = problem.layout.misfit, problem.estimator.search.region
    bend = curvature(misfit, region, found.theta, found.objective)
    if bend is None or not bend.unfixed.any():
        return bend, []
    return bend, unfixed_warnings(misfit.system, found.theta, bend, Reduced(misfit, region).values)
