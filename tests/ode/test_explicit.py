"""The explicit method beside closed forms, and the cases that it must leave to LSODA."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from colloc import FitProblem, Free, Model
from colloc.ode import lsoda
from colloc.ode.accuracy import Accuracy, Scales
from colloc.ode.simulator import Simulator

DAYS = np.arange(0, 30.01, 0.25)


def system_of(odes, **given):
    data = {"t": DAYS, "y": np.ones(len(DAYS))}
    problem = FitProblem(Model(odes), data, time="t", observe={"y": next(iter(odes))}, **given)
    return problem._objective.misfits[0].system


def decay(rate="k", **more):
    """x' = -k(t) x with a knot each day, so that log x is the integral of a broken line."""
    daily = Free(0.1, varies="linear", every=1)
    return system_of({"x": f"-{rate}*x"}, parameters={"k": daily}, initial={"x": Free(2)}, **more)


def decayed(system, theta):
    values = dict(zip(system.unknowns, theta, strict=True))
    knots = [values[name] for name in system.inputs["k"].names]
    rates = np.interp(DAYS, system.inputs["k"].knots, knots)
    return values["x(0)"] * np.exp(-cumulative_trapezoid(rates, DAYS, initial=0))


def integrated(system, theta, tolerance):
    scales = Scales(np.full(len(system.states), 1e-9))
    return Simulator(system).solve(theta, DAYS, Accuracy(tolerance, effort=20), scales).states


@pytest.fixture
def without_lsoda(monkeypatch):
    monkeypatch.delattr(lsoda, "odeint")


@pytest.mark.usefixtures("without_lsoda")
@pytest.mark.parametrize("tolerance", [1e-5, 1e-8, 1e-11])
def test_it_keeps_its_tolerance_across_knots_and_between_steps(tolerance):
    system = decay()
    theta = np.random.default_rng(0).uniform(0.01, 0.6, len(system.unknowns))
    found = integrated(system, theta, tolerance)[:, 0]
    assert found == pytest.approx(decayed(system, theta), rel=30 * tolerance)


def test_a_stiff_system_is_left_to_lsoda():
    daily = Free(1.0, varies="linear", every=1)
    system = system_of({"x": "1e6*(k - x)"}, parameters={"k": daily}, initial={"x": 0})
    theta = np.random.default_rng(3).uniform(1, 2, len(system.unknowns))
    found = integrated(system, theta, 1e-9)[1:, 0]
    assert found == pytest.approx(np.interp(DAYS, np.arange(31), theta)[1:], rel=1e-5)


def test_a_blow_up_gives_nan():
    system = decay("(-k*x)")
    assert np.isnan(integrated(system, system.guess, 1e-8)).all()
