"""Threads that share a problem or a result get the answers that one thread gets."""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import colloc
from problems.control import linear_quadratic
from tests.helpers import SIR, school

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture(scope="module")
def shared():
    problem, petab, control = (
        school(),
        colloc.load(EXAMPLES / "petab" / "problem.yaml"),
        linear_quadratic(),
    )
    result, policy, nlp = problem.solve(), control.solve(), problem.transcribe((2, 6))
    curve, start = colloc.Curve("sin(t)"), {"S": 760, "I": 3, "R": 0}
    return {
        "evaluate": lambda i: problem.evaluate({"beta": 1 + i / 50, "gamma": 0.4}),
        "solve": lambda i: problem.solve(scheme=["lgr", "lg"][i % 2]).objective,
        "gradient": lambda i: colloc.gradient(problem, {"beta": 1 + i / 50})[1]["beta"],
        "steady state": lambda i: petab.evaluate({"k_on": 0.2 + i / 50}),
        "forecast": lambda i: colloc.forecast(result, 3, draws=50, seed=i).rows()[40]["value"],
        "profile": lambda i: colloc.intervals(result, level=0.8 + i / 100, derived=[], workers=1)[
            "beta"
        ][0],
        "states": lambda i: result.states(20.0 + i)["I"],
        "r0": lambda i: colloc.r0(result, {"beta": 1 + i}),
        "nlp": lambda i: nlp.constraints(nlp.guess + i).sum(),
        "curve": lambda i: curve.derivative(np.arange(100.0) + i).sum(),
        "control": lambda i: control.solve().objective + policy.objective,
        "runs": lambda i: colloc.simulate(
            SIR, [5.0 + i], initial=start, parameters=result.parameters
        )["I"][0],
    }


@pytest.mark.parametrize(
    "name",
    ["evaluate", "solve", "gradient", "steady state", "forecast", "profile", "states", "r0",
     "nlp", "curve", "control", "runs"],
)  # fmt: skip
def test_each_call_gives_the_serial_answer(shared, name):
    call, usual = shared[name], sys.getswitchinterval()
    serial = [call(i) for i in range(8)]
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(call, range(8))) == pytest.approx(serial, rel=1e-12)
    finally:
        sys.setswitchinterval(usual)
