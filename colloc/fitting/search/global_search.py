"""`GlobalSearch`: which points to shoot from, and when to stop."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.search.region import NEAR, WIDE, Region
from colloc.fitting.search.shooting import Shooting
from colloc.fitting.search.stopping import FAIR, GOOD, is_exact, is_good, is_noise
from colloc.objective.objective import Objective
from colloc.objective.point import Point

_SHARES_OF_HORIZON = (1 / 16, 1 / 8, 1 / 4, 1 / 2)
# A guess that a descent moves by less than this, in logarithms, came from knowledge of the answer.
_INFORMED = 1.1
_SCANNED = 32
# The most descents from the points of a plane, of a first screening and of a wide one, and from
# exchanged values.
_IN_PLANE, _NEAR_DESCENTS, _WIDE_DESCENTS, _EXCHANGES = 4, 8, 10, 3
# So many other descents must end at a good optimum: in a plane, nearby, and in the second look.
_AGREE_IN_PLANE, _AGREE_NEAR, _AGREE_WIDE = 2, 3, 5


class _Sample(NamedTuple):
    """How many points a screening has for each unknown, and in all."""

    each: int
    most: int

    def count(self, theta: Floats) -> int:
        return min(self.each * len(theta), self.most)


_FIRST_SAMPLE, _EARLY_SAMPLE, _WIDE_SAMPLE = _Sample(8, 48), _Sample(16, 64), _Sample(48, 256)
# The best points of a screening on early data that are descended from, and of the scans.
_EARLY_DESCENTS, _SCAN_DESCENTS = 3, 2


class GlobalSearch:
    """One search by shooting: a quick first look, and a thorough second one."""

    def __init__(self, shooting: Shooting, region: Region) -> None:
        self._objective, self._region, self._shooting = shooting.objective, region, shooting
        self._guess, self._transform = self._objective.parameters.guess, self._objective.transform

    def first(self, lead: Floats | None) -> tuple[Point, bool]:
        """The best optimum near the guess, or near a `lead`, and whether it convinces."""
        if lead is None:
            best, settled = self._around_guess()
        else:
            best = self._shooting.descend(lead)
            settled = self._convinces(best, FAIR)
        grown = None if settled else self._grown([self._guess, best.x], NEAR, deep=False)
        if grown is not None and (rival := self._shooting.descend(grown)).value < best.value:
            best, settled = rival, self._convinces(rival)
            return self._mirrored(best) if settled else best, settled
        return best, settled

    def second(self, deep: Shooting, known: list[Floats]) -> Point:
        """The best optimum over a wide range. `known` holds the best points so far, best first."""
        points = self._far_points(deep, known)
        return self._best_of(deep, points, deep.descend(known[0]), _AGREE_WIDE)[0]

    def _convinces(self, found: Point, *share: float) -> bool:
        residuals = found.residuals
        return is_good(self._objective, residuals, *share) or is_noise(self._objective, residuals)

    def _around_guess(self) -> tuple[Point, bool]:
        """Shoot from the guess and, unless that convinces, from the best points of a screening.

        Noise alone does not convince where a state is unseen and the guess was blind: such models
        often have a second optimum, with two rates exchanged, that fits nearly as well.
        """
        guess, shooting, objective = self._guess, self._shooting, self._objective
        if self._region.dimension <= 2:
            return self._look_at_plane()
        best = shooting.descend(guess)
        informed = self._transform.distance(guess, best.x) < _INFORMED
        trusted = informed or self._region.observes_every_state
        if is_exact(objective, best.value) or (trusted and is_noise(objective, best.residuals)):
            return best, True
        points, _ = self._screened(shooting, _FIRST_SAMPLE.count(guess), NEAR)
        best, settled = self._best_of(shooting, points[:_NEAR_DESCENTS], best, _AGREE_NEAR)
        return self._mirrored(best) if settled else best, settled

    def _mirrored(self, best: Point) -> Point:
        """The best of an optimum and those that lie near it with two values exchanged."""
        shooting, mirrors = self._shooting, self._region.exchanges(best.x)
        if (
            self._region.observes_every_state
            or is_exact(self._objective, best.value)
            or not len(mirrors)
        ):
            return best
        for point in mirrors[np.argsort(shooting.scores(mirrors))[:_EXCHANGES]]:
            found = shooting.descend(point, best)
            best = found if found.value < best.value and not shooting.same(found, best) else best
        return best

    def _look_at_plane(self) -> tuple[Point, bool]:
        """With one or two unknowns a screening covers the range, so it comes first."""
        shooting, objective, guess = self._shooting, self._objective, self._guess
        points, scores = self._screened(
            shooting, _FIRST_SAMPLE.each * max(self._region.dimension, 1), NEAR, guess
        )
        points, scores = points[:_IN_PLANE], scores[:_IN_PLANE]
        # Between optima that are as good, the user's guess decides.
        order = np.argsort((points != guess).any(axis=1), kind="stable")
        best = shooting.descend(points[order[0]])
        others, scores = points[order[1:]], scores[order[1:]]
        if is_exact(objective, best.value):
            return best, True
        if is_good(objective, best.residuals) and best.value < scores[0]:
            # A point with no ridge between it and the optimum lies in the same basin.
            middles = self._transform.halfway(others, best.x)
            if (shooting.scores(middles) <= scores)[:_AGREE_IN_PLANE].all():
                return best, True
        return self._best_of(shooting, [*others, guess], best, _AGREE_IN_PLANE)

    def _far_points(self, shooting: Shooting, known: list[Floats]) -> Iterator[Floats]:
        """Points to shoot from when the first look has not convinced."""
        yield from known[1:]
        for widening in (NEAR, WIDE):
            if (grown := self._grown(known, widening, deep=True)) is not None:
                yield grown
        yield from self._screened(shooting, _WIDE_SAMPLE.count(known[0]), WIDE)[0][:_WIDE_DESCENTS]

    def _grown(self, known: list[Floats], widening: float, *, deep: bool) -> Floats | None:
        """The best θ for the first part of the data, carried on through ever longer parts.

        One cycle of many, or the first weeks of an epidemic, have few false optima.
        """
        parts = [part for share in _SHARES_OF_HORIZON if (part := _early(self._objective, share))]
        shots = [Shooting(part, deep=deep) for part in parts[widening > NEAR :]]
        if not shots:
            return None
        count = (_WIDE_SAMPLE if deep else _EARLY_SAMPLE).count(known[0])
        points = [
            *known,
            *self._screened(shots[0], count, widening)[0][: _EARLY_DESCENTS * (1 + deep)],
        ]
        if deep:
            # A frequency shows only once all else is about right, which a sample rarely hits.
            scans = self._region.scans(known[0], _SCANNED)
            points += list(
                scans[np.argsort(shots[min(1, len(shots) - 1)].scores(scans))[:_SCAN_DESCENTS]]
            )
        for stage, shot in enumerate(shots):
            ends = sorted(map(shot.descend, points), key=lambda found: found.value)
            distinct = [
                one for i, one in enumerate(ends) if not any(shot.same(one, o) for o in ends[:i])
            ]
            # A short part can favour the wrong point, so the runners-up go on for a while.
            points = [one.x for one in distinct[: max(_EARLY_DESCENTS - stage, 1) if deep else 1]]
        return points[0]

    def _screened(
        self,
        shooting: Shooting,
        count: int,
        widening: float,
        *own: Floats,
    ) -> tuple[Floats, Floats]:
        """`count` points, best first, and their scores: `own`, the centre, and a sample."""
        drawn = self._region.screening(count - 1 - len(own), widening)
        points = np.vstack([*own, drawn])
        scores = shooting.scores(points)
        order = np.argsort(scores, kind="stable")
        return points[order], scores[order]

    def _best_of(
        self, shooting: Shooting, points: Iterable[Floats], best: Point, agreements: int
    ) -> tuple[Point, bool]:
        """Descend from each point, until enough others have ended at a good optimum too.

        Also says whether the best fit is convincing.
        """
        objective, agreeing = self._objective, 0
        for point in points:
            found = shooting.descend(point, best)
            if shooting.same(found, best):
                agreeing += 1
            elif found.value < best.value:
                best, agreeing = found, 0
            noise = is_noise(objective, best.residuals)
            if is_exact(objective, best.value) or (noise and self._region.observes_every_state):
                return best, True
            good = noise or is_good(objective, best.residuals)
            if agreeing >= (agreements if good else _AGREE_NEAR) and (
                good or is_good(objective, best.residuals, FAIR)
            ):
                return best, True
        good = is_good(objective, best.residuals, (0.0, GOOD, FAIR)[min(agreeing, 2)])
        return best, good or is_noise(objective, best.residuals)


def _early(objective: Objective, share: float) -> Objective | None:
    """The first share of the data, if that is enough to tell anything of the unknowns."""
    last = objective.times[int(share * len(objective.times))]
    misfits = [part for one in objective.misfits if (part := one.until(last))]
    enough = sum(one.count for one in misfits) > 2 * len(objective.parameters.names) + 2
    return objective.variant(misfits) if enough and last > 0 else None
