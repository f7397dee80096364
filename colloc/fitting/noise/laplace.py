"""Laplace noise, of a value or of its logarithm. `sigma` is the mean absolute deviation."""

from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.noise.base import magnitude
from colloc.fitting.noise.lognormal import Lognormal
from colloc.fitting.noise.normal import Normal
from colloc.model.expression import Expression, apply


class Laplace(Normal):
    name = "laplace"

    def cost(self, m: Expression, y: Expression, spread: Expression) -> Expression:
        return magnitude((m - y) / spread) + apply("log", spread)

    def constant(self, data: Floats) -> Floats:
        return np.full(len(data), np.log(2))

    def sample(self, m: Floats, spread: Any, random: np.random.Generator) -> Floats:
        return random.laplace(m, spread)

    def standardised(self, y: Floats, m: Floats, spread: Any) -> Floats:
        return (y - m) / (np.sqrt(2) * spread)


class LogLaplace(Lognormal):
    name = "loglaplace"

    def cost(self, m: Expression, y: Expression, spread: Expression) -> Expression:
        return magnitude(apply("log", m / y) / spread) + apply("log", spread)

    def constant(self, data: Floats) -> Floats:
        return np.log(2 * data)

    def sample(self, m: Floats, spread: Any, random: np.random.Generator) -> Floats:
        return m * np.exp(random.laplace(0.0, spread, len(m)))

    def standardised(self, y: Floats, m: Floats, spread: Any) -> Floats:
        return np.log(y / m) / (np.sqrt(2) * spread)
