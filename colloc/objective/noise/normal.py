"""Normal noise with standard deviation `sigma`."""

from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.model.expression import Expression, apply
from colloc.model.given import Free
from colloc.objective.noise.base import Noise

#: Exact data would drive sigma to 0 and the objective to -inf. This share of their size stops it.
LEAST_SIGMA = 1e-5


class Normal(Noise):
    name = "normal"
    parameter = "sigma"
    is_normal = True

    def cost(self, m: Expression, y: Expression, spread: Expression) -> Expression:
        return ((m - y) / spread) ** 2 / 2 + apply("log", spread)

    def constant(self, data: Floats) -> Floats:
        return np.full(len(data), np.log(2 * np.pi) / 2)

    def stabilised(self, x: Expression, data: Floats, spread: float) -> Expression:
        return x / spread

    def information(self, m: Floats, spread: Any) -> Floats:
        return np.ones(len(m)) / spread**2

    def sample(self, m: Floats, spread: Any, random: np.random.Generator) -> Floats:
        return random.normal(m, spread)

    def free_spread(self, data: Floats) -> Free:
        size = float(np.sqrt(np.mean(data**2))) or 1.0
        return Free(0.1 * size, lower=LEAST_SIGMA * size)
