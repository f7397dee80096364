"""`Transform`: the coordinates in which a descent measures and takes its steps."""

from dataclasses import dataclass

import numpy as np

from colloc.arrays import Floats


@dataclass(frozen=True)
class Transform:
    """Steps are taken in asinh(x / knee), which is a logarithm well above the knee.

    Below it the steps are plain, so that unlike a logarithm they can reach zero, leave it, and
    cross it.
    """

    lower: Floats
    upper: Floats
    knees: Floats

    def coordinates(self, x: Floats) -> Floats:
        """The coordinates of x."""
        return np.arcsinh(x / self.knees)

    def at(self, coordinates: Floats) -> Floats:
        """The x at these coordinates, which may be outside the bounds."""
        return self.knees * np.sinh(coordinates)

    def slopes(self, x: Floats) -> Floats:
        """The change in x for a unit step."""
        return np.hypot(x, self.knees)

    def distance(self, x: Floats, y: Floats) -> float:
        """The longest entry of the step from x to y."""
        return float(np.abs(self.coordinates(x) - self.coordinates(y)).max(initial=0))

    def halfway(self, x: Floats, y: Floats) -> Floats:
        """The middle of the step from x to y."""
        return self.at((self.coordinates(x) + self.coordinates(y)) / 2)

    def room(self, x: Floats) -> tuple[Floats, Floats]:
        """The steps from x to its lower and to its upper bounds."""
        lower, here, upper = self.coordinates(np.array([self.lower, x, self.upper]))
        return lower - here, upper - here

    def moved(self, x: Floats, step: Floats) -> Floats:
        """The point that a step leads to. One that reaches a bound ends exactly on it."""
        least, most = self.room(x)
        inside = np.minimum(np.maximum(self.at(self.coordinates(x) + step), self.lower), self.upper)
        return np.where(step <= least, self.lower, np.where(step >= most, self.upper, inside))
