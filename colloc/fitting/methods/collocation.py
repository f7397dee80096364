"""Fitting by collocation: each promising start in turn goes to IPOPT on the exact NLP."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.methods.corners import solve_with_corners
from colloc.fitting.methods.steady_start import solve_from_steady_state
from colloc.fitting.methods.switch_days import solve_with_switch_days
from colloc.fitting.methods.valley import follow_valley
from colloc.fitting.misfit import Misfit
from colloc.fitting.starting.drawn import DrawnSearch
from colloc.fitting.starting.noise_level import with_noise_fitted
from colloc.fitting.starting.search import SHOOTING, Candidate, Search
from colloc.fitting.starting.shooting import EXACT
from colloc.transcription.dynamics import Dynamics
from colloc.transcription.planning import Start
from colloc.transcription.settings import Settings
from colloc.transcription.solution import CONVERGED, INACCURATE, MESH_LIMIT, SOLVER_FAILED, Solution
from colloc.transcription.solver import Solver

# A start's promise comes from a loose integration, and perhaps from a part of the data.
_LEEWAY = 2.0
_NEARBY = 0.05


@dataclass(frozen=True, eq=False)
class Attempt:
    """A way of starting, the sum of squares that it promised, and the solution that it led to."""

    way: str
    promise: float
    solution: Solution
    #: Whether the search has already shown that the data fix every unknown there.
    sharp: bool = False
    #: The point that it began from, if that was chosen among several drawn ones.
    origin: Floats | None = None


class CollocationFit:
    """The functions, meshes and NLPs of one problem, kept from solve to solve."""

    def __init__(self, misfit: Misfit) -> None:
        self._misfit, self._dynamics = misfit, Dynamics(misfit.system)
        self.search = (DrawnSearch if misfit.beliefs.draws else Search)(self._dynamics, misfit)
        self.natural_sizes = self.search.region.scales
        self._solvers: dict[str, Solver] = {}

    def solver(self, settings: Settings) -> Solver:
        """The solver for these settings."""
        key = repr(settings)
        if key not in self._solvers:
            self._solvers[key] = Solver(self._dynamics, self._misfit, self.natural_sizes, settings)
        return self._solvers[key]

    def solve(self, candidates: Iterable[Candidate], settings: Settings) -> Attempt:
        """The first verified solution that is as good as its start promised, or else the best."""
        attempts: list[Attempt] = []
        for candidate in candidates:
            found, improved = self._from(candidate, settings)
            sharp = self._is_as_sharp(candidate, found.theta)
            attempts.append(Attempt(candidate.way, candidate.cost, found, sharp))
            if found.status == CONVERGED and (improved or self._as_good(found, candidate.cost)):
                break
            # No other start cures a mesh that may not grow.
            if found.status == MESH_LIMIT or (found.status == INACCURATE and not settings.refine):
                break
        verified = [attempt for attempt in attempts if attempt.solution.status == CONVERGED]
        if not verified:
            return attempts[0]
        best = min(verified, key=lambda attempt: attempt.solution.objective)
        # Shooting shows that its fit can be had, so a worse optimum is no answer.
        for attempt in attempts:
            unconfirmed = attempt.way == SHOOTING and attempt not in verified
            if unconfirmed and not self._as_good(best.solution, attempt.promise):
                return attempt
        return best

    def solve_from(self, start: Start, settings: Settings) -> Solution:
        """The solution near one start."""
        return self.solve_of(self._misfit, start, settings)

    def solve_of(self, misfit: Misfit, start: Start, settings: Settings) -> Solution:
        """The same for a variant of the objective. What no NLP can hold is taken off in turn."""
        simpler = partial(self.solve_of, settings=settings)
        if misfit.system.settlings:
            return solve_from_steady_state(simpler, misfit, start, self.search.region.chart)
        if misfit.has_corners:
            return solve_with_corners(simpler, misfit, start, self.search.region.chart)
        if not misfit.system.timed_switches.times:
            if misfit is self._misfit:
                return self.solver(settings).solve(start)
            own = (
                self._dynamics if misfit.system is self._misfit.system else Dynamics(misfit.system)
            )
            return Solver(own, misfit, self.natural_sizes, settings).solve(start)
        if start.limits:
            misfit = misfit.on(replace(misfit.system, lower=start.limits[0], upper=start.limits[1]))
        return solve_with_switch_days(
            misfit, replace(start, limits=None), self.natural_sizes, settings
        )

    def _from(self, candidate: Candidate, settings: Settings) -> tuple[Solution, bool]:
        """The solution, and whether its likelihood is known to be no worse than the start's."""
        misfit, start, before = self._misfit, candidate.start, -float("inf")
        if misfit.is_likelihood:
            states = start.states(misfit.times)
            start = replace(start, theta=with_noise_fitted(misfit, start.theta, states))
            before = misfit.value(start.theta, states) if candidate.way == SHOOTING else before
        found = self.solve_from(start, settings)
        if (
            found.status == SOLVER_FAILED
            and candidate.way == SHOOTING
            and not misfit.system.timed_switches.times
            and not (misfit.system.settlings or misfit.has_corners)
        ):
            found = (
                follow_valley(self.solver(settings).solve, start, misfit, self.search.region.chart)
                or found
            )
        return found, found.objective <= before < float("inf")

    def _is_as_sharp(self, candidate: Candidate, theta: Floats) -> bool:
        """Whether θ is beside a sharp start, or about a standard error from it in each unknown."""
        if candidate.precision is None:
            return False
        chart = self.search.region.chart
        move = chart.coordinates(theta) - chart.coordinates(candidate.start.theta)
        is_alike = move @ candidate.precision @ move < 3 * len(move)
        return bool(np.abs(move).max() < (10 * _NEARBY if is_alike else _NEARBY))

    def _as_good(self, found: Solution, promise: float) -> bool:
        misfit, squares = self._misfit, found.objective
        if misfit.is_likelihood:
            squares = misfit.squares(found.theta, found.trajectory(misfit.times))
        return squares <= _LEEWAY * promise + (10 * EXACT * misfit.signal) ** 2
