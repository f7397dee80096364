"""`Noise`: what every noise model provides."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.model.expression import Expression, apply, symbol
from colloc.model.given import Free

#: The name, in a cost, of how much its corner is rounded. It is 0 except in an NLP.
ROUNDING = "<rounding>"


class Noise(ABC):
    """Here `m` is the model's value, `y` the datum and `spread` the noise's parameter."""

    name: str
    #: The key that gives the spread, if there is one.
    parameter: str | None = None
    is_likelihood = True
    #: Whether it is even in the logarithm of the data.
    is_logarithmic = False
    #: Whether the data, or their logarithms, are normal.
    is_normal = False
    #: What the data must be, for a message.
    needs = ""

    @abstractmethod
    def cost(self, m: Expression, y: Expression, spread: Expression) -> Expression:
        """One datum's share of the objective, less `constant`."""

    @abstractmethod
    def stabilised(self, x: Expression, data: Floats, spread: float) -> Expression:
        """A value on the scale where the noise has variance about 1 at every size.

        Least squares on this scale comes close to the optimum, so the search for a start uses it.
        """

    @abstractmethod
    def information(self, m: Floats, spread: Any) -> Floats:
        """The Fisher information that a datum holds on its mean."""

    @abstractmethod
    def sample(self, m: Floats, spread: Any, random: np.random.Generator) -> Floats:
        """Data drawn around the model's values."""

    def curvatures(self, y: Floats, m: Floats, spread: Floats, rounding: float) -> tuple[Any, Any]:
        """What stands for the cost's second derivatives in the mean and in the log of the spread.

        Neither is negative. With a `rounding`, the first is that of the rounded corner.
        """
        # This is 2 on average. Where the noise is far too small, it keeps a step short.
        return self.information(m, spread), 1 + self.standardised(y, m, spread) ** 2

    def standardised(self, y: Floats, m: Floats, spread: Any) -> Floats:
        """Residuals with mean 0 and variance 1."""
        return (y - m) * np.sqrt(self.information(m, spread))

    def normal_scores(
        self, y: Floats, m: Floats, spread: Any, random: np.random.Generator
    ) -> Floats:
        """Residuals that are standard normal if the model is right."""
        return self.standardised(y, m, spread)

    def constant(self, data: Floats) -> Floats:
        """The part of each datum's cost that no estimate changes."""
        return np.zeros(len(data))

    def forbidden(self, data: Floats) -> Mask:
        """The data that this noise cannot produce."""
        return np.full(len(data), False)

    def free_spread(self, data: Floats) -> Free:
        """The guess and bounds for a spread that is to be estimated."""
        return Free(1.0)


def magnitude(x: Expression) -> Expression:
    """|x|, with a corner that can be rounded."""
    return apply("sqrt", x**2 + symbol(ROUNDING) ** 2)


def corner_curvature(x: Floats, rounding: float) -> Any:
    """The second derivative of `magnitude`; or with no rounding, its expected information."""
    return rounding**2 / np.hypot(x, rounding) ** 3 if rounding else 1.0


def count_times_log(y: Expression, ratio: Expression) -> Expression:
    """y·log(ratio), which is 0 for a count of 0 whatever the ratio."""
    return y * apply("log", apply("where", y > 0, ratio, 1))
