"""`Extremes`: the range that a constraint's expression covers, in each of several runs."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from colloc.arrays import Floats
from colloc.control.records import ConstraintResult
from colloc.control.statement import Constraint

_DEGREE = 12
#: Where a piece of a run is sampled, on [-1, 1].
PLACES: tuple[float, ...] = tuple((-np.cos(np.linspace(0, np.pi, _DEGREE + 1))).tolist())
_TO_SERIES = np.linalg.inv(chebvander(np.array(PLACES), _DEGREE)).T
_TO_DENSE = chebvander(np.linspace(-1, 1, 201), _DEGREE).T


@dataclass(frozen=True, eq=False)
class Extremes:
    """A value for each run. Violations are measured against the `size`."""

    constraint: Constraint
    least: Floats
    most: Floats
    size: Floats

    def excess(self, solved: ConstraintResult | None = None) -> Floats:
        """How far it is outside its bounds, relative to its size; negative inside.

        What the `solved` one is outside them passed verification as rounding, and is not counted.
        """
        lower, upper = self.constraint.lower, self.constraint.upper
        slack = max(lower - solved.least, solved.most - upper, 0.0) if solved else 0.0
        sides = [np.full(len(self.least), -1.0)]
        for bound, beyond in ((lower, lower - self.least), (upper, self.most - upper)):
            if np.isfinite(bound):
                size = np.maximum(self.size, max(abs(bound), np.finfo(float).tiny))
                sides.append((beyond - 2 * slack) / size)
        return np.nan_to_num(np.max(sides, axis=0), nan=np.inf, posinf=np.inf)


def along(constraint: Constraint, values: Floats) -> Extremes:
    """From a row for each run, with the values at the `PLACES` of one piece after another."""
    pieces = values.reshape(len(values), -1, len(PLACES))
    least, most = -_peak(-pieces), _peak(pieces)
    return Extremes(constraint, least, most, np.maximum(np.abs(least), np.abs(most)))


def _peak(pieces: Floats) -> Floats:
    """The largest value, looked for between the samples of the highest pieces too."""
    tops = pieces.max(axis=2)
    highest = np.take_along_axis(pieces, np.argsort(tops, axis=1)[:, -8:, None], axis=1)
    series = highest @ _TO_SERIES
    # A polynomial through a kink or a jump would overshoot.
    is_smooth = np.abs(series[..., -2:]).max(axis=2) <= 1e-5 * np.ptp(highest, axis=2)
    between = np.where(is_smooth, (series @ _TO_DENSE).max(axis=2), -np.inf)
    return np.maximum(tops.max(axis=1), between.max(axis=1))
