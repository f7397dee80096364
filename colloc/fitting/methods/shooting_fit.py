"""Running a shooting method, and holding its answer to the standard of collocation."""

import inspect
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from colloc.arrays import Floats
from colloc.errors import require_known, require_table
from colloc.fitting.methods import COLLOCATION, METHODS
from colloc.fitting.methods.collocation import Attempt, CollocationFit
from colloc.fitting.methods.reduced import Outcome, Reduced
from colloc.fitting.misfit import Misfit
from colloc.model.warping import pinned
from colloc.transcription.settings import Settings
from colloc.transcription.solution import CONVERGED, Solution

STOPPED = "stopped"
# A method has converged if collocation cannot lower its objective by more than this share.
_CLOSE_ENOUGH, _CLOSE_IN_LIKELIHOOD = 1e-3, 0.05


@dataclass(frozen=True)
class MethodRun:
    """A method's answer, with its own work and history."""

    attempt: Attempt
    evaluations: int
    seconds: float
    history: list[tuple[int, float, Floats]]


def run_method(
    name: str, misfit: Misfit, collocation: CollocationFit, settings: Settings,
    options: Mapping[str, Any], seed: int, polish: bool,
) -> MethodRun:  # fmt: skip
    """The method's estimates, verified; or with `polish`, collocation's from there."""
    reduced, method = Reduced(misfit, collocation.search.region, seed), METHODS[name]
    require_table("options", options)
    _, *keywords = inspect.signature(method).parameters.values()
    if all(keyword.kind != keyword.VAR_KEYWORD for keyword in keywords):
        require_known(
            "options", f"option of {name}", options, [keyword.name for keyword in keywords]
        )
    if misfit.system.conditions:
        reason = (
            "weekday factors and sums of estimated initial states are constraints, which it lacks"
        )
        reduced.refuse(name, reason, COLLOCATION)
    if not misfit.system.unknowns:
        reduced.refuse(name, "there is nothing to estimate", COLLOCATION)

    started = time.perf_counter()
    outcome = method(reduced, **options)
    seconds = time.perf_counter() - started
    polished = collocation.solve(collocation.search.near(outcome.theta), settings).solution
    found = (
        polished
        if polish
        else _judged(
            name, outcome, _at(outcome.theta, misfit, collocation, settings), polished, misfit
        )
    )
    found = replace(found, warnings=[*outcome.warnings, *found.warnings])
    return MethodRun(
        Attempt(name, found.objective, found), reduced.evaluations, seconds, reduced.history
    )


def _at(theta: Floats, misfit: Misfit, collocation: CollocationFit, settings: Settings) -> Solution:
    """The trajectory and the objective at θ, solved and verified as collocation's own are."""
    system = pinned(misfit.system, dict(enumerate(theta.tolist())))
    return collocation.solve_of(misfit.on(system), collocation.search.start_at(theta), settings)


def _judged(
    name: str, outcome: Outcome, found: Solution, polished: Solution, misfit: Misfit
) -> Solution:
    advice = "Give it more work in `options`, or let collocation finish with `polish`."
    if not outcome.finished:
        return replace(found, status=STOPPED, message=f"{name}: {outcome.message} {advice}")
    if found.status != CONVERGED:
        return replace(
            found, message=f"{name} finished, but its answer fails the check. {found.message}"
        )
    if polished.status != CONVERGED:
        message = (
            f"{name} finished, but collocation could not confirm an optimum there. "
            f"{polished.message}"
        )
        return replace(found, status=STOPPED, message=message)
    allowed = _CLOSE_ENOUGH * abs(polished.objective)
    if misfit.is_likelihood:
        allowed = min(allowed, _CLOSE_IN_LIKELIHOOD)
    # On exact data, what a method can reach is set by the accuracy of its integrations.
    if found.objective - polished.objective > allowed + 100 * misfit.negligible:
        message = (
            f"{name} ended short of an optimum: from there, collocation reaches "
            f"{polished.objective:.7g}."
        )
        return replace(found, status=STOPPED, message=f"{message} {advice}")
    return found
