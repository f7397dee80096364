"""Lognormal noise: log y is normal around log m, with standard deviation `sigma`."""

from typing import Any

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.model.expression import Expression, apply
from colloc.model.given import Free
from colloc.objective.noise.base import Noise
from colloc.objective.noise.normal import LEAST_SIGMA


class Lognormal(Noise):
    name = "lognormal"
    parameter = "sigma"
    is_logarithmic = is_normal = True
    needs = 'values above 0. For counts with zeros, use noise = "negbin"'

    def cost(self, m: Expression, y: Expression, spread: Expression) -> Expression:
        return (apply("log", m / y) / spread) ** 2 / 2 + apply("log", spread)

    def constant(self, data: Floats) -> Floats:
        return np.log(data) + np.log(2 * np.pi) / 2

    def stabilised(self, x: Expression, data: Floats, spread: float) -> Expression:
        # The shift keeps a trial whose model has died out at a finite distance.
        return apply("log", apply("max", x, 0) + 1e-4 * float(data.min())) / spread

    def information(self, m: Floats, spread: Any) -> Floats:
        return 1 / (spread * m) ** 2

    def sample(self, m: Floats, spread: Any, random: np.random.Generator) -> Floats:
        return m * random.lognormal(0.0, spread, len(m))

    def standardised(self, y: Floats, m: Floats, spread: Any) -> Floats:
        return np.log(y / m) / spread

    def forbidden(self, data: Floats) -> Mask:
        return data <= 0

    def free_spread(self, data: Floats) -> Free:
        return Free(0.2, lower=LEAST_SIGMA)
