"""`Schedule`: a value that changes in time, and is linear in the values at its knots."""

from dataclasses import dataclass, replace

import numpy as np

from colloc.arrays import Floats, Indices
from colloc.model.expression import Expression, apply, number, total

LINEAR, CONSTANT, SLOPE, WEEKLY = "linear", "constant", "slope", "weekly"


@dataclass(frozen=True, eq=False)
class Schedule:
    """Knots in time, whose values are `known` or are the unknowns with these `names`.

    "linear" joins the values, and "constant" holds each from its knot to the next; both hold the
    end values outside the knots. "slope" is the derivative of "linear". "weekly" has seven values,
    one for each day from its one knot on, and repeats them.
    """

    varies: str
    knots: Floats
    names: tuple[str, ...] = ()
    known: Floats | None = None

    @property
    def breaks(self) -> Floats:
        """The times at which it is not smooth, for a rate that uses it."""
        if self.varies == WEEKLY:
            return np.empty(0)
        if self.known is None:
            return self.knots
        if self.varies == CONSTANT:
            return self.knots[1:][np.diff(self.known) != 0]
        slopes = np.r_[0, np.diff(self.known) / np.diff(self.knots), 0]
        return self.knots[np.diff(slopes) != 0]

    @property
    def slope(self) -> "Schedule":
        """The derivative of a linear schedule."""
        return replace(self, varies=SLOPE)

    def expression(self, time: Expression) -> Expression:
        """A known schedule as a formula, for a `time` that is itself unknown."""
        values = np.asarray(self.known)
        if self.varies == CONSTANT:
            changes = np.diff(values, prepend=values[0])
        else:
            changes = np.diff(np.r_[0, np.diff(values) / np.diff(self.knots), 0])
        terms = [
            apply("where", time < knot, 0, change * (1 if self.varies == CONSTANT else time - knot))
            for knot, change in zip(self.knots.tolist(), changes.tolist(), strict=True)
            if change
        ]
        return total([number(values[0]), *terms])

    def weights(self, times: Floats) -> tuple[Indices, Floats]:
        """For each time, along a new last axis: two knots, and the coefficients of their values."""
        last = len(self.knots) - 1
        if self.varies == WEEKLY:
            left = (np.floor(times - self.knots[0] + 1e-9) % 7).astype(np.intp)
        else:
            left = np.clip(np.searchsorted(self.knots, times, side="right") - 1, 0, last)
        if self.varies in (WEEKLY, CONSTANT) or not last:
            own = np.full(left.shape, float(self.varies != SLOPE))
            return np.stack([left, left], axis=-1), np.stack([own, 0 * own], axis=-1)
        left = np.minimum(left, last - 1)
        length = self.knots[left + 1] - self.knots[left]
        share = (times - self.knots[left]) / length
        if self.varies == SLOPE:
            second = ((share >= 0) & (share < 1)) / length
            pair = [-second, second]
        else:
            second = np.clip(share, 0, 1)
            pair = [1 - second, second]
        return np.stack([left, left + 1], axis=-1), np.stack(pair, axis=-1)

    def at(self, times: Floats | float, values: Floats | None = None) -> Floats:
        """Its value. `values` has the knots on its last axis; the others broadcast with `times`."""
        given = np.asarray(self.known if values is None else values)
        knots, coefficients = self.weights(np.asarray(times, dtype=float))
        if given.ndim == 1:
            return (given[knots] * coefficients).sum(axis=-1)
        knots = knots.reshape((1,) * (given.ndim - knots.ndim) + knots.shape)
        return (np.take_along_axis(given, knots, axis=-1) * coefficients).sum(axis=-1)
