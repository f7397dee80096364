"""`Curves`: named piecewise polynomials of time."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.errors import require_between, require_numbers
from colloc.spectral.piecewise import Piecewise


@dataclass(frozen=True, eq=False)
class Curves:
    """Call it with times for each name's values. `path` has a column for each name.

    A name in `ranges` is kept within its range: clipped, or for `angles` moved by whole turns.
    """

    names: tuple[str, ...]
    path: Piecewise
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    angles: tuple[str, ...] = ()

    def __call__(self, t: Any) -> dict[str, Floats]:
        """Each name's values at the times t, in their shape."""
        times, breaks = require_numbers("t", t), self.path.basis.breaks
        require_between(times, breaks[0], breaks[-1])
        columns = self.path(np.clip(times, breaks[0], breaks[-1])).T
        return {
            name: self._kept(name, column).reshape(times.shape)[()]
            for name, column in zip(self.names, columns, strict=True)
        }

    def _kept(self, name: str, values: Floats) -> Floats:
        lower, upper = self.ranges.get(name, (-np.inf, np.inf))
        if name in self.angles:
            turns = np.ceil(np.maximum(lower - values, 0) / (2 * np.pi))
            turns -= np.ceil(np.maximum(values - upper, 0) / (2 * np.pi))
            values = values + 2 * np.pi * turns
        return np.clip(values, lower, upper)
