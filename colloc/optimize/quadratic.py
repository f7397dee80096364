"""`QuadraticModel`: an objective near a point, and the damped step that lowers it within bounds."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dposv
from scipy.sparse.linalg import splu

from colloc.arrays import Floats, Mask

# An entry this near its bound, in the coordinates of the steps, is on it.
_ON_BOUND = 1e-12
# A constraint is held by this many times the largest curvature.
_STIFFER = 1e4


@dataclass(frozen=True, eq=False)
class QuadraticModel:
    """A step s changes the objective by about gᵀs + ½ sᵀHs. H is dense or sparse, and semidefinite.

    Attributes:
        curving: For a trial point and the step to it, what the curving of the model's values has
            added to the gradient there, beyond Hs.
    """

    gradient: Floats
    hessian: Any
    curving: Callable[[Any, Floats], Floats] | None = None

    def gain(self, step: Floats) -> float:
        """How much the model falls along a step."""
        return -float(step @ (self.gradient + self.hessian @ step / 2))

    def along(self, normals: Floats, inside: Mask) -> "QuadraticModel":
        """The model for steps that are orthogonal to these rows, as equality constraints ask.

        Its gradient is the Lagrangian's, with multipliers from the entries `inside` the bounds.
        """
        normals = normals / (np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300)
        multipliers = np.linalg.lstsq(normals[:, inside].T, self.gradient[inside])[0]
        stiffness = _STIFFER * self.hessian.diagonal().max() * normals.T @ normals
        return QuadraticModel(
            self.gradient - multipliers @ normals, self.hessian + stiffness, self.curving
        )

    def step(self, damping: float, least: Floats, most: Floats) -> Floats:
        """The step from `least` to `most` that is best with the penalty ½ damping ‖s‖² added.

        An entry that meets its bound on the way stays there, and the others are found again. With a
        sparse H that would cost too much, and the step is only cut to the bounds.
        """
        gradient, step = self.gradient, np.zeros(len(least))
        free = np.where(gradient > 0, least < -_ON_BOUND, most > _ON_BOUND)
        while free.any():
            change = self.newton(gradient, damping, free)
            if np.isnan(change).any():
                return change
            target = step + change
            crossing = (target < least) | (target > most)
            if sparse.issparse(self.hessian) or not crossing.any():
                return np.minimum(np.maximum(target, least), most)
            room = np.where(change < 0, least, most) - step
            shares = np.where(crossing, room / np.where(crossing, change, 1.0), np.inf)
            stopped = shares <= shares.min()
            step = np.where(
                stopped, np.where(change < 0, least, most), step + shares.min() * change
            )
            free = free & ~stopped
            gradient = self.gradient + self.hessian @ step + damping * step
        return step

    def newton(self, gradient: Floats, damping: float, free: Mask) -> Floats:
        """The solution of (H + damping) s = −gradient in the free entries. The others are 0."""
        hessian, step = self.hessian, np.zeros(len(gradient))
        if not free.all():
            hessian, gradient = hessian[free][:, free], gradient[free]
        # Damping below the rounding error of the diagonal would leave the matrix singular.
        diagonal = np.maximum(damping, 1e-13 * hessian.diagonal()) + 1e-300
        if sparse.issparse(hessian):
            try:
                matrix = (hessian + sparse.diags_array(diagonal)).tocsc()
                step[free] = -splu(matrix, "COLAMD", diag_pivot_thresh=0.0).solve(gradient)
            except RuntimeError:
                step[free] = np.nan
            return step
        _, found, failed = dposv(hessian + np.diag(diagonal), gradient)
        step[free] = np.nan if failed else -found
        return step

    def remaining_gain(self, least: Floats, most: Floats, small: float, radius: float) -> float:
        """What is left to gain. If it is below `small`, so is half the gain within `radius`.

        A flat direction must not count for more than its slope times the radius. So the gain is
        that of the step whose penalty comes to `small` at that distance.
        """
        damping = 2 * small / radius**2
        step = self.step(damping, least, most)
        gain = self.gain(step) - damping * float(step @ step) / 2
        return gain if np.isfinite(gain) else np.inf
