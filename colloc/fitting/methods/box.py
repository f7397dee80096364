"""`Box`: the range that a global method searches, as a unit cube."""

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.methods.reduced import Reduced

_WIDENING = 30.0


class Box:
    """The bounds, or where one is missing, a range around the unknown's natural size.

    The cube is even in the coordinates of the search: logarithms, except near zero.
    """

    def __init__(self, reduced: Reduced) -> None:
        self._system = system = reduced.system
        self._chart = reduced.region.chart
        low, high = reduced.region.reach(_WIDENING)
        low = np.where(np.isfinite(system.lower), system.lower, np.minimum(low, system.guess))
        high = np.where(np.isfinite(system.upper), system.upper, np.maximum(high, system.guess))
        self._low, self._high = self._chart.coordinates(low), self._chart.coordinates(high)
        ranges = [
            f"{name} from {low[index]:.3g} to {high[index]:.3g}"
            for index, name in enumerate(system.unknowns)
            if not np.isfinite(system.upper[index] - system.lower[index])
        ]
        warning = f"Not every unknown has two bounds, so the search covered {', '.join(ranges)}."
        self.warnings = [warning] if ranges else []

    def theta(self, points: Floats) -> Floats:
        """The unknowns at points of the cube."""
        theta = self._chart.at(self._low + points * (self._high - self._low))
        return np.clip(theta, self._system.lower, self._system.upper)

    def point(self, theta: Floats) -> Floats:
        """Where θ is in the cube."""
        width = np.where(self._high > self._low, self._high - self._low, 1.0)
        return np.clip((self._chart.coordinates(theta) - self._low) / width, 0.0, 1.0)
