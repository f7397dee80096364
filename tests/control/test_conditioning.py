"""Problems that are unstable, stiff or in awkward units."""

import numpy as np
import pytest

from colloc import Model, Phase, solve_control
from tests.control.examples import REGULATOR, TURN, every_scheme


def riccati(rate, horizon):
    """The regulator's cost when x' = rate·x + u."""
    root = np.hypot(rate, 1)
    return 0.5 / (root / np.tanh(root * horizon) - rate)


@every_scheme
@pytest.mark.parametrize("phases", [None, {"a": Phase(horizon=8), "b": Phase()}], ids=["1", "2"])
def test_unstable_dynamics_are_verified_piece_by_piece_with_a_warning(scheme, phases):
    unstable = {"model": Model({"x": "3*x + u"}), "horizon": 20}
    result = solve_control(**REGULATOR | unstable, phases=phases, scheme=scheme)
    assert result.objective == pytest.approx(riccati(3, 20), rel=1e-6)
    assert result.verification.piecewise
    assert "amplify small errors" in result.warnings[0]


@every_scheme
@pytest.mark.parametrize("rate", [1, -200], ids=["mildly unstable", "stiff"])
def test_what_can_be_integrated_whole_is(scheme, rate):
    result = solve_control(**REGULATOR | {"model": Model({"x": f"{rate}*x + u"})}, scheme=scheme)
    assert result.objective == pytest.approx(riccati(rate, 2.5), rel=1e-6)
    assert not result.verification.piecewise


@pytest.mark.parametrize(("length", "time"), [(1e9, 1), (1e-9, 1), (1, 1e6), (1e6, 1e-4)])
def test_units_of_length_and_time_change_nothing(length, time):
    speed = length / time
    scaled = {"horizon": time, "initial": {"x": 0, "v": speed}, "final": {"x": 0, "v": -speed}}
    result = solve_control(**TURN | scaled, bounds={"x": (None, length / 9)})
    assert result.objective * time / speed**2 == pytest.approx(4, rel=1e-6)
    assert np.divide(result.switches, time) == pytest.approx([1 / 3, 2 / 3], abs=1e-4)


@every_scheme
@pytest.mark.parametrize("level", [1e-9, 1e9])
def test_a_size_that_only_the_cost_knows_is_found(scheme, level):
    distant = {"initial": {"x": 0}, "minimize": {"running": f"((x - {level})^2 + u^2)/2"}}
    result = solve_control(**REGULATOR | distant, scheme=scheme)
    assert result.objective / level**2 == pytest.approx(np.tanh(2.5) / 2, rel=1e-6)


@every_scheme
def test_a_horizon_far_from_zero_changes_nothing(scheme):
    result = solve_control(**REGULATOR | {"horizon": (1e6, 1e6 + 2.5)}, scheme=scheme)
    assert result.objective == pytest.approx(np.tanh(2.5) / 2, rel=1e-6)


@every_scheme
def test_a_large_constant_in_the_cost_does_not_hide_a_limit(scheme):
    offset = {"minimize": {"running": "u^2/2", "final": "1e6"}, "bounds": {"x": (None, 1 / 9)}}
    result = solve_control(**TURN | offset, scheme=scheme)
    assert result.objective - 1e6 == pytest.approx(4, rel=1e-5)
