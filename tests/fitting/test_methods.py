import numpy as np
import pytest
from scipy.linalg import expm

import colloc
from colloc import Free
from colloc.fitting.methods.reduced import Reduced
from tests.helpers import SCHOOL_OBJECTIVE, SIR, integrate, positive, school

METHODS = ["gauss-newton", "quasi-solution", "evolution", "swarm", "nelder-mead"]
TIMES = np.linspace(0, 4, 9)


def reduced(problem):
    return Reduced(problem._objective)


def line(data, **parameters):
    """x = a t + b t², which is linear in its unknowns."""
    model = colloc.Model({"x": "a + 2*b*t"})
    parameters = {"a": Free(0.5), "b": Free(0.5)} | parameters
    return colloc.FitProblem(
        model,
        {"t": TIMES, "x": data},
        time="t",
        observe={"x": "x"},
        parameters=parameters,
        initial={"x": 0},
    )


@pytest.mark.parametrize("method", METHODS)
def test_each_method_reaches_collocations_objective(method):
    result = school().solve(method=method)
    assert result.objective == pytest.approx(SCHOOL_OBJECTIVE, rel=1e-4)
    assert result.objective == pytest.approx(school().evaluate(result.estimates), rel=1e-6)
    assert (result.solver.method, result.verification.passed) == (method, True)
    assert result.history[0].objective > 1.001 * result.history[-1].objective
    assert 0 < result.history[-1].evaluations <= result.solver.evaluations


@pytest.mark.parametrize("method", METHODS)
def test_each_method_keeps_to_the_bounds(method):
    problem = school(parameters={"N": 763, "beta": Free(1, 0.5, 1.5), "gamma": Free(1, 0.1, 2)})
    result = problem.solve(method=method)
    assert all(0.5 <= step.estimates["beta"] <= 1.5 for step in result.history)
    assert result.estimates["beta"] == pytest.approx(1.5, rel=1e-3)
    assert not any("covered" in warning for warning in result.warnings)


@pytest.mark.parametrize(("method", "power"), [("gauss-newton", 1), ("quasi-solution", 2)])
def test_the_first_step_is_the_papers_formula(method, power):
    data, guess = np.sin(TIMES), np.array([0.5, 0.5])
    options = {"iterations": 1, "alpha": 3.0, "scaled": False, "safeguard": False}
    result = line(data).solve(method=method, options=options, raise_on_failure=False)
    jacobian = np.column_stack([TIMES, TIMES**2])
    a, b = jacobian.T @ jacobian, jacobian.T @ (jacobian @ guess - data)
    step = np.linalg.solve(
        np.linalg.matrix_power(a, power) + 3.0 * 0.7 * np.eye(2), b if power == 1 else a @ b
    )
    assert list(result.history[1].estimates.values()) == pytest.approx(guess - step, rel=1e-6)


def test_held_out_data_choose_an_early_iterate():
    data = 0.5 * (TIMES + TIMES**2) + np.array([0, 1, -1, 0, 0, 0, 0, 0, 0])
    result = line(data).solve(
        method="gauss-newton", options={"holdout": 1.0}, raise_on_failure=False
    )
    assert result.estimates == pytest.approx({"a": 0.5, "b": 0.5})
    assert result.history[-1].estimates["a"] > 3  # the early rows alone are fitted exactly


def test_sensitivities_agree_with_the_matrix_exponential():
    problem = colloc.FitProblem(
        colloc.Model({"x": "-k*x", "y": "k*x - m*y"}),
        {"t": TIMES, "y": 0 * TIMES},
        time="t",
        observe={"y": {"value": "c*y", "weight": 4}},
        parameters={"k": Free(2), "m": Free(0.5), "c": Free(3)},
        initial={"x": "k^2", "y": 0},
    )

    def residuals(k, m, c):
        return np.array(
            [2 * c * (expm(np.array([[-k, 0], [k, -m]]) * t) @ [k**2, 0])[1] for t in TIMES]
        )

    exact = [residuals(*(np.array([2, 0.5, 3]) + 1e-30j * step)).imag / 1e-30 for step in np.eye(3)]
    _, jacobian = reduced(problem).linearise(np.array([2, 0.5, 3.0]))
    np.testing.assert_allclose(jacobian, np.transpose(exact), rtol=1e-6, atol=1e-7)


def test_gauss_newton_fits_a_rate_that_varies():
    def rates(t, x):
        infection = np.interp(t, [0, 20, 40], [0.5, 0.2, 0.3]) * x[0] * x[1]
        return [-infection, infection - 0.1 * x[1]]

    days = np.arange(41.0)
    result = colloc.fit(
        SIR,
        {"t": days, "I": integrate(rates, [0.99, 0.01], days)[1]},
        time="t",
        observe={"I": "I"},
        parameters={"N": 1, "gamma": 0.1, "beta": Free(0.3, 0, varies="linear", every=20)},
        initial={"S": 0.99, "I": 0.01, "R": 0},
        method="gauss-newton",
    )
    assert result.estimates["beta"] == pytest.approx([0.5, 0.2, 0.3], rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_failed_integration_is_only_a_bad_point(method):
    """x = 1/(1 - kt) blows up within the horizon for every k above 0.25."""
    result = colloc.fit(
        colloc.Model({"x": "k*x^2"}), {"t": TIMES, "x": 1 / (1 - 0.2 * TIMES)}, time="t",
        observe={"x": "x"}, parameters={"k": Free(0.05, 0, 0.3)}, initial={"x": 1}, method=method,
    )  # fmt: skip
    assert result.estimates["k"] == pytest.approx(0.2, rel=1e-4)


@pytest.mark.parametrize("method", ["evolution", "swarm"])
def test_global_methods_are_seeded_and_name_the_range(method):
    first, again, other = (school().solve(method=method, seed=seed) for seed in (1, 1, 2))
    assert first.history == again.history != other.history
    assert "the search covered beta from 0 to" in first.warnings[0]


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("evolution", {"generations": 2}),
        ("swarm", {"tolerance": 10}),
        ("gauss-newton", {"iterations": 1}),
    ],
)
def test_a_method_that_stops_short_is_not_converged_until_polished(method, options, tmp_path):
    with pytest.raises(colloc.SolveError, match="polish") as raised:
        school().solve(method=method, options=options)
    assert raised.value.result.status == "stopped"
    assert raised.value.result.objective > 1.001 * SCHOOL_OBJECTIVE
    polished = school().solve(method=method, options=options, polish=True)
    assert polished.objective == pytest.approx(SCHOOL_OBJECTIVE, rel=1e-6)
    colloc.save(polished, tmp_path / "result.json")
    assert colloc.load_result(tmp_path / "result.json").history == polished.history


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({}, {"method": "evoluton"}, "Did you mean 'evolution'"),
        ({}, {"method": "swarm", "options": {"populaton": 9}}, "Did you mean 'population'"),
        ({}, {"method": "gauss-newton", "options": {"alfa": 9}}, "Did you mean 'alpha'"),
        ({}, {"method": "gauss-newton", "options": {"holdout": 99}}, "no data"),
        ({}, {"method": "swarm", "starts": 4}, "one run"),
        ({}, {"options": {"alpha": 1}}, "other methods"),
        (
            {"observe": {"in_bed": {"value": "I", "noise": "poisson"}}},
            {"method": "gauss-newton"},
            "Use 'adjoint'",
        ),
        (
            {"observe": {"in_bed": {"value": "I", "weekday": True}}},
            {"method": "swarm"},
            "Use 'collocation'",
        ),
        (
            {
                "parameters": {
                    "N": 763,
                    "gamma": positive(),
                    "beta": Free(1, varies="switch", at=Free(5)),
                }
            },
            {"method": "adjoint"},
            "Use 'collocation'",
        ),
    ],
)
def test_a_method_that_cannot_serve_says_why(changes, options, words):
    with pytest.raises(colloc.InputError, match=words):
        school(**changes).solve(**options)


def test_the_study_compares_them_and_reports_a_refusal(tmp_path):
    from problems.studies import methods

    counts = school(observe={"in_bed": {"value": "I", "noise": "poisson"}})
    study = methods(counts, names=["collocation", "gauss-newton", "nelder-mead"])
    rows = study.tables["methods"]
    assert [row["status"] for row in rows] == ["converged", "refused", "converged"]
    assert rows[2]["excess"] < 1e-5 < rows[2]["evaluations"]
    assert len(colloc.plot(study, tmp_path / "progress.png", kind="progress").axes[0].lines) == 1
