"""Controls that enter linearly: bang-bang and singular arcs, found with no hint."""

import numpy as np
import pytest

from colloc import Model, solve_control
from tests.control.examples import MASS, POINT, every_scheme

QUICKEST = {"horizon": {"end": (0, None)}, "controls": {"u": (-1, 1)}, "minimize": {"final": "t"}}


def kinds(result, control="u"):
    return [arc.controls[control] for arc in result.arcs]


@every_scheme
def test_a_swing_is_pushed_in_step_with_its_period(scheme):
    """x(T) is the integral of u·sin(T - t), so u has the sign of that sine."""
    result = solve_control(
        Model({"x": "v", "v": "u - x"}), horizon=16, controls={"u": (-1, 1)},
        initial={"x": 0, "v": 0}, maximize={"final": "x"}, scheme=scheme,
    )  # fmt: skip
    assert result.objective == pytest.approx(11 - np.cos(16 - 5 * np.pi), rel=1e-6)
    assert result.switches == pytest.approx(16 - np.pi * np.arange(5, 0, -1), abs=1e-5)
    assert kinds(result) == ["lower", "upper"] * 3


@every_scheme
def test_the_quickest_move_with_bounded_jerk(scheme):
    result = solve_control(
        Model({"x": "v", "v": "a", "a": "u"}), **QUICKEST, scheme=scheme,
        initial={"x": 0, "v": 0, "a": 0}, final={"x": 1, "v": 0, "a": 0},
    )  # fmt: skip
    end = 32 ** (1 / 3)
    assert [*result.switches, result.end] == pytest.approx([end / 4, 3 * end / 4, end], rel=1e-6)
    assert result.hamiltonian(np.linspace(0, result.end, 10)) == pytest.approx(-1, abs=1e-5)


@every_scheme
def test_the_quickest_move_cruises_at_a_speed_limit(scheme):
    result = solve_control(
        MASS, **QUICKEST, initial={"x": 0, "v": 0}, final={"x": 10, "v": 0},
        bounds={"v": (None, 2)}, scheme=scheme,
    )  # fmt: skip
    assert [*result.switches, result.end] == pytest.approx([2, 5, 7], rel=1e-6)
    assert result.controls([1, 3, 6])["u"] == pytest.approx([1, 0, -1], abs=1e-6)


@every_scheme
def test_two_controls_switch_apart_for_the_least_fuel(scheme):
    result = solve_control(
        Model({"x": "v", "v": "push - brake"}), horizon=5,
        controls={"push": (0, 1), "brake": (0, 1)}, initial={"x": 0, "v": 0},
        final={"x": 4, "v": 0}, minimize={"running": "push + brake"}, scheme=scheme,
    )  # fmt: skip
    assert result.objective == pytest.approx(2, rel=1e-6)
    assert result.switches == pytest.approx([1, 4], abs=1e-5)
    assert kinds(result, "brake") == ["lower", "lower", "upper"]


@every_scheme
def test_a_singular_arc_rests_between_two_bangs(scheme):
    result = solve_control(
        POINT, horizon=3, controls={"u": (-1, 1)}, initial={"x": 1}, final={"x": 0.5},
        minimize={"running": "x^2"}, scheme=scheme,
    )  # fmt: skip
    assert result.objective == pytest.approx(3 / 8, rel=1e-6)
    assert kinds(result) == ["lower", "singular", "upper"]
    assert result.switches == pytest.approx([1, 2.5], abs=1e-3)
    assert result.controls(np.linspace(1.01, 2.49, 200))["u"] == pytest.approx(0, abs=1e-2)


@every_scheme
def test_catalyst_mixing_has_its_published_optimum_and_does_not_chatter(scheme):
    result = solve_control(
        Model({"a": "u*(10*b - a)", "b": "u*(a - 10*b) - (1 - u)*b"}), horizon=1,
        controls={"u": (0, 1)}, initial={"a": 1, "b": 0}, minimize={"final": "a + b - 1"},
        scheme=scheme,
    )  # fmt: skip
    assert result.objective == pytest.approx(-0.048055685, rel=1e-6)
    assert kinds(result) == ["upper", "singular", "lower"]
    assert result.switches == pytest.approx([0.1363, 0.7252], abs=1e-3)
    assert result.controls(np.linspace(0.14, 0.72, 200))["u"] == pytest.approx(0.2271, abs=1e-2)


@every_scheme
def test_aly_and_chans_problem_is_singular_throughout(scheme):
    result = solve_control(
        MASS, horizon=np.pi / 2, controls={"u": (-1, 1)}, initial={"x": 0, "v": 1},
        minimize={"running": "(v^2 - x^2)/2"}, scheme=scheme,
    )  # fmt: skip
    t = np.linspace(0, np.pi / 2, 50)
    assert result.objective == pytest.approx(0, abs=1e-6)
    assert result.states(t)["x"] == pytest.approx(np.sin(t), abs=1e-3)
