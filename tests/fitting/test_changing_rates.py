from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import colloc
from colloc import Free, Measured
from tests.helpers import SIR, positive

DAYS = np.arange(0.0, 61, 2)
START = {"S": 0.999, "I": 0.001, "R": 0}


def prevalence(beta, breaks, times=DAYS):
    """I under the rate `beta(t)`, by SciPy, piece by piece between the breaks."""
    state, values = [0.999, 0.001], np.empty(len(times))
    for left, right in pairwise([0, *breaks, times[-1]]):

        def rates(t, x, left=left, right=right):
            infection = beta(np.clip(t, left + 1e-12, right - 1e-12)) * x[0] * x[1]
            return [-infection, infection - 0.1 * x[1]]

        piece = solve_ivp(
            rates, (left, right), state, "DOP853", rtol=1e-12, atol=1e-15, dense_output=True
        )
        if (own := (times >= left) & (times <= right)).any():
            values[own] = piece.sol(times[own])[1]
        state = piece.y[:, -1]
    return values


def switched(before, after, day):
    return prevalence(lambda t: before if t < day else after, [day])


def problem(infected, times=DAYS, columns=(), observe="I", **parameters):
    data = {"t": times, "I": infected, **dict(columns)}
    parameters = {"N": 1, "gamma": 0.1, **parameters}
    return colloc.FitProblem(
        SIR, data, time="t", observe={"I": observe}, parameters=parameters, initial=START
    )


def test_piecewise_constant():
    values = [0.4, 0.15, 0.3]
    infected = prevalence(lambda t: values[int(t // 20)], [20, 40])
    result = problem(infected, beta=Free(1, 0, varies="constant", every=20)).solve()
    assert result.estimates["beta"] == pytest.approx(values, rel=1e-6)
    assert {20, 40} <= set(result.solver.mesh.breaks)
    assert result.parameters_at([19.9, 20, 100])["beta"] == pytest.approx(
        [0.4, 0.15, 0.3], rel=1e-6
    )


def test_piecewise_linear_with_smoothing_agrees_with_scipy():
    knots = np.arange(0.0, 76, 25)
    infected = switched(0.4, 0.2, 15)

    def residuals(logs):
        model = prevalence(lambda t: np.interp(t, knots, np.exp(logs)), knots[1:-1])
        return np.r_[model - infected, np.diff(logs) / 30]

    best = least_squares(residuals, np.log([0.4, 0.2, 0.2, 0.2]), xtol=1e-10, ftol=1e-12)
    result = problem(infected, beta=Free(1, varies="linear", every=25, smooth=30)).solve()
    assert result.objective == pytest.approx(2 * best.cost, rel=1e-6)
    assert result.estimates["beta"] == pytest.approx(np.exp(best.x), rel=1e-3)


@pytest.mark.parametrize(("day", "guess"), [(16.7, 40), (23.01, 5), (16, 30)])
def test_the_day_of_a_switch_is_found_between_data_points(day, guess):
    result = problem(
        switched(0.4, 0.15, day), beta=Free(1, 0, varies="switch", at=Free(guess))
    ).solve()
    assert result.estimates["beta.at"] == pytest.approx(day, abs=1e-5)
    assert result.estimates["beta"] == pytest.approx([0.4, 0.15], rel=1e-6)
    assert np.isclose(result.solver.mesh.breaks, result.estimates["beta.at"], rtol=1e-12).any()


@pytest.mark.parametrize("search", [True, False])
def test_a_switch_in_noisy_data_reaches_scipys_optimum(search):
    infected = switched(0.4, 0.15, 16.7) * (
        1 + 0.03 * np.random.default_rng(0).normal(size=len(DAYS))
    )
    best = least_squares(
        lambda p: switched(*p) - infected, [0.4, 0.15, 16.7], xtol=1e-12, ftol=1e-12
    )
    rates = {
        "beta": "where(t < day, a, b)",
        "day": Free(21),
        "a": positive(0.3),
        "b": positive(0.2),
    }
    result = problem(infected, **rates).solve(search=search)
    assert result.objective == pytest.approx(2 * best.cost, rel=1e-6)
    assert result.estimates["day"] == pytest.approx(best.x[2], abs=1e-3)


def test_two_switches_beside_a_measured_column():
    index = 1 + 0.3 * np.sin(DAYS / 5)

    def beta(t):
        return (0.4 if t < 14.5 else 0.1 if t < 31.2 else 0.3) * np.interp(t, DAYS, index)

    result = problem(
        prevalence(beta, sorted([*DAYS[1:-1], 14.5, 31.2])),
        columns={"index": index},
        beta="where(t < down, 0.4, where(t > up, c, 0.1))*mobility",
        mobility=Measured("index"), down=Free(10, 0, 25), up=Free(40, 25, 60), c=positive(),
    ).solve()  # fmt: skip
    assert result.estimates == pytest.approx({"down": 14.5, "up": 31.2, "c": 0.3}, rel=1e-6)


def test_dates_serve_as_knots_and_as_the_time_of_a_switch():
    dates = [date(2020, 3, 1) + timedelta(day) for day in DAYS]
    infected = switched(0.4, 0.15, 22)
    for beta in (
        Free(1, 0, varies="constant", knots=["2020-03-23"]),
        Free(1, 0, varies="switch", at=date(2020, 3, 23)),
        Free(1, 0, varies="switch", at=Free("2020-04-01", "2020-03-10", "2020-04-20")),
    ):
        result = problem(infected, dates, beta=beta).solve()
        assert result.estimates["beta"] == pytest.approx([0.4, 0.15], rel=1e-6)
    assert "that is, 2020-03-2" in str(result)


def test_a_gap_in_a_measured_column_is_reported():
    index = np.where(DAYS == 10, np.nan, 0.3)
    fit = problem(
        switched(0.3, 0.3, 9), columns={"index": index}, beta=Measured("index"), gamma=positive()
    )
    assert "index has 1 gaps" in fit.warnings[0]
    assert fit.solve().estimates["gamma"] == pytest.approx(0.1, rel=1e-7)


@pytest.mark.parametrize(
    "beta", [Free(1, 0, varies="constant", knots=[15]), Free(1, 0, varies="switch", at=Free(20))]
)
def test_a_changing_rate_is_saved_simulated_and_drawn(beta, tmp_path):
    colloc.save(problem(switched(0.4, 0.15, 15), beta=beta).solve(), tmp_path / "result.json")
    result = colloc.load_result(tmp_path / "result.json")
    later = np.array([10.0, 50, 90])
    expected = prevalence(lambda t: 0.4 if t < 15 else 0.15, [15], later)
    np.testing.assert_allclose(result.states(later)["I"], expected, rtol=1e-5)
    again = colloc.simulate(SIR, later, initial=result.initial, parameters=result.parameters)
    np.testing.assert_allclose(again["I"], expected, rtol=1e-5)
    assert colloc.r0(result) == pytest.approx(4, rel=1e-5)
    np.testing.assert_allclose(
        colloc.effective_r(result, later), [4, 1.5, 1.5] * again["S"], rtol=1e-5
    )
    labels = [axes.get_ylabel() for axes in colloc.plot(result, tmp_path / "fit.png").axes]
    assert labels == ["I", "residual", "beta", "effective R"]


@pytest.mark.parametrize(
    ("beta", "words"),
    [
        (Free(1, varies="linaer", every=7), "Did you mean 'linear'"),
        (Free(1, varies="linear"), "`every` and `knots`"),
        (Free(1, every=7), "needs `varies`"),
        (Free(1, varies="linear", every=1e-9), "knots"),
        (Free(1, varies="constant", knots=[30, 20]), "each after"),
        (Free(1, varies="constant", knots=[70]), "past the data"),
        (Free([1, 2], varies="linear", every=30), "one number or 3"),
        (Free(0, varies="linear", every=30, smooth=1), "positive"),
        (Free(1, varies="switch"), "`at`"),
        (Free(1, varies="switch", at=Free(80, 70, 90)), "outside the time"),
        (Free(1, varies="switch", at="2020-01-01"), "expected a number"),
        (Measured("mobility"), "unknown column"),
        ("0.3*I", "cannot depend on 'I'"),
    ],
)
def test_bad_rates_are_named(beta, words):
    with pytest.raises(colloc.InputError, match=words):
        problem(np.ones(len(DAYS)), beta=beta)


@pytest.mark.parametrize("seed", range(3))
def test_a_switch_is_not_trapped_between_the_wrong_pair_of_days(seed):
    start, days = {"S": 99_990, "I": 10, "R": 0}, np.arange(71)
    run = colloc.simulate(
        SIR,
        days,
        initial=start,
        parameters={"beta": "where(t < 31.5, 0.4, 0.15)", "gamma": 0.2, "N": 1e5},
    )
    fit = colloc.FitProblem(
        SIR,
        {"t": days[:-1], "cases": np.random.default_rng(seed).poisson(-np.diff(run["S"]) / 2)},
        time="t",
        observe={"cases": {"incidence": "infection", "scale": 0.5, "noise": "poisson"}},
        parameters={"beta": Free(1, varies="switch", at=Free(20)), "gamma": 0.2, "N": 1e5},
        initial=start,
    )
    assert fit.solve().objective <= fit.evaluate({"beta": [0.4, 0.15], "beta.at": 31.5})
