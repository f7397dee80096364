import numpy as np
import pytest

import colloc
from tests.helpers import SCHOOL_OBJECTIVE, school


def test_the_papers_nlp_has_one_degree_of_freedom_for_each_unknown():
    nlp = school().transcribe((1, 20), "lgl")
    assert (len(nlp.variable_names), len(nlp.constraint_names)) == (62, 60)
    assert nlp.constraint_names[3:6] == ["sum S+I+R[1]", "defect I[1]", "defect R[1]"]
    assert np.linalg.matrix_rank(nlp.jacobian().toarray()) == 60
    np.testing.assert_allclose(nlp.times, colloc.grid("lgl", 20, (0, 13)).nodes)
    assert "degrees of freedom  2" in str(nlp)


def test_a_solution_satisfies_the_nlp_that_is_shown():
    problem = school()
    result = problem.solve(scheme="lg", mesh=(8, 8), refine=False)
    nlp = problem.transcribe((8, 8), "lg")
    w = np.r_[result.trajectory.values.ravel(), list(result.estimates.values())]
    assert np.abs(nlp.constraints(w)).max() < 1e-6
    assert nlp.objective(w) == pytest.approx(SCHOOL_OBJECTIVE, rel=1e-6)
    assert ((nlp.lower <= w) & (w <= nlp.upper)).all()


def test_the_jacobian_grows_in_proportion_to_the_intervals():
    few, many = (school().transcribe((count, 5)).jacobian().nnz for count in (10, 100))
    assert many <= 10 * few


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"scheme": "lgx"}, "Did you mean"),
        ({"sheme": "lg"}, "Did you mean 'scheme'"),
        ({"tolerance": 0}, "tolerance"),
        ({"mesh": 20}, r"\(intervals, points\)"),
        ({"mesh": (1, 1), "scheme": "lgl"}, "mesh: 'lgl' needs 2"),
        ({"mesh": (10**9, 5)}, "max_points"),
        ({"mesh": colloc.Mesh([0, 10], 5)}, "from 0 to 13"),
        ({"ipopt": {"max_itre": 3}}, "max_itre"),
        ({"ipopt": {"tol": "small"}}, "tol"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(colloc.InputError, match=words):
        school().solve(**options)
