"""Inputs that switch at estimated times, against least squares on their closed forms."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from tests import petab_files as files
from tests.petab_files import MEASUREMENTS, OBSERVABLES, PARAMETERS, sbml

T = np.arange(0.5, 10.1, 0.5)
TRUTH = {"k": 0.5, "on": 3.2, "width": 2.1}


def step(k, on):
    return -np.expm1(-k * np.maximum(T - on, 0)) / k


def ramp(k, on):
    return (np.maximum(T - on, 0) - step(k, on)) / k


def decay(folder, inflow, data, names):
    return files.load(
        folder,
        sbml(TRUTH | {"x": 0, "u": 0}, rates={"x": "u - k*x"}, rules={"u": inflow}),
        observables=[OBSERVABLES, "y x 0.02"],
        measurements=[MEASUREMENTS, *(f"y c {t} {y}" for t, y in zip(T, data, strict=True))],
        parameters=[PARAMETERS, *(f"{name} log10 0.1 20 {0.8 * TRUTH[name]} 1" for name in names)],
    )


@pytest.mark.parametrize(
    ("inflow", "exact", "count"),
    [
        ("piecewise(0, 2*(on - time) + 2 > 0, 1)", lambda k, on: step(k, on + 1), 2),
        (
            "piecewise(1, time > on && time < on + width, 0)",
            lambda k, on, width: step(k, on) - step(k, on + width), 3,
        ),
        (
            "piecewise(1, time > on && time < on + 2, 0) + piecewise(1, time - 2 >= on, 0)/2",
            lambda k, on: step(k, on) - step(k, on + 2) / 2, 2,
        ),
        ("piecewise(1, time > on && time < on + 50, 0)", step, 2),
        ("max(time - on, 0)", ramp, 2),
    ],
)  # fmt: skip
def test_a_time_that_is_a_formula_of_estimates(inflow, exact, count, tmp_path):
    names, truth = list(TRUTH)[:count], list(TRUTH.values())[:count]
    data = exact(*truth) + 0.02 * np.random.default_rng(0).normal(size=len(T))
    best = least_squares(lambda values: exact(*values) - data, truth, xtol=1e-12, ftol=1e-12).x
    problem = decay(tmp_path, inflow, data, names)
    assert files.simulated(problem) == pytest.approx(exact(*0.8 * np.array(truth)), abs=1e-8)
    assert list(problem.solve().estimates.values()) == pytest.approx(best, rel=1e-5)


def test_a_jump_that_is_found_only_by_stepping_over_it_lifts_a_state_from_zero(tmp_path):
    problem = decay(tmp_path, "piecewise(1, time/on > 1, 0)", T, ["on"])
    assert files.simulated(problem) == pytest.approx(step(0.5, 0.8 * 3.2), abs=1e-8)


def test_a_condition_may_end_before_the_switch_can_happen(tmp_path):
    rows = [f"y long {t} {y}" for t, y in zip(T, step(0.5, 3.2), strict=True)]
    problem = files.load(
        tmp_path,
        sbml(TRUTH | {"x": 0}, rates={"x": "piecewise(1, time > on, 0) - k*x"}),
        conditions=["conditionId", "short", "long"],
        measurements=[MEASUREMENTS, "y short 1 0", *rows],
        parameters=[PARAMETERS, "on lin 2 8 4 1"],
    )
    assert problem.solve().estimates["on"] == pytest.approx(3.2, rel=1e-5)
