"""The schemes that carry controls, beside the Runge-Kutta methods that they are."""

import numpy as np
import pytest

from colloc import Mesh
from colloc.spectral.piecewise import BrokenBasis, Piecewise
from colloc.transcription.schemes import CONTROL_SCHEMES

MESH = Mesh([1, 1.5, 3, 4], [3, 5, 4])


def test_three_lobatto_points_have_the_tableau_of_lobatto_iiia():
    element = CONTROL_SCHEMES["lgl"].element(3)
    assert element.points == pytest.approx([-1, 0, 1])
    stages = element.integral[element.sources[1:] - 1] / 2
    np.testing.assert_allclose(stages, [[5 / 24, 1 / 3, -1 / 24], [1 / 6, 2 / 3, 1 / 6]])


@pytest.mark.parametrize("name", CONTROL_SCHEMES)
@pytest.mark.parametrize("points", [2, 3, 4, 7])
def test_the_weights_are_the_schemes_own_step_and_have_its_order(name, points):
    scheme = CONTROL_SCHEMES[name]
    element, order = scheme.element(points), scheme.order(points)
    np.testing.assert_allclose(element.integral[-1], element.weights, atol=1e-13)
    degrees = np.arange(order + 1)
    errors = element.weights @ np.vander(element.points, order + 1, increasing=True)
    errors -= (1 + (-1.0) ** degrees) / (degrees + 1)
    assert np.abs(errors[:-1]).max() < 1e-13 < 1e-5 < abs(errors[-1])


@pytest.mark.parametrize("name", CONTROL_SCHEMES)
@pytest.mark.parametrize("points", [2, 5, 12])
def test_n_points_differentiate_degree_n_exactly(name, points):
    element = CONTROL_SCHEMES[name].element(points)
    slopes = element.matrix[element.collocated] @ np.power(element.support, points)
    np.testing.assert_allclose(slopes, points * np.power(element.points, points - 1), atol=1e-11)


@pytest.mark.parametrize("name", CONTROL_SCHEMES)
def test_a_control_may_jump_at_a_break_and_has_its_new_value_there(name):
    basis = CONTROL_SCHEMES[name].point_basis(MESH)
    owners = np.repeat([0, 1, 2], MESH.points)
    control = Piecewise(basis, (basis.times**2 + 10 * owners)[:, None])
    t = np.array([1, 1.2, 1.5, 2.9, 3, 4])
    np.testing.assert_allclose(control(t)[:, 0], t**2 + [0, 0, 10, 10, 20, 20])
    before = control.within(np.array([0, 1]), np.array([1.0, 1.0]))
    np.testing.assert_allclose(before[:, 0], [1.5**2, 3**2 + 10])


def test_a_broken_basis_lists_a_break_twice_and_stays_broken_when_moved():
    basis = BrokenBasis([0, 1, 3], [(-1.0, 1.0), (-1.0, 0.0, 1.0)])
    assert basis.times.tolist() == [0, 1, 1, 2, 3]
    assert basis.moved(np.array([0, 2, 6])).times.tolist() == [0, 2, 2, 4, 6]
    series = Piecewise(basis, np.array([[0], [2], [1], [-0.5], [1]])).series()
    np.testing.assert_allclose(series[..., 0], [[1, 1, 0], [0, 0, 1]], atol=1e-14)
