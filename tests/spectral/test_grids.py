import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Legendre
from numpy.testing import assert_allclose

from colloc import InputError, grid

# Each kind's degree of exactness. A symmetric rule gets the next odd degree for nothing.
DEGREE = {
    "lg": lambda n: 2 * n - 1,
    "lgr": lambda n: 2 * n - 2,
    "lgr-right": lambda n: 2 * n - 2,
    "lgl": lambda n: 2 * n - 3,
    "uniform": lambda n: n - 1 + n % 2,
    "chebyshev": lambda n: n - 1 + n % 2,
}
ROOT6 = np.sqrt(6)


@pytest.mark.parametrize("kind", DEGREE)
@pytest.mark.parametrize("n", [2, 3, 4, 5, 8, 13])
def test_quadrature_is_exact_to_its_degree_and_not_beyond(kind, n):
    g, degree = grid(kind, n, (2, 5)), DEGREE[kind](n)
    integrals = [g.weights @ Legendre.basis(k, (2, 5))(g.nodes) for k in range(degree + 2)]
    assert_allclose(integrals[:-1], [3] + [0] * degree, rtol=0, atol=5e-14)
    assert abs(integrals[-1]) > 1e-4


@pytest.mark.parametrize("kind", DEGREE)
@given(
    n=st.integers(2, 14),
    left=st.floats(-50, 50),
    length=st.floats(0.5, 1e4),
    seed=st.integers(0, 99),
)
def test_matrices_are_exact_on_polynomials(kind, n, left, length, seed):
    random, ends = np.random.default_rng(seed), (left, left + length)
    g, p = grid(kind, n, ends), Legendre(random.uniform(-1, 1, n), ends)
    values, points = p(g.nodes), np.r_[random.uniform(*ends, 5), ends]
    assert_allclose(g.D @ values, p.deriv()(g.nodes), rtol=0, atol=1e-7 / length)
    assert_allclose(g.Q @ values, p.integ(lbnd=left)(g.nodes), rtol=0, atol=1e-10 * length)
    assert_allclose(g.interpolation(points) @ values, p(points), rtol=0, atol=1e-9)
    assert (g.interpolation(g.nodes) == np.eye(n)).all()


@pytest.mark.parametrize(
    ("kind", "nodes", "weights"),
    [
        ("lg", [0], [2]),
        ("lgr", [-1], [2]),
        ("lgr-right", [1], [2]),
        ("lgl", [-1, 1], [1, 1]),
        ("uniform", [-1, 1], [1, 1]),
        ("chebyshev", [-1, 1], [1, 1]),
        ("lgr", [-1, 1 / 3], [1 / 2, 3 / 2]),
        ("lgr", [-1, (1 - ROOT6) / 5, (1 + ROOT6) / 5], np.array([4, 16 + ROOT6, 16 - ROOT6]) / 18),
        ("lgl", [-1, -(5**-0.5), 5**-0.5, 1], np.array([1, 5, 5, 1]) / 6),
        ("uniform", [-1, -0.5, 0, 0.5, 1], np.array([7, 32, 12, 32, 7]) / 45),
        ("chebyshev", [-1, -(0.5**0.5), 0, 0.5**0.5, 1], np.array([1, 8, 12, 8, 1]) / 15),
    ],
)
def test_small_grids_match_their_closed_forms(kind, nodes, weights):
    g = grid(kind, len(nodes))
    assert_allclose(g.nodes, nodes, rtol=0, atol=1e-15)
    assert_allclose(g.weights, weights, rtol=1e-14)
    assert_allclose(g.D.sum(axis=1), 0, atol=1e-14)
    assert_allclose(g.Q.sum(axis=1), g.nodes + 1, atol=1e-14)


def test_lobatto_differentiation_matches_its_closed_form():
    g = grid("lgl", 9)
    p = Legendre.basis(8)(g.nodes)
    expected = p[:, None] / p / (g.nodes[:, None] - g.nodes + np.eye(9)) - np.eye(9)
    expected[0, 0], expected[-1, -1] = -18, 18
    assert np.abs(g.D - expected).max() < 1e-14 * np.abs(expected).max()


def test_chebyshev_barycentric_weights_alternate():
    weights = grid("chebyshev", 7).barycentric_weights
    assert_allclose(weights, [0.5, -1, 1, -1, 1, -1, 0.5], rtol=1e-14)


def test_a_distant_interval_loses_nothing_in_its_matrices():
    near, far = grid("lgl", 12, (0, 1)), grid("lgl", 12, (1e9, 1e9 + 1))
    assert (near.D == far.D).all()
    assert (far.nodes[0], far.nodes[-1]) == (1e9, 1e9 + 1)


def test_changing_a_grid_leaves_the_next_one_alone():
    spoiled = grid("lg", 1)
    spoiled.nodes[:] = spoiled.weights[:] = 7
    assert (grid("lg", 1).nodes[0], grid("lg", 1).weights[0]) == (0, 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("chebychev", 5), "Did you mean 'chebyshev'"),
        (("lgl", 1), "2 or more"),
        (("lg", 0), "1 or more"),
        (("lg", 2.5), "whole number"),
        (("lg", 3, (1, 1)), "ascending"),
        (("lg", 3, 5), "left, right"),
        (("lg", 3, (0, np.inf)), "finite"),
        (("lg", 9, (1e16, 1e16 + 2)), "too short"),
        (("uniform", 501), "at most 500"),
    ],
)
def test_bad_grids_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        grid(*arguments)
