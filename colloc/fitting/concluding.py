"""From an attempt to the result that a user sees."""

from collections.abc import Sequence

from colloc.fitting.attempt import Attempt
from colloc.fitting.checking.diagnostics import fit_warnings, on_bounds
from colloc.fitting.checking.identifiability import unfixed_warnings
from colloc.fitting.checking.origin import origin_warnings
from colloc.fitting.checking.totals import totals_warnings
from colloc.fitting.curvature import curvature
from colloc.fitting.findings import Findings, SolverReport
from colloc.fitting.layout import Layout
from colloc.transcription.settings import Settings
from colloc.transcription.solution import CONVERGED


def conclude(
    layout: Layout,
    attempt: Attempt,
    settings: Settings,
    of_data: Sequence[str],
    notes: Sequence[str] = (),
) -> Findings:
    """The findings. Their own warnings come after those `of_data`, and before the `notes`."""
    objective, found = layout.objective, attempt.solution
    bound = on_bounds(objective, found.theta)
    fits, prior = layout.fits(found.theta, found.trajectories), objective.prior(found.theta)
    warnings = [*of_data, *totals_warnings(fits, bool(bound)), *origin_warnings(layout.parts, fits)]
    warnings += [*found.warnings, *fit_warnings(objective, found, bound)]
    # Long integrations mean nothing where the dynamics amplify errors.
    is_judged = (
        found.status == CONVERGED and found.verification and not found.verification.piecewise
    )
    value = found.objective - (prior or 0.0)
    information = curvature(objective, found.theta, value, attempt.point) if is_judged else None
    if information and information.unfixed.any():
        warnings += unfixed_warnings(objective, found.theta, information)
    work = found.ipopt_status, found.iterations, found.rounds
    return Findings(
        status=found.status,
        message=found.message,
        objective=value,
        prior=prior,
        estimates=layout.estimates(found.theta),
        on_bounds=bound,
        warnings=[*warnings, *notes],
        model=next(iter(fits.values())).model,
        datasets=fits,
        solver=SolverReport(
            str(settings.scheme), found.mesh, *work, attempt.way, formulation=attempt.formulation
        ),
        verification=found.verification,
        _layout=layout,
        _curvature=information,
    )
