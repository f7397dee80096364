"""The collocation schemes. Each says where an interval's nodes are and what holds at them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from colloc.arrays import Floats, Indices, Mask
from colloc.errors import require_count, require_known
from colloc.spectral.barycentric import (
    barycentric_weights,
    differentiation_matrix,
    interpolation_matrix,
)
from colloc.spectral.grids import grid
from colloc.spectral.mesh import Mesh
from colloc.spectral.piecewise import Basis, BrokenBasis


@dataclass(frozen=True, eq=False)
class Element:
    """One interval on [-1, 1]. Each node of `support` but the first owns one row of `matrix`.

    Where `collocated` is true the row is the defect D̄X - F̄ = 0. Otherwise it ties the interval's
    right end, which is no grid point, to the polynomial through the other nodes.
    `sources` are the nodes at which the defects hold, and `weights` their quadrature weights.
    """

    support: tuple[float, ...]
    matrix: Floats
    collocated: Mask
    sources: Indices
    weights: Floats

    @cached_property
    def points(self) -> tuple[float, ...]:
        """The collocation points."""
        return tuple(self.support[source] for source in self.sources)

    @cached_property
    def integral(self) -> Floats:
        """From a rate at the points to its integral up to each node but the first."""
        return np.linalg.inv(self.matrix[:, 1:])[:, self.collocated].astype(float)


@dataclass(frozen=True)
class Scheme:
    """Collocation on one kind of grid.

    `order(n)` is the power of the interval length at which the error at the breaks falls, with n
    points an interval. A scheme that is `complete` collocates at an interval's left end too, where
    that is a grid point.
    """

    name: str
    grid_kind: str
    order: Callable[[int], int]
    complete: bool = False

    def element(self, points: int) -> Element:
        """The equations of an interval with this many grid points."""
        return (_completed if self.complete else _element)(self.grid_kind, points)

    def basis(self, mesh: Mesh) -> Basis:
        """The nodes that carry the states on this mesh."""
        return Basis(mesh.breaks, [self.element(points).support for points in mesh.points])

    def mesh_of(self, basis: Basis) -> Mesh:
        """The mesh that gives this basis."""
        extra = len(self.element(2).support) - 2
        return Mesh(basis.breaks.tolist(), [len(support) - extra for support in basis.supports])

    def point_basis(self, mesh: Mesh) -> BrokenBasis:
        """The collocation points, which carry the controls on this mesh."""
        return BrokenBasis(mesh.breaks, [self.element(points).points for points in mesh.points])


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

#: Without a defect at the left end, LGL's control there would be free of charge, and its costates
#: would oscillate. With one it is the Lobatto IIIA method.
CONTROL_SCHEMES = {
    "lg": SCHEMES["lg"],
    "lgr": SCHEMES["lgr"],
    "lgl": Scheme("lgl", "lgl", lambda n: 2 * n - 2, complete=True),
}


def scheme(name: str) -> Scheme:
    """The scheme "lg", "lgr" or "lgl"; or "uniform" or "chebyshev", for comparison."""
    require_known("scheme", "scheme", [name], SCHEMES)
    return SCHEMES[name]


def scheme_order(name: str, points: int) -> int:
    """The order of a scheme in a fit or in `collocate`, with this many points in each interval.

    It is the power of the intervals' length at which the error at their ends falls.
    """
    return scheme(name).order(require_count("points", points))


@cache
def _element(kind: str, points: int) -> Element:
    rule = grid(kind, points)
    nodes = np.union1d([-1.0], rule.nodes)
    weights = barycentric_weights(nodes)
    matrix = differentiation_matrix(nodes, weights)[1:]
    defects = np.arange(1, len(nodes)), rule.weights[rule.nodes > -1]
    if nodes[-1] == 1:
        return Element(tuple(nodes.tolist()), matrix, np.ones(len(matrix), dtype=bool), *defects)
    link = np.append(-interpolation_matrix(nodes, weights, np.array([1.0])), 1.0)
    matrix = np.vstack([np.pad(matrix, ((0, 0), (0, 1))), link])
    collocated = np.arange(len(matrix)) < len(matrix) - 1
    return Element((*nodes.tolist(), 1.0), matrix, collocated, *defects)


@cache
def _completed(kind: str, points: int) -> Element:
    """n defects need degree n, and so one more node. Any will do; the widest gap rounds best."""
    rule, middle = grid(kind, points), points // 2
    nodes = np.insert(rule.nodes, middle, rule.nodes[middle - 1 : middle + 1].mean())
    sources = np.delete(np.arange(points + 1), middle)
    matrix = differentiation_matrix(nodes, barycentric_weights(nodes))[sources]
    return Element(tuple(nodes.tolist()), matrix, np.full(points, True), sources, rule.weights)
