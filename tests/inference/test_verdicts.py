"""What is said of an estimate that the data do not determine."""

import numpy as np
import pytest

import colloc
from colloc import Free
from problems.models import seir
from tests.helpers import positive

ONSETS = [
    0, 0, 1, 2, 3, 4, 5, 10, 13, 16, 20, 28, 36, 42, 55, 79, 97, 118, 153, 183, 220, 260, 318, 397,
    491, 619, 787, 999, 1247, 1566, 1943, 2403, 2947, 3691, 4535, 5603, 6899, 8506, 10349, 12523,
    15028, 17928, 21251, 24978, 29028, 33401, 37844, 42367, 46786, 51229, 55459, 59340, 62982,
    66241, 69084, 71648, 73850, 75696, 77374, 78713,
]  # fmt: skip


def test_an_error_of_ten_times_the_estimate_is_marked():
    result = colloc.fit(
        seir,
        {"t": 2 * np.arange(60), "y": ONSETS},
        time="t",
        observe={"y": {"cumulative": "onset", "scale": Free(0.5, 0, 1)}},
        parameters={"beta": positive(), "sigma": positive(), "gamma": positive(), "N": 1e6},
        initial={"S": "N - E - I", "E": positive(), "I": 10, "R": 0},
    )
    assert result.standard_errors["beta"] == np.inf
    assert any("The data" in warning and "beta" in warning for warning in result.warnings)


def decay(rate, **parameters):
    return colloc.fit(
        colloc.Model({"x": rate}),
        {"t": range(6), "y": [1.011, 0.624, 0.342, 0.222, 0.145, 0.096]},
        time="t",
        observe={"y": "x"},
        parameters=parameters,
        initial={"x": 1},
    )


def test_an_estimate_near_zero_keeps_its_error_when_others_are_flat():
    errors = decay("c - a*b*x", a=positive(), b=positive(), c=Free(0)).standard_errors
    assert errors["a"] == errors["b"] == np.inf
    assert errors["c"] < 0.02


def test_ends_that_come_from_the_bounds_of_another_parameter():
    result = decay("-a/b*x", a=Free(1, 0.001, 1000), b=Free(2, 0.1, 10))
    found = colloc.intervals(result, derived={"ratio": "a/b"}, workers=1)
    assert found["a"] == pytest.approx([0.0473, 5.271], rel=2e-3)
    assert [warning.split(", and")[0] for warning in found.warnings if "comes from" in warning] == [
        "The lower end of the interval of a comes from the lower bound of b (0.1)",
        "The upper end of the interval of a comes from the upper bound of b (10)",
    ]


def test_the_end_of_a_derived_quantity_that_comes_from_a_bound():
    found = colloc.intervals(decay("-a*x", a=Free(0.4, 0, 0.51)), derived=["1/a"], workers=1)
    assert found["1/a"][0] == pytest.approx(1 / 0.51)
    assert "interval of 1/a comes from the upper bound of a (0.51)" in found.warnings[-1]
