"""Models written as Python functions: each construct works, or says what to write."""

import math

import casadi as ca
import numpy as np
import pytest

from colloc import InputError, Model, Parameter, simulate

MATRIX = np.array([[1.0, 2.0], [3.0, 4.0]])


def model_of(rate):
    return Model(lambda x, y: {"x": rate(x, y), "y": 0})


def through_a_view(x, y):
    rates = np.zeros(2, dtype=object)
    view = rates[:1]
    view += x
    x *= y
    return rates[0] + x


def into_floats(x, y):
    rates = np.zeros(2)
    rates += x
    return rates[0]


def into_a_float_cell(x, y):
    rates = np.zeros(2)
    rates[0] = x
    return rates[0]


def swallowing(x, y):
    try:
        return math.exp(x)
    except ValueError:
        return 0


@pytest.mark.parametrize(
    "rate",
    [
        lambda x, y: np.where(x > y, np.exp(x), -(y**2)),
        lambda x, y: np.where((x > 0) & ~(y >= 1) | (x < -1), x, y),
        lambda x, y: np.logical_and(x, y) + 2 * np.logical_not(x) + 4 * np.logical_or(x, y),
        lambda x, y: x * (y < 1) + np.heaviside(x, 0.5),
        lambda x, y: (MATRIX @ np.tanh(np.array([x, y])))[1] + np.dot(MATRIX * x, [y, x])[0],
        lambda x, y: np.sum([x, y]) * np.linalg.norm([x, y]) + np.hypot(x, y),
        lambda x, y: np.clip(x, 0, 1) + np.clip(y, 0, np.inf) + np.minimum(x, abs(y)),
        through_a_view,
    ],
)
def test_the_model_computes_what_the_function_does(rate):
    traced = model_of(rate).rates["x"]
    for x, y in np.array([[0.5, 2], [-2, 0.3], [0, -1], [3, 0], [0, 0]]):
        assert traced.evaluate({"x": x, "y": y}) == pytest.approx(rate(x, y), rel=1e-14)


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        (lambda x, y: x if x > 0 else 0, "Write np.where"),
        (lambda x, y: max(x, y), "np.maximum"),
        (lambda x, y: np.maximum(np.array([x, y]), 0)[0], "one state at a time"),
        (lambda x, y: math.exp(x), "Write np.exp"),
        (lambda x, y: ca.exp(x), "not those of math or CasADi"),
        (lambda x, y: 1 if x == 0 else 2, "'==' cannot"),
        (lambda x, y: x % 7, "'%' cannot"),
        (lambda x, y: np.interp(x, [0, 1], [1, 2]), "np.interp cannot"),
        (lambda x, y: x[0], "single symbols"),
        (lambda x, y: None, "one finite number"),
        (lambda x, y: x if isinstance(x, float) else y, "differs between numbers and symbols"),
        (swallowing, "differs between numbers and symbols"),
        (into_floats, "dtype=object"),
        (into_a_float_cell, "dtype=object"),
    ],
)
def test_what_cannot_be_recorded_says_what_to_write(rate, message):
    with pytest.raises(InputError, match=f"^model function .*{message}"):
        model_of(rate)


@pytest.mark.parametrize("function", [lambda x: -x, lambda x: [x], lambda *x: {}, np.exp, dict])
def test_a_function_of_another_shape_is_shown_the_right_one(function):
    with pytest.raises(InputError, match="return a dict from state to derivative"):
        Model(function)


def test_default_arguments_are_default_values():
    def decay(x, k=2, matrix=MATRIX):
        return {"x": -k * matrix[0, 0] * x}

    model = Model(decay, parameters={"k": Parameter("rate of decay")})
    assert simulate(model, 1, initial={"x": 1})["x"] == pytest.approx(math.exp(-2))
    assert simulate(model, 1, initial={"x": 1}, parameters={"k": 0})["x"] == 1
