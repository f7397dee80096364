import numpy as np
import pytest

import colloc

LOGISTIC = colloc.Model({"x": "r*x*(1 - x)"})
VALUES = {"initial": {"x": 0.1}, "parameters": {"r": 1.0}}


def exact(t):
    return 1 / (1 + 9 * np.exp(-t))


@pytest.mark.parametrize("scheme", ["lg", "lgr", "lgl", "chebyshev"])
def test_the_refined_solution_meets_a_tight_tolerance(scheme):
    solution = colloc.collocate(LOGISTIC, 8, scheme=scheme, tolerance=1e-10, **VALUES)
    times = np.linspace(0, 8, 300)
    np.testing.assert_allclose(solution.states(times)["x"], exact(times), rtol=1e-9)


def test_the_result_reads_like_that_of_a_fit():
    solution = colloc.collocate(LOGISTIC, 8, scheme="lg", **VALUES)
    assert solution.converged
    assert solution.solver.scheme == "lg"
    assert solution.solver.mesh.breaks[-1] == 8
    assert solution.states(3)["x"] == pytest.approx(exact(3), rel=1e-6)
    assert str(solution).startswith("converged. Verified")
    with pytest.raises(colloc.InputError, match="9 is outside the horizon, 0 to 8"):
        solution.states([1, 9])


@pytest.mark.parametrize(
    ("scheme", "points", "factor"), [("lg", 1, 3 / 5), ("lgr", 1, 2 / 3), ("lg", 2, 37 / 61)]
)
def test_one_step_is_the_classical_method(scheme, points, factor):
    """The midpoint rule, backward Euler and two-stage Gauss, by their stability functions."""
    solution = colloc.collocate(
        colloc.Model({"x": "-x"}), 0.5, initial={"x": 1},
        scheme=scheme, mesh=(1, points), refine=False, raise_on_failure=False,
    )  # fmt: skip
    assert solution.status == "inaccurate"
    assert solution.trajectory.values[-1, 0] == pytest.approx(factor, rel=1e-13)


@pytest.mark.parametrize("name", ["model", "initial", "parameters"])
def test_an_argument_of_the_wrong_kind_is_named(name):
    with pytest.raises(colloc.InputError, match=f"^{name}: expected a"):
        colloc.collocate(**{"model": LOGISTIC, "end": 1, **VALUES, name: [3]})
