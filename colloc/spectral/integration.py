"""The integration matrix: values at the nodes to the running integral of their interpolant."""

import numpy as np
from numpy.polynomial import legendre

from colloc.arrays import Floats
from colloc.spectral.barycentric import interpolation_matrix
from colloc.spectral.legendre import gauss


def integration_matrix(nodes: Floats, weights: Floats) -> Floats:
    """Q[i, j] is the integral of the j-th Lagrange polynomial from -1 to x[i].

    Gauss quadrature gives the interpolant's Legendre series exactly, and the series integrates
    term by term.
    """
    n = len(nodes)
    points, point_weights = gauss(n)
    projection = (np.arange(n) + 0.5)[:, None] * legendre.legvander(points, n - 1).T * point_weights
    series = projection @ interpolation_matrix(nodes, weights, points)
    matrix: Floats = legendre.legvander(nodes, n) @ legendre.legint(series, lbnd=-1)
    return matrix
