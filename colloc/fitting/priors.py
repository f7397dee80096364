"""What is believed of an unknown before the data: a term of the objective, or a law of starts."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.noise.base import ROUNDING, magnitude
from colloc.model.expression import Expression, apply, number, substitute, symbol
from colloc.transcription.assembly import Block
from colloc.transcription.collocation import Collocation
from colloc.transcription.kernel import Kernel
from colloc.transcription.matrices import Matrix, columns_matrix

UNIFORM, NORMAL, LAPLACE = "uniform", "normal", "laplace"
LINEAR = "lin"
_VALUE = "<value>"
_STEP = 1e-40


@dataclass(frozen=True)
class Law:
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
        """The value on the law's scale."""
        return value if self.scale == LINEAR else apply(self.scale, value)

    def unscaled(self, scaled: Floats) -> Floats:
        """The value that a point of the law's scale stands for."""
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
        """The values below which these shares of the law lie, once it is cut to the bounds."""
        from scipy import stats

        bounds = np.array([lower, upper])
        ends = self.scaled(symbol(_VALUE)).evaluate(
            {_VALUE: bounds if self.scale == LINEAR else np.maximum(bounds, 0)}
        )
        law = {UNIFORM: stats.uniform, NORMAL: stats.norm, LAPLACE: stats.laplace}[self.shape]
        width = self.second - self.first if self.shape == UNIFORM else self.second
        if not width:
            return np.clip(self.unscaled(np.full(len(shares), self.first)), lower, upper)
        low, high = law.cdf(ends, self.first, width)
        drawn = law.ppf(low + shares * (high - low), self.first, width)
        return np.clip(self.unscaled(drawn), lower, upper)


@dataclass(frozen=True, eq=False)
class PriorTerm:
    """The negative log-density of the unknown in this `column` of θ."""

    column: int
    law: Law

    def values(self, theta: Floats) -> Floats:
        """Its cost for one θ, or for each row of many."""
        own = theta[..., self.column]
        return np.broadcast_to(self._cost.evaluate({_VALUE: own, ROUNDING: 0.0}), own.shape)

    def slope(self, theta: Floats) -> float:
        """The derivative of its cost, by a complex step. On a corner it is 0."""
        nudged = {_VALUE: theta[self.column] + _STEP * 1j, ROUNDING: _STEP**0.5}
        return float(np.imag(self._cost.evaluate(nudged))) / _STEP

    def residuals(self, theta: Floats) -> Floats:
        """The distance from the centre in widths, whose slope gives the prior's information."""
        own, law = theta[..., self.column, None], self.law
        if law.shape == UNIFORM:
            return 0 * own
        return (law.scaled(symbol(_VALUE)).evaluate({_VALUE: own}) - law.first) / law.second

    def block(self, collocation: Collocation, scatter: Matrix, rounding: float) -> Block:
        """Its cost as a block, with any corner rounded this much."""
        kernel = Kernel(substitute([self._cost], {ROUNDING: number(rounding)}), [_VALUE])
        place = np.array([[collocation.state_count + self.column]])
        return Block(
            kernel, columns_matrix(place, 1.0, collocation.size), scatter, np.empty((1, 0))
        )

    @cached_property
    def _cost(self) -> Expression:
        return self.law.cost(symbol(_VALUE))


@dataclass(frozen=True)
class Beliefs:
    """`priors` go with a likelihood. `draws` is empty, or has each unknown's law of starts."""

    priors: tuple[PriorTerm, ...] = ()
    draws: tuple[Law, ...] = ()

    def cost(self, theta: Floats) -> float | None:
        """The priors' share of the objective, if there are any."""
        return sum(float(term.values(theta)) for term in self.priors) if self.priors else None

    @property
    def has_corners(self) -> bool:
        """Whether the cost of any prior has one."""
        return any(term.law.shape == LAPLACE for term in self.priors)
