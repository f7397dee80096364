import numpy as np

from colloc.model.kernel import Kernel
from colloc.model.parser import parse
from colloc.transcription.matrices import Matrix, columns_matrix, side_by_side


def full(matrix):
    return matrix.constant().full()


def test_entries_in_any_order_and_in_one_place_add_up():
    random = np.random.default_rng(0)
    rows, columns, entries = *random.integers(0, 4, (2, 30)), random.normal(size=30)
    expected = np.zeros((5, 6))
    np.add.at(expected, (rows, columns), entries)
    matrix = Matrix(rows, columns, entries, (5, 6))
    np.testing.assert_allclose(full(matrix), expected)
    np.testing.assert_allclose(full(matrix.transposed), expected.T)


def test_matrices_are_moved_and_joined():
    first = columns_matrix(np.array([[0, 1]]), np.array([2.0, 3.0]), 2)
    second = columns_matrix(np.array([[1], [2]]), 5.0, 3)
    joined = side_by_side([first.with_rows_at(np.array([2, 0]), 3), second])
    assert full(joined).tolist() == [[3, 0, 0], [0, 5, 0], [2, 0, 5]]


def test_kernels_have_one_form_only_if_they_are_one_function():
    def form(text, variables, constants=""):
        return Kernel([parse(text)], variables, constants).form

    assert form("a - 2*b", "ab") == form("x - 2*y", "xy")
    others = [("a - 2*b", "ba"), ("a - 3*b", "ab"), ("a + 2*b", "ab"), ("a - 2*b", "a", "b")]
    assert form("a - 2*b", "ab") not in [form(*one) for one in others]
