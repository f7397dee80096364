"""A grid of nodes on one interval, with the matrices that act on values at those nodes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from colloc.arrays import Floats
from colloc.errors import InputError, require_count, require_known, require_number, require_numbers
from colloc.limits import MOST_NODES
from colloc.spectral import barycentric, legendre
from colloc.spectral.chebyshev import chebyshev
from colloc.spectral.integration import integration_matrix
from colloc.spectral.uniform import uniform

# Each kind's rule on [-1, 1], and the fewest points that it can have.
_RULES: dict[str, tuple[Callable[[int], tuple[Floats, Floats]], int]] = {
    "lg": (legendre.gauss, 1),
    "lgr": (legendre.radau, 1),
    "lgr-right": (legendre.radau_right, 1),
    "lgl": (legendre.lobatto, 2),
    "uniform": (uniform, 2),
    "chebyshev": (chebyshev, 2),
}


@dataclass(frozen=True, eq=False)
class Grid:
    """Ascending `nodes` on `interval`, with their quadrature `weights`. Made by `grid`."""

    kind: str
    interval: tuple[float, float]
    nodes: Floats = field(repr=False)
    weights: Floats = field(repr=False)

    def __len__(self) -> int:
        return len(self.nodes)

    @cached_property
    def barycentric_weights(self) -> Floats:
        """The weights λ of the barycentric formula."""
        return barycentric.barycentric_weights(self._reference_nodes)

    @cached_property
    def D(self) -> Floats:
        """`D @ values` is the derivative of the interpolant at the nodes."""
        matrix = barycentric.differentiation_matrix(self._reference_nodes, self.barycentric_weights)
        return matrix / self._half_length

    @cached_property
    def Q(self) -> Floats:
        """`Q @ values` is the integral of the interpolant from the left end to each node."""
        matrix = integration_matrix(self._reference_nodes, self.barycentric_weights)
        return matrix * self._half_length

    def interpolation(self, points: ArrayLike) -> Floats:
        """The matrix that takes values at the nodes to the interpolant's values at `points`."""
        targets = require_numbers("grid: points", points).ravel()
        return barycentric.interpolation_matrix(self.nodes, self.barycentric_weights, targets)

    @property
    def _reference_nodes(self) -> Floats:
        """The nodes on [-1, 1], whose differences lose nothing to a distant interval."""
        return _reference_rule(self.kind, len(self))[0]

    @property
    def _half_length(self) -> float:
        return (self.interval[1] - self.interval[0]) / 2


def grid(kind: str, n: int, interval: tuple[float, float] = (-1.0, 1.0)) -> Grid:
    """The `n`-point grid of one kind on an interval.

    The kinds are "lg", "lgr" (holds the left end), "lgr-right" (holds the right end), "lgl",
    "uniform" and "chebyshev".
    """
    require_known("grid", "kind", [kind], _RULES)
    n = require_count(f"grid: the points of {kind!r}", n, _RULES[kind][1], MOST_NODES)
    given = interval if isinstance(interval, Iterable) else ()
    ends = [require_number("grid: interval", end) for end in given]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(f"grid: the interval must be (left, right), ascending, not {interval}.")
    left, right = ends
    nodes, weights = _reference_rule(kind, n)
    nodes = stretch(nodes, left, right)
    if not (nodes[1:] > nodes[:-1]).all():
        raise InputError(f"grid: the interval {interval} is too short for {n} distinct points.")
    return Grid(kind, (left, right), nodes, weights * (right - left) / 2)


def stretch(reference: Floats, left: float | Floats, right: float | Floats) -> Floats:
    """Carry points from [-1, 1] to [left, right], so that ends land exactly on ends."""
    inside = (left + right) / 2 + reference * ((right - left) / 2)
    return np.where(reference == -1, left, np.where(reference == 1, right, inside))


@lru_cache(maxsize=256)
def _reference_rule(kind: str, n: int) -> tuple[Floats, Floats]:
    return _RULES[kind][0](n)
