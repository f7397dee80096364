"""IPOPT's multipliers, which must come back in the problem's own units."""

import numpy as np
import pytest

from colloc.model.expression import symbol
from colloc.model.kernel import Kernel
from colloc.transcription.assembly import Assembly, Block
from colloc.transcription.ipopt import Ipopt, Scaling
from colloc.transcription.matrices import columns_matrix


@pytest.mark.parametrize("sizes", [(1, 1, 1), (30, 0.01, 200)], ids=["plain", "scaled"])
def test_they_make_the_lagrangian_stationary_whatever_the_scaling(sizes):
    """The least x² + y² with x + y ≥ 4 and y ≤ 1 is at (3, 1), where its gradient is (6, 2)."""
    both, first = np.array([[0], [1]]), np.zeros((2, 1), dtype=np.intp)
    places = columns_matrix(both, 1.0, 2), columns_matrix(first, 1.0, 1), np.empty((2, 0))
    squares, total = (
        Block(Kernel([term], ["z"]), *places) for term in (symbol("z") ** 2, symbol("z"))
    )
    ipopt = Ipopt(Assembly([squares]), Assembly([total]))
    run = ipopt.run(
        np.zeros(2),
        (np.full(2, -np.inf), np.array([np.inf, 1])),
        (np.array([4.0]), np.array([np.inf])),
        Scaling(np.array([sizes[0], 1.0]), np.array([sizes[1]], dtype=float), sizes[2]),
        {"tol": 1e-10},
    )
    assert run.w == pytest.approx([3, 1], abs=1e-6)
    assert run.multipliers == pytest.approx([-6], abs=1e-5)
    assert run.bound_multipliers == pytest.approx([0, 4], abs=1e-5)
