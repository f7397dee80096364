"""The Legendre grids against Newton's method on the three-term recurrence, in long double."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from colloc import grid
from tests.figures import check_errors, table

pytestmark = pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="needs long double")


def reference(kind, n, x):
    """Nodes, weights and barycentric weights, from nodes that are nearly right."""
    x = x.astype(np.longdouble)
    for _ in range(2):
        low, high, low_slope, high_slope = np.ones_like(x), x, 0 * x, np.ones_like(x)
        for k in range(1, n):
            low_slope, high_slope = high_slope, low_slope + (2 * k + 1) * high
            low, high = high, ((2 * k + 1) * x * high - k * low) / (k + 1)
        value, slope = {
            "lg": (high, high_slope),
            "lgr": (low + high, low_slope + high_slope),
            "lgl": (high - x * low, (n - 1) * low),
        }[kind]
        x = x - value / slope
    if kind == "lg":
        weights = 2 / ((1 - x * x) * slope**2)
    elif kind == "lgr":
        weights = 4 / ((1 - x) * slope**2)
    else:
        weights = 2 / (n * (n - 1) * low**2)
    return x, weights, np.abs(slope).min() / slope


@pytest.mark.parametrize("kind", ["lg", "lgr", "lgl"])
@pytest.mark.parametrize(("n", "relative"), [(12, 1e-14), (100, 1e-12), (2000, 2e-10)])
def test_grids_match_the_recurrence(kind, n, relative):
    g = grid(kind, n)
    chosen = (
        slice(None)
        if n < 1000
        else np.r_[:20, 20 : n - 20 : 13, n // 2 - 9 : n // 2 + 9, n - 20 : n]
    )
    nodes, weights, barycentric = reference(kind, n, g.nodes[chosen])
    assert np.abs(g.nodes[chosen] - nodes).max() < 3e-16
    assert np.abs(g.weights[chosen] - weights).max() < 1e-15
    assert np.abs(g.weights[chosen] / weights - 1).max() < relative
    assert np.ptp(g.barycentric_weights[chosen] / barycentric) < 2 * relative
    assert (np.diff(g.nodes) > 0).all()
    assert g.weights @ np.exp(g.nodes) == pytest.approx(2 * np.sinh(1), rel=1e-14, abs=0)
    if n >= 100:
        # Differentiation amplifies rounding by n².
        assert_allclose(g.D @ np.sin(g.nodes), np.cos(g.nodes), rtol=0, atol=5e-15 * n**2)
        points = np.linspace(-1, 1, 41)
        assert_allclose(g.interpolation(points) @ np.sin(g.nodes), np.sin(points), atol=1e-12)
    if n == 2000:
        errors = [
            g.nodes[chosen] - nodes,
            g.weights[chosen] - weights,
            g.weights[chosen] / weights - 1,
            np.ptp(g.barycentric_weights[chosen] / barycentric) / 2,
            g.D @ np.sin(g.nodes) - np.cos(g.nodes),
        ]
        shown = table("methods.md", "Weights, absolute")[f'"{kind}"']
        check_errors(shown, [np.abs(error).max() for error in errors])
