"""Polynomial interpolation and differentiation on any distinct nodes, in barycentric form."""

import numpy as np

from colloc.arrays import Floats

# A mantissa is at least 1/2, so a product of this many cannot underflow.
_SAFE_FACTORS = 512


def barycentric_weights(nodes: Floats) -> Floats:
    """λ[j] = 1 / Π(x[j] - x[k]) over k ≠ j, scaled so that the largest is 1 in size.

    The plain product leaves the range of a float near 1,000 points, so mantissas and exponents
    are accumulated apart.
    """
    mantissas, exponents = np.frexp(_differences(nodes))
    product, exponent = np.ones(len(nodes)), exponents.sum(axis=1)
    for first in range(0, len(nodes), _SAFE_FACTORS):
        factors = mantissas[:, first : first + _SAFE_FACTORS]
        product, carry = np.frexp(product * factors.prod(axis=1))
        exponent += carry
    weights: Floats = np.ldexp(1 / product, exponent.min() - exponent)
    return weights / float(np.abs(weights).max())


def interpolation_matrix(nodes: Floats, weights: Floats, points: Floats) -> Floats:
    """L[i, j] = (λ[j] / (t[i] - x[j])) / Σ(λ[k] / (t[i] - x[k])): values at x to values at t.

    `nodes` and `weights` may also have one row for each point.
    """
    with np.errstate(divide="ignore", over="ignore"):
        terms = weights / (points[:, None] - nodes)
    on_node = np.isinf(terms)
    terms = np.where(on_node.any(axis=1, keepdims=True), on_node, terms)
    matrix: Floats = terms / terms.sum(axis=1, keepdims=True)
    return matrix


def differentiation_matrix(nodes: Floats, weights: Floats) -> Floats:
    """D[i, j] = (λ[j] / λ[i]) / (x[i] - x[j]) off the diagonal.

    Each diagonal entry is minus the sum of the rest of its row, so that constants have
    derivative zero whatever the rounding.
    """
    matrix = weights / weights[:, None] / _differences(nodes)
    np.fill_diagonal(matrix, 0.0)
    np.fill_diagonal(matrix, -matrix.sum(axis=1))
    return matrix


def _differences(nodes: Floats) -> Floats:
    """x[i] - x[j], with ones on the diagonal."""
    differences = nodes[:, None] - nodes
    np.fill_diagonal(differences, 1.0)
    return differences
