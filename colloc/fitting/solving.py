"""From a problem and checked options to its result, by collocation or by another method."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from colloc.batches import Executor
from colloc.fitting.concluding import conclude
from colloc.fitting.layout import Layout
from colloc.fitting.methods.collocation import CollocationFit
from colloc.fitting.methods.shooting_fit import run_method
from colloc.fitting.multistart import multistart
from colloc.fitting.result import FitResult, Iteration
from colloc.fitting.starting.search import Candidate, Search
from colloc.interrupts import interruptible
from colloc.transcription.settings import Settings

if TYPE_CHECKING:
    from colloc.fitting.problem import FitProblem


def by_collocation(
    problem: "FitProblem",
    settings: Settings,
    search: bool,
    starts: int,
    seed: int,
    executor: Executor,
) -> FitResult:
    """The fit from the guess, or the best of many starts."""
    layout, estimator, best = problem._layout, problem._estimator, None
    if starts == 1 or not layout.misfit.beliefs.draws:
        with interruptible():
            best = estimator.solve(_candidates(layout, estimator.search, search), settings)
        if starts == 1:
            return conclude(problem, best, settings)
    best, record, warnings = multistart(layout, estimator, best, settings, starts, seed, executor)
    result = conclude(problem, best, settings)
    return replace(result, multistart=record, warnings=[*result.warnings, *warnings])


@interruptible()
def by_shooting(
    problem: "FitProblem",
    method: str,
    settings: Settings,
    options: Mapping[str, Any],
    seed: int,
    polish: bool,
) -> FitResult:
    """The fit by another method, with its history."""
    layout = problem._layout
    run = run_method(method, layout.misfit, problem._estimator, settings, options, seed, polish)
    result = conclude(problem, run.attempt, settings)
    return replace(
        result,
        solver=replace(
            result.solver, method=method, evaluations=run.evaluations, seconds=run.seconds
        ),
        history=[
            Iteration(count, value, layout.estimates(theta)) for count, value, theta in run.history
        ],
    )


def _candidates(layout: Layout, ways: Search, search: bool) -> Iterable[Candidate]:
    misfit, system = layout.misfit, layout.misfit.system
    if not search:
        return [ways.on_data(system.guess)]
    if len(layout.parts) == 1 or misfit.beliefs.draws or not system.unknowns:
        return ways.everywhere()
    # Each data set alone is a far smaller search. What they share starts at their median.
    points = np.full((len(layout.parts), len(system.guess)), np.nan)
    for point, part in zip(points, layout.parts.values(), strict=True):
        point[layout.columns(part)] = CollocationFit(part.misfit).search.best_point()
    return ways.everywhere(np.nanmedian(points, axis=0))
