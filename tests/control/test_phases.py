"""Phases, and the links between them."""

import numpy as np
import pytest

from colloc import Model, Phase, solve_control
from tests.control.examples import MOVE, REGULATOR, every_scheme


@every_scheme
def test_cutting_a_problem_into_phases_changes_nothing(scheme):
    phases = {"a": Phase(horizon=0.4), "b": Phase(horizon=1.5), "c": Phase()}
    result, t = solve_control(**REGULATOR, phases=phases, scheme=scheme), np.linspace(0, 2.5, 26)
    assert result.objective == pytest.approx(np.tanh(2.5) / 2, rel=1e-6)
    assert result.states(t)["x"] == pytest.approx(np.cosh(2.5 - t) / np.cosh(2.5), abs=1e-6)
    assert result.costates(t)["x"] == pytest.approx(np.sinh(2.5 - t) / np.cosh(2.5), abs=1e-6)


@every_scheme
def test_a_link_makes_a_state_and_its_costate_jump(scheme):
    """At the rates a and b, x ends at 2a + 1 + b = 3. The cheapest are a = 0.8 and b = 0.4."""
    result = solve_control(
        **MOVE, phases={"a": Phase(horizon=1), "b": Phase()}, scheme=scheme,
        links=[{"from": "a", "to": "b", "states": {"x": "2*x + 1"}}],
    )  # fmt: skip
    assert result.objective == pytest.approx(0.4, rel=1e-6)
    assert [phase.states(1)["x"] for phase in result.phases.values()] == pytest.approx([0.8, 2.6])
    assert result.states(1)["x"] == pytest.approx(2.6)
    assert result.costates([0.5, 1.5])["x"] == pytest.approx([-0.8, -0.4], rel=1e-6)


@every_scheme
def test_a_free_time_between_phases_obeys_snells_law(scheme):
    """The sines are 4/5 and 3/5, in the ratio of the speeds."""
    result = solve_control(
        Model({"x": "c*sin(angle)", "y": "c*cos(angle)"}), controls={"angle": (-1.5, 1.5)},
        initial={"x": 0, "y": 0}, final={"x": 7, "y": 7}, minimize={"final": "t"}, scheme=scheme,
        phases={
            "air": Phase(parameters={"c": 4}, final={"y": 3}),
            "water": Phase(parameters={"c": 3}),
        },
    )  # fmt: skip
    assert result.estimates == pytest.approx({"end[air]": 5 / 4, "end[water]": 5 / 4 + 5 / 3})
    assert np.sin(result.controls([1, 2])["angle"]) == pytest.approx([0.8, 0.6], rel=1e-6)


def test_two_phases_may_branch_from_one():
    """The fork is at the mean of 0, 3 and 6, as all three legs take the same time."""
    result = solve_control(
        **MOVE | {"horizon": None, "final": None},
        phases={
            "trunk": Phase(horizon=1),
            "near": Phase(horizon=2, final={"x": 3}),
            "far": Phase(horizon=2, final={"x": 6}),
        },
        links=[{"from": "trunk", "to": "far"}],
    )
    assert result.phases["trunk"].states(1)["x"] == pytest.approx(3, rel=1e-6)
    assert result.objective == pytest.approx(9, rel=1e-6)


def test_an_integral_constraint_spans_the_phases():
    """An area of 4 under x from 0 to 0 is cheapest as the parabola 3t(2 - t)."""
    result = solve_control(
        **MOVE | {"final": {"x": 0}}, phases={"a": Phase(horizon=0.5), "b": Phase()},
        constraints={"area": {"integral": "x", "lower": 4}},
    )  # fmt: skip
    assert result.objective == pytest.approx(12, rel=1e-6)


def test_a_phase_that_is_no_use_shrinks_with_a_warning():
    result = solve_control(**MOVE, phases={"wait": Phase(controls={"u": 0}), "go": Phase()})
    assert result.objective == pytest.approx(9 / 4, rel=1e-6)
    assert "The phase 'wait' has shrunk to nothing." in result.warnings
