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

# The longest step in a logarithm: a factor of ten.
_LONGEST = 2.3
_SHORT = 1.5
# A last step need not be tried if it promises at most this many times the least gain, and is no
# longer than this, or than a step that the linear model has just foretold.
_NEARLY, _SAFE = 100, 0.1
_MOST_REJECTIONS, _MOST_STRIDES = 8, 6

#: The residuals at a point, and a function that gives their Jacobian there.
Linearise = Callable[[Floats], tuple[Floats, Callable[[], Any]]]


@dataclass(frozen=True)
class Chart:
    """Steps are taken in asinh(x / knee), which is a logarithm well above the knee.

    Below it the steps are plain, so that unlike a logarithm they can reach zero, leave it, and
    cross it.
    """

    lower: Floats
    upper: Floats
    knees: Floats

    def coordinates(self, x: Floats) -> Floats:
        """Where x lies on the chart."""
        return np.arcsinh(x / self.knees)

    def at(self, coordinates: Floats) -> Floats:
        """The x at these coordinates, which may be outside the bounds."""
        return self.knees * np.sinh(coordinates)

    def slopes(self, x: Floats) -> Floats:
        """The change in x for a unit step."""
        return np.hypot(x, self.knees)

    def distance(self, x: Floats, y: Floats) -> float:
        """The longest entry of the step from x to y."""
        return float(np.abs(self.coordinates(x) - self.coordinates(y)).max(initial=0))

    def halfway(self, x: Floats, y: Floats) -> Floats:
        """The middle of the step from x to y."""
        return self.at((self.coordinates(x) + self.coordinates(y)) / 2)

    def holds(self, x: Floats) -> bool:
        """Whether x is strictly within the bounds."""
        return bool(((self.lower < x) & (x < self.upper)).all())

    def moved(self, x: Floats, step: Floats, *, straight: bool = False) -> Floats:
        """The point that a step, or `straight` its tangent, leads to within the bounds."""
        target = x + self.slopes(x) * step if straight else self.at(self.coordinates(x) + step)
        return np.minimum(np.maximum(target, self.lower), self.upper)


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

    A valley that fixes a product is straight on the chart, and one that fixes a sum is straight in
    x. So a short step that fails is tried the other way, and the way that works is kept.
    """
    residuals, jacobian = linearise(x)
    best = Descent(x, residuals, sum_of_squares(residuals))
    damping, strides, straight, trusted = 1e-2 * best.cost, 0, False, 0.0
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
            trial = chart.moved(best.x, step, straight=straight and length < _SHORT)
            is_last = promised < _NEARLY * least_gain * best.cost and length < trusted
            if is_last and damping * (step @ step) < promised / 10 and chart.holds(trial):
                residuals = best.residuals + scaled @ step
                return Descent(trial, residuals, sum_of_squares(residuals), normal)
            residuals, jacobian = linearise(trial)
            if not sum_of_squares(residuals) < best.cost and length < _SHORT and not attempt:
                trial = chart.moved(best.x, step, straight=not straight)
                residuals, jacobian = linearise(trial)
                straight ^= sum_of_squares(residuals) < best.cost
            trusted = 0.0
            if (cost := sum_of_squares(residuals)) < best.cost:
                kept = (best.cost - cost) / promised
                damping *= 0.1 if kept > 0.75 else 0.5 if kept > 0.25 else 2.0
                best = Descent(trial, residuals, cost)
                trusted = min(length, _SAFE) * (abs(kept - 1) < 0.1)
                break
            damping = max(damping * 4, (promised / (step @ step) if step.any() else 0.0) / 2)
        else:
            break
    return best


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
