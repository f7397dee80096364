"""The three Legendre grids on [-1, 1]. Each function returns nodes and quadrature weights.

P[n] is the Legendre polynomial of degree n. The interior nodes of each grid are the roots of a
Jacobi polynomial, which SciPy finds to rounding error.
"""

import numpy as np
from scipy.special import eval_jacobi, eval_legendre, roots_jacobi

from colloc.arrays import Floats


def gauss(n: int) -> tuple[Floats, Floats]:
    """LG: the roots of P[n], with w = 2 / ((1 - x²) P'[n]²). Exact to degree 2n - 1."""
    nodes = _jacobi_roots(n, 0, 0)
    slope = (n + 1) / 2 * eval_jacobi(n - 1, 1, 1, np.abs(nodes))
    return nodes, 2 / ((1 - nodes) * (1 + nodes) * slope**2)


def radau(n: int) -> tuple[Floats, Floats]:
    """LGR: the roots of P[n-1] + P[n], with w = (1 - x) / (n P[n-1])² = 1 / ((1 - x) P'[n-1]²).

    Exact to degree 2n - 2. The nodes lie near extrema of P[n-1] on the left and near its roots on
    the right, so each half takes the form that the rounding of a node disturbs least.
    """
    inner = _jacobi_roots(n - 1, 0, 1)
    left, right = inner[inner < 0], inner[inner >= 0]
    value = eval_legendre(n - 1, -left)
    slope = n / 2 * eval_jacobi(max(n - 2, 0), 1, 1, right)
    weights = [[2 / n**2], (1 - left) / (n * value) ** 2, 1 / ((1 - right) * slope**2)]
    return np.r_[-1.0, inner], np.concatenate(weights)


def radau_right(n: int) -> tuple[Floats, Floats]:
    """The mirror image of LGR, which holds +1."""
    nodes, weights = radau(n)
    return -nodes[::-1], weights[::-1].copy()


def lobatto(n: int) -> tuple[Floats, Floats]:
    """LGL: both ends and the roots of P'[n-1], with w = 2 / (n (n-1) P[n-1]²).

    Exact to degree 2n - 3.
    """
    nodes = np.r_[-1.0, _jacobi_roots(n - 2, 1, 1), 1.0]
    return nodes, 2 / (n * (n - 1) * eval_legendre(n - 1, np.abs(nodes)) ** 2)


def _jacobi_roots(count: int, alpha: int, beta: int) -> Floats:
    return np.asarray(roots_jacobi(count, alpha, beta)[0]) if count else np.empty(0)
