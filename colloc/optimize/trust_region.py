"""The one descent: a trust-region loop in the form of Levenberg and Marquardt, within bounds.

Each step minimises a quadratic model of the objective plus ½ λ‖s‖². The damping λ stands for the
radius of the trust region. It falls when the objective gains what the model predicted, and rises
when it does not. A step that leaves the floor of a curved valley is corrected to second order with
the same model, which costs further values but no derivatives.

SciPy's `least_squares` takes no likelihood, spends longer on an iteration than a small model takes
to integrate, and solves sparse steps only iteratively.

Moré, "The Levenberg-Marquardt algorithm: implementation and theory" (1978). Transtrum and Sethna,
"Improvements to the Levenberg-Marquardt algorithm for nonlinear least-squares minimization" (2012).
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from colloc.arrays import Floats
from colloc.optimize.quadratic import QuadraticModel
from colloc.optimize.secant import SecondOrder
from colloc.optimize.transform import Transform

#: Why a descent ended.
STATIONARY, SUFFICIENT, STALLED = "stationary", "good enough", "no step gains"
OUT_OF_ITERATIONS, UNDEFINED = "out of iterations", "not defined"

#: The test of stationarity looks this far, in the coordinates of the steps: about 10%.
RADIUS = 0.1
# The longest step in a logarithm: a factor of ten.
_LONGEST_STEP = 2.3
_FIRST_DAMPING, _FASTEST_FALL = 2e-2, 0.1
# Gain ratios: the objective's gain over the model's.
_POOR, _GOOD = 0.25, 0.75
_MOST_REJECTIONS, _MOST_CORRECTIONS = 12, 4

_log = logging.getLogger(__name__)


class Point(Protocol):
    """The objective at x. Its `value` is inf where it is not defined."""

    @property
    def x(self) -> Floats: ...
    @property
    def value(self) -> float: ...
    @property
    def scale(self) -> float:
        """The share of the value that the residuals make, which a perfect fit would gain."""

    @property
    def model(self) -> QuadraticModel | None:
        """The model in the coordinates of the transform, if the derivatives are finite."""


P = TypeVar("P", bound=Point)


@dataclass(frozen=True)
class Stopping(Generic[P]):
    """When a descent ends.

    Attributes:
        least_gain: A point is stationary if the model has no more than this to gain there.
        noise: After a rejected step, it tries none that predicts less than this many such gains.
        is_sufficient: Asked at each new point, which ends the descent if it is true.
        radius: How far the model is searched for that gain. A large one carries across a plateau.
    """

    iterations: int
    least_gain: Callable[[P], float]
    noise: float = 1.0
    is_sufficient: Callable[[P], bool] = lambda _: False
    radius: float = RADIUS


@dataclass(frozen=True)
class Descent(Generic[P]):
    """Where a descent ended, why, and with what damping."""

    point: P
    reason: str
    iterations: int
    damping: float | None


def remaining_gain(
    point: Point, transform: Transform, small: float, radius: float = RADIUS
) -> float:
    """The measure of stationarity. The point passes if it is at most `small`."""
    if not np.isfinite(point.value) or (model := point.model) is None:
        return np.inf
    return model.remaining_gain(*transform.room(point.x), small, radius)


def minimise(
    evaluate: Callable[[Floats, P], P],
    best: P,
    transform: Transform,
    stopping: Stopping[P],
    damping: float | None = None,
) -> Descent[P]:
    """Descend from `best`. `evaluate` gives the point at x, and may learn from one near it."""
    damping = _FIRST_DAMPING * best.scale if damping is None else damping
    before: P | None = None
    second = SecondOrder()
    fall = _FASTEST_FALL
    for iteration in range(stopping.iterations + 1):
        reason = _reason_to_stop(best, stopping, iteration)
        if reason or (model := best.model) is None:
            return Descent(best, reason or UNDEFINED, iteration, damping)
        if before and model.curving:
            second.update(*_secant(before, best, transform))
        small, (least, most) = stopping.least_gain(best), transform.room(best.x)
        for rejections in range(_MOST_REJECTIONS):
            own = second.added_to(model)
            step, damping = _short_step(own, damping, least, most)
            if not (predicted := own.gain(step)) > small and not rejections:
                if remaining_gain(best, transform, small, stopping.radius) <= small:
                    return Descent(best, STATIONARY, iteration, damping)
                step, damping = _short_step(
                    own, min(damping, 2 * small / stopping.radius**2), least, most
                )
                predicted = own.gain(step)
            if not predicted > (stopping.noise * small if rejections else 0.0):
                return Descent(best, STALLED, iteration, damping)
            trial = evaluate(transform.moved(best.x, step), best)
            if not best.value - trial.value > _POOR * predicted and np.isfinite(trial.value):
                trial = _corrected(evaluate, best, trial, transform, damping)
            if np.isfinite(trial.value):
                second.judge(model, step, best.value - trial.value)
            ratio = (best.value - trial.value) / predicted
            _log.debug(
                "Step %d from %.12g: predicted gain %.2e, gain ratio %.2f, damping %.1e.",
                iteration,
                best.value,
                predicted,
                ratio,
                damping,
            )
            if ratio > 0:
                # A fall of the damping that has led to a rejection is made gentler next time.
                fall = max(fall**1.5, _FASTEST_FALL) if not rejections else min(fall**0.4, 0.6)
                damping *= fall if ratio > _GOOD else 0.6 if ratio > _POOR else 2.0
                before, best = best, trial
                break
            damping = max(4 * damping, predicted / float(step @ step))
        else:
            return Descent(best, STALLED, iteration, damping)
    raise AssertionError("the last iteration only stops")


def _secant(before: Point, after: Point, transform: Transform) -> tuple[Floats, Floats, Floats]:
    """A step, the change of the gradient that the information does not explain, and all of it."""
    old, new = before.model, after.model
    assert old and new and old.curving  # noqa: PT018
    step = transform.coordinates(after.x) - transform.coordinates(before.x)
    change = new.gradient - old.gradient
    return step, change - old.hessian @ step - old.curving(after, step), change


def _reason_to_stop(point: P, stopping: Stopping[P], iteration: int) -> str:
    if not np.isfinite(point.value):
        return UNDEFINED
    if not len(point.x) or not point.scale:
        return STATIONARY
    if stopping.is_sufficient(point):
        return SUFFICIENT
    return OUT_OF_ITERATIONS if iteration == stopping.iterations else ""


def _short_step(
    model: QuadraticModel, damping: float, least: Floats, most: Floats
) -> tuple[Floats, float]:
    """The damped step, and the damping that it took to keep it short."""
    for _ in range(60):
        step = model.step(damping, least, most)
        if (longest := float(np.abs(step).max())) <= _LONGEST_STEP:
            return step, damping
        ample = float(np.linalg.norm(model.gradient)) / _LONGEST_STEP
        factor = max(3.0, longest / _LONGEST_STEP) if np.isfinite(longest) else 4.0
        damping = max(damping * factor, 1e-12 * ample)
    return np.zeros(len(least)), damping


def _corrected(
    evaluate: Callable[[Floats, P], P], best: P, trial: P, transform: Transform, damping: float
) -> P:
    """The best of a trial, and of the same moved back to where the model expected its values."""
    model = best.model
    if model is None or model.curving is None:
        return trial
    step = transform.coordinates(trial.x) - transform.coordinates(best.x)
    for _ in range(_MOST_CORRECTIONS):
        if not (inside := (trial.x > transform.lower) & (trial.x < transform.upper)).any():
            break
        with np.errstate(all="ignore"):
            correction = model.newton(model.curving(trial, step), damping, inside)
        # A correction as long as the step shows that the expansion does not hold.
        if not np.linalg.norm(correction) < np.linalg.norm(step) / 2:
            break
        before, other = (
            best.value - trial.value,
            evaluate(transform.moved(trial.x, correction), best),
        )
        trial = other if other.value < trial.value else trial
        gain, predicted = best.value - trial.value, model.gain(step)
        # It goes on while the miss is large, and shrinks quickly.
        if gain > _GOOD * predicted or not predicted - gain < (predicted - before) / 3:
            break
    return trial
