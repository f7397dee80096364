"""Guesses, further starts, and solving the same problem again."""

import pickle

import numpy as np
import pytest

from colloc import ControlProblem, Free, Phase, solve_control
from tests.control.examples import MOVE, TURN

#: Ending at x costs x²/4 + (x² - 4)² + x, which has a minimum on either side of 0.
WELLS = MOVE | {"final": None, "minimize": {"running": "u^2/2", "final": "(x^2 - 4)^2 + x"}}
DEEP, _, SHALLOW = np.sort(np.roots([4, 0, -15.5, 1]))


@pytest.mark.parametrize("end", [DEEP, SHALLOW], ids=["deep", "shallow"])
@pytest.mark.parametrize(
    "guess",
    [
        lambda x: {"guess": {"u": x / 2}},
        lambda x: {"controls": {"u": {"guess": x / 2}}},
        lambda x: {"guess": {"x": f"{x}*t/2"}},
        lambda x: {"guess": {"x": [0, x]}},
        lambda x: {"guess": {"x": {"times": [0, 1], "values": [0, x]}}},
    ],
    ids=["number", "with the control", "expression", "values", "table"],
)
def test_a_guess_decides_between_two_optima(guess, end):
    result = solve_control(**WELLS | guess(0.8 * end))
    assert result.states(2)["x"] == pytest.approx(end, rel=1e-6)
    assert result.solver.start == "the guess"


@pytest.mark.parametrize("guess", [DEEP / 2, 1e-14, 1e-9], ids=["the answer", "noise", "faint"])
@pytest.mark.parametrize("bounds", [{}, (-3, 3)], ids=["free", "bounded"])
def test_no_guess_makes_a_slope_pass_for_an_optimum(guess, bounds):
    result = solve_control(**WELLS | {"controls": {"u": bounds}}, guess={"u": guess})
    assert result.states(2)["x"] == pytest.approx(DEEP, rel=1e-6)


def test_nor_does_a_faint_guess_for_a_parameter():
    result = solve_control(
        MOVE["model"], horizon=2, parameters={"u": Free(1e-13)}, initial={"x": 0},
        minimize={"final": "(x - 3)^2"},
    )  # fmt: skip
    assert result.estimates == pytest.approx({"u": 1.5})


def test_further_starts_find_the_better_optimum_and_the_seed_decides_them():
    problem = ControlProblem(**WELLS | {"controls": {"u": (-3, 3)}}, guess={"u": 1})
    result, again = problem.solve(starts=6, seed=1), problem.solve(starts=6, seed=1)
    assert result.states(2)["x"] == pytest.approx(DEEP, rel=1e-6)
    assert result.solver.start == "a random start"
    assert "ended at worse optima" in result.warnings[-1]
    assert (again.objective, again.solver) == (result.objective, result.solver)


def test_further_starts_that_agree_are_not_mentioned():
    result = solve_control(**MOVE, starts=3)
    assert (result.objective, result.warnings) == (pytest.approx(9 / 4), [])


def test_a_solve_does_not_depend_on_those_before_it():
    problem, t = ControlProblem(**TURN, bounds={"x": (None, 1 / 9)}), np.linspace(0, 1, 20)
    first = problem.solve()
    controls = first.controls(t)["u"].tolist()
    problem.solve(scheme="lg", tolerance=1e-3)
    second = problem.solve()
    assert (second.objective, second.solver) == (first.objective, first.solver)
    assert first.controls(t)["u"].tolist() == second.controls(t)["u"].tolist() == controls


def test_later_changes_to_the_users_tables_do_not_reach_the_problem():
    control, initial, final, jump = {"upper": 5}, {"x": 0}, {"x": 3}, {"x": "x + 1"}
    cost, guess = {"running": "u^2/2"}, np.zeros(3)
    phases = {"a": Phase(horizon=1), "b": Phase(final=final)}
    problem = ControlProblem(
        MOVE["model"], horizon=2, controls={"u": control}, initial=initial, minimize=cost,
        guess={"u": guess}, phases=phases, links=[{"from": "a", "to": "b", "states": jump}],
    )  # fmt: skip
    assert (control, initial, final) == ({"upper": 5}, {"x": 0}, {"x": 3})
    control["upper"], initial["x"], final["x"], jump["x"], cost["running"] = 0, 7, 9, "x", "1"
    guess[:] = np.nan
    phases.clear()
    result = problem.solve()
    assert result.objective == pytest.approx(1)
    assert result.baseline.objective == 0


def test_a_solved_problem_and_its_result_pickle():
    problem = ControlProblem(**TURN, bounds={"x": (None, 0.2)}, guess={"u": "-2", "v": [1, -1]})
    result = problem.solve()
    problem_copy, copy = pickle.loads(pickle.dumps((problem, result)))
    assert problem_copy.solve().objective == copy.objective == pytest.approx(2.24)
    assert copy.costates(0.3) == result.costates(0.3)
