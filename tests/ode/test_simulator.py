"""A status for each member, and experiments that do not spoil each other."""

import numpy as np
import pytest

import colloc
from colloc import Dataset, Free
from colloc.ode.accuracy import VALUES, Scales
from colloc.ode.steady_state import SteadyState
from tests import petab_files as files

TIMES = np.linspace(0, 2, 5)


def problem(rate, **starts):
    data = {"t": TIMES, "x": 1 / (2 - 0.2 * TIMES)}
    sets = {name: Dataset(data, initial={"x": start}) for name, start in starts.items()}
    parameters = {"k": Free(0.2, 0.1, 9)}
    return colloc.FitProblem(
        colloc.Model({"x": rate}), sets, time="t", observe={"x": "x"}, parameters=parameters
    )


@pytest.mark.parametrize(
    ("rate", "reason"), [("k*x^2", "grows without limit"), ("-k*sqrt(x)", "leave the domain")]
)
def test_a_member_that_fails_says_why_and_spoils_no_other(rate, reason):
    simulator = problem(rate, only=1)._objective.misfits[0].experiment.simulator
    rates = np.r_[np.linspace(0.1, 0.4, 39), 5.0][::-1, None]
    states, failures = simulator.solve(rates, TIMES, VALUES, Scales(np.array([1e-3]), 1e9))
    assert reason in failures[0]
    assert np.isnan(states[0]).all()
    assert not any(failures[1:])
    exact = 1 / (1 - rates[1:] * TIMES) if "x^2" in rate else (1 - rates[1:] * TIMES / 2) ** 2
    assert states[1:, :, 0] == pytest.approx(exact, rel=1e-5)


def test_a_data_set_that_cannot_be_integrated_is_named_and_the_others_are_kept():
    failing = problem("k*x^2", calm=0.5, wild=100)
    with pytest.raises(colloc.SolveError, match=r"^wild: .*failed.*by t = 0\.05"):
        failing.evaluate()
    result = failing.solve(raise_on_failure=False)
    assert not result.converged
    assert "wild: " in result.message
    exact = 1 / (2 - result.estimates["k"] * TIMES)
    assert result.datasets["calm"].fitted("x") == pytest.approx(exact, rel=1e-5)


def test_conditions_share_the_steady_state_that_they_start_from(tmp_path, monkeypatch):
    doses = range(2, 7)
    shared = files.load(
        tmp_path,
        files.sbml({"x": 0, "dose": 0, "k": 1}, rates={"x": "dose - k*x"}),
        conditions=["conditionId dose", "rest 1", *(f"c{dose} {dose}" for dose in doses)],
        measurements=[
            files.MEASUREMENTS + " preequilibrationConditionId",
            *(f"y c{dose} 2 1 rest" for dose in doses),
        ],
    )
    reached, calls = SteadyState.reached, []
    monkeypatch.setattr(SteadyState, "reached", lambda *given: calls.append(1) or reached(*given))
    exact = [2 * dose + (2 - 2 * dose) * np.exp(-1) for dose in doses]
    assert files.simulated(shared) == pytest.approx(exact)
    assert len(calls) == 1
