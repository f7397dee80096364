"""`Box`: the range that a global method searches, as a unit cube."""

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.methods.reduced import Reduced
from colloc.fitting.search.region import Region

_WIDENING = 30.0


class Box:
    """The bounds, or where one is missing, a range around the unknown's natural size.

    The cube is even in the coordinates of the search: logarithms, except near zero.
    """

    def __init__(self, reduced: Reduced) -> None:
        self._parameters = parameters = reduced.parameters
        self._transform = reduced.transform
        low, high = Region(reduced.objective).reach(_WIDENING)
        low = np.where(
            np.isfinite(parameters.lower), parameters.lower, np.minimum(low, parameters.guess)
        )
        high = np.where(
            np.isfinite(parameters.upper), parameters.upper, np.maximum(high, parameters.guess)
        )
        self._low, self._high = self._transform.coordinates(low), self._transform.coordinates(high)
        ranges = [
            f"{name} from {low[index]:.3g} to {high[index]:.3g}"
            for index, name in enumerate(parameters.names)
            if not np.isfinite(parameters.upper[index] - parameters.lower[index])
        ]
        warning = f"Not every unknown has two bounds, so the search covered {', '.join(ranges)}."
        self.warnings = [warning] if ranges else []

    def theta(self, points: Floats) -> Floats:
        """The unknowns at points of the cube."""
        theta = self._transform.at(self._low + points * (self._high - self._low))
        return np.clip(theta, self._parameters.lower, self._parameters.upper)

    def point(self, theta: Floats) -> Floats:
        """Where θ is in the cube."""
        width = np.where(self._high > self._low, self._high - self._low, 1.0)
        return np.clip((self._transform.coordinates(theta) - self._low) / width, 0.0, 1.0)
