"""`Search`: the ways of starting, tried from the cheapest until one gives a convincing fit."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.misfit import Misfit
from colloc.fitting.starting.descent import Descent
from colloc.fitting.starting.region import Region
from colloc.fitting.starting.shooting import EXACT, Shooting
from colloc.fitting.starting.softening import Softening
from colloc.transcription.collocation import Dynamics
from colloc.transcription.solver import Start

_MOST_ROWS_TO_SHOOT = 400
#: How far, as a factor, a first and a second screening reach beyond the natural sizes.
NEAR, WIDE = 5.0, 300.0
# A fit that leaves more than this share of the data's variation unexplained is poor.
_POOR = 0.05


@dataclass(frozen=True)
class Candidate:
    """A start, the way that it was found, and about what objective it promises."""

    way: str
    start: Start
    cost: float


class Search:
    """Finds starts for one problem. It keeps what it has built, and nothing that it has found."""

    def __init__(self, dynamics: Dynamics, misfit: Misfit) -> None:
        self._dynamics, self._misfit, self._system = dynamics, misfit, misfit.system
        self.region = Region(misfit)
        long = any(len(one.times) > _MOST_ROWS_TO_SHOOT for one in misfit.series)
        thinned = [one.thinned(_MOST_ROWS_TO_SHOOT) for one in misfit.series]
        self._thinned = Misfit(self._system, thinned) if long else misfit
        self._shooting = Shooting(self._thinned, self.region)

    def everywhere(self) -> Iterator[Candidate]:
        """Starts from the whole range, the most promising first, each found when asked for."""
        guess, count = self._system.guess, len(self._system.guess)
        if not count:
            yield from self.near(guess)
            return
        random = np.random.default_rng(0)
        points = self._screened(min(6 * count, 32), NEAR, random)
        best, settled = self._best_of(points[: min(2 * count, 8)], None)
        if settled:
            yield self._shot(best)
        softened = self._softened([best.x, self.region.centre, guess])
        if softened[0].cost < 0.9 * best.cost and self._is_noise(softened[0].cost, None):
            yield softened.pop(0)
        points = self._screened(min(48 * count, 256), WIDE, random)
        rival, _ = self._best_of(np.vstack([*(s.start.theta for s in softened), points[:10]]), best)
        if not (settled and rival is best):
            softened.append(self._shot(rival))
        # A softened trajectory still bends towards the data, so it has to promise clearly more.
        yield from sorted(softened, key=lambda c: c.cost * (1 if c.way == "shooting" else 1.2))[:3]
        yield self.on_data(guess)

    def near(self, theta: Floats) -> Iterator[Candidate]:
        """Starts that follow from one point."""
        found = self._shooting.descend(theta) if len(theta) else Descent(theta, np.empty(0), 0.0)
        if found.cost < np.inf:
            yield self._shot(found)
        yield from self._softened([theta])

    def on_data(self, theta: Floats) -> Candidate:
        """θ as it is, with the seen states on the data."""
        return Candidate("guess", self._softening.on_data(theta), np.inf)

    @cached_property
    def _softening(self) -> Softening:
        return Softening(self._dynamics, self._misfit, self.region)

    def _screened(self, count: int, widening: float, random: np.random.Generator) -> Floats:
        """Points of the range, best first. The guess leads unless it is among the worse half."""
        points = np.vstack(
            [self._system.guess, self.region.centre, self.region.sample(count, widening, random)]
        )
        scores = self._shooting.scores(points)
        if widening == NEAR and scores[0] <= np.median(scores) < np.inf:
            scores[0] = -np.inf
        ordered: Floats = points[np.argsort(scores, kind="stable")]
        return ordered

    def _best_of(self, points: Floats, best: Descent | None) -> tuple[Descent, bool]:
        """Descend from each point in turn. Also says whether the best fit is convincing."""
        agreeing = 0
        for point in points:
            found = self._shooting.descend(point, best)
            if best is not None and self._shooting.same(found, best):
                agreeing += 1
            elif best is None or found.cost < best.cost:
                best, agreeing = found, 0
            if self._is_noise(best.cost, best.residuals):
                return best, True
            if best.cost < _POOR * self._misfit.spread and agreeing >= min(len(point) - 1, 2):
                return best, True
        assert best is not None
        return best, False

    def _softened(self, points: list[Floats]) -> list[Candidate]:
        """Softened starts, best first. One whose residuals look like noise ends the search."""
        found = []
        for point in points:
            result = self._softening.soften(point)
            found.append(Candidate("softened", result.start, result.cost))
            if self._is_noise(result.cost, None):
                break
        return sorted(found, key=lambda candidate: candidate.cost)

    def _shot(self, found: Descent) -> Candidate:
        return Candidate("shooting", Start(found.x, self._shooting.trajectory(found.x)), found.cost)

    def _is_noise(self, cost: float, residuals: Floats | None) -> bool:
        """Whether no better optimum is likely: the fit is exact, or only noise is left."""
        if cost <= (EXACT * self._misfit.signal) ** 2:
            return True
        if residuals is None:
            return cost < _POOR * self._misfit.spread
        if not cost < 0.5 * self._misfit.spread or len(residuals) < 20:
            return False
        return float(residuals[1:] @ residuals[:-1]) < 0.2 * cost
