"""The Chebyshev grid on [-1, 1]: the extrema of T[n-1], with Clenshaw-Curtis weights."""

import numpy as np

from colloc.arrays import Floats


def chebyshev(n: int) -> tuple[Floats, Floats]:
    """Nodes -cos(πj/(n-1)), and weights that are exact to degree n - 1."""
    last = n - 1
    # The sine form keeps the nodes exactly symmetric.
    nodes = np.sin(np.pi * np.arange(-last, last + 1, 2) / (2 * last))

    # The weights are the cosine transform of the integrals of T[k]: 2/(1 - k²), or 0 for odd k.
    integrals = np.zeros(n)
    integrals[::2] = 2 / (1 - np.arange(0, n, 2) ** 2)
    weights = np.fft.irfft(integrals, 2 * last)[:n]
    weights[1:-1] *= 2
    return nodes, weights
