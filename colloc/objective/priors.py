"""Distributions of single unknowns: priors in the objective, and those that starts come from."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from colloc.arrays import Floats
from colloc.model.expression import Expression, apply, number, substitute, symbol
from colloc.model.kernel import Kernel
from colloc.objective.noise.base import ROUNDING, corner_curvature, magnitude
from colloc.transcription.assembly import Block
from colloc.transcription.collocation import Collocation
from colloc.transcription.matrices import Matrix, columns_matrix

UNIFORM, NORMAL, LAPLACE = "uniform", "normal", "laplace"
LINEAR = "lin"
_VALUE = "<value>"
_STEP = 1e-40


@dataclass(frozen=True)
class Distribution:
    """A distribution of a value on a `scale`, which is "lin", "log" or "log10".

    `first` and `second` are the ends of a uniform `shape`, or the centre and the width of another.
    Its density is that of the scaled value, or if it is `of_value`, that of the value itself.
    """

    shape: str
    scale: str
    first: float
    second: float
    of_value: bool = False

    def scaled(self, value: Expression) -> Expression:
        """The value on the distribution's scale."""
        return value if self.scale == LINEAR else apply(self.scale, value)

    def unscaled(self, scaled: Floats) -> Floats:
        """The value that a point of the distribution's scale stands for."""
        if self.scale == LINEAR:
            return scaled
        return np.exp(scaled) if self.scale == "log" else 10.0**scaled

    def cost(self, value: Expression) -> Expression:
        """The negative logarithm of the density, where that is not zero."""
        if self.shape == UNIFORM:
            return number(math.log(self.second - self.first))
        distance = (self.scaled(value) - self.first) / self.second
        if self.shape == NORMAL:
            cost = distance**2 / 2 + math.log(math.sqrt(2 * math.pi) * self.second)
        else:
            cost = magnitude(distance) + math.log(2 * self.second)
        return cost + apply("log", value) if self.of_value else cost

    def quantiles(self, shares: Floats, lower: float, upper: float) -> Floats:
        """The values below which these shares of the distribution lie, cut to the bounds."""
        from scipy import stats

        bounds = np.array([lower, upper])
        ends = self.scaled(symbol(_VALUE)).evaluate(
            {_VALUE: bounds if self.scale == LINEAR else np.maximum(bounds, 0)}
        )
        family = {UNIFORM: stats.uniform, NORMAL: stats.norm, LAPLACE: stats.laplace}[self.shape]
        width = self.second - self.first if self.shape == UNIFORM else self.second
        if not width:
            return np.clip(self.unscaled(np.full(len(shares), self.first)), lower, upper)
        low, high = family.cdf(ends, self.first, width)
        drawn = family.ppf(low + shares * (high - low), self.first, width)
        return np.clip(self.unscaled(drawn), lower, upper)


@dataclass(frozen=True, eq=False)
class PriorTerm:
    """The negative log-density of the unknown in this `column` of θ."""

    column: int
    distribution: Distribution

    def values(self, theta: Floats, rounding: float = 0.0) -> Floats:
        """Its cost for one θ, or for each row of many, with any corner rounded this much."""
        own = theta[..., self.column]
        return np.broadcast_to(self._cost.evaluate({_VALUE: own, ROUNDING: rounding}), own.shape)

    def derivatives(self, theta: Floats, rounding: float = 0.0) -> tuple[float, float]:
        """The slope of its cost, which is 0 on a corner, and the root of its information."""
        own, nudged = self.distribution, {_VALUE: theta[self.column] + _STEP * 1j}  # a complex step
        if own.shape == UNIFORM:
            return 0.0, 0.0
        slope = np.imag(self._cost.evaluate(nudged | {ROUNDING: rounding or _STEP**0.5})) / _STEP
        distance = (own.scaled(symbol(_VALUE)).evaluate(nudged) - own.first) / own.second
        weight = corner_curvature(distance.real, rounding) if own.shape == LAPLACE else 1.0
        return float(slope), float(weight**0.5 * distance.imag / _STEP)

    def block(self, collocation: Collocation, scatter: Matrix, rounding: float) -> Block:
        """Its cost as a block, with any corner rounded this much."""
        kernel = Kernel(substitute([self._cost], {ROUNDING: number(rounding)}), [_VALUE])
        place = np.array([[collocation.state_count + self.column]])
        return Block(
            kernel, columns_matrix(place, 1.0, collocation.size), scatter, np.empty((1, 0))
        )

    @cached_property
    def _cost(self) -> Expression:
        return self.distribution.cost(symbol(_VALUE))
