"""What is chosen once, or once a period: times, parameters, first states and held controls."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear, minimize_scalar

from colloc import Free, Model, solve_control
from tests.control.examples import MOVE, REGULATOR, every_scheme


@every_scheme
def test_a_free_end_balances_effort_and_time(scheme):
    timed = {"horizon": {"end": (0, None)}, "minimize": {"running": "u^2/2 + 2"}}
    result = solve_control(**MOVE | timed, scheme=scheme)
    assert (result.estimates, result.objective) == (pytest.approx({"end": 1.5}), pytest.approx(6))
    assert result.hamiltonian([0, 0.7, 1.4]) == pytest.approx(0, abs=1e-6)


@every_scheme
def test_a_free_start_does_the_same(scheme):
    timed = {"horizon": {"start": (None, None), "end": 1}, "minimize": {"running": "u^2/2 + 2"}}
    result = solve_control(**MOVE | timed, scheme=scheme)
    assert result.estimates == pytest.approx({"start": -0.5}, abs=1e-6)
    assert result.states(0)["x"] == pytest.approx(1, rel=1e-6)


@every_scheme
def test_both_ends_find_the_cheapest_window(scheme):
    """With a half-width h about t = 5, the cost is 9/4h + 2h³/3."""
    window = {"horizon": {"start": (0, 10), "end": (0, 10)}}
    result = solve_control(
        **MOVE | window | {"minimize": {"running": "u^2/2 + (t - 5)^2"}}, scheme=scheme
    )
    half = (9 / 8) ** 0.25
    assert result.estimates == pytest.approx({"start": 5 - half, "end": 5 + half}, rel=1e-6)


def test_an_end_on_its_bound_is_pointed_out():
    result = solve_control(**MOVE | {"horizon": {"end": (1, 6)}})
    assert result.objective == pytest.approx(9 / 12, rel=1e-6)
    assert result.warnings == ["end is on its upper bound, 6."]


@every_scheme
@pytest.mark.parametrize("gain", [Free(5, 0.1), (0.1, 10)], ids=["guessed", "bounded"])
def test_a_design_parameter_is_chosen_with_the_control(scheme, gain):
    """The cost is 9/4k² + k²."""
    geared = {"model": Model({"x": "k*u"}), "minimize": {"running": "u^2/2", "final": "k^2"}}
    result = solve_control(**MOVE | geared, parameters={"k": gain}, scheme=scheme)
    assert result.estimates == pytest.approx({"k": np.sqrt(1.5)}, rel=1e-6)
    assert result.objective == pytest.approx(3, rel=1e-6)


def test_a_first_state_is_chosen():
    priced = {"running": "u^2/2", "final": "x_initial^2/2"}
    result = solve_control(**MOVE | {"initial": {"x": (None, None)}, "minimize": priced})
    assert result.estimates == pytest.approx({"x(0)": 1}, rel=1e-6)


def test_a_problem_may_have_a_parameter_and_no_control():
    best = minimize_scalar(
        lambda k: (1 + k**2) * -np.expm1(-5 * k) / (4 * k), bounds=(0.1, 5), method="bounded"
    )
    feedback = {"model": Model({"x": "-k*x"}), "minimize": {"running": "(1 + k^2)*x^2/2"}}
    result = solve_control(**REGULATOR | feedback | {"controls": None}, parameters={"k": (0, 5)})
    assert result.estimates["k"] == pytest.approx(best.x, rel=1e-4)
    assert result.objective == pytest.approx(best.fun, rel=1e-6)


@every_scheme
@pytest.mark.parametrize("lower", [-np.inf, -0.4])
def test_held_controls_solve_the_least_squares_problem_in_their_values(scheme, lower):
    """x is linear in each period, so two Gauss points there integrate its square exactly."""
    starts, lengths = np.array([0, 0.75, 1.5, 2.25]), np.array([0.75, 0.75, 0.75, 0.25])
    t = (starts + lengths * (1 + np.array([[-1], [1]]) / np.sqrt(3)) / 2).ravel()
    roots = np.sqrt(np.tile(lengths, 2) / 2)
    moves = roots[:, None] * np.clip(t[:, None] - starts, 0, lengths)
    best = lsq_linear(
        np.vstack([moves, np.diag(np.sqrt(lengths))]), np.r_[-roots, np.zeros(4)], (lower, np.inf),
        method="bvls",
    )  # fmt: skip
    held = {"controls": {"u": {"hold": 0.75, "lower": lower}}}
    result = solve_control(**REGULATOR | held, scheme=scheme)
    assert result.objective == pytest.approx(best.cost, rel=1e-6)
    periods = np.column_stack([starts, starts + lengths, best.x])
    np.testing.assert_allclose(result.policy["u"], periods, atol=1e-5)
    assert result.controls(starts)["u"] == pytest.approx(best.x, abs=1e-5)
