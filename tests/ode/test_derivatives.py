"""Gradients from the linear collocation equations, beside closed forms and SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import colloc
from colloc import FitProblem, Free, Model
from colloc.objective.point import Point
from colloc.ode.accuracy import DESCENT, SEARCH

DAYS = np.arange(0, 30.01, 0.25)


def problem_of(odes, times=DAYS, **given):
    """The data are 1, so the objective is the sum of (x - 1)²."""
    data = {"t": times, "y": np.ones(len(times))}
    observe = {"y": next(iter(odes))}
    return FitProblem(Model(odes), data, time="t", start=0, observe=observe, **given)


def slopes(problem):
    return np.hstack(list(colloc.gradient(problem)[1].values()))


def complex_step(states, theta):
    steps = theta + 1e-30j * np.eye(len(theta))
    return [np.sum((states(*step) - 1) ** 2).imag / 1e-30 for step in steps]


def test_coupled_states_have_the_derivatives_of_the_matrix_exponential():
    names = [[f"a{row}{column}" for column in range(3)] for row in range(3)]
    matrix, times = np.random.default_rng(2).normal(0, 0.1, (3, 3)), DAYS[::10]
    problem = problem_of(
        {
            f"x{i}": " + ".join(f"{a}*x{j}" for j, a in enumerate(row))
            for i, row in enumerate(names)
        },
        times,
        parameters=dict(zip(np.ravel(names).tolist(), map(Free, matrix.flat), strict=True)),
        initial={"x0": 1, "x1": 2, "x2": -1},
    )

    def states(*entries):
        return np.array([expm(t * np.reshape(entries, (3, 3)))[0] @ [1, 2, -1] for t in times])

    assert slopes(problem) == pytest.approx(complex_step(states, matrix.ravel()), rel=1e-6)


def test_each_knot_has_its_derivative():
    knots = np.random.default_rng(1).uniform(0.01, 0.2, 30)
    rate = Free(knots.tolist(), varies="constant", every=1)
    problem = problem_of({"x": "-k*x"}, parameters={"k": rate}, initial={"x": Free(2)})

    def states(*theta):
        return theta[-1] * np.exp(-np.clip(DAYS[:, None] - np.arange(30), 0, 1) @ theta[:-1])

    assert slopes(problem) == pytest.approx(complex_step(states, np.r_[knots, 2]), rel=1e-6)


def test_a_fast_mode_that_the_states_do_not_excite_is_resolved_in_the_derivative():
    times = np.array([1e-3, 4e-3, 1.0, 30.0])
    problem = problem_of({"x": "-k*x"}, times, parameters={"k": 500}, initial={"x": Free(0)})
    assert slopes(problem) == pytest.approx([-2 * np.exp(-500 * times).sum()], rel=1e-6)


@pytest.mark.parametrize("on", [0.0, 7.1])
def test_the_derivative_jumps_at_switches_whose_times_are_formulas(on):
    problem = problem_of(
        {"x": "where(t > on, 1, 0)*where(t < on + width, a, 0) - k*x"},
        parameters={"on": Free(on), "width": Free(5.3), "a": Free(2), "k": Free(0.2)},
        initial={"x": 0},
    )

    def states(on, width, a, k):
        def rise(since):
            return np.where(since.real < DAYS, a / k * (1 - np.exp(-k * (DAYS - since))), 0)

        return rise(on) - rise(on + width)

    exact = complex_step(states, np.array([on, 5.3, 2, 0.2]))
    assert slopes(problem) == pytest.approx(exact, rel=1e-6)


def test_robertsons_stiff_reactions_have_the_gradient_of_scipys_radau():
    times, guess = np.geomspace(1e-3, 1e4, 12), np.array([0.04, 3e7, 1e4])
    odes = {"a": "-k1*a + k3*b*c", "b": "k1*a - k2*b^2 - k3*b*c", "c": "k2*b^2"}
    parameters = dict(zip(["k1", "k2", "k3"], map(Free, guess), strict=True))
    problem = problem_of(odes, times, parameters=parameters, initial={"a": 1, "b": 0, "c": 0})

    def objective(k1, k2, k3):
        def rates(_, x):
            a, b, c = x
            return [-k1 * a + k3 * b * c, k1 * a - k2 * b**2 - k3 * b * c, k2 * b**2]

        found = solve_ivp(rates, (0, 1e4), [1, 0, 0], "Radau", times, rtol=1e-10, atol=1e-16)
        return np.sum((found.y[0] - 1) ** 2)

    differences = [
        (objective(*guess + step) - objective(*guess - step)) / (2 * step.sum())
        for step in np.diag(1e-3 * guess)
    ]
    assert slopes(problem) == pytest.approx(differences, rel=1e-5)


def test_differences_in_lockstep_agree_with_the_linear_equations():
    problem = problem_of(
        {"I": "b*S*I - g*I", "S": "-b*S*I"},
        parameters={"b": Free(0.6), "g": Free(0.2)},
        initial={"S": 1, "I": Free(0.01)},
    )
    objective = problem._objective
    quick, exact = (
        Point.at(objective, objective.parameters.guess, one) for one in (SEARCH, DESCENT)
    )
    assert quick.runs[0].sensitivity is None is not exact.runs[0].sensitivity
    assert quick.model.hessian == pytest.approx(exact.model.hessian, rel=5e-3)
