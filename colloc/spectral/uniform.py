"""The equally spaced grid on [-1, 1], with Newton-Cotes weights. It shows what goes wrong."""

import numpy as np

from colloc.arrays import Floats
from colloc.errors import InputError
from colloc.spectral.legendre import gauss

MOST_POINTS = 500


def uniform(n: int) -> tuple[Floats, Floats]:
    """Equally spaced nodes, each weighted by the integral of its Lagrange polynomial."""
    if n > MOST_POINTS:
        raise InputError(
            f"grid: a uniform grid takes at most {MOST_POINTS} points, because its weights "
            "double with each one. Use 'lgl' or 'chebyshev'."
        )
    nodes = np.arange(1 - n, n, 2) / (n - 1)
    points, point_weights = gauss(n // 2 + 1)

    # The barycentric formula cancels catastrophically on this grid; the plain product does not.
    weights = np.empty(n)
    for j, node in enumerate(nodes):
        others = np.delete(nodes, j)
        weights[j] = point_weights @ np.prod((points[:, None] - others) / (node - others), axis=1)
    return nodes, weights
