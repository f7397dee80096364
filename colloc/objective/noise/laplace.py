"""Laplace noise, of a value or of its logarithm. `sigma` is the mean absolute deviation."""

from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.model.expression import Expression, apply
from colloc.objective.noise.base import Noise, corner_curvature, magnitude
from colloc.objective.noise.lognormal import Lognormal
from colloc.objective.noise.normal import Normal


class _Cornered(Noise):
    is_normal = False

    def curvatures(self, y: Floats, m: Floats, spread: Floats, rounding: float) -> tuple[Any, Any]:
        distance = np.sqrt(2) * np.abs(self.standardised(y, m, spread))
        return self.information(m, spread) * corner_curvature(distance, rounding), (
            1 + distance
        ) / 2


class Laplace(_Cornered, Normal):
    name = "laplace"

    def cost(self, m: Expression, y: Expression, spread: Expression) -> Expression:
        return magnitude((m - y) / spread) + apply("log", spread)

    def constant(self, data: Floats) -> Floats:
        return np.full(len(data), np.log(2))

    def sample(self, m: Floats, spread: Any, random: np.random.Generator) -> Floats:
        return random.laplace(m, spread)

    def standardised(self, y: Floats, m: Floats, spread: Any) -> Floats:
        return (y - m) / (np.sqrt(2) * spread)


class LogLaplace(_Cornered, Lognormal):
    name = "loglaplace"

    def cost(self, m: Expression, y: Expression, spread: Expression) -> Expression:
        return magnitude(apply("log", m / y) / spread) + apply("log", spread)

    def constant(self, data: Floats) -> Floats:
        return np.log(2 * data)

    def sample(self, m: Floats, spread: Any, random: np.random.Generator) -> Floats:
        return m * np.exp(random.laplace(0.0, spread, len(m)))

    def standardised(self, y: Floats, m: Floats, spread: Any) -> Floats:
        return np.log(y / m) / (np.sqrt(2) * spread)
