"""A mesh: consecutive intervals, each with its own number of grid points."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from colloc.errors import InputError, require_count, require_number
from colloc.limits import MOST_VARIABLES
from colloc.spectral.grids import Grid, grid


@dataclass(frozen=True, init=False)
class Mesh:
    """Intervals between ascending `breaks`. `points` is one count for all, or one for each."""

    breaks: tuple[float, ...]
    points: tuple[int, ...]

    def __init__(self, breaks: Iterable[float], points: int | Iterable[int]) -> None:
        listed = breaks if isinstance(breaks, Iterable) else ()
        ends = tuple(require_number("mesh: breaks", value) for value in listed)
        if len(ends) < 2 or any(left >= right for left, right in pairwise(ends)):
            raise InputError("mesh: give two or more breaks, each larger than the one before.")
        given = list(points) if isinstance(points, Iterable) else [points] * (len(ends) - 1)
        counts = tuple(require_count("mesh: points", count) for count in given)
        if len(counts) != len(ends) - 1:
            raise InputError(f"mesh: {len(ends) - 1} intervals, but points for {len(counts)}.")
        object.__setattr__(self, "breaks", ends)
        object.__setattr__(self, "points", counts)

    @classmethod
    def uniform(cls, start: float, end: float, intervals: int, points: int) -> "Mesh":
        """Equal intervals from `start` to `end`."""
        start, end = require_number("mesh: start", start), require_number("mesh: end", end)
        count = require_count("mesh: intervals", intervals, most=MOST_VARIABLES)
        return cls(np.linspace(start, end, count + 1), points)

    def __len__(self) -> int:
        return len(self.points)

    def __str__(self) -> str:
        intervals = "1 interval" if len(self) == 1 else f"{len(self)} intervals"
        return f"{sum(self.points)} points in {intervals}"

    def grids(self, kind: str) -> list[Grid]:
        """The grid of one kind on each interval."""
        return [
            grid(kind, n, ends) for n, ends in zip(self.points, pairwise(self.breaks), strict=True)
        ]
