"""Plain least squares: Σ weight · residual², with no ½."""

from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.noise.base import Noise
from colloc.model.expression import Expression


class Squares(Noise):
    name = "squares"
    is_likelihood = False

    def cost(self, m: Expression, y: Expression, spread: Expression) -> Expression:
        return (m - y) ** 2

    def stabilised(self, x: Expression, data: Floats, spread: float) -> Expression:
        return x

    def information(self, m: Floats, spread: Any) -> Floats:
        return np.ones(len(m))

    def sample(self, m: Floats, spread: Any, random: np.random.Generator) -> Floats:
        return random.normal(m, spread)
