"""`Polynomials`: a known input that is a polynomial between knots, as a solved control is."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander

from colloc.arrays import Floats
from colloc.model.expression import TIME, Expression, apply, number, symbol
from colloc.model.schedule import CONSTANT, Schedule

POLYNOMIAL = "polynomial"


@dataclass(frozen=True, eq=False)
class Polynomials(Schedule):
    """`known` has the Legendre coefficients of each piece in a row. Values keep within `limits`."""

    limits: tuple[float, float] = (-np.inf, np.inf)

    @property
    def breaks(self) -> Floats:
        """The times at which it is not smooth."""
        return self.knots

    def at(self, times: Floats | float, values: Floats | None = None) -> Floats:
        """Its value."""
        series, pieces = np.asarray(self.known), np.searchsorted(self.knots[1:-1], times)
        left, right = self.knots[pieces], self.knots[pieces + 1]
        basis = legvander((2 * times - left - right) / (right - left), series.shape[1] - 1)
        sums = (basis * series[pieces]).sum(axis=-1)
        return np.clip(sums, *self.limits).reshape(np.shape(times))

    def expanded(self, name: str) -> tuple[Expression, dict[str, Schedule]]:
        """Its formula, by Clenshaw's recurrence, in inputs that are constant on each piece."""
        inputs: dict[str, Schedule] = {}

        def stepped(label: object, values: Floats) -> Expression:
            inputs[key := f"<{label} of {name}>"] = Schedule(
                CONSTANT, self.knots[:-1], known=values
            )
            return symbol(key)

        halves = np.diff(self.knots) / 2
        place = (symbol(TIME) - stepped("middle", self.knots[:-1] + halves)) / stepped(
            "half", halves
        )
        value, earlier = number(0), number(0)
        for k, column in reversed(list(enumerate(np.asarray(self.known).T))):
            step = (2 * k + 1) / (k + 1) * place * value - (k + 1) / (k + 2) * earlier
            value, earlier = stepped(k, column) + step, value
        lower, upper = self.limits
        return apply("min", apply("max", value, lower), upper), inputs
