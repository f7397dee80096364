"""Limits on states, on integrals and on the ends, beside closed forms."""

import numpy as np
import pytest

from colloc import Model, solve_control
from tests.control.examples import MOVE, REGULATOR, TURN, every_scheme


@every_scheme
def test_a_limit_of_first_order_is_met_smoothly_and_followed(scheme):
    """x = cosh(t - entry)/2 comes down to the floor, and leaves it the same way."""
    floored = {"horizon": 4, "final": {"x": 1}, "bounds": {"x": (0.5, None)}}
    result, entry = solve_control(**REGULATOR | floored, scheme=scheme), np.arccosh(2)
    assert result.objective == pytest.approx((np.sinh(2 * entry) + 4 - 2 * entry) / 8, rel=1e-6)
    assert result.switches == pytest.approx([entry, 4 - entry], abs=1e-4)
    assert [arc.active for arc in result.arcs] == [[], ["bounds.x"], []]
    assert result.multipliers([0.5, 2, 3.5])["bounds.x"] == pytest.approx([0, 0.5, 0], abs=1e-4)
    assert result.constraints["bounds.x"].multiplier == pytest.approx(2 - entry, rel=1e-4)
    assert result.costates([0, 2])["x"] == pytest.approx([np.sinh(entry) / 2, 0], abs=1e-5)


@every_scheme
@pytest.mark.parametrize(
    ("wall", "cost", "slope", "on_wall"),
    [
        pytest.param(1 / 9, 4, -36, [1 / 3, 2 / 3], id="arc"),
        pytest.param(0.16, 4 / 1.44, -4 / 0.48**2, [0.48, 0.52], id="short arc"),
        pytest.param(0.2, 2.24, -9.6, [], id="touch"),
        pytest.param(0.3, 2, 0, [], id="clear"),
    ],
)
def test_a_limit_of_second_order(scheme, wall, cost, slope, on_wall):
    """The cost is 4/9l for a wall at l up to 1/6, and 2 + 96(1/4 - l)² from there to 1/4."""
    result = solve_control(**TURN, bounds={"x": (None, wall)}, scheme=scheme)
    limit = result.constraints["bounds.x"]
    assert result.objective == pytest.approx(cost, rel=1e-6)
    assert limit.multiplier == pytest.approx(slope, rel=1e-4)
    assert (limit.active, limit.most) == (wall < 0.25, pytest.approx(min(wall, 0.25), rel=1e-6))
    ends = [time for arc in result.arcs if arc.active for time in (arc.start, arc.end)]
    assert ends == pytest.approx(on_wall, abs=1e-3)


@every_scheme
def test_a_limit_that_moves_in_time(scheme):
    """The shortest way over a parabola is along two of its tangents."""
    hill = {"hill": {"path": "x + (t - 2)^2", "lower": 1}}
    result = solve_control(
        **MOVE | {"horizon": 4, "final": {"x": 0}}, constraints=hill, scheme=scheme
    )
    gap = 2 - np.sqrt(3)
    assert result.switches == pytest.approx([2 - gap, 2 + gap], abs=1e-4)
    assert result.objective == pytest.approx(4 * gap**2 * (2 - gap) + 4 * gap**3 / 3, rel=1e-6)


@every_scheme
def test_a_rope_of_given_length_encloses_a_circular_arc(scheme):
    """Dido's problem. A chord of 1 and an arc of π/3 belong to the unit circle."""
    result = solve_control(
        **MOVE | {"horizon": 1, "final": {"x": 0}, "minimize": None},
        maximize={"running": "x"},
        constraints={"rope": {"integral": "sqrt(1 + u^2)", "equals": np.pi / 3}},
        scheme=scheme,
    )
    assert result.objective == pytest.approx(np.pi / 6 - np.sqrt(3) / 4, rel=1e-6)
    assert result.constraints["constraints.rope"].multiplier == pytest.approx(1, rel=1e-5)


def test_a_loose_integral_constraint_is_reported_and_costs_nothing():
    result = solve_control(**MOVE, constraints={"area": {"integral": "x", "upper": 10}})
    area = result.constraints["constraints.area"]
    assert (area.most, area.active, area.multiplier) == (pytest.approx(3), False, 0)
    assert result.objective == pytest.approx(9 / 4)


@every_scheme
def test_a_boundary_constraint_is_met_at_its_nearest_point(scheme):
    result = solve_control(
        Model({"x": "u", "y": "w"}), horizon=2, controls={"u": {}, "w": {}},
        initial={"x": 0, "y": 0}, minimize={"running": "(u^2 + w^2)/2"}, scheme=scheme,
        constraints={"disc": {"boundary": "(x - 3)^2 + (y - 4)^2", "upper": 1}},
    )  # fmt: skip
    assert result.states(2) == pytest.approx({"x": 2.4, "y": 3.2}, rel=1e-6)
    assert result.constraints["constraints.disc"].multiplier == pytest.approx(-1, rel=1e-5)


@every_scheme
def test_a_boundary_constraint_may_tie_the_ends_together(scheme):
    result = solve_control(
        **REGULATOR
        | {"horizon": 2 * np.pi, "initial": {"x": (None, None)}}
        | {"minimize": {"running": "(x - cos(t))^2 + u^2"}},
        constraints={"periodic": {"boundary": "x - x_initial", "equals": 0}},
        scheme=scheme,
    )
    t = np.linspace(0, 2 * np.pi, 20)
    assert result.states(t)["x"] == pytest.approx(np.cos(t) / 2, abs=1e-6)


@pytest.mark.parametrize(("target", "end"), [((3, 5), 3), ((None, -1), -1), ((-1, 1), 0)], ids=str)
def test_a_final_range_is_met_at_its_nearest_point(target, end):
    result = solve_control(**MOVE | {"final": {"x": target}})
    assert result.states(2)["x"] == pytest.approx(end, abs=1e-6)
    assert result.constraints["final.x"].multiplier == pytest.approx(end / 2, abs=1e-6)
