"""`Search`: the ways of starting, tried from the cheapest until one gives a convincing fit."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.misfit import Misfit
from colloc.fitting.starting.descent import Descent
from colloc.fitting.starting.judging import FAIR, is_exact, is_noise, sharpness
from colloc.fitting.starting.looks import Looks
from colloc.fitting.starting.region import Region
from colloc.fitting.starting.shooting import Shooting
from colloc.fitting.starting.softening import Softening
from colloc.transcription.dynamics import Dynamics
from colloc.transcription.planning import Start

SHOOTING, SOFTENED, GUESS = "shooting", "softened", "guess"

_MOST_ROWS_TO_SHOOT = 400


@dataclass(frozen=True)
class Candidate:
    """A start, the way that it was found, and about what objective it promises."""

    way: str
    start: Start
    cost: float
    #: Its inverse covariance in the chart's steps, if the data plainly fix every unknown there.
    precision: Floats | None = None


class Search:
    """Finds starts for one problem. It keeps what it has built, and nothing that it has found."""

    def __init__(self, dynamics: Dynamics, misfit: Misfit) -> None:
        self._dynamics, self._misfit, self._system = dynamics, misfit, misfit.system
        self.region = Region(misfit)
        self._thinned = misfit.thinned(_MOST_ROWS_TO_SHOOT * (5 if self._system.switch_days else 1))
        self._shooting = Shooting(self._thinned, self.region)

    def everywhere(self, lead: Floats | None = None) -> Iterator[Candidate]:
        """Starts from the whole range, the most promising first, each found when asked for.

        `lead` is a better point than the guess to look from first.
        """
        guess, looks = self._system.guess, Looks(self._thinned, self.region, self._shooting)
        if not len(guess):
            yield from self.near(guess)
            return
        best, settled = looks.first(lead)
        if settled:
            yield from self._shots(self._shooting, best)

        # With no state to put on the data, softening has little to hold on to.
        softened = self._softened(
            [best.x, self.region.centre, guess][: 3 if self.region.seen_as else 1]
        )
        if softened[0].cost < min(best.cost / 2, FAIR * self._misfit.spread):
            yield softened.pop(0)

        deep = Shooting(self._thinned, self.region, deep=True)
        rival = looks.second(deep, [best.x, *(one.start.theta for one in softened)])
        yield from self._best_first(deep, rival, softened)
        yield self.on_data(guess)

    def near(self, theta: Floats) -> Iterator[Candidate]:
        """Starts that follow from one point."""
        found = self._shooting.descend(theta)
        if found.cost < self._thinned.spread / 4 or not len(theta):
            yield from self._shots(self._shooting, found)
            yield from (one for one in self._softened([theta]) if one.cost < np.inf)
        else:
            yield from self._best_first(self._shooting, found, self._softened([theta]))
            yield self.on_data(theta)

    def start_at(self, theta: Floats) -> Start:
        """θ itself, with its trajectory."""
        return self._shooting.start(theta)

    def best_point(self) -> Floats:
        """The θ of the most promising start."""
        return next(self.everywhere()).start.theta

    def on_data(self, theta: Floats) -> Candidate:
        """θ as it is, with the seen states on the data."""
        return Candidate(GUESS, self._softening.on_data(theta), np.inf)

    @cached_property
    def _softening(self) -> Softening:
        return Softening(self._dynamics, self._misfit, self.region)

    def _softened(self, points: list[Floats]) -> list[Candidate]:
        """Softened starts, best first. One that leaves only noise ends the search."""
        found = []
        for point in points:
            result = self._softening.soften(point)
            found.append(Candidate(SOFTENED, result.start, result.cost))
            if is_noise(self._misfit, result.residuals):
                break
        return sorted(found, key=lambda candidate: candidate.cost)

    def _shots(self, shooting: Shooting, found: Descent) -> Iterator[Candidate]:
        """A descent's end, then the same polished. Nearly exact data need the polish at once."""
        found = shooting.hop(found)
        if not (len(found.x) and is_exact(self._thinned, found.cost / 25)):
            precision = sharpness(self._thinned, found)
            if precision is not None:
                precision *= self._thinned.count / self._misfit.count
            yield Candidate(SHOOTING, shooting.start(found.x), found.cost, precision)
        if len(found.x):
            polished = shooting.polish(found.x)
            yield Candidate(SHOOTING, shooting.start(polished.x), min(polished.cost, found.cost))

    def _best_first(
        self, shooting: Shooting, found: Descent, softened: list[Candidate]
    ) -> Iterator[Candidate]:
        # A softened trajectory still bends towards the data, so it has to promise clearly more.
        ahead = [candidate for candidate in softened[:1] if 1.5 * candidate.cost < found.cost]
        yield from ahead
        if found.cost < np.inf:
            yield from self._shots(shooting, found)
        behind = [candidate for candidate in softened[len(ahead) :] if candidate.cost < np.inf]
        yield from behind[:1]
