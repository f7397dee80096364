import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from colloc import InputError, Model, SolveError, simulate

TIMES = np.array([7, 0, 2.5, 10, 2.5, 1e-9, 4])


@pytest.mark.parametrize(
    ("rate", "solution"),
    [
        ("-3*x", lambda t: np.exp(-3 * t)),
        ("x*(1 - x/1e9)", lambda t: 1e9 / (1 + (1e9 - 1) * np.exp(-t))),
        ("x*cos(2*pi*t)", lambda t: np.exp(np.sin(2 * np.pi * t) / (2 * np.pi))),
        ("-1e7*(x - 1 - sin(t)) + cos(t)", lambda t: 1 + np.sin(t)),
        ("where(t < 4, x, -x)", lambda t: np.exp(4 - np.abs(t - 4))),
        ("where(abs(t - 3.3) < 5e-6, 1e5, 0)", lambda t: 1 + (t > 3.3)),
        ("where(t > 3.3, where(t < 3.30001, 1e5, 0), 0)", lambda t: 1 + (t > 3.3)),
        ("exp(-((t - 5.53)/0.05)^2)", lambda t: 1 + (t > 5.53) * 0.05 * np.sqrt(np.pi)),
        ("exp(-((t - 8.05)/1e-3)^2)", lambda t: 1 + (t > 8.05) * 1e-3 * np.sqrt(np.pi)),
        ("500/cosh(1000*(t - 6.12))^2", lambda t: 1 + (t > 6.12)),
        ("where((t - 3.3)*(t - 3.3001) < 0, 1e4, 0)", lambda t: 1 + (t > 3.3)),
        ("min(x, 2)", lambda t: np.where(t < np.log(2), np.exp(t), 2 + 2 * (t - np.log(2)))),
    ],
)
def test_closed_forms_at_unsorted_and_repeated_times(rate, solution):
    assert_allclose(
        simulate(Model({"x": rate}), TIMES, initial={"x": 1})["x"], solution(TIMES), 1e-8
    )


def test_stiff_kinetics_agree_with_scipy():
    def robertson(a, b, c):
        slow, fast = 0.04 * a - 1e4 * b * c, 3e7 * b**2
        return {"a": -slow, "b": slow - fast, "c": fast}

    def rates(t, x):
        return list(robertson(*x).values())

    expected = solve_ivp(rates, (0, 40), [1, 0, 0], "Radau", rtol=1e-8, atol=1e-13).y[:, -1]
    found = simulate(Model(robertson), 40, initial={"a": 1, "b": 0, "c": 0})
    assert_allclose(list(found.values()), expected, rtol=1e-7)


def test_a_later_start_and_the_start_alone():
    model = Model({"x": "2*t"})
    assert_allclose(simulate(model, [2, 3], initial={"x": 4}, start=2)["x"], [4, 9])
    assert simulate(model, [0], initial={"x": 4})["x"] == [4]


@pytest.mark.parametrize("rate", ["x^2", "-1 + 0.1*sqrt(x)"])
def test_a_solution_that_ends_raises(rate):
    with pytest.raises(SolveError, match="grow without limit, leave the domain"):
        simulate(Model({"x": rate}), [0, 2], initial={"x": 1})


@pytest.mark.parametrize(
    "times", [[], [-1], [np.nan], ["a"], [1j], [[1], [1, 2]], [np.datetime64("2020-01-01")]]
)
def test_bad_times_are_refused(times):
    with pytest.raises(InputError, match=r"^times: "):
        simulate(Model({"x": "-x"}), times, initial={"x": 1})


def test_every_one_of_many_short_doses_counts():
    model = Model({"x": "where(sin(2*pi*t) > 0.99999, 1, 0)"})
    dosed = simulate(model, 300, initial={"x": 0})["x"]
    assert dosed == pytest.approx(300 * np.arccos(0.99999) / np.pi, rel=1e-7)
