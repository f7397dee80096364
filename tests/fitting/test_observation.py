"""Observation and noise models, against SciPy's integrators and distributions."""

import json
from datetime import date, timedelta

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize

import colloc
from colloc import Free
from tests.helpers import SIR, integrate, positive, sir_rates

N, START = 10_000, {"S": 9990, "I": 10, "R": 0}
RATES = {"N": N, "beta": positive(), "gamma": 0.2}
DAYS = np.arange(50.0)


def infected_by(times, beta=0.5, gamma=0.2):
    distinct, position = np.unique(times, return_inverse=True)
    return 9990 - integrate(sir_rates(beta, gamma, N), [9990, 10, 0], distinct)[0][position]


def new_cases(times, length=1, **rates):
    return infected_by(times + length, **rates) - infected_by(times, **rates)


def problem(cases, keys, times=DAYS, **changes):
    arguments = {"observe": {"cases": keys}, "parameters": RATES, "initial": START}
    return colloc.FitProblem(SIR, {"t": times, "cases": cases}, time="t", **arguments | changes)


@pytest.mark.parametrize("case", ["europe_flu", "niamey", "year"])
def test_reference_cases(reference, case):
    expected = json.loads((reference / "cases/expected.json").read_text())[case]
    result = colloc.load(reference / f"cases/{case}.toml").solve()
    assert result.objective == pytest.approx(expected["objective"], rel=1e-6)
    for name, value in expected["estimates"].items():
        assert result.estimates[name] == pytest.approx(value, rel=1e-3)


def test_weekly_incidence_with_a_missing_week_and_a_reporting_fraction():
    weeks = np.delete(np.arange(0.0, 70, 7), 3)
    keys = {"incidence": "infection", "scale": Free(0.5, 0, 1)}
    result = problem(0.3 * new_cases(weeks, 7), keys, weeks).solve()
    assert result.estimates == pytest.approx({"beta": 0.5, "cases.scale": 0.3}, rel=1e-6)
    # Between the rows, and past them, the fitted curve is still a weekly total.
    later = np.array([10.0, 21, 80])
    np.testing.assert_allclose(result.fitted("cases", later), 0.3 * new_cases(later, 7), rtol=1e-5)


def test_a_period_that_ends_at_the_row_moves_the_start():
    keys = {"incidence": "infection", "period_ends": True}
    result = problem(new_cases(DAYS), keys, DAYS + 101).solve()
    assert result.clock.origin == 100
    assert result.estimates["beta"] == pytest.approx(0.5, rel=1e-7)


def test_uneven_periods_run_to_the_next_row_with_a_warning():
    times = np.array([0.0, 5, 12, 20, 26, 37, 45])
    result = problem(
        np.diff(infected_by(np.r_[times, 53])), {"incidence": "infection"}, times
    ).solve()
    assert result.estimates["beta"] == pytest.approx(0.5, rel=1e-7)
    assert "unevenly spaced" in result.warnings[0]


def test_a_running_total_with_an_offset():
    keys = {"cumulative": "infection", "offset": positive()}
    result = problem(25 + infected_by(DAYS), keys).solve()
    assert result.estimates == pytest.approx({"beta": 0.5, "cases.offset": 25}, rel=1e-5)
    assert result.warnings == []


@pytest.mark.parametrize("keys", ["I", {"incidence": "infection"}])
@pytest.mark.parametrize("days", [25, 50])
def test_a_running_total_fitted_as_current_cases_draws_advice(keys, days):
    parameters = RATES | {"gamma": positive()}
    totals = problem(10 + infected_by(DAYS[:days]), keys, DAYS[:days], parameters=parameters)
    warnings = totals.solve(raise_on_failure=False).warnings
    assert 'cases = { cumulative = "infection" }' in warnings[0]


def test_a_state_that_only_grows_draws_none():
    recovered = integrate(sir_rates(0.5, 0.2, N), [9990, 10, 0], DAYS)[2]
    assert problem(recovered, "R").solve().warnings == []


LOG_DENSITIES = {
    "normal": lambda y, m, s: stats.norm.logpdf(y, m, s),
    "lognormal": lambda y, m, s: stats.lognorm.logpdf(y, s, scale=m),
    "poisson": lambda y, m, _: stats.poisson.logpmf(y, m),
    "negbin": lambda y, m, k: stats.nbinom.logpmf(y, k, k / (k + m)),
}


def counts(size=8):
    mean = new_cases(DAYS)
    return np.random.default_rng(2).negative_binomial(size, size / (size + mean)).astype(float)


@pytest.mark.parametrize(
    ("noise", "keys"),
    [
        ("normal", {"sigma": 30.0}),
        ("lognormal", {"sigma": 0.4}),
        ("poisson", {}),
        *[("negbin", {"size": size}) for size in (0.01, 3.5, 1e6)],
    ],
)
def test_the_objective_is_the_full_negative_log_likelihood(noise, keys):
    cases = counts()
    cases[::7] = noise == "lognormal"
    found = problem(cases, {"incidence": "infection", "noise": noise, **keys}).evaluate(
        {"beta": 0.45}
    )
    expected = LOG_DENSITIES[noise](cases, new_cases(DAYS, beta=0.45), *keys.values() or [0])
    assert found == pytest.approx(-expected.sum(), rel=1e-8)


@pytest.mark.parametrize(
    ("noise", "key"), [("normal", "sigma"), ("lognormal", "sigma"), ("negbin", "size")]
)
def test_the_spread_is_estimated_when_absent(noise, key):
    cases = counts() + 1
    result = problem(cases, {"incidence": "infection", "noise": noise}).solve()

    def objective(logs):
        beta, spread = np.exp(logs)
        return -LOG_DENSITIES[noise](cases, new_cases(DAYS, beta=beta), spread).sum()

    start = np.log([0.5, {"normal": 50, "lognormal": 0.4, "negbin": 10}[noise]])
    best = minimize(objective, start, method="Nelder-Mead", options={"xatol": 1e-5, "fatol": 1e-6})
    assert result.objective == pytest.approx(best.fun, rel=1e-7)
    assert [result.estimates["beta"], result.estimates[f"cases.{key}"]] == pytest.approx(
        np.exp(best.x), rel=1e-4
    )


@pytest.mark.parametrize("noise", ["normal", "lognormal", "negbin"])
def test_data_without_noise_put_the_spread_on_its_bound(noise):
    result = problem(new_cases(DAYS), {"incidence": "infection", "noise": noise}).solve()
    assert result.estimates["beta"] == pytest.approx(0.5, rel=1e-6)
    assert len(result.on_bounds) == 1


@pytest.mark.parametrize("noise", ["poisson", "negbin", "squares"])
def test_a_billion_people_and_a_handful_of_cases(noise):
    days, billion = np.arange(161.0), 1e9
    counted = integrate(
        lambda t, x: [*sir_rates(0.35, 0.14, billion)(t, x), 0.35 * x[0] * x[1] / billion],
        [billion - 5, 5, 0, 0], days, atol=1e-8,
    )[3]  # fmt: skip
    cases = np.random.default_rng(0).poisson(np.diff(counted))
    result = problem(
        cases, {"incidence": "infection", "noise": noise}, days[:-1],
        parameters={"N": billion, "beta": positive(2), "gamma": positive(0.7)},
        initial={"S": "N - I", "I": positive(30), "R": 0},
    ).solve()  # fmt: skip
    assert result.estimates["beta"] == pytest.approx(0.35, rel=1e-3)
    assert result.estimates["gamma"] == pytest.approx(0.14, rel=1e-3)
    assert result.estimates["I(0)"] == pytest.approx(5, rel=0.01)


def test_a_day_of_the_week_effect(tmp_path):
    factors, first = np.array([1.3, 1.2, 1.1, 1.0, 1.0, 0.8, 0.6]), date(2024, 1, 4)
    dates = [first + timedelta(day) for day in DAYS]
    cases = 0.4 * new_cases(DAYS) * factors[[day.weekday() for day in dates]]
    keys = {"incidence": "infection", "scale": Free(0.5, 0, 1), "weekday": True, "noise": "poisson"}
    result = problem(cases, keys, dates).solve()
    assert result.estimates["cases.weekday"] == pytest.approx(factors, rel=1e-5)
    assert result.estimates["cases.scale"] == pytest.approx(0.4, rel=1e-5)
    colloc.save(result, tmp_path / "result.json")
    np.testing.assert_allclose(
        colloc.load_result(tmp_path / "result.json").fitted("cases"), cases, rtol=1e-5
    )


def test_balanced_weights_are_the_ratios_of_the_means():
    data = {"t": DAYS, "a": np.full(50, 200.0), "b": np.full(50, 5.0)}
    observe = {name: {"value": state, "weight": "balance"} for name, state in ("aS", "bI")}
    fit = colloc.FitProblem(SIR, data, time="t", observe=observe, parameters=RATES, initial=START)
    s, i, _ = integrate(sir_rates(1, 0.2, N), [9990, 10, 0], DAYS)
    assert fit.evaluate() == pytest.approx(
        np.sum((s - 200) ** 2) / 40 + np.sum((i - 5) ** 2), rel=1e-8
    )


def test_simulation_and_plot_use_the_model_of_the_fit(tmp_path):
    weeks = np.arange(0.0, 70, 7)
    fit = problem(
        new_cases(weeks, 7).round(), {"incidence": "infection", "noise": "negbin", "size": 5}, weeks
    )
    np.testing.assert_allclose(fit.simulate({"beta": 0.5})["cases"], new_cases(weeks, 7), rtol=1e-7)
    result = fit.solve()
    mean = result.fitted("cases")
    for draw in (result.simulate, lambda seed: fit.simulate(result.estimates, seed)):
        draws = np.array([draw(seed)["cases"] for seed in range(200)])
        standardised = (draws - mean) / np.sqrt(mean + mean**2 / 5)
        assert (standardised.mean(), standardised.std()) == pytest.approx((0, 1), abs=0.08)
    line = colloc.plot(result, tmp_path / "fit.png").axes[0].lines[1]
    np.testing.assert_allclose(np.interp(weeks, *line.get_data()), mean, rtol=1e-3)


@pytest.mark.parametrize(
    ("bad", "keys", "words"),
    [
        (-3, {"incidence": "infection", "noise": "poisson"}, r"-3 in data, row 5, but poisson"),
        (-3, {"incidence": "infection", "noise": "negbin"}, "row 5"),
        (np.inf, {"incidence": "infection", "noise": "poisson"}, "row 5"),
        (0, {"value": "I", "noise": "lognormal"}, "0 in data, row 5, but lognormal"),
        (1, {"incidence": "infectoin"}, "Did you mean 'infection'"),
        (1, {"incidence": "I"}, 'its inflow, "infection"'),
        (1, {"incidence": "infection", "value": "I"}, "one of"),
        (1, {"value": "I", "noise": "poison"}, "Did you mean 'poisson'"),
        (1, {"value": "I", "sigma": 2}, 'noise = "normal"'),
        (1, {"value": "I", "noise": "normal", "sigma": 0}, "positive"),
        (1, {"value": "I", "period": 7}, "only `incidence`"),
        (1, {"value": "I", "scale": "rho"}, "observe.cases.scale: unknown name 'rho'"),
        (1, {"cumulative": "infection", "noise": "poisson"}, "offset"),
    ],
)
def test_bad_observations_are_named(bad, keys, words):
    cases = np.full(50, 9.0)
    cases[4] = bad
    with pytest.raises(colloc.InputError, match=words):
        problem(cases, keys)


def test_laplace_noise_fits_the_median():
    data = np.array([1.0, 1.2, 0.7, 9.0, 1.1])
    result = colloc.fit(
        colloc.Model({"x": "0"}),
        {"t": np.arange(5.0), "y": data},
        time="t",
        observe={"y": {"value": "x", "noise": "laplace"}},
        initial={"x": colloc.Free(2)},
    )
    deviation = np.abs(data - 1.1).mean()
    assert result.estimates == pytest.approx({"x(0)": 1.1, "y.sigma": deviation}, rel=1e-4)
    assert result.objective == pytest.approx(5 + 5 * np.log(2 * deviation), abs=1e-4)
