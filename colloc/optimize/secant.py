"""`SecondOrder`: the part of the Hessian that the information lacks, learnt from the steps taken.

The information leaves out the curving of the model's values, weighted by the residuals. Where that
is large beside the information, as in a direction that the data hardly determine, steps overshoot
and a descent crawls. A symmetric matrix is therefore updated so that it explains how the gradient
has changed. It is added to the information whenever that would have predicted the last step better.

Dennis, Gay and Welsch, "An adaptive nonlinear least-squares algorithm", ACM TOMS 7 (1981).
"""

from dataclasses import replace

import numpy as np

from colloc.arrays import Floats
from colloc.optimize.quadratic import QuadraticModel


class SecondOrder:
    """It belongs to one descent."""

    def __init__(self) -> None:
        self._matrix: Floats | None = None
        self._is_used = False

    def added_to(self, model: QuadraticModel) -> QuadraticModel:
        """The model for the next step."""
        return replace(model, hessian=model.hessian + self._matrix) if self._is_used else model

    def judge(self, model: QuadraticModel, step: Floats, gain: float) -> None:
        """Choose the model that came nearer to the `gain` of a step."""
        if self._matrix is not None:
            miss = model.gain(step) - gain
            self._is_used = bool(abs(miss - step @ self._matrix @ step / 2) < abs(miss))

    def update(self, step: Floats, unexplained: Floats, change: Floats) -> None:
        """Learn from the `change` of the gradient along a step, part of it `unexplained`."""
        if self._matrix is None:
            self._matrix = np.zeros((len(step), len(step)))
        along = self._matrix @ step
        if bend := float(abs(step @ along)):
            # It shrinks as the residuals do, which would otherwise take many updates.
            self._matrix *= min(1.0, float(abs(step @ unexplained)) / bend)
            along = self._matrix @ step
        miss = unexplained - along
        if (slope := change @ step) > 0:
            both = np.outer(miss, change)
            self._matrix += (
                both + both.T - (miss @ step) / slope * np.outer(change, change)
            ) / slope
