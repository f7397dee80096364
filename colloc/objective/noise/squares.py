"""Plain least squares: Σ weight · residual², with no ½."""

from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.model.expression import Expression
from colloc.objective.noise.base import Noise


class Squares(Noise):
    name = "squares"
    is_likelihood, is_normal = False, True

    def cost(self, m: Expression, y: Expression, spread: Expression) -> Expression:
        return (m - y) ** 2

    def stabilised(self, x: Expression, data: Floats, spread: float) -> Expression:
        return x

    def information(self, m: Floats, spread: Any) -> Floats:
        return np.ones(len(m))

    def curvatures(self, y: Floats, m: Floats, spread: Floats, rounding: float) -> tuple[Any, Any]:
        return 2.0, 0.0

    def sample(self, m: Floats, spread: Any, random: np.random.Generator) -> Floats:
        return random.normal(m, spread)
