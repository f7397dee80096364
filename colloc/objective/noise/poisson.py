"""Poisson counts: the variance is the mean."""

from typing import Any

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.model.expression import Expression, apply
from colloc.objective.noise.base import Noise, count_times_log

# A mean below this is the integrator's noise.
_LEAST_MEAN = 1e-6
# The normal score of the least probability that a float holds.
_FARTHEST = 38.0


class Poisson(Noise):
    name = "poisson"
    needs = "counts of 0 or more. Mend or drop negative ones with a `prepare` step"

    def cost(self, m: Expression, y: Expression, spread: Expression) -> Expression:
        # Measured from the perfect fit, large counts lose no digits to cancellation.
        return m - y - count_times_log(y, m / y)

    def constant(self, data: Floats) -> Floats:
        from scipy.special import gammaln, xlogy

        return data - xlogy(data, data) + gammaln(data + 1)

    def stabilised(self, x: Expression, data: Floats, spread: float) -> Expression:
        return 2 * apply("sqrt", apply("max", x + 3 / 8, 1 / 8))  # Anscombe's transform

    def information(self, m: Floats, spread: Any) -> Floats:
        return 1 / np.maximum(m, _LEAST_MEAN)

    def sample(self, m: Floats, spread: Any, random: np.random.Generator) -> Floats:
        return random.poisson(np.maximum(m, 0)).astype(float)

    def normal_scores(
        self, y: Floats, m: Floats, spread: Any, random: np.random.Generator
    ) -> Floats:
        """Randomised quantile residuals: a uniform draw within the count's own probability."""
        from scipy.special import ndtri

        m, share = np.maximum(m, _LEAST_MEAN), random.random(len(y))
        # Each tail is worked out on its own, since 1 - p has no digits left far out.
        upto = self.tails(y + 1, m, spread)
        under = np.where(y > 0, self.tails(np.where(y > 0, y, 1), m, spread), [[0.0], [1.0]])
        below, above = share * upto + (1 - share) * under
        scores = np.where(below < above, ndtri(below), -ndtri(above))
        return np.clip(scores, -_FARTHEST, _FARTHEST)

    def tails(self, y: Floats, m: Floats, spread: Any) -> Floats:
        """The chances of a count below y > 0, and of y or more."""
        from scipy.special import gammainc, gammaincc

        return np.array([gammaincc(y, m), gammainc(y, m)])

    def forbidden(self, data: Floats) -> Mask:
        return data < 0
