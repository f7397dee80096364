"""Levenberg-Marquardt within bounds, for dense or sparse Jacobians.

It only finds starts, so it stops early and never raises. SciPy's `least_squares` spends longer on
an iteration than a small model takes to integrate, and solves sparse steps only iteratively.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from colloc.arrays import Floats, Mask
from colloc.fitting.misfit import sum_of_squares
from colloc.fitting.starting.chart import Chart

# The longest step in a logarithm: a factor of ten.
_LONGEST = 2.3
_SHORT, _MOST_VAIN_TURNS = 1.5, 2
# A last step need not be tried if it promises at most this many times the least gain, and is no
# longer than this, or than a step that the linear model has just foretold.
_NEARLY, _SAFE = 100, 0.1
_MOST_REJECTIONS, _MOST_STRIDES = 8, 6

#: The residuals at a point, and a function that gives their Jacobian there.
Linearise = Callable[[Floats], tuple[Floats, Callable[[], Any]]]


@dataclass(frozen=True)
class Descent:
    """Where a descent ended, and if it settled there, JᵀJ in the steps of its chart."""

    x: Floats
    residuals: Floats
    cost: float
    normal: Any = None


def descend(
    linearise: Linearise,
    x: Floats,
    chart: Chart,
    *,
    iterations: int,
    least_gain: float,
    poor: float = np.inf,
    good_enough: Callable[[Descent], bool] = lambda _: False,
) -> Descent:
    """Lower the sum of squares until a step promises less than `least_gain` of it.

    A cost above `poor` that promises nothing is a plateau, where the model is still far too small
    or too quick to matter. A few long steps are taken across it, however little each one gains.
    """
    best, jacobian = _tried(linearise, x)
    damping, strides, trusted, stepper = 1e-2 * best.cost, 0, 0.0, _Stepper(linearise, chart)
    for _ in range(iterations if 0 < best.cost < np.inf else 0):
        if good_enough(best):
            break
        with np.errstate(all="ignore"):
            scaled = jacobian() * chart.slopes(best.x)
            gradient, normal = scaled.T @ best.residuals, scaled.T @ scaled
        if not np.isfinite(gradient).all():
            break
        free = np.where(gradient > 0, best.x > chart.lower, best.x < chart.upper)
        for attempt in range(_MOST_REJECTIONS):
            step, damping = _step(normal, gradient, free, damping)
            promised = damping * (step @ step) - gradient @ step
            if not promised > least_gain * best.cost and (attempt or damping <= 1e-2 * best.cost):
                if attempt or best.cost <= poor or (strides := strides + 1) > _MOST_STRIDES:
                    return replace(best, normal=normal)
                step, damping = _step(normal, gradient, free, 0.0)
                if not (promised := damping * (step @ step) - gradient @ step) > 0:
                    return best
            length = float(np.abs(step).max())
            is_last = 10 * damping * (step @ step) < promised < _NEARLY * least_gain * best.cost
            if is_last and length < trusted and chart.holds(end := stepper.end(best.x, step)):
                residuals = best.residuals + scaled @ step
                return Descent(end, residuals, sum_of_squares(residuals), normal)
            trial, jacobian = stepper.taken(best, step)
            kept = (best.cost - trial.cost) / promised if promised > 0 else 0.0
            trusted = min(length, _SAFE) if abs(kept - 1) < 0.1 else 0.0
            if trial.cost < best.cost:
                damping *= 0.1 if kept > 0.75 else 0.5 if kept > 0.25 else 2.0
                best = trial
                break
            damping = max(damping * 4, (promised / (step @ step) if step.any() else 0.0) / 2)
        else:
            break
    return best


class _Stepper:
    """Takes steps along the chart, or along their tangents.

    A valley that fixes a product is straight on the chart, and one that fixes a sum is straight in
    x. So a short step that fails is tried the other way, and the way that works is kept.
    """

    def __init__(self, linearise: Linearise, chart: Chart) -> None:
        self._linearise, self._chart = linearise, chart
        self._straight, self._vain_turns = False, 0

    def end(self, x: Floats, step: Floats) -> Floats:
        return self._chart.moved(x, step, straight=self._straight and np.abs(step).max() < _SHORT)

    def taken(self, start: Descent, step: Floats) -> tuple[Descent, Callable[[], Any]]:
        trial, jacobian = _tried(self._linearise, self.end(start.x, step))
        if (
            trial.cost < start.cost
            or np.abs(step).max() >= _SHORT
            or self._vain_turns == _MOST_VAIN_TURNS
        ):
            return trial, jacobian
        turned = self._chart.moved(start.x, step, straight=not self._straight)
        trial, jacobian = _tried(self._linearise, turned)
        if trial.cost < start.cost:
            self._straight = not self._straight
        else:
            self._vain_turns += 1
        return trial, jacobian


def _tried(linearise: Linearise, x: Floats) -> tuple[Descent, Callable[[], Any]]:
    residuals, jacobian = linearise(x)
    return Descent(x, residuals, sum_of_squares(residuals)), jacobian


def _step(normal: Any, gradient: Floats, free: Mask, damping: float) -> tuple[Floats, float]:
    """The damped step, and the damping that it took to keep it short."""
    largest = float(normal.diagonal().max())
    damping = max(damping, 1e-15 * largest, 1e-300)
    step = np.zeros(len(gradient))
    for _ in range(30):
        # An entry that presses on its bound is held by a damping that outweighs all else.
        diagonal = np.where(free, damping, 1e12 * largest + damping)
        try:
            if sparse.issparse(normal):
                matrix = (normal + sparse.diags_array(diagonal)).tocsc()
                step = -splu(matrix, "COLAMD", diag_pivot_thresh=0.0).solve(gradient)
            else:
                step = -np.linalg.solve(normal + np.diag(diagonal), gradient)
        except (np.linalg.LinAlgError, RuntimeError):
            damping *= 100
            continue
        longest = np.abs(step).max()
        if not longest > _LONGEST:
            break
        damping *= max(3.0, float(longest) / _LONGEST)
    return np.where(np.isfinite(step), step, 0.0), damping
