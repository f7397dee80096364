"""Fits from many starting points, and the distinct optima that they find."""

import math
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from colloc.arrays import Floats
from colloc.batches import Executor
from colloc.errors import InputError, SolveError
from colloc.fitting.layout import Layout
from colloc.fitting.methods.collocation import Attempt, CollocationFit
from colloc.fitting.misfit import Misfit
from colloc.fitting.naming import Estimates
from colloc.fitting.starting.chart import Chart
from colloc.fitting.starting.drawn import DRAWS, DrawnSearch, draw
from colloc.interrupts import interruptible
from colloc.transcription.dynamics import Dynamics
from colloc.transcription.settings import Settings
from colloc.transcription.solution import CONVERGED, SOLVER_FAILED

# Two fits are one optimum if they agree this well: in the objective, and in logarithms of θ.
_SAME_OBJECTIVE, _SAME_ESTIMATES = 1e-5, 1e-2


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
    layout: Layout, method: CollocationFit, first: Attempt | None, settings: Settings,
    count: int, seed: int, executor: Executor,
) -> tuple[Attempt, Multistart, list[str]]:  # fmt: skip
    """The best of `first` and of fits from `count - 1` seeded points, the record, and warnings.

    With no `first`, every start is drawn from the laws of the unknowns, and none knows the guess.
    """
    misfit = layout.misfit
    system, region = misfit.system, method.search.region
    random, warnings = np.random.default_rng(seed), []
    outcomes: dict[int, Attempt | Exception] = {0: first} if first else {}
    if first:
        guesses = np.vstack([system.guess, region.starts(count - 1, random)])
        batch = executor.run(partial(_fit_from, misfit, settings), list(guesses[1:]), "Starts")
    else:
        drawn = [draw(misfit, DRAWS, random) for _ in range(count)]
        guesses = np.array([points[0] for points in drawn])
        batch = executor.run(partial(_fit_from_draws, misfit, settings), drawn, "Starts")
    try:
        with closing(batch):
            for position, outcome in batch:
                outcomes[position + bool(first)] = outcome
    except KeyboardInterrupt:
        if not outcomes:
            raise
        warnings.append(f"Interrupted: this is the best of {len(outcomes)} of the {count} starts.")

    records = [_record(layout, n, guesses[n], outcomes[n]) for n in sorted(outcomes)]
    least = misfit.negligible
    optima = _optima(records, layout, region.chart, least)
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
def _fit_from(misfit: Misfit, settings: Settings, guess: Floats) -> Attempt:
    """Built anew for each start, so that no answer depends on which process ran what before."""
    method = CollocationFit(misfit)
    return method.solve(method.search.near(guess), settings)


@interruptible()
def _fit_from_draws(misfit: Misfit, settings: Settings, points: Floats) -> Attempt:
    """Even the sizes of things come from the points, in place of the guess."""
    middle = misfit.on(replace(misfit.system, guess=np.median(points, axis=0)))
    found = DrawnSearch(Dynamics(middle.system), middle).best_of(points)
    attempt = _fit_from(misfit.on(replace(misfit.system, guess=found.theta)), settings, found.theta)
    return replace(attempt, origin=found.origin)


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
    records: list[StartRecord], layout: Layout, chart: Chart, least: float
) -> list[Optimum]:
    optima: list[Optimum] = []
    verified = [record for record in records if record.status == CONVERGED]
    for record in sorted(verified, key=lambda record: record.objective):
        for known in optima:
            here, there = (layout.theta(one.estimates) for one in (record, known))
            near = chart.distance(here, there) < _SAME_ESTIMATES
            if near and _as_good(record.objective, known.objective, least):
                known.starts.append(record.number)
                break
        else:
            optima.append(Optimum(record.objective, record.estimates, [record.number]))
    return [replace(one, starts=sorted(one.starts)) for one in optima]


def _as_good(objective: float, best: float, least: float) -> bool:
    return objective <= best + _SAME_OBJECTIVE * abs(best) + least
