"""An option that IPOPT refuses only when it runs is bad input, and no failure to converge."""

from pathlib import Path

import pytest

import colloc
from problems.control import linear_quadratic
from tests.helpers import school

PETAB = Path(__file__).parents[2] / "examples" / "petab" / "problem.yaml"


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (school, {}),
        (linear_quadratic, {}),
        (school, {"starts": 2, "workers": 1}),
    ],
)
@pytest.mark.parametrize(
    ("option", "value"), [("linear_solver", "ma57"), ("linear_system_scaling", "mc19")]
)
def test_a_library_that_is_missing_is_named(problem, options, option, value):
    ipopt = {option: value, "hsllib": "no-such-library"}
    with pytest.raises(colloc.InputError, match=f"'{option}': '{value}'.*not installed"):
        problem().solve(ipopt=ipopt, raise_on_failure=False, **options)


def test_options_that_a_fit_does_not_use_are_not_passed_over_in_silence():
    result = colloc.load(PETAB).solve(ipopt={"max_iter": 5})
    assert result.solver.formulation == "reduced"
    assert "The options in `ipopt` had no effect" in " ".join(result.warnings)
