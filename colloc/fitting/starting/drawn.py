"""`DrawnSearch`: the search of a likelihood whose unknowns each have a law to draw starts from."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.misfit import Misfit
from colloc.fitting.priors import LINEAR
from colloc.fitting.starting.chart import Chart
from colloc.fitting.starting.region import hypercube
from colloc.fitting.starting.scoring import Scoring
from colloc.fitting.starting.search import SHOOTING, Candidate, Search
from colloc.transcription.dynamics import Dynamics

_SCREENING, _ROUGH, _DESCENDING, _CHECKING, _POLISHING = 1e-3, 1e-4, 1e-5, 1e-7, 1e-9
_MISLED = 0.1
#: One start scores this many draws, and descends from the best few.
DRAWS, _DESCENTS = 32, 5
# A drawn point replaces the guess if its optimum is better by this much.
_CLEARLY = 1e-2
# With more unknowns, one drawn start takes long and rarely beats a guess.
_MOST_FOR_A_RIVAL = 20


class Found(NamedTuple):
    """The objective and θ where a descent ended, and the point that it began from."""

    value: float
    theta: Floats
    origin: Floats


def draw(misfit: Misfit, count: int, random: np.random.Generator) -> Floats:
    """A Latin hypercube over the laws of the unknowns. It takes nothing from the guess."""
    system, points = misfit.system, hypercube(count, len(misfit.beliefs.draws), random)
    for index, law in enumerate(misfit.beliefs.draws):
        points[:, index] = law.quantiles(points[:, index], system.lower[index], system.upper[index])
    return points


class DrawnSearch(Search):
    """Its starts come from descents on the likelihood itself."""

    def __init__(self, dynamics: Dynamics, misfit: Misfit) -> None:
        super().__init__(dynamics, misfit)
        system, knees = misfit.system, self.region.chart.knees
        # An unknown on a logarithmic scale moves by factors all the way down to its bound.
        by_factors = (
            np.array([law.scale != LINEAR for law in misfit.beliefs.draws]) | misfit.noise_only
        )
        knees = np.where(by_factors & (system.lower > 0), system.lower, knees)
        self._scoring = Scoring(misfit, self.region, Chart(system.lower, system.upper, knees))

    def everywhere(self, lead: Floats | None = None) -> Iterator[Candidate]:
        """The optimum below the guess, after that of one drawn start if that is clearly better."""
        own, theta, _ = self._descended(self._system.guess if lead is None else lead)
        if len(theta) <= _MOST_FOR_A_RIVAL:
            rival, other, _ = self.best_of(draw(self._misfit, DRAWS, np.random.default_rng(0)))
            if rival < own - _CLEARLY:
                yield self._polished(other)
        yield self._polished(theta)

    def near(self, theta: Floats) -> Iterator[Candidate]:
        """The optimum below one point."""
        yield self._polished(self._descended(theta).theta)

    def best_of(self, points: Floats) -> Found:
        """The best optimum below the most promising of these points."""
        scoring = self._scoring
        scored = [Found(*scoring.scored(point, _SCREENING), point) for point in points]
        ends = [
            Found(*scoring.descend(theta, _ROUGH, iterations=60, least_gain=1e-2), origin)
            for _, theta, origin in sorted(scored, key=lambda found: found.value)[:_DESCENTS]
        ]
        best = min(ends, key=lambda found: found.value)
        return self._descended(best.theta)._replace(origin=best.origin)

    def _polished(self, theta: Floats) -> Candidate:
        # Collocation sees only a steady state's tangent, and creeps where a valley bends with it.
        steps, gain = (400, 1e-7) if self._system.settlings else (20, 1e-5)
        theta = self._scoring.descend(theta, _POLISHING, iterations=steps, least_gain=gain)[1]
        start, misfit = self.start_at(theta), self._misfit
        return Candidate(SHOOTING, start, misfit.squares(theta, start.states(misfit.times)))

    def _descended(self, origin: Floats) -> Found:
        theta = self._scoring.scored(origin, _DESCENDING)[1]
        end = self._scoring.descend(theta, _DESCENDING, iterations=150, least_gain=1e-3)
        # Where the dynamics amplify errors, a descent makes use of those of its integration.
        if self._scoring.scored(end[1], _CHECKING)[0] > end[0] + _MISLED:
            checked = (self._scoring.scored(one, _POLISHING) for one in (end[1], theta))
            theta = min(checked, key=lambda pair: pair[0])[1]
            end = self._scoring.descend(theta, _POLISHING, iterations=30, least_gain=1e-3)
        return Found(*end, origin)
