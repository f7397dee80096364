"""Problems that are stated wrongly, have no answer, or are not solved well enough."""

import pytest

from colloc import ControlProblem, InputError, Model, Phase, SolveError, solve_control
from tests.control.examples import MOVE, REGULATOR, TURN, every_scheme

TWO = {"a": Phase(horizon=1), "b": Phase()}


def failure(**arguments):
    with pytest.raises(SolveError) as caught:
        solve_control(**arguments)
    assert caught.value.result.message in str(caught.value)
    return caught.value.result


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"controls": {"u": (1, -1)}}, r"controls\.u: .*lower"),
        ({"bounds": {"x": (4, -4)}}, r"bounds\.x: .*lower"),
        ({"constraints": {"c": {"path": "u", "lower": 2, "upper": 1}}}, r"constraints\.c: .*lower"),
        ({"horizon": (2, 1)}, "the end, 1, is not after the start, 2"),
        ({"bounds": {"x": (1, 5)}}, r"initial\.x: 0 is outside its bounds \[1, 5\]"),
        ({"bounds": {"x": (0, 2)}}, r"final\.x: 3 is outside its bounds \[0, 2\]"),
        ({"constraints": {"c": {"path": "x + t", "lower": 1}}}, "at the start it is 0"),
        ({"controls": {"u": {}, "w": {}}}, r"controls\.w: no equation, cost or constraint uses"),
        ({"controls": {"u": 1}}, "nothing is left to choose"),
        ({"bounds": {"u": (0, 1)}}, "a control's bounds go under `controls`"),
        ({"minimize": {"final": "u"}}, "a control has no value at one moment"),
        ({"maximize": {"final": "x"}}, "not both"),
        ({"controls": {"u": {"hold": 1}}, "horizon": {"end": (1, 5)}}, "needs a fixed start"),
        ({"guess": {"y": 1}}, "guess: .*'y'"),
        ({"phases": TWO, "links": [{"from": "a", "to": "c"}]}, r"links\[0\]\.to: .*phase.*'c'"),
        ({"phases": TWO, "links": [{"from": "b", "to": "a"}]}, "'b' must be listed before 'a'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_before_solving(change, message):
    with pytest.raises(InputError, match=message):
        ControlProblem(**MOVE | change)


@pytest.mark.parametrize(
    ("option", "message"),
    [({"scheme": "uniform"}, "scheme"), ({"starts": 0}, "starts"), ({"strats": 2}, "'starts'")],
)
def test_bad_options_are_named(option, message):
    with pytest.raises(InputError, match=message):
        solve_control(**MOVE, **option)


@every_scheme
def test_a_target_out_of_reach_is_named_with_how_close_it_gets(scheme):
    loose = {"loose": {"integral": "x", "upper": 100}}
    result = failure(**MOVE | {"controls": {"u": (-1, 1)}}, constraints=loose, scheme=scheme)
    assert result.status == "infeasible"
    assert "final.x comes to 2, and must be 3" in result.message
    assert "loose" not in result.message


def test_a_wall_too_close_to_stop_at_is_named():
    """Braking at 3 from a speed of 1 takes a distance of 1/6."""
    braking = {"controls": {"u": (-3, 3)}, "final": None, "bounds": {"x": (None, 0.1)}}
    result = failure(**TURN | braking)
    assert result.status == "infeasible"
    assert "bounds.x comes to" in result.message
    assert result.constraints["bounds.x"].most == pytest.approx(1 / 6, rel=1e-2)


@every_scheme
def test_an_unbounded_problem_names_the_control_that_grows(scheme):
    result = failure(**REGULATOR | {"minimize": {"final": "x"}}, scheme=scheme)
    assert result.status == "unbounded"
    assert "the control u grows without limit" in result.message


@every_scheme
def test_an_optimum_that_is_an_impulse_is_not_converged(scheme):
    result = failure(**REGULATOR | {"minimize": {"running": "x^2"}}, scheme=scheme, max_points=200)
    assert result.status in ("inaccurate", "mesh_limit", "solver_failed")


def test_refinement_stops_at_its_cap():
    stiff = REGULATOR | {"model": Model({"x": "-x^3 + u"}), "horizon": 1000}
    result = failure(**stiff, mesh=(4, 4), max_points=24)
    assert result.status == "mesh_limit"
    assert "max_points" in result.message
    assert sum(result.phases[""].mesh.points) <= 24


@every_scheme
def test_a_wall_crossed_between_the_nodes_of_a_fixed_mesh_is_not_converged(scheme):
    result = failure(**TURN, bounds={"x": (None, 1 / 9)}, mesh=(1, 6), refine=False, scheme=scheme)
    assert result.status == "inaccurate"
    assert result.constraints["bounds.x"].most > 1 / 9 + 1e-5


def test_ipopt_stopped_early_is_not_converged():
    result = solve_control(**TURN, ipopt={"max_iter": 0}, raise_on_failure=False)
    assert result.status == "solver_failed"
