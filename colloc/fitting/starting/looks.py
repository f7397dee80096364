"""`Looks`: where to shoot from, and when enough has been seen."""

from collections.abc import Iterable, Iterator

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.misfit import Misfit
from colloc.fitting.starting.descent import Descent
from colloc.fitting.starting.judging import FAIR, is_exact, is_good, is_noise
from colloc.fitting.starting.region import NEAR, WIDE, Region
from colloc.fitting.starting.shooting import Shooting

_SHARES_OF_HORIZON = (1 / 16, 1 / 8, 1 / 4, 1 / 2)
# A guess that a descent moves by less than this, in logarithms, came from knowledge of the answer.
_INFORMED = 1.1
_SCANNED = 32


class Looks:
    """One search by shooting: a quick first look, and a thorough second one."""

    def __init__(self, misfit: Misfit, region: Region, shooting: Shooting) -> None:
        self._misfit, self._system, self._region = misfit, misfit.system, region
        self._shooting = shooting

    def first(self, lead: Floats | None) -> tuple[Descent, bool]:
        """The best optimum near the guess, or near a `lead`, and whether it convinces."""
        if lead is None:
            best, settled = self._around_guess()
        else:
            best = self._shooting.descend(lead)
            settled = self._convinces(best, FAIR)
        grown = None if settled else self._grown([self._system.guess, best.x], NEAR, deep=False)
        if grown is not None and (rival := self._shooting.descend(grown)).cost < best.cost:
            best, settled = rival, self._convinces(rival)
            return self._mirrored(best) if settled else best, settled
        return best, settled

    def second(self, deep: Shooting, known: list[Floats]) -> Descent:
        """The best optimum over a wide range. `known` holds the best points so far, best first."""
        return self._best_of(deep, self._far_points(deep, known), deep.descend(known[0]), 5)[0]

    def _convinces(self, found: Descent, *share: float) -> bool:
        residuals = found.residuals
        return is_good(self._misfit, residuals, *share) or is_noise(self._misfit, residuals)

    def _around_guess(self) -> tuple[Descent, bool]:
        """Shoot from the guess and, unless that convinces, from the best points of a screening.

        Noise alone does not convince where a state is unseen and the guess was blind: such models
        often have a second optimum, with two rates exchanged, that fits nearly as well.
        """
        guess, shooting, misfit = self._system.guess, self._shooting, self._misfit
        if self._region.dimension <= 2:
            return self._look_at_plane()
        best = shooting.descend(guess)
        informed = self._region.chart.distance(guess, best.x) < _INFORMED
        trusted = informed or self._region.sees_every_state
        if is_exact(misfit, best.cost) or (trusted and is_noise(misfit, best.residuals)):
            return best, True
        points, _ = self._screened(shooting, min(8 * len(guess), 48), NEAR)
        best, settled = self._best_of(shooting, points[:8], best, agreements=3)
        return self._mirrored(best) if settled else best, settled

    def _mirrored(self, best: Descent) -> Descent:
        """The best of an optimum and those that lie near it with two values exchanged."""
        shooting, mirrors = self._shooting, self._region.exchanges(best.x)
        if self._region.sees_every_state or is_exact(self._misfit, best.cost) or not len(mirrors):
            return best
        for point in mirrors[np.argsort(shooting.scores(mirrors))[:3]]:
            found = shooting.descend(point, best)
            best = found if found.cost < best.cost and not shooting.same(found, best) else best
        return best

    def _look_at_plane(self) -> tuple[Descent, bool]:
        """With one or two unknowns a screening covers the range, so it comes first."""
        shooting, misfit, guess = self._shooting, self._misfit, self._system.guess
        points, scores = self._screened(shooting, 8 * max(self._region.dimension, 1), NEAR, guess)
        points, scores = points[:4], scores[:4]
        # Between optima that are as good, the user's guess decides.
        order = np.argsort((points != guess).any(axis=1), kind="stable")
        best = shooting.descend(points[order[0]])
        others, scores = points[order[1:]], scores[order[1:]]
        if is_exact(misfit, best.cost):
            return best, True
        if is_good(misfit, best.residuals) and best.cost < scores[0]:
            # A point with no ridge between it and the optimum lies in the same basin.
            middles = self._region.chart.halfway(others, best.x)
            if (shooting.scores(middles) <= scores)[:2].all():
                return best, True
        return self._best_of(shooting, [*others, guess], best, agreements=2)

    def _far_points(self, shooting: Shooting, known: list[Floats]) -> Iterator[Floats]:
        """Points to shoot from when the first look has not convinced."""
        yield from known[1:]
        for widening in (NEAR, WIDE):
            if (grown := self._grown(known, widening, deep=True)) is not None:
                yield grown
        yield from self._screened(shooting, min(48 * len(known[0]), 256), WIDE)[0][:10]

    def _grown(self, known: list[Floats], widening: float, *, deep: bool) -> Floats | None:
        """The best θ for the first part of the data, carried on through ever longer parts.

        One cycle of many, or the first weeks of an epidemic, have few false optima.
        """
        parts = [part for share in _SHARES_OF_HORIZON if (part := self._misfit.early(share))]
        shots = [Shooting(part, self._region, deep=deep) for part in parts[widening > NEAR :]]
        if not shots:
            return None
        count = min((48 if deep else 16) * len(known[0]), 256 if deep else 64)
        points = [*known, *self._screened(shots[0], count, widening)[0][: 6 if deep else 3]]
        if deep:
            # A frequency shows only once all else is about right, which a sample rarely hits.
            scans = self._region.scans(known[0], _SCANNED)
            points += list(scans[np.argsort(shots[min(1, len(shots) - 1)].scores(scans))[:2]])
        for stage, shot in enumerate(shots):
            ends = sorted(map(shot.descend, points), key=lambda found: found.cost)
            distinct = [
                one for i, one in enumerate(ends) if not any(shot.same(one, o) for o in ends[:i])
            ]
            # A short part can favour the wrong point, so the runners-up go on for a while.
            points = [one.x for one in distinct[: max(3 - stage, 1) if deep else 1]]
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
        self, shooting: Shooting, points: Iterable[Floats], best: Descent, agreements: int
    ) -> tuple[Descent, bool]:
        """Descend from each point, until enough others have ended at a good optimum too.

        Also says whether the best fit is convincing.
        """
        misfit, agreeing = self._misfit, 0
        for point in points:
            found = shooting.descend(point, best)
            if shooting.same(found, best):
                agreeing += 1
            elif found.cost < best.cost:
                best, agreeing = found, 0
            noise = is_noise(misfit, best.residuals)
            if is_exact(misfit, best.cost) or (noise and self._region.sees_every_state):
                return best, True
            good = noise or is_good(misfit, best.residuals)
            if agreeing >= (agreements if good else 3) and (
                good or is_good(misfit, best.residuals, FAIR)
            ):
                return best, True
        good = is_good(misfit, best.residuals, (0.0, 0.05, FAIR)[min(agreeing, 2)])
        return best, good or is_noise(misfit, best.residuals)
