"""`Search`: the ways of starting, tried from the cheapest until one gives a convincing fit."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.misfit import Misfit
from colloc.fitting.starting.descent import Descent
from colloc.fitting.starting.judging import is_exact, is_good, is_noise
from colloc.fitting.starting.region import NEAR, WIDE, Region
from colloc.fitting.starting.shooting import Shooting
from colloc.fitting.starting.softening import Softening
from colloc.transcription.collocation import Dynamics
from colloc.transcription.planning import Start

SHOOTING, SOFTENED, GUESS = "shooting", "softened", "guess"

_MOST_ROWS_TO_SHOOT = 400
_SHARES_OF_HORIZON = (1 / 16, 1 / 8, 1 / 4, 1 / 2)
# A guess that a descent moves by less than this, in logarithms, came from knowledge of the answer.
_INFORMED = 1.1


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
        self._thinned = misfit.thinned(_MOST_ROWS_TO_SHOOT)
        self._shooting = Shooting(self._thinned, self.region)

    def everywhere(self) -> Iterator[Candidate]:
        """Starts from the whole range, the most promising first, each found when asked for."""
        guess, random = self._system.guess, np.random.default_rng(0)
        if not len(guess):
            yield from self.near(guess)
            return
        best, settled = self._first_look(random)
        if settled:
            yield _shot(self._shooting, best)

        softened = self._softened([best.x, self.region.centre, guess])
        if softened[0].cost < best.cost / 2 and is_good(self._misfit, softened[0].cost):
            yield softened.pop(0)

        deep = Shooting(self._thinned, self.region, deep=True)
        points = self._second_look(deep, [best.x, *(c.start.theta for c in softened)], random)
        rival, _ = self._best_of(deep, points, deep.descend(best.x), agreements=len(guess) + 8)
        # A softened trajectory still bends towards the data, so it has to promise clearly more.
        ranked = sorted(
            [_shot(deep, rival), *softened[:2]],
            key=lambda candidate: candidate.cost * (1 if candidate.way == SHOOTING else 1.5),
        )
        yield from (candidate for candidate in ranked if candidate.cost < np.inf)
        yield self.on_data(guess)

    def near(self, theta: Floats) -> Iterator[Candidate]:
        """Starts that follow from one point."""
        found = self._shooting.descend(theta)
        if found.cost < np.inf:
            yield _shot(self._shooting, found)
        yield from self._softened([theta])

    def on_data(self, theta: Floats) -> Candidate:
        """θ as it is, with the seen states on the data."""
        return Candidate(GUESS, self._softening.on_data(theta), np.inf)

    def _first_look(self, random: np.random.Generator) -> tuple[Descent, bool]:
        """Shoot from the guess and, unless that convinces, from the best points of a screening.

        Noise alone does not convince where a state is unseen and the guess was blind: such models
        often have a second optimum, with two rates exchanged, that fits nearly as well.
        """
        guess, shooting = self._system.guess, self._shooting
        best = shooting.descend(guess)
        informed = self.region.chart.distance(guess, best.x) < _INFORMED
        trusted = informed or self.region.sees_every_state
        if is_exact(self._thinned, best.cost) or (
            trusted and is_noise(self._thinned, best.residuals)
        ):
            return best, True
        count = len(guess)
        points = self._screened(shooting, min(8 * count, 48), NEAR, random)[: min(2 * count, 8)]
        return self._best_of(shooting, points, best, agreements=1 if count <= 2 else 3)

    def _second_look(
        self, shooting: Shooting, known: list[Floats], random: np.random.Generator
    ) -> Iterator[Floats]:
        """Points to shoot from when the first look has failed."""
        count = min(48 * len(known[0]), 256)
        yield from known[1:]
        # The first cycle of many has few false optima, and each fit is a good start for a longer one.
        stages = [part for share in _SHARES_OF_HORIZON if (part := self._thinned.early(share))]
        for first in range(min(len(stages), 2)):
            shots = [Shooting(stage, self.region, deep=True) for stage in stages[first:]]
            points = [*known, *self._screened(shots[0], count, (NEAR, WIDE)[first], random)[:6]]
            theta = min(map(shots[0].descend, points), key=lambda found: found.cost).x
            for shot in shots[1:]:
                theta = shot.descend(theta).x
            yield theta
        yield from self._screened(shooting, count, WIDE, random)[:10]

    @cached_property
    def _softening(self) -> Softening:
        return Softening(self._dynamics, self._misfit, self.region)

    def _screened(
        self, shooting: Shooting, count: int, widening: float, random: np.random.Generator
    ) -> Floats:
        """`count` points of the range, its centre among them, best first."""
        points = np.vstack([self.region.centre, self.region.sample(count - 1, widening, random)])
        return points[np.argsort(shooting.scores(points), kind="stable")]

    def _best_of(
        self, shooting: Shooting, points: Iterable[Floats], best: Descent, agreements: int
    ) -> tuple[Descent, bool]:
        """Descend from each point, until enough others have ended at a good optimum too.

        Also says whether the best fit is convincing.
        """
        misfit, agreeing, enough = self._thinned, 0, min(agreements, 3)
        for point in points:
            found = shooting.descend(point, best)
            if shooting.same(found, best):
                agreeing += 1
            elif found.cost < best.cost:
                best, agreeing = found, 0
            noise = is_noise(misfit, best.residuals)
            if is_exact(misfit, best.cost) or (noise and self.region.sees_every_state):
                return best, True
            if agreeing >= (enough if noise else agreements) and (
                noise or is_good(misfit, best.cost)
            ):
                return best, True
        return best, is_noise(misfit, best.residuals) or (
            agreeing > 0 and is_good(misfit, best.cost)
        )

    def _softened(self, points: list[Floats]) -> list[Candidate]:
        """Softened starts, best first. One that leaves only noise ends the search."""
        found = []
        for point in points:
            result = self._softening.soften(point)
            found.append(Candidate(SOFTENED, result.start, result.cost))
            if is_noise(self._misfit, result.residuals):
                break
        return sorted(found, key=lambda candidate: candidate.cost)


def _shot(shooting: Shooting, found: Descent) -> Candidate:
    return Candidate(SHOOTING, shooting.start(found.x), found.cost)
