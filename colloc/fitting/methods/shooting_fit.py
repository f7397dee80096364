"""Running a shooting method, and holding its answer to the standard of collocation."""

import inspect
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from colloc.arrays import Floats
from colloc.errors import require_known, require_table
from colloc.fitting.attempt import REDUCED, Attempt
from colloc.fitting.estimator import Estimator
from colloc.fitting.methods import COLLOCATION, METHODS
from colloc.fitting.methods.reduced import Outcome, Reduced
from colloc.interrupts import interruptible
from colloc.objective.objective import Objective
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


@interruptible()
def run_method(
    name: str, estimator: Estimator, settings: Settings,
    options: Mapping[str, Any], seed: int, polish: bool,
) -> MethodRun:  # fmt: skip
    """The method's estimates, verified; or with `polish`, collocation's from there."""
    objective = estimator.objective
    reduced, method = Reduced(objective, seed), METHODS[name]
    require_table("options", options)
    _, *keywords = inspect.signature(method).parameters.values()
    if all(keyword.kind != keyword.VAR_KEYWORD for keyword in keywords):
        require_known(
            "options", f"option of {name}", options, [keyword.name for keyword in keywords]
        )
    if objective.has_conditions:
        reason = (
            "weekday factors and sums of estimated initial states are constraints, which it lacks"
        )
        reduced.refuse(name, reason, COLLOCATION)
    if not objective.parameters.names:
        reduced.refuse(name, "there is nothing to estimate", COLLOCATION)

    started = time.perf_counter()
    outcome = method(reduced, **options)
    seconds = time.perf_counter() - started
    attempt = estimator.solve_near(outcome.theta, settings)
    if not polish:
        own = estimator.local.states_at(outcome.theta, settings)
        attempt = Attempt(_judged(name, outcome, own, attempt.solution, objective), REDUCED)
    found = replace(attempt.solution, warnings=[*outcome.warnings, *attempt.solution.warnings])
    return MethodRun(
        replace(attempt, solution=found, way=name), reduced.evaluations, seconds, reduced.history
    )


def _judged(
    name: str, outcome: Outcome, found: Solution, polished: Solution, objective: Objective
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
    if objective.is_likelihood:
        allowed = min(allowed, _CLOSE_IN_LIKELIHOOD)
    # On exact data, what a method can reach is set by the accuracy of its integrations.
    if found.objective - polished.objective > allowed + 100 * objective.negligible:
        message = (
            f"{name} ended short of an optimum: from there, collocation reaches "
            f"{polished.objective:.7g}."
        )
        return replace(found, status=STOPPED, message=f"{message} {advice}")
    return found
