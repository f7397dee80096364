"""Costates, multipliers and the Hamiltonian, beside closed forms and finite differences."""

import numpy as np
import pytest

from colloc import Model, solve_control
from tests.control.examples import POINT, REGULATOR, every_scheme

PENDULUM = {
    "model": Model({"x": "v", "v": "u - sin(x)"}),
    "horizon": 3,
    "controls": {"u": {}},
    "initial": {"x": 0, "v": 0},
    "final": {"x": 2},
    "minimize": {"running": "u^2/2"},
}


@every_scheme
def test_the_hamiltonian_is_constant_and_is_what_more_time_is_worth(scheme):
    result = solve_control(**REGULATOR, scheme=scheme)
    slope = 1 / (2 * np.cosh(2.5) ** 2)
    assert result.hamiltonian(np.linspace(0, 2.5, 40)) == pytest.approx(slope, abs=1e-6)


@every_scheme
def test_the_hamiltonian_follows_equations_that_change_in_time(scheme):
    result = solve_control(
        Model({"x": "t*u"}), horizon=(1, 4), controls={"u": {}}, initial={"x": 0},
        minimize={"running": "u^2/2", "final": "-x"}, scheme=scheme,
    )  # fmt: skip
    t = np.linspace(1, 4, 20)
    assert result.controls(t)["u"] == pytest.approx(t, rel=1e-6)
    assert result.hamiltonian(t) == pytest.approx(-(t**2) / 2, rel=1e-6)


def test_the_first_costates_and_the_hamiltonian_are_finite_differences():
    def slope(changed):
        above, below = (solve_control(**PENDULUM | changed(h)).objective for h in (1e-3, -1e-3))
        return pytest.approx((above - below) / 2e-3, rel=1e-4)

    result = solve_control(**PENDULUM)
    assert result.costates(0)["x"] == slope(lambda h: {"initial": {"x": h, "v": 0}})
    assert result.costates(0)["v"] == slope(lambda h: {"initial": {"x": 0, "v": h}})
    assert result.hamiltonian(np.linspace(0, 3, 9)) == slope(lambda h: {"horizon": 3 + h})


@pytest.mark.parametrize(
    ("kind", "expression", "side", "bound"),
    [
        ("path", "u + v/2", "upper", 1.35),
        ("path", "v", "upper", 0.9),
        ("path", "u", "lower", 0.5),
        ("integral", "x", "upper", 1.5),
        ("boundary", "v", "equals", 0.0),
    ],
)
def test_a_multiplier_is_the_finite_difference_of_the_objective(kind, expression, side, bound):
    below, result, above = (
        solve_control(**PENDULUM, constraints={"c": {kind: expression, side: bound + h}})
        for h in (-1e-3, 0, 1e-3)
    )
    found = result.constraints["constraints.c"]
    assert (found.kind, found.active) == (kind, True)
    assert found.multiplier == pytest.approx((above.objective - below.objective) / 2e-3, rel=1e-3)


@every_scheme
@pytest.mark.parametrize(("sense", "sign"), [("minimize", 1), ("maximize", -1)])
def test_a_path_multiplier_in_time_has_the_sign_of_the_objective(scheme, sense, sign):
    """The control would be t, and is held at 1 from t = 1."""
    result = solve_control(
        POINT, horizon=3, controls={"u": {}}, initial={"x": 0}, scheme=scheme,
        constraints={"cap": {"path": "u", "upper": 1}},
        **{sense: {"running": f"{sign}*(u - t)^2/2"}},
    )  # fmt: skip
    t = np.linspace(0, 3, 20)
    pressure = -sign * np.maximum(t - 1, 0)
    assert result.multipliers(t)["constraints.cap"] == pytest.approx(pressure, abs=1e-5)
    assert result.constraints["constraints.cap"].multiplier == pytest.approx(-2 * sign, rel=1e-5)


def test_a_costate_is_of_the_objective_that_is_maximized():
    result = solve_control(
        **REGULATOR | {"minimize": None, "maximize": {"running": "-(x^2 + u^2)/2"}}
    )
    assert result.objective == pytest.approx(-np.tanh(2.5) / 2, rel=1e-6)
    assert result.costates(0)["x"] == pytest.approx(-np.tanh(2.5), rel=1e-6)
