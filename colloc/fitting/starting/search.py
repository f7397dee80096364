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
# Real data are rarely fitted well. A fit that misses less than this share convinces if it recurs.
_FAIR = 0.2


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
        self._thinned = misfit.thinned(_MOST_ROWS_TO_SHOOT * (5 if self._system.switch_days else 1))
        self._shooting = Shooting(self._thinned, self.region)

    def everywhere(self, lead: Floats | None = None) -> Iterator[Candidate]:
        """Starts from the whole range, the most promising first, each found when asked for.

        `lead` is a better point than the guess to look from first.
        """
        guess, random = self._system.guess, np.random.default_rng(0)
        if not len(guess):
            yield from self.near(guess)
            return
        best, settled = self._first_look(random) if lead is None else self._led(lead)
        if (
            not settled
            and (grown := self._grown([guess, best.x], NEAR, random, deep=False)) is not None
        ):
            rival = self._shooting.descend(grown)
            if rival.cost < best.cost:
                best = rival
                settled = is_good(self._thinned, best.residuals) or is_noise(
                    self._thinned, best.residuals
                )
        if settled:
            yield from self._shots(self._shooting, best)

        # With no state to put on the data, softening has little to hold on to.
        softened = self._softened(
            [best.x, self.region.centre, guess][: 3 if self.region.seen_as else 1]
        )
        if softened[0].cost < min(best.cost / 2, _FAIR * self._misfit.spread):
            yield softened.pop(0)

        deep = Shooting(self._thinned, self.region, deep=True)
        points = self._second_look(deep, [best.x, *(c.start.theta for c in softened)], random)
        rival, _ = self._best_of(deep, points, deep.descend(best.x), agreements=5)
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

    def _led(self, lead: Floats) -> tuple[Descent, bool]:
        found = self._shooting.descend(lead)
        return found, is_good(self._thinned, found.residuals, _FAIR) or is_noise(
            self._thinned, found.residuals
        )

    def on_data(self, theta: Floats) -> Candidate:
        """θ as it is, with the seen states on the data."""
        return Candidate(GUESS, self._softening.on_data(theta), np.inf)

    def _first_look(self, random: np.random.Generator) -> tuple[Descent, bool]:
        """Shoot from the guess and, unless that convinces, from the best points of a screening.

        Noise alone does not convince where a state is unseen and the guess was blind: such models
        often have a second optimum, with two rates exchanged, that fits nearly as well.
        """
        guess, shooting, misfit = self._system.guess, self._shooting, self._thinned
        if self.region.dimension <= 2:
            return self._look_at_plane(random)
        best = shooting.descend(guess)
        informed = self.region.chart.distance(guess, best.x) < _INFORMED
        trusted = informed or self.region.sees_every_state
        if is_exact(misfit, best.cost) or (trusted and is_noise(misfit, best.residuals)):
            return best, True
        points, _ = self._screened(shooting, min(8 * len(guess), 48), NEAR, random)
        best, settled = self._best_of(shooting, points[:8], best, agreements=3)
        if settled and not (self.region.sees_every_state or is_exact(misfit, best.cost)):
            mirrors = self.region.exchanges(best.x)
            for point in mirrors[np.argsort(shooting.scores(mirrors))[:2]]:
                found = shooting.descend(point, best)
                best = found if found.cost < best.cost and not shooting.same(found, best) else best
        return best, settled

    def _look_at_plane(self, random: np.random.Generator) -> tuple[Descent, bool]:
        """With one or two unknowns a screening covers the range, so it comes first."""
        shooting, misfit, guess = self._shooting, self._thinned, self._system.guess
        points, scores = self._screened(
            shooting, 8 * max(self.region.dimension, 1), NEAR, random, guess
        )
        points, scores = points[:4], scores[:4]
        # Between optima that are as good, the user's guess decides.
        order = np.argsort((points != guess).any(axis=1), kind="stable")
        best = shooting.descend(points[order[0]])
        others, scores = points[order[1:]], scores[order[1:]]
        if is_exact(misfit, best.cost):
            return best, True
        if is_good(misfit, best.residuals) and best.cost < scores[0]:
            # A point with no ridge between it and the optimum lies in the same basin.
            middles = self.region.chart.halfway(others, best.x)
            if (shooting.scores(middles) <= scores)[:2].all():
                return best, True
        return self._best_of(shooting, [*others, guess], best, agreements=2)

    def _second_look(
        self, shooting: Shooting, known: list[Floats], random: np.random.Generator
    ) -> Iterator[Floats]:
        """Points to shoot from when the first look has failed."""
        yield from known[1:]
        for widening in (NEAR, WIDE):
            if (grown := self._grown(known, widening, random, deep=True)) is not None:
                yield grown
        yield from self._screened(shooting, min(48 * len(known[0]), 256), WIDE, random)[0][:10]

    def _grown(
        self, known: list[Floats], widening: float, random: np.random.Generator, *, deep: bool
    ) -> Floats | None:
        """The best θ for the first part of the data, carried on through ever longer parts.

        One cycle of many, or the first weeks of an epidemic, have few false optima.
        """
        parts = [part for share in _SHARES_OF_HORIZON if (part := self._thinned.early(share))]
        shots = [Shooting(part, self.region, deep=deep) for part in parts[widening > NEAR :]]
        if not shots:
            return None
        count = min((48 if deep else 16) * len(known[0]), 256 if deep else 64)
        points = [*known, *self._screened(shots[0], count, widening, random)[0][: 6 if deep else 3]]
        theta = min(map(shots[0].descend, points), key=lambda found: found.cost).x
        for shot in shots[1:]:
            theta = shot.descend(theta).x
        return theta

    @cached_property
    def _softening(self) -> Softening:
        return Softening(self._dynamics, self._misfit, self.region)

    def _screened(
        self,
        shooting: Shooting,
        count: int,
        widening: float,
        random: np.random.Generator,
        *own: Floats,
    ) -> tuple[Floats, Floats]:
        """`count` points, best first, and their scores: `own`, the centre, and a sample."""
        drawn = self.region.sample(count - 1 - len(own), widening, random)
        points = np.vstack([*own, self.region.centre, drawn])
        scores = shooting.scores(points)
        order = np.argsort(scores, kind="stable")
        return points[order], scores[order]

    def _best_of(
        self, shooting: Shooting, points: Iterable[Floats], best: Descent, agreements: int
    ) -> tuple[Descent, bool]:
        """Descend from each point, until enough others have ended at a good optimum too.

        Also says whether the best fit is convincing.
        """
        misfit, agreeing = self._thinned, 0
        for point in points:
            found = shooting.descend(point, best)
            if shooting.same(found, best):
                agreeing += 1
            elif found.cost < best.cost:
                best, agreeing = found, 0
            noise = is_noise(misfit, best.residuals)
            if is_exact(misfit, best.cost) or (noise and self.region.sees_every_state):
                return best, True
            good = noise or is_good(misfit, best.residuals)
            if agreeing >= (agreements if good else 3) and (
                good or is_good(misfit, best.residuals, _FAIR)
            ):
                return best, True
        good = is_good(misfit, best.residuals, (0.0, 0.05, _FAIR)[min(agreeing, 2)])
        return best, good or is_noise(misfit, best.residuals)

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
            yield Candidate(SHOOTING, shooting.start(found.x), found.cost)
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
        yield from [candidate for candidate in softened[len(ahead) :] if candidate.cost < np.inf][
            :1
        ]
