import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from colloc import InputError, Mesh, grid
from colloc.spectral.piecewise import Basis, Piecewise


def basis_of(mesh):
    return Basis(mesh.breaks, [tuple(grid("lgl", n).nodes) for n in mesh.points])


def test_a_mesh_integrates_across_a_kink():
    mesh = Mesh([-1, 0, 3], [2, 4])
    assert sum(g.weights @ np.abs(g.nodes) for g in mesh.grids("lgr")) == pytest.approx(5)
    assert str(mesh) == "6 points in 2 intervals"
    assert Mesh.uniform(0, 2, 2, 3) == Mesh([0, 1, 2], [3, 3])


@given(st.lists(st.tuples(st.floats(0.1, 3), st.integers(4, 9)), min_size=1, max_size=6))
def test_piecewise_reproduces_a_cubic(intervals):
    lengths, points = zip(*intervals, strict=True)
    basis = basis_of(Mesh(np.cumsum([-2, *lengths]), points))
    curve = Piecewise(basis, basis.times[:, None] ** [1, 3])
    times = np.r_[np.linspace(-2, basis.breaks[-1], 17), basis.breaks]
    assert_allclose(curve(times), times[:, None] ** [1, 3], rtol=1e-12, atol=1e-12)
    assert (basis.times[basis.break_nodes] == basis.breaks).all()
    assert (np.diff(basis.times) > 0).all()


def test_piecewise_keeps_a_kink_and_extends_its_end_pieces():
    basis = basis_of(Mesh([-1, 0, 1], [5, 2]))
    curve = Piecewise(basis, np.abs(basis.times)[:, None])
    assert_allclose(curve([-0.3, 0, 0.6, 5])[:, 0], [0.3, 0, 0.6, 5], atol=1e-14)
    assert curve([]).shape == (0, 1)


@pytest.mark.parametrize(
    ("breaks", "points", "message"),
    [
        ([0], 3, "two or more"),
        (4, 3, "two or more"),
        ([0, 2, 1], 3, "larger"),
        ([0, np.nan], 3, "finite"),
        ([0, 1], 0, "1 or more"),
        ([0, 1, 2], [3], "2 intervals, but points for 1"),
    ],
)
def test_bad_meshes_are_refused(breaks, points, message):
    with pytest.raises(InputError, match=message):
        Mesh(breaks, points)
