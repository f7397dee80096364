"""The collocation schemes. Each says where an interval's nodes are and what holds at them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.errors import require_known
from colloc.spectral.barycentric import (
    barycentric_weights,
    differentiation_matrix,
    interpolation_matrix,
)
from colloc.spectral.grids import grid
from colloc.spectral.mesh import Mesh
from colloc.spectral.piecewise import Basis


@dataclass(frozen=True, eq=False)
class Element:
    """One interval on [-1, 1]. Each node of `support` but the first owns one row of `matrix`.

    Where `collocated` is true the row is the defect D̄X - F̄ = 0. Otherwise it ties the interval's
    right end, which is no grid point, to the polynomial through the other nodes.
    """

    support: tuple[float, ...]
    matrix: Floats
    collocated: Mask


@dataclass(frozen=True)
class Scheme:
    """Collocation on one kind of grid.

    `order(n)` is the power of the interval length at which the error at the breaks falls, with n
    points an interval.
    """

    name: str
    grid_kind: str
    order: Callable[[int], int]

    def element(self, points: int) -> Element:
        """The equations of an interval with this many grid points."""
        return _element(self.grid_kind, points)

    def basis(self, mesh: Mesh) -> Basis:
        """The nodes that carry the states on this mesh."""
        return Basis(mesh.breaks, [self.element(points).support for points in mesh.points])


SCHEMES = {
    scheme.name: scheme
    for scheme in (
        Scheme("lg", "lg", lambda n: 2 * n),
        # Collocating at the right end (Radau IIA) damps fast modes, which stiff systems need.
        Scheme("lgr", "lgr-right", lambda n: 2 * n - 1),
        # The left end carries the given state and no defect, so n points give degree n - 1.
        Scheme("lgl", "lgl", lambda n: n - 1),
        Scheme("uniform", "uniform", lambda n: n - 1),
        Scheme("chebyshev", "chebyshev", lambda n: n - 1),
    )
}


def scheme(name: str) -> Scheme:
    """The scheme "lg", "lgr" or "lgl"; or "uniform" or "chebyshev", for comparison."""
    require_known("scheme", "scheme", [name], SCHEMES)
    return SCHEMES[name]


@cache
def _element(kind: str, points: int) -> Element:
    nodes = np.union1d([-1.0], grid(kind, points).nodes)
    weights = barycentric_weights(nodes)
    matrix = differentiation_matrix(nodes, weights)[1:]
    if nodes[-1] == 1:
        return Element(tuple(nodes.tolist()), matrix, np.ones(len(matrix), dtype=bool))
    link = np.append(-interpolation_matrix(nodes, weights, np.array([1.0])), 1.0)
    matrix = np.vstack([np.pad(matrix, ((0, 0), (0, 1))), link])
    return Element((*nodes.tolist(), 1.0), matrix, np.arange(len(matrix)) < len(matrix) - 1)
