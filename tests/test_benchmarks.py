"""The benchmarks' rivals solve the problems that colloc solves."""

import numpy as np
import pytest

from benchmarks.cases import NAMES, Case
from benchmarks.rivals.noise import Counts, Lognormal, Squares


@pytest.mark.parametrize("name", NAMES)
def test_a_rival_has_the_guess_and_the_objective_of_the_problem_file(reference, name):
    case = Case(reference / "cases" / f"{name}.toml")
    by_hand, problem = case.by_hand(), case.for_colloc()
    assert case.named(by_hand.guess) == problem.guesses

    # Off the guess, where equal values would hide unknowns that are out of order.
    point = by_hand.guess * np.random.default_rng(0).uniform(0.9, 1.1, len(by_hand.guess))
    objective = pytest.approx(by_hand.objective(point), rel=1e-6)
    assert problem.evaluate(case.named(point)) == objective
    assert case.for_colloc(point).evaluate() == objective


DATA = np.array([1.0, 7.0, 300.0])


@pytest.mark.parametrize(
    "noise", [Squares(DATA, 0.5), Lognormal(DATA, 0.1), Counts(DATA), Counts(DATA, size=10)]
)
def test_the_slopes_given_to_a_rival_are_those_of_its_residuals(noise):
    model, step = np.array([2.5, 7.0, 200.0]), 1e-3
    differences = (noise.residuals(model + step) - noise.residuals(model - step)) / (2 * step)
    assert noise.slopes(model) == pytest.approx(differences, rel=1e-5)
