"""Starts by shooting: score points with a loose integration, and descend from the good ones."""

from dataclasses import replace

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.progress import report
from colloc.fitting.trajectories import Integrated, start_at
from colloc.objective.misfit import sum_of_squares
from colloc.objective.objective import Objective
from colloc.objective.point import Point
from colloc.ode.accuracy import (
    DEEPEST,
    SCREENING,
    SEARCH,
    Accuracy,
    Scales,
)
from colloc.optimize.trust_region import Stopping, minimise
from colloc.transcription.planning import Guess, Start

#: Residuals this small beside the data are within the error of a descent's integration.
EXACT = 2e-4
# A descent ends when it has less than this share of the sum of squares to gain.
_LEAST_GAIN, _MOST_ITERATIONS = 1e-3, 50
# Within this distance, in logarithms, a descent will end at the optimum that is already known.
_SAME_BASIN = 0.1
_SAME_SQUARES = 2e-3
# A hop of a switch must gain this share of the sum of squares.
_LEAST_HOP, _MOST_HOPS = 1e-4, 10
# So many of the flattest directions are probed, at these distances in logarithms.
_MOST_FLAT, _PROBES = 2, (-3.0, -2.0, -1.0, 1.0, 2.0, 3.0)
# Following every state however far it sinks takes this many times the work.
_DEEP_EFFORT = 6


class Shooting:
    """The residuals' sum of squares, with the constraints as penalties.

    A `deep` one follows each state however far it sinks, which is slower, but right for an
    epidemic that all but dies out between its waves.
    """

    def __init__(self, objective: Objective, *, deep: bool = False) -> None:
        self.objective, self._deep, self._transform = objective, deep, objective.transform
        self._scales = _deep_scales(objective) if deep else objective.scales

    def scores(self, points: Floats, accuracy: Accuracy = SCREENING) -> Floats:
        """The rough value at each row; inf where the integration fails."""
        objective = self.objective
        states = objective.states(points, self._own(accuracy), self._scales)
        parts = [objective.residuals(points, states)]
        for (_, theta, own), penalties in zip(
            objective.each(points, states), objective.penalties, strict=True
        ):
            if penalties:
                parts.append(penalties.residuals(theta, own))
        return np.array([sum_of_squares(row) for row in np.hstack(parts)])

    def descend(self, theta: Floats, known: Point | None = None) -> Point:
        """The local optimum below θ. The descent stops early where it nears the `known` one."""
        objective, accuracy = self.objective, self._own(SEARCH)

        def evaluate(x: Floats, near: Point | None) -> Point:
            return Point.at(objective, x, accuracy, near, is_search=True, scales=self._scales)

        def is_sufficient(point: Point) -> bool:
            report(point)
            is_known = known is not None and self._leads_to(point, known)
            return is_known or point.value <= (EXACT * objective.signal) ** 2

        stopping = Stopping[Point](
            _MOST_ITERATIONS, lambda point: _LEAST_GAIN * point.value, 1.0, is_sufficient
        )
        return minimise(evaluate, evaluate(theta, None), self._transform, stopping).point

    def hop(self, found: Point) -> Point:
        """The best optimum with each switch moved across a few data times.

        Between any two of them, the time of a switch can have an optimum of its own.
        """
        parameters, times = self.objective.parameters, self.objective.times
        for _ in range(_MOST_HOPS):
            before = found
            for index in self.objective.switch_days:
                cell = int(np.searchsorted(times, found.x[index]))
                for right in {cell - 2, cell - 1, cell + 1, cell + 2} & set(range(1, len(times))):
                    point = found.x.copy()
                    point[index] = (times[right - 1] + times[right]) / 2
                    rival = self.descend(np.clip(point, parameters.lower, parameters.upper))
                    found = rival if rival.value < (1 - _LEAST_HOP) * found.value else found
            if found is before:
                break
        return found

    def off_plateau(self, found: Point) -> Point:
        """A better optimum far along a direction in which this one is flat, or else this one.

        Where a process is too quick or too slow to matter, the slope is nothing, though the fit may
        be far better a little further on.
        """
        if not len(found.x) or (model := found.model) is None:
            return found
        curvatures, directions = np.linalg.eigh(model.hessian)
        flat = directions.T[curvatures < 2 * found.value / self.objective.count][:_MOST_FLAT]
        if not len(flat):
            return found
        probes = np.array(
            [self._transform.moved(found.x, far * one) for one in flat for far in _PROBES]
        )
        scores = self.scores(probes, SEARCH)
        if not scores.min() < (1 - _SAME_SQUARES) * found.value:
            return found
        other = self.descend(probes[scores.argmin()])
        return other if other.value < found.value else found

    def same(self, point: Point, known: Point) -> bool:
        """Whether a descent's end is the known optimum, or one that fits just as well."""
        is_level = abs(point.value - known.value) < _SAME_SQUARES * known.value
        return is_level or self._leads_to(point, known)

    def start(self, theta: Floats) -> Start:
        """θ with its trajectories. They are deep only where that changes what is observed."""
        start = start_at(self.objective, theta)
        if not self._deep:
            return start
        guesses = []
        for misfit, scales, usual in zip(
            self.objective.misfits, self._scales, start.guesses, strict=True
        ):
            own, times = theta[misfit.experiment.columns], misfit.times
            deep = Integrated(misfit, own, scales, {})
            is_same = misfit.disagreement(own, deep(times), usual.states(times)) < EXACT
            guesses.append(usual if is_same else Guess(deep, depth=DEEPEST))
        return replace(start, guesses=guesses)

    def _own(self, accuracy: Accuracy) -> Accuracy:
        return replace(accuracy, effort=_DEEP_EFFORT * accuracy.effort) if self._deep else accuracy

    def _leads_to(self, point: Point, known: Point) -> bool:
        return (
            point.value >= known.value and self._transform.distance(point.x, known.x) < _SAME_BASIN
        )


def _deep_scales(objective: Objective) -> list[Scales]:
    pairs = zip(objective.misfits, objective.scales, strict=True)
    return [scales.deep(one.system.start(one.system.guess)) for one, scales in pairs]
