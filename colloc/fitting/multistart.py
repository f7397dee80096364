"""Fits from many starting points, and the distinct optima that they find."""

import math
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from colloc.arrays import Floats
from colloc.batches import Executor
from colloc.errors import InputError, SolveError
from colloc.fitting.attempt import Attempt
from colloc.fitting.estimator import Estimator
from colloc.fitting.layout import Layout
from colloc.fitting.naming import Estimates
from colloc.interrupts import OutOfTime, interruptible, limited_to
from colloc.objective.objective import Objective
from colloc.optimize.transform import Transform
from colloc.transcription.settings import Settings
from colloc.transcription.solution import CONVERGED, SOLVER_FAILED

# Two fits are one optimum if they agree this well: in the objective, and in logarithms of θ.
_SAME_OBJECTIVE, _SAME_ESTIMATES = 1e-5, 1e-2
# How many points one start draws.
_DRAWS = 32


@dataclass(frozen=True)
class StartRecord:
    """Where one start began and ended. Number 0 is the ordinary solve, if there was one."""

    number: int
    guess: Estimates
    status: str
    message: str
    objective: float
    estimates: Estimates


@dataclass(frozen=True)
class Optimum:
    """A verified local optimum, and the numbers of the starts that reached it."""

    objective: float
    estimates: Estimates
    starts: list[int]


@dataclass(frozen=True)
class Multistart:
    """The finished `starts` of those `requested`, by number, and their `optima`, best first."""

    requested: int
    seed: int
    starts: list[StartRecord]
    optima: list[Optimum]


def multistart(
    layout: Layout, estimator: Estimator, first: Attempt | None, settings: Settings,
    count: int, seed: int, executor: Executor,
) -> tuple[Attempt, Multistart, list[str]]:  # fmt: skip
    """The best of `first` and of fits from `count - 1` seeded points, the record, and warnings.

    With no `first`, every start is drawn from its own distribution, and none knows the guess.
    """
    objective, region = layout.objective, estimator.search.region
    random, warnings = np.random.default_rng(seed), []
    outcomes: dict[int, Attempt | Exception] = {0: first} if first else {}
    if first:
        guesses = np.vstack([objective.parameters.guess, region.starts(count - 1, random)])
        batch = executor.run(partial(_fit_from, objective, settings), list(guesses[1:]), "Starts")
    else:
        drawn = [region.drawn(_DRAWS, random) for _ in range(count)]
        guesses = np.array([points[0] for points in drawn])
        batch = executor.run(partial(_fit_from_draws, objective, settings), drawn, "Starts")
    try:
        with closing(batch):
            for position, outcome in batch:
                outcomes[position + bool(first)] = outcome
    except KeyboardInterrupt as cause:
        if not outcomes:
            raise
        why = "The time limit passed" if isinstance(cause, OutOfTime) else "Interrupted"
        warnings.append(f"{why}: this is the best of {len(outcomes)} of the {count} starts.")

    records = [_record(layout, n, guesses[n], outcomes[n]) for n in sorted(outcomes)]
    least = objective.negligible
    optima = _optima(records, layout, objective.transform, least)
    if first:
        # Among optima that are as good, the one that the user's guess leads to stays the answer.
        lowest = optima[0].objective if optima else math.inf
        optima.sort(
            key=lambda one: not (0 in one.starts and _as_good(one.objective, lowest, least))
        )
        best = outcomes[min(optima[0].starts)] if optima else first
    else:
        best = _lowest([outcomes[n] for n in (optima[0].starts if optima else sorted(outcomes))])
    assert isinstance(best, Attempt)
    if optima:
        found = best.solution
        optima[0] = Optimum(found.objective, layout.estimates(found.theta), optima[0].starts)
        failed = [one.solution for one in outcomes.values() if isinstance(one, Attempt)]
        lower = [
            one.theta
            for one in failed
            if one.status != CONVERGED and one.objective < best.solution.objective
        ]
        with limited_to(None):
            best = estimator.unbeaten(best, lower, settings)
    equals = [one for one in optima[1:] if _as_good(one.objective, optima[0].objective, least)]
    if equals:
        warnings.append(
            f"{len(equals) + 1} different sets of estimates fit equally well, so the data do not "
            "fix them all. See `optima`."
        )
    elif optima and len(optima[0].starts) == 1 < len(records):
        warnings.append(
            "Only one start reached the best optimum, so more starts may find a better one."
        )
    return best, Multistart(count, seed, records, optima), warnings


@interruptible()
def _fit_from(objective: Objective, settings: Settings, guess: Floats) -> Attempt:
    """Built anew for each start, so that no answer depends on which process ran what before."""
    return replace(Estimator(objective).solve_near(guess, settings), point=None)


@interruptible()
def _fit_from_draws(objective: Objective, settings: Settings, points: Floats) -> Attempt:
    """Even the sizes of things come from the points, in place of the guess."""
    estimator = Estimator(objective.with_guess(np.median(points, axis=0)))
    candidate, origin = estimator.search.among(points)
    return replace(estimator.solve([candidate], settings), point=None, origin=origin)


def _lowest(outcomes: list[Attempt | Exception]) -> Attempt:
    attempts = [one for one in outcomes if isinstance(one, Attempt)]
    if not attempts:
        if isinstance(outcomes[0], InputError | MemoryError):  # no other start would do better
            raise outcomes[0]
        raise SolveError(f"Every start failed, the first with {outcomes[0]!r}.")
    return min(attempts, key=lambda one: one.solution.objective)


def _record(
    layout: Layout, number: int, guess: Floats, outcome: Attempt | Exception
) -> StartRecord:
    named = layout.estimates
    if isinstance(outcome, Exception):
        return StartRecord(number, named(guess), SOLVER_FAILED, repr(outcome), math.inf, {})
    found, guess = outcome.solution, guess if outcome.origin is None else outcome.origin
    return StartRecord(
        number, named(guess), found.status, found.message, found.objective, named(found.theta)
    )


def _optima(
    records: list[StartRecord], layout: Layout, transform: Transform, least: float
) -> list[Optimum]:
    optima: list[Optimum] = []
    verified = [record for record in records if record.status == CONVERGED]
    for record in sorted(verified, key=lambda record: record.objective):
        for known in optima:
            here, there = (layout.theta(one.estimates) for one in (record, known))
            near = transform.distance(here, there) < _SAME_ESTIMATES
            if near and _as_good(record.objective, known.objective, least):
                known.starts.append(record.number)
                break
        else:
            optima.append(Optimum(record.objective, record.estimates, [record.number]))
    return [replace(one, starts=sorted(one.starts)) for one in optima]


def _as_good(objective: float, best: float, least: float) -> bool:
    return objective <= best + _SAME_OBJECTIVE * abs(best) + least
