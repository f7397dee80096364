"""The explicit method beside closed forms, and the cases that it must leave to LSODA."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.linalg import expm

from colloc import FitProblem, Free, Model
from colloc.model.integration import lsoda

DAYS = np.arange(0, 30.01, 0.25)


def system_of(odes, **given):
    data = {"t": DAYS, "y": np.ones(len(DAYS))}
    problem = FitProblem(Model(odes), data, time="t", observe={"y": next(iter(odes))}, **given)
    return problem._misfit.system


def decay(rate="k", **more):
    """x' = -k(t) x with a knot each day, so that log x is the integral of a broken line."""
    daily = Free(0.1, varies="linear", every=1)
    return system_of({"x": f"-{rate}*x"}, parameters={"k": daily}, initial={"x": Free(2)}, **more)


def decayed(system, theta):
    values = dict(zip(system.unknowns, theta, strict=True))
    knots = [values[name] for name in system.inputs["k"].names]
    rates = np.interp(DAYS, system.inputs["k"].knots, knots)
    return values["x(0)"] * np.exp(-cumulative_trapezoid(rates, DAYS, initial=0))


def integrated(method, theta, tolerance, size=1):
    return method(theta, DAYS, tolerance, floor=np.full(size, 1e-9), effort=100_000)


@pytest.fixture
def without_lsoda(monkeypatch):
    monkeypatch.delattr(lsoda, "odeint")


@pytest.mark.usefixtures("without_lsoda")
@pytest.mark.parametrize("tolerance", [1e-5, 1e-8, 1e-11])
def test_it_keeps_its_tolerance_across_knots_and_between_steps(tolerance):
    system = decay()
    theta = np.random.default_rng(0).uniform(0.01, 0.6, len(system.unknowns))
    found = integrated(system.integrator, theta, tolerance)[:, 0]
    assert found == pytest.approx(decayed(system, theta), rel=30 * tolerance)


@pytest.mark.usefixtures("without_lsoda")
def test_nearby_members_give_the_derivative_in_each_knot_and_in_the_start():
    system = decay()
    theta = np.random.default_rng(1).uniform(0.01, 0.6, len(system.unknowns))
    members = theta + 1e-7 * np.eye(len(theta) + 1, len(theta), -1)
    found = integrated(system.integrator.around, members[0], 1e-9)(members)[..., 0]
    exact = np.array([decayed(system, member) for member in members])
    assert (found - found[0]) / exact[0] / 1e-7 == pytest.approx(
        (exact - exact[0]) / exact[0] / 1e-7, abs=1e-5
    )


@pytest.mark.usefixtures("without_lsoda")
def test_derivatives_of_coupled_states_equal_those_of_the_matrix_exponential():
    names = [[f"a{row}{column}" for column in range(3)] for row in range(3)]
    matrix = np.random.default_rng(2).normal(0, 0.1, (3, 3))
    system = system_of(
        {
            f"x{i}": " + ".join(f"{a}*x{j}" for j, a in enumerate(row))
            for i, row in enumerate(names)
        },
        parameters=dict(zip(np.ravel(names).tolist(), map(Free, matrix.flat), strict=True)),
        initial={"x0": 1, "x1": 2, "x2": -1},
    )
    members = system.guess + 1e-8 * np.eye(10, 9, -1)
    found = integrated(system.integrator.around, members[0], 1e-10, 3)(members)[:, -1]
    order = [system.unknown_index[name] for name in np.ravel(names)]
    exact = np.array([expm(30 * one[order].reshape(3, 3)) @ [1, 2, -1] for one in members])
    assert found - found[0] == pytest.approx(exact - exact[0], rel=1e-4, abs=1e-12)


def test_a_stiff_system_is_left_to_lsoda():
    daily = Free(1.0, varies="linear", every=1)
    system = system_of({"x": "1e6*(k - x)"}, parameters={"k": daily}, initial={"x": 0})
    theta = np.random.default_rng(3).uniform(1, 2, len(system.unknowns))
    found = integrated(system.integrator, theta, 1e-9)[1:, 0]
    assert found == pytest.approx(np.interp(DAYS, np.arange(31), theta)[1:], rel=1e-5)


def test_a_fast_mode_that_only_the_members_excite_does_not_blow_up():
    daily = Free(1.0, varies="linear", every=1)
    system = system_of({"x": "-500*k*x"}, parameters={"k": daily}, initial={"x": Free(0)})
    members = system.guess + 1e-6 * np.eye(33, 32, -1)
    assert (
        np.abs(integrated(system.integrator.around, members[0], 1e-6)(members)[:, 1:]).max() < 1e-9
    )


def test_a_blow_up_gives_nan():
    system = decay("(-k*x)")
    assert np.isnan(integrated(system.integrator, system.guess, 1e-8)).all()
