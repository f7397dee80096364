"""The descent on the objective itself, and the test of stationarity that decides `converged`.

A point is stationary if the quadratic model there promises no gain worth having from any step,
within the bounds and the conditions, that changes the unknowns by about 10% or less.
"""

import logging
from dataclasses import replace

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.progress import report
from colloc.objective.closed_form import ClosedForm
from colloc.objective.objective import Objective
from colloc.objective.point import Point
from colloc.ode.accuracy import DESCENT, FINAL, PRECISE, STATIONARITY, Accuracy
from colloc.optimize.transform import Transform
from colloc.optimize.trust_region import STALLED, Descent, Stopping, minimise, remaining_gain
from colloc.transcription.solution import CONVERGED, Solution

#: The gain in log-likelihood that is not worth having. Plain squares count as normal noise.
STATIONARY_GAIN = 1e-3
# Residuals this small, as a share of the data, are as good as none.
_EXACT = 1e-7
# A descent goes on until the first share of that gain is left, or while that is cheap, the second.
_AIM, _FINISHED = 0.1, 1e-6
_CHEAP_ITERATIONS, _MOST_ITERATIONS = 150, 1000
# A trial takes so many steps at most, and looks this far for a gain, in logarithms.
_TRIAL_ITERATIONS, _WHOLE_RANGE = 60, 20.0
# The first stage of a descent resolves gains of this size. No stage integrates more tightly.
_ROUGH_GAIN, _TIGHTEST = 1e-2, 1e-13
# The model's values often change by this many times the relative change of an unknown.
_USUAL_SLOPE = 3.0
# A switch this near to a data time, as a share of their spacing, may be held by the kink there.
_ON_KINK, _BESIDE_KINK, _MOST_CROSSINGS = 1e-2, 1e-9, 20

_log = logging.getLogger(__name__)


class Descender:
    """Every method takes a transform, whose bounds may be narrower than those of the problem."""

    def __init__(self, objective: Objective) -> None:
        self.objective, self.closed_form = objective, ClosedForm(objective)

    def point(
        self, theta: Floats, accuracy: Accuracy, within: Transform, near: Point | None = None
    ) -> Point:
        """The objective at θ, once that keeps the conditions and has its closed forms solved."""
        theta = self.objective.onto_conditions(theta, within)
        return self.closed_form.improved(Point.at(self.objective, theta, accuracy, near), within)

    def approach(
        self, first: Point, within: Transform, *, is_trial: bool = False
    ) -> Descent[Point]:
        """Descend until the gains are not worth having, or as small as the integration's errors.

        A trial begins at a drawn point, which often lies on a plateau, and is soon given up.
        """
        first = self._accurate_for(first, _ROUGH_GAIN, within)
        noise = max(first.accuracy.tolerance * _amplification(first) / STATIONARY_GAIN, 1.0)
        stopping = Stopping[Point](_MOST_ITERATIONS, least_gain, noise, _reported)
        if is_trial:
            stopping = replace(stopping, iterations=_TRIAL_ITERATIONS, radius=_WHOLE_RANGE)
        return self._minimised(first, within, stopping)

    def finish(
        self, theta: Floats, within: Transform, near: Point | None
    ) -> tuple[Descent[Point], bool]:
        """The end of the whole descent from θ, and whether it is stationary."""
        if near and near.x is theta:
            rough = Descent(near, "", 0, None)
        else:
            rough = self.approach(self.point(theta, DESCENT, within, near), within)
        found = self._finished(rough, within)
        is_stationary = self.is_stationary(found.point, within)
        if not is_stationary and np.isfinite(found.point.value):
            found, is_stationary = self._beside_kinks(found, within)
        _log.info(
            "The descent ended at %.9g after %d steps: %s.",
            found.point.value,
            found.iterations,
            found.reason,
        )
        return found, is_stationary

    def is_stationary(self, point: Point, within: Transform, gain: float | None = None) -> bool:
        """Whether no more than this `gain` is left; by default, none that is worth having."""
        small = least_gain(point) if gain is None else gain
        return bool(np.isfinite(small)) and remaining_gain(point, within, small) <= small

    def tested(self, found: Solution, within: Transform, *, is_last: bool) -> Point | None:
        """The objective along the verified trajectories of an NLP, if it is stationary there.

        Unless it `is_last`, a descent could follow, and the point must be as good as its end.
        """
        objective, check = self.objective, found.verification
        if found.status != CONVERGED or check is None:
            return None
        # An optimum of the mesh is as far from the true one as the mesh's error puts it.
        of_mesh = 2 * (check.objective_error * objective.signal_at(found.theta)) ** 2
        for accuracy in (STATIONARITY, PRECISE):
            point = Point.at(objective, found.theta, accuracy, paths=found.trajectories)
            gain = (1.0 if is_last else _AIM) * least_gain(point) + of_mesh
            if self.is_stationary(point, within, gain):
                return point
        return None

    def _finished(self, rough: Descent[Point], within: Transform) -> Descent[Point]:
        first = self._accurate_for(rough.point, 1e-2 * _AIM * STATIONARY_GAIN, within, FINAL)
        left = [np.inf]

        def is_sufficient(point: Point) -> bool:
            report(point)
            small = _AIM * least_gain(point)
            left.append(remaining_gain(point, within, small))
            is_costly = self.objective.is_large or len(left) > _CHEAP_ITERATIONS
            return is_costly and left[-1] <= small and not left[-1] < left[-2] / 3

        stopping = Stopping[Point](
            _MOST_ITERATIONS, lambda point: _FINISHED * least_gain(point), 100.0, is_sufficient
        )
        # A stalled descent has raised its damping in vain against the errors of its integration.
        damping = None if rough.reason == STALLED else rough.damping
        found = self._minimised(first, within, stopping, damping)
        return replace(found, iterations=found.iterations + rough.iterations)

    def _accurate_for(
        self, point: Point, gain: float, within: Transform, least: Accuracy | None = None
    ) -> Point:
        """The point again, if the errors of its integration are larger than this gain."""
        accuracy = least or point.accuracy
        tolerance = float(np.clip(gain / _amplification(point), _TIGHTEST, accuracy.tolerance))
        if (
            tolerance > point.accuracy.tolerance / 3
            and accuracy.resolution == point.accuracy.resolution
        ):
            return point
        accuracy = replace(accuracy if tolerance > FINAL.tolerance else FINAL, tolerance=tolerance)
        return self.point(point.x, accuracy, within, point)

    def _minimised(
        self,
        first: Point,
        within: Transform,
        stopping: Stopping[Point],
        damping: float | None = None,
    ) -> Descent[Point]:
        def evaluate(theta: Floats, near: Point) -> Point:
            return self.point(theta, first.accuracy, within, near)

        return minimise(evaluate, first, within, stopping, damping)

    def _beside_kinks(
        self, found: Descent[Point], within: Transform
    ) -> tuple[Descent[Point], bool]:
        """The objective has a kink where a switch passes a data time. Optima often lie on one.

        With the switch kept to one side it is smooth. The point must be stationary on both.
        """
        days, times = self.objective.switch_days, self.objective.times
        if not len(days) or len(times) < 2:
            return found, False
        passed = 0
        for side in [1, -1] * _MOST_CROSSINGS:
            before, gap = found.point, np.diff(times).min()
            nearest = times[np.abs(before.x[days, None] - times).argmin(axis=1)]
            if not (held := np.abs(before.x[days] - nearest) < _ON_KINK * gap).any():
                break
            ends = np.array([within.lower, within.upper])
            edge = nearest[held] + side * _BESIDE_KINK * gap
            ends[int(side < 0), days[held]] = np.clip(edge, *ends[:, days[held]])
            one_side = replace(within, lower=ends[0], upper=ends[1])
            moved = self.point(np.clip(before.x, *ends), before.accuracy, one_side, before)
            other = self._finished(Descent(moved, "", found.iterations, None), one_side)
            if not self.is_stationary(other.point, one_side):
                break
            has_gained = other.point.value < before.value - least_gain(before)
            found = other if other.point.value < before.value else found
            passed = 1 if has_gained else passed + 1
            if passed == 2 or self.is_stationary(found.point, within):
                return found, True
        return found, False


def least_gain(point: Point) -> float:
    """The change in the objective that is not worth having."""
    objective = point.objective
    if objective.is_likelihood:
        return STATIONARY_GAIN
    return STATIONARY_GAIN * 2 * point.value / objective.count + (_EXACT * objective.signal) ** 2


def _amplification(point: Point) -> float:
    """About how much the log-likelihood changes for a unit of relative error in the states.

    That is the size of the data beside their noise, unless the dynamics amplify errors. They then
    amplify a change of the unknowns as much.
    """
    if not np.isfinite(point.value):
        return 1.0
    steepest = point.model.hessian.diagonal().max(initial=0.0) ** 0.5 if point.model else 0.0
    variance = least_gain(point) / STATIONARY_GAIN
    return max(point.objective.signal_at(point.x), steepest / _USUAL_SLOPE) / variance**0.5


def _reported(point: Point) -> bool:
    report(point)
    return False
