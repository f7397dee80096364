"""`Estimator`: local solves from the starts of a search, until one is the best that was seen."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.attempt import ADVICE, SHOOTING, Attempt
from colloc.fitting.local import LocalSolver
from colloc.fitting.search.search import Candidate, Search
from colloc.fitting.search.shooting import EXACT
from colloc.fitting.trajectories import start_at
from colloc.objective.objective import Objective
from colloc.ode.accuracy import PRECISE
from colloc.optimize.trust_region import RADIUS
from colloc.transcription.planning import Start
from colloc.transcription.settings import Settings
from colloc.transcription.solution import CONVERGED, INACCURATE, MESH_LIMIT, SOLVER_FAILED, Solution

# A start's promise comes from a loose integration, and perhaps from a part of the data.
_LEEWAY, _NEARLY = 2.0, 1e-3
# A rival is clearly better by this many negligible changes, and by this share of the objective.
_CLEARLY, _ROUNDING = 100, 1e-6
# A loose integration may misjudge the objective by this share.
_ROUGHLY = 0.1
# Two points this near, in the coordinates of the transform, are one.
_SAME_POINT = 1e-3

_log = logging.getLogger(__name__)


class Estimator:
    """The search and the local solver of one objective."""

    def __init__(self, objective: Objective) -> None:
        self.objective, self.local = objective, LocalSolver(objective)

    @cached_property
    def search(self) -> Search:
        """Finds its starts."""
        return Search(self.local.descender, self.local.segments)

    def solve(
        self, candidates: Iterable[Candidate], settings: Settings, rivals: Sequence[Floats] = ()
    ) -> Attempt:
        """The first converged solution that is as good as its start promised, or else the best.

        It is no worse than any start, nor than these `rivals`.
        """
        attempts, rivals = list[Attempt](), list(rivals)
        for candidate in candidates:
            start = self._with_noise_fitted(candidate)
            attempt = self.local.solve(start, settings, candidate.point)
            attempts.append(replace(attempt, way=candidate.way))
            found = attempt.solution
            _log.info(
                "From the %s start: %s at %.9g.", candidate.way, found.status, found.objective
            )
            if candidate.way == SHOOTING:
                rivals.append(found.theta)
                if self.objective.is_likelihood or candidate.cost < (1 - _NEARLY) * found.objective:
                    rivals.append(start.theta)
            if found.status == CONVERGED and self._keeps_promise(found, candidate):
                break
            # No other start cures a mesh that may not grow.
            if found.status == MESH_LIMIT or (found.status == INACCURATE and not settings.refine):
                break
        converged = [attempt for attempt in attempts if attempt.solution.status == CONVERGED]
        if converged:
            best = min(converged, key=lambda one: one.solution.objective)
            return self.unbeaten(best, rivals, settings)
        if attempts[0].solution.status != SOLVER_FAILED or settings.ipopt or not settings.refine:
            return attempts[0]
        return self.unbeaten(self.local.explained(attempts[0], settings), rivals, settings)

    def solve_near(self, theta: Floats, settings: Settings) -> Attempt:
        """The optimum near one point."""
        return self.solve(self.search.near(theta), settings)

    def unbeaten(self, best: Attempt, rivals: Sequence[Floats], settings: Settings) -> Attempt:
        """The attempt, if no feasible rival is better. If one is, what follows from that."""
        if (better := self._better(best.solution, rivals)) is None:
            return best
        _log.info("A point that was met before is better, so the descent goes on from there.")
        attempt = self.local.reduced(start_at(self.objective, better), settings)
        if self._better(attempt.solution, [better]) is None:
            return attempt
        message = f"No optimum was found that is as good as this point. {ADVICE}"
        return self.local.unverified(better, SOLVER_FAILED, message, settings)

    def _better(self, found: Solution, rivals: Sequence[Floats]) -> Floats | None:
        """The best of the rivals that keep the constraints, if it is clearly better."""
        objective, distance = self.objective, self.objective.transform.distance
        bar = found.objective - _CLEARLY * objective.negligible - _ROUNDING * abs(found.objective)
        doubt = _ROUGHLY * (objective.count if objective.is_likelihood else abs(bar))

        def may_be_better(theta: Floats) -> bool:
            if (away := distance(theta, found.theta)) < _SAME_POINT:
                return False
            # Within its radius, the test of stationarity speaks against the rival too.
            return objective.rough_value(theta) < bar + doubt * (away > RADIUS)

        others = [one for one in rivals if may_be_better(one) and objective.is_feasible(one)]
        values = [objective.value(theta, objective.states(theta, PRECISE)) for theta in others]
        return others[int(np.argmin(values))] if min(values, default=np.inf) < bar else None

    def _with_noise_fitted(self, candidate: Candidate) -> Start:
        """Least squares cannot see the unknowns that set only the size of the noise."""
        start, objective = candidate.start, self.objective
        if candidate.point or not objective.noise_only.any():
            return start
        states = [
            guess.states(one.times)
            for guess, one in zip(start.guesses, objective.misfits, strict=True)
        ]
        fitted = self.local.descender.closed_form.with_noise_fitted(
            start.theta, states, objective.transform
        )
        return replace(start, theta=fitted)

    def _keeps_promise(self, found: Solution, candidate: Candidate) -> bool:
        objective, squares = self.objective, found.objective
        if objective.is_likelihood:
            if candidate.way == SHOOTING:  # its likelihood is held against the start's in the end
                return True
            squares = objective.squares(found.theta, objective.states_on(found.trajectories))
        return squares <= _LEEWAY * candidate.cost + (10 * EXACT * objective.signal) ** 2
