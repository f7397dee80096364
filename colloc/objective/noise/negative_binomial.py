"""Negative binomial counts: the variance is m + m²/size."""

import math
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.model.expression import Expression, apply, total
from colloc.model.given import Free
from colloc.objective.noise.base import count_times_log
from colloc.objective.noise.poisson import Poisson

# From this far up, Stirling's series for log Γ, with these coefficients, is good to 1e-13.
_SHIFT = 10
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188)


class NegativeBinomial(Poisson):
    name = "negbin"
    parameter = "size"

    def cost(self, m: Expression, y: Expression, spread: Expression) -> Expression:
        """With k the size: k log(1 + m/k) + y log((k + m)/m) - log Γ(y + k) + log Γ(k).

        CasADi has no log Γ. The difference of the two is shifted up and expanded, in a form that
        keeps its digits when k is huge and the counts are nearly Poisson.
        """
        k, shifted = spread, spread + _SHIFT
        log_gammas = (
            (shifted - 0.5) * apply("log1p", y / shifted) + _tail(shifted + y) - _tail(shifted)
        )
        log_gammas -= total(apply("log1p", y / (k + step)) for step in range(_SHIFT))
        logs = count_times_log(y, (k + m) / (shifted + y) * (y / m))
        return k * apply("log1p", m / k) + logs - log_gammas

    def stabilised(self, x: Expression, data: Floats, spread: float) -> Expression:
        root = apply("sqrt", apply("max", x + 3 / 8, 1 / 8) / spread)
        return 2 * math.sqrt(spread) * apply("asinh", root)

    def information(self, m: Floats, spread: Any) -> Floats:
        return super().information(m, spread) / (1 + np.maximum(m, 0) / spread)

    def curvatures(self, y: Floats, m: Floats, spread: Floats, rounding: float) -> tuple[Any, Any]:
        """The information on the size has no closed form, so the observed one stands for it."""
        from scipy.special import zeta

        k, total = spread, spread + m
        observed = k**2 * (zeta(2, k) - zeta(2, y + k) - m / (k * total) - (y - m) / total**2)
        # The second is a tenth of the expected information where the size is large.
        return self.information(m, k), max(observed.mean(), np.mean((m / total) ** 2) / 20)

    def sample(self, m: Floats, spread: Any, random: np.random.Generator) -> Floats:
        return random.poisson(random.gamma(spread, np.maximum(m, 0) / spread)).astype(float)

    def tails(self, y: Floats, m: Floats, spread: Any) -> Floats:
        from scipy.special import betainc

        total = spread + m
        return np.array([betainc(spread, y, spread / total), betainc(y, spread, m / total)])

    def free_spread(self, data: Floats) -> Free:
        # At the upper bound the variance is within a thousandth of Poisson's.
        return Free(10.0, lower=1e-3, upper=1e3 * max(float(data.max()), 10.0))


def _tail(x: Expression) -> Expression:
    return total(coefficient * x ** -(2 * power + 1) for power, coefficient in enumerate(_STIRLING))
