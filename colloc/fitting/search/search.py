"""`Search`: the ways of starting, tried from the cheapest until one gives a convincing fit."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.attempt import GUESS, SHOOTING, SOFTENED
from colloc.fitting.descent import Descender
from colloc.fitting.search.global_search import GlobalSearch
from colloc.fitting.search.penalty import PenaltyMethod
from colloc.fitting.search.region import Region
from colloc.fitting.search.shooting import Shooting
from colloc.fitting.search.stopping import (
    FAIR,
    MOST_NOISE,
    beats_constants,
    is_fair,
    is_noise,
)
from colloc.fitting.trajectories import start_at
from colloc.objective.misfit import sum_of_squares
from colloc.objective.point import Point
from colloc.ode.accuracy import DESCENT, DRAWN
from colloc.transcription.planning import Segment, Start

# The time of a switch needs the second number of rows, since it lies between two of them.
_MOST_ROWS, _MOST_ROWS_WITH_SWITCH = 400, 2000
# Of the points that one start draws, this many are descended from.
_DESCENTS = 5

# With more unknowns, a search takes long and rarely beats a guess that fits.
_MOST_FOR_A_RIVAL = 20
# Another optimum replaces the one below such a guess if it is better by this much.
_CLEARLY = 1e-2
# A trajectory of the penalty method still bends towards the data, so it has to promise this many
# times less than shooting does: to cut the second look short, and to be tried first.
_FAR_AHEAD, _AHEAD = 2.0, 1.5

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Candidate:
    """A start, the way that it was found, and about what sum of squares it promises.

    `point` is the objective there, if a descent on the objective itself has led to it.
    """

    way: str
    start: Start
    cost: float
    point: Point | None = None


class Search:
    """Finds starts for one problem. It keeps what it has built, and nothing that it has found."""

    def __init__(self, descender: Descender, segments: Sequence[Segment]) -> None:
        self._descender, self._segments = descender, segments
        self._objective = objective = descender.objective
        self.region = Region(objective)
        self._is_costly = objective.is_large or self.region.dimension > _MOST_FOR_A_RIVAL
        # Least squares has nearly the optimum of a likelihood, unless that has priors or weighs
        # its series against each other.
        self._is_weighed = bool(objective.priors) or objective.noise_only.sum() > 1
        #: Whether least squares would be a costly detour from a guess that fits.
        self._is_detour = objective.is_large or self._is_weighed
        most = _MOST_ROWS_WITH_SWITCH if len(objective.switch_days) else _MOST_ROWS
        self._thinned = objective.variant([one.thinned(most) for one in objective.misfits])
        self._shooting = Shooting(self._thinned)

    def everywhere(self, lead: Callable[[], Floats] | None = None) -> Iterator[Candidate]:
        """Starts from the whole range, the most promising first, each found when asked for.

        `lead` finds a better point than the guess to look from first.
        """
        guess = self._objective.parameters.guess
        if not len(guess):
            yield from self.near(guess)
            return
        search = GlobalSearch(self._shooting, self.region)
        own = self._from_informed(guess) if self._is_detour else None
        if own and self._is_costly:
            yield own
            return
        best, is_convincing = search.first(lead() if lead else None)
        _log.info("The first search reached a sum of squares of %.6g.", best.value)
        if own:
            rival = self._shot(self._shooting, best)
            yield from sorted(
                [own, rival],
                key=lambda one: (
                    (one.point.value if one.point else np.inf) + _CLEARLY * (one is rival)
                ),
            )
            return
        if is_convincing:
            yield self._best_near(self._shooting, best)
            # A loose integration may have led the search astray from a guess that was right.
            if not self._is_detour and (own := self._from_informed(guess)):
                yield own

        _log.info("The search goes on with the penalty method, and over a wider range.")
        # With no state to put on the data, the penalty method has little to hold on to.
        points = [best.x, self.region.centre, guess]
        softened = self._softened(points[: 3 if any(self.region.observed) else 1])
        if softened and softened[0].cost < min(
            best.value / _FAR_AHEAD, FAIR * self._objective.spread
        ):
            yield softened.pop(0)

        deep = Shooting(self._thinned, deep=True)
        rival_end = search.second(deep, [best.x, *(one.start.theta for one in softened)])
        yield from self._best_first(deep, rival_end, softened)
        yield self.on_data(guess)

    def near(self, theta: Floats) -> Iterator[Candidate]:
        """Starts that follow from one point."""
        if self._is_detour and (own := self._from_informed(theta)):
            yield own
            return
        found = self._shooting.descend(theta)
        if found.value < MOST_NOISE * self._thinned.spread or not len(theta):
            yield self._best_near(self._shooting, found)
            yield from (one for one in self._softened([theta]) if one.cost < np.inf)
        else:
            yield from self._best_first(self._shooting, found, self._softened([theta]))
            yield self.on_data(theta)

    def among(self, points: Floats) -> tuple[Candidate, Floats]:
        """The best optimum below the most promising of some drawn points, and that point."""
        descender, within = self._descender, self._objective.transform
        firsts = sorted(
            (descender.point(theta, DRAWN, within) for theta in points), key=lambda one: one.value
        )
        ends = [descender.approach(one, within, is_trial=True).point for one in firsts[:_DESCENTS]]
        end, first = min(zip(ends, firsts, strict=False), key=lambda pair: pair[0].value)
        return self._descended(descender.point(end.x, DESCENT, within, end)), first.x

    def on_data(self, theta: Floats) -> Candidate:
        """θ as it is, with the observed states on the data if an NLP can start from there."""
        if not self._objective.has_nlp:
            return Candidate(GUESS, start_at(self._objective, theta), np.inf)
        return Candidate(GUESS, self._penalty_method.on_data(theta), np.inf)

    @cached_property
    def _penalty_method(self) -> PenaltyMethod:
        return PenaltyMethod(self._objective, self._segments, self.region)

    def _from_informed(self, theta: Floats) -> Candidate | None:
        """The optimum of the objective itself below a θ, if that fits already."""
        objective = self._objective
        first = self._descender.point(theta, DESCENT, objective.transform)
        residuals = first.residuals
        is_informed = is_fair(objective, residuals) or (
            self._is_costly and beats_constants(objective, residuals)
        )
        if not (np.isfinite(first.value) and is_informed):
            return None
        _log.info("The guess fits fairly, so the descent begins there, at %.9g.", first.value)
        return self._descended(first)

    def _descended(self, first: Point) -> Candidate:
        point = self._descender.approach(first, self._objective.transform).point
        start = start_at(self._objective, point.x)
        return Candidate(SHOOTING, start, sum_of_squares(point.residuals), point)

    def _softened(self, points: list[Floats]) -> list[Candidate]:
        """Starts by the penalty method, best first. One that leaves only noise ends the search."""
        found = []
        for point in points if self._objective.has_nlp else ():
            start, residuals = self._penalty_method.solve(point)
            found.append(Candidate(SOFTENED, start, sum_of_squares(residuals)))
            if is_noise(self._objective, residuals):
                break
        return sorted(found, key=lambda candidate: candidate.cost)

    def _shot(self, shooting: Shooting, found: Point) -> Candidate:
        if self._is_weighed:
            return self._descended(
                self._descender.point(found.x, DESCENT, self._objective.transform)
            )
        return Candidate(SHOOTING, shooting.start(found.x), found.value)

    def _best_near(self, shooting: Shooting, found: Point) -> Candidate:
        """A descent's end, once its neighbouring optima have been tried."""
        return self._shot(shooting, shooting.hop(shooting.off_plateau(found)))

    def _best_first(
        self, shooting: Shooting, found: Point, softened: list[Candidate]
    ) -> Iterator[Candidate]:
        ahead = [candidate for candidate in softened[:1] if _AHEAD * candidate.cost < found.value]
        yield from ahead
        if found.value < np.inf:
            yield self._best_near(shooting, found)
        behind = [candidate for candidate in softened[len(ahead) :] if candidate.cost < np.inf]
        yield from behind[:1]
