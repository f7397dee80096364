"""From checked options to an attempt: from one start or many, or stopped early."""

import logging
from collections.abc import Iterable
from functools import partial

import numpy as np

from colloc.arrays import Floats
from colloc.batches import Executor
from colloc.fitting.attempt import Attempt
from colloc.fitting.estimator import Estimator
from colloc.fitting.layout import Layout
from colloc.fitting.multistart import Multistart, multistart
from colloc.fitting.progress import Progress
from colloc.fitting.search.search import Candidate
from colloc.interrupts import OutOfTime, interruptible
from colloc.transcription.settings import Settings

TIME_LIMIT, INTERRUPTED = "time_limit", "interrupted"

_log = logging.getLogger(__name__)


def by_collocation(
    layout: Layout, estimator: Estimator, settings: Settings, search: bool, starts: int, seed: int,
    executor: Executor,
) -> tuple[Attempt, Multistart | None, list[str]]:  # fmt: skip
    """The fit from the guess, or the best of many starts with their record and warnings."""
    parameters, first = layout.objective.parameters, None
    if starts == 1 or not parameters.starts:
        with interruptible():
            first = estimator.solve(
                _candidates(layout, estimator, search), settings, [parameters.guess]
            )
        if starts == 1:
            return first, None, []
    return multistart(layout, estimator, first, settings, starts, seed, executor)


def stopped_early(
    estimator: Estimator,
    progress: Progress,
    cause: KeyboardInterrupt,
    settings: Settings,
    starts: int,
) -> Attempt:
    """The best point so far, after Ctrl-C or at the time limit."""
    objective = estimator.objective
    status, why = (
        (TIME_LIMIT, "The time limit passed")
        if isinstance(cause, OutOfTime)
        else (INTERRUPTED, "The fit was interrupted")
    )
    _log.info("%s.", why)
    points = [one for one in progress.best_points if len(one) == len(objective.parameters.guess)]
    if not (points and starts > 1 and objective.parameters.starts):  # drawn starts ignore the guess
        points.append(objective.parameters.guess)
    best = min(points, key=objective.rough_value)
    message = f"{why}. These estimates are the best point so far, which may be no optimum."
    return estimator.local.unverified(best, status, message, settings)


def _candidates(layout: Layout, estimator: Estimator, search: bool) -> Iterable[Candidate]:
    objective = layout.objective
    if not search:
        return [estimator.search.on_data(objective.parameters.guess)]
    # A data set with few rows for its unknowns says nothing by itself.
    are_complete = all(
        one.count > len(one.system.unknowns) == len(np.union1d(one.in_means, one.in_noise))
        for one in objective.misfits
    )
    return estimator.search.everywhere(
        partial(_lead, layout) if len(layout.parts) > 1 and are_complete else None
    )


def _lead(layout: Layout) -> Floats:
    """Each data set alone is a far smaller search. What they share starts at their median."""
    points = np.full((len(layout.parts), len(layout.objective.parameters.names)), np.nan)
    for point, (name, experiment) in zip(points, layout.experiments.items(), strict=True):
        point[experiment.columns] = next(
            Estimator(layout.alone(name)).search.everywhere()
        ).start.theta
    return np.nanmedian(points, axis=0)
