"""`Chart`: the coordinates in which a search measures and takes its steps."""

from dataclasses import dataclass

import numpy as np

from colloc.arrays import Floats


@dataclass(frozen=True)
class Chart:
    """Steps are taken in asinh(x / knee), which is a logarithm well above the knee.

    Below it the steps are plain, so that unlike a logarithm they can reach zero, leave it, and
    cross it.
    """

    lower: Floats
    upper: Floats
    knees: Floats

    def coordinates(self, x: Floats) -> Floats:
        """Where x lies on the chart."""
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

    def holds(self, x: Floats) -> bool:
        """Whether x is strictly within the bounds."""
        return bool(((self.lower < x) & (x < self.upper)).all())

    def moved(self, x: Floats, step: Floats, *, straight: bool = False) -> Floats:
        """The point that a step, or `straight` its tangent, leads to within the bounds."""
        target = x + self.slopes(x) * step if straight else self.at(self.coordinates(x) + step)
        return np.minimum(np.maximum(target, self.lower), self.upper)
