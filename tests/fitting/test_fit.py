import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, least_squares, minimize

import colloc
from problems.tables import boarding_school
from tests.helpers import SCHOOL_OBJECTIVE, SIR, integrate, positive, school, sir_rates

DECAY = colloc.Model({"x": "-k*x"})
IN_BED, DAYS = boarding_school()["in_bed"], np.arange(14)


def school_residuals(beta, gamma, infected=3):
    return integrate(sir_rates(beta, gamma, 763), [763 - infected, infected, 0], DAYS)[1] - IN_BED


def fit_decay(data, **changes):
    arguments = {"observe": {"x": "x"}, "parameters": {"k": positive()}, "initial": {"x": 2}}
    return colloc.fit(DECAY, data, time="t", **arguments | changes)


def test_data_count_at_their_exact_times_and_gaps_are_skipped():
    times = np.sort(np.random.default_rng(0).uniform(0, 5, 20))
    x, twice = 2 * np.exp(-0.7 * times), 4 * np.exp(-0.7 * times)
    x[::2] = twice[1::2] = np.nan
    data = pd.DataFrame({"t": times, "x": x, "twice": twice})
    result = fit_decay(data, start=0, observe={"x": "x", "twice": "2*x"})
    assert result.estimates["k"] == pytest.approx(0.7, rel=1e-8)
    assert [len(one.times) for one in result.series.values()] == [10, 10]


def test_weights_by_row_agree_with_scipy():
    times = np.linspace(0, 4, 9)
    x, weights = 2 * np.exp(-times) + 0.1 * np.cos(5 * times), 1 + times**2
    result = fit_decay(
        {"t": times, "x": x, "w": weights}, observe={"x": {"value": "x", "weight": "w"}}
    )
    best = least_squares(
        lambda k: weights**0.5 * (2 * np.exp(-k * times) - x), 1, xtol=1e-14, ftol=1e-14
    )
    assert result.estimates["k"] == pytest.approx(best.x[0], rel=1e-6)
    assert result.objective == pytest.approx(2 * best.cost, rel=1e-6)


@pytest.mark.parametrize("declared", [False, True])
def test_initial_states_that_are_estimated_keep_the_population(declared):
    model = colloc.Model(flows=SIR.flows, conserve="N" if declared else None)
    result = colloc.fit(
        model,
        boarding_school(),
        time="date",
        observe={"in_bed": "I"},
        parameters={"N": 763, "beta": positive(), "gamma": positive()},
        initial={"S": colloc.Free(700) if declared else "N - I", "I": colloc.Free(1), "R": 0},
    )
    best = least_squares(lambda p: school_residuals(*p), [1.7, 0.45, 3], xtol=1e-12, ftol=1e-12)
    assert result.objective == pytest.approx(2 * best.cost, rel=1e-6)
    assert result.estimates["I(0)"] == pytest.approx(best.x[2], rel=1e-4)
    np.testing.assert_allclose(result.trajectory.values.sum(axis=1), 763, rtol=1e-10)


@pytest.mark.parametrize(("people", "day"), [(1e9, 1), (1, 1e5), (1e9, 1e-4)])
def test_units_do_not_change_the_answer(people, day):
    days = np.arange(0, 150, 5.0)
    infected = integrate(sir_rates(0.4, 0.1), [1 - 5e-9, 5e-9, 0], days, atol=1e-22)[1]
    result = colloc.fit(
        colloc.Model(
            flows={"infection": ("S", "I", "beta*S*I"), "recovery": ("I", "R", "gamma*I")}
        ),
        {"t": day * days, "I": people * infected},
        time="t",
        observe={"I": "I"},
        parameters={"beta": positive(1 / people / day), "gamma": positive(0.3 / day)},
        initial={"S": people * (1 - 5e-9), "I": people * 5e-9, "R": 0},
    )
    assert result.estimates["beta"] * people * day == pytest.approx(0.4, rel=1e-7)
    assert result.estimates["gamma"] * day == pytest.approx(0.1, rel=1e-6)


def test_an_estimate_on_a_bound_is_named():
    result = school(
        parameters={"N": 763, "beta": colloc.Free(1, 0, 1.5), "gamma": positive()}
    ).solve()
    best = least_squares(lambda gamma: school_residuals(1.5, gamma[0]), 0.4, xtol=1e-12, ftol=1e-12)
    assert result.on_bounds == {"beta": "upper"}
    assert result.estimates["beta"] <= 1.5
    assert result.objective == pytest.approx(2 * best.cost, rel=1e-6)
    assert "on its upper bound" in str(result)


def test_a_state_bound_holds_between_the_nodes_too():
    def peak(beta, gamma):
        threshold = 763 * gamma / beta
        return 763 - threshold * (1 + np.log(760 / threshold))

    def on_the_bound(beta):
        gamma = brentq(lambda gamma: peak(beta, gamma) - 250, 0.1, beta * 0.9, xtol=1e-14)
        return np.sum(school_residuals(beta, gamma) ** 2)

    result = school(bounds={"I": (0, 250)}).solve()
    best = minimize(lambda beta: on_the_bound(beta[0]), 1.7, method="Nelder-Mead", tol=1e-6)
    assert result.objective == pytest.approx(best.fun, rel=1e-4)
    assert result.trajectory.values[:, 1].max() <= 250
    assert result.states(np.linspace(0, 13, 5000))["I"].max() < 250 * (1 + 2e-6)
    assert "I is held on a bound" in result.warnings[0]


def test_bounds_that_cannot_hold_are_reported():
    result = school(
        bounds={"R": (0, 1)}, parameters={"N": 763, "beta": positive(), "gamma": 0.5}
    ).solve(raise_on_failure=False)
    assert result.status == "solver_failed"
    assert "bounds of R" in result.message


def test_a_compartment_that_dies_out_stays_at_or_above_zero():
    times = np.linspace(0, 200, 41)
    infected = integrate(sir_rates(3, 1), [0.99, 0.01, 0], times, atol=1e-30)[1]
    result = colloc.fit(
        SIR,
        {"t": times, "I": infected},
        time="t",
        observe={"I": "I"},
        parameters={"N": 1, "beta": 3, "gamma": positive(0.7)},
        initial={"S": 0.99, "I": 0.01, "R": 0},
    )
    assert result.estimates["gamma"] == pytest.approx(1, rel=1e-5)
    assert result.trajectory.values.min() >= 0
    np.testing.assert_allclose(result.trajectory.values.sum(axis=1), 1, rtol=1e-10)


def test_a_bound_that_guards_a_domain_is_never_crossed():
    times = np.linspace(0, 2, 10)
    result = colloc.fit(
        colloc.Model({"x": "k + k^2.5"}),
        {"t": times, "x": 1 - 0.1 * times},
        time="t",
        observe={"x": "x"},
        parameters={"k": positive()},
        initial={"x": 1},
    )
    assert result.on_bounds == {"k": "lower"}
    assert 0 <= result.estimates["k"] < 1e-8


def test_solving_again_starts_from_the_guess_and_builds_nothing(monkeypatch):
    from colloc.transcription.ipopt import Ipopt

    problem = school()
    first = problem.solve()
    monkeypatch.setattr(Ipopt, "__init__", lambda *_: pytest.fail("an NLP was built again"))
    second = problem.solve()
    assert second.solver.iterations == first.solver.iterations > 0
    assert second.estimates == first.estimates
    assert problem.guesses == {"beta": 1, "gamma": 1}


def test_the_guess_alone_serves_without_the_search():
    result = school().solve(search=False)
    assert result.solver.start == "guess"
    assert result.objective == pytest.approx(SCHOOL_OBJECTIVE, rel=1e-6)


def test_with_nothing_to_estimate_the_ode_is_solved():
    result = school(parameters={"N": 763, "beta": 1.5, "gamma": 0.5}).solve()
    assert result.estimates == {}
    assert result.objective == pytest.approx(np.sum(school_residuals(1.5, 0.5) ** 2), rel=1e-6)


def test_evaluate_agrees_with_scipy():
    assert school().evaluate() == pytest.approx(np.sum(school_residuals(1, 1) ** 2), rel=1e-8)
    assert school().evaluate({"beta": 2}) == pytest.approx(
        np.sum(school_residuals(2, 1) ** 2), rel=1e-8
    )


def test_an_unknown_that_no_observation_feels_is_named():
    times = np.linspace(0, 3, 8)
    result = colloc.fit(
        colloc.Model({"x": "-k*x", "y": "c*x"}),
        {"t": times, "x": np.exp(-times)},
        time="t",
        observe={"x": "x"},
        parameters={"k": positive(2), "c": positive()},
        initial={"x": 1, "y": 0},
    )
    assert "depends on c" in result.warnings[0]


def test_a_model_that_cannot_follow_the_data_draws_a_warning():
    times = np.linspace(0, 6, 30)
    assert "explains only" in fit_decay({"t": times, "x": 1 + np.sin(5 * times)}).warnings[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"observe": {"in_bed": "3"}}, "no state and no unknown"),
        ({"observe": {"in_bed": "log(R)"}}, "not finite at the start"),
        ({"observe": {"in_bed": {"value": "I", "weight": 1e308}}}, "overflow"),
        ({"observe": {"in_bed": {"value": "I", "weight": -1}}}, "0 or more"),
        ({"observe": {"in_bd": "I"}}, "Did you mean 'in_bed'"),
        ({"start": "1978-01-25"}, "after the first row"),
        ({"bounds": {"I": (5, 10)}}, "outside its bounds"),
    ],
)
def test_bad_problems_are_refused(changes, words):
    with pytest.raises(colloc.InputError, match=words):
        school(**changes)
