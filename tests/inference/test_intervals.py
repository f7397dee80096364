"""Intervals against linear theory, and against profiles computed with SciPy alone."""

import json

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import odeint
from scipy.optimize import brentq, minimize
from typer.testing import CliRunner

import colloc
from colloc import Free
from colloc.cli.app import app
from problems.tables import boarding_school
from tests.helpers import SIR, positive, school

CHI2 = stats.chi2.ppf(0.95, 1)
TIMES = np.linspace(0, 4, 30)
NOISE = 0.1 * np.random.default_rng(0).standard_normal(len(TIMES))
DESIGN = np.column_stack([np.ones(len(TIMES)), TIMES, TIMES**2])


def parabola(**observe):
    return colloc.fit(
        colloc.Model({"x": "a + 2*b*t"}),
        {"t": TIMES, "x": DESIGN @ [3, 2, -0.4] + NOISE},
        time="t",
        observe={"x": {"value": "x", **observe}},
        parameters={"a": Free(1), "b": Free(1)},
        initial={"x": Free(1)},
    )


def regression():
    estimates, (squares,), *_ = np.linalg.lstsq(DESIGN, DESIGN @ [3, 2, -0.4] + NOISE)
    return estimates, squares, np.linalg.inv(DESIGN.T @ DESIGN)


def test_standard_errors_are_those_of_linear_regression():
    result, (_, squares, inverse) = parabola(), regression()
    errors = np.sqrt(np.diag(inverse) * squares / 27)
    assert result.standard_errors == pytest.approx(
        dict(zip(["x(0)", "a", "b"], errors, strict=True)), rel=1e-4
    )
    assert result.correlations["a"]["b"] == pytest.approx(
        inverse[1, 2] / np.sqrt(inverse[1, 1] * inverse[2, 2]), rel=1e-5
    )
    assert f"± {errors[1]:.3g}" in str(result)


def test_an_estimated_sigma_has_its_own_standard_error():
    result, (_, squares, inverse) = parabola(noise="normal"), regression()
    sigma = np.sqrt(squares / 30)
    assert result.standard_errors["x.sigma"] == pytest.approx(sigma / np.sqrt(60), rel=1e-3)
    assert result.standard_errors["a"] == pytest.approx(sigma * np.sqrt(inverse[1, 1]), rel=1e-4)


@pytest.mark.parametrize(
    ("kind", "share"), [("wald", 1e-3), ("profile", 1e-3), ("bootstrap", 0.15)]
)
def test_each_kind_gives_the_interval_of_linear_regression(kind, share):
    estimates, squares, inverse = regression()
    found = colloc.intervals(
        parabola(), kind, level=0.8, derived={"total": "a + 3*b"}, samples=100, workers=1
    )
    for name, weights in {"x(0)": [1, 0, 0], "b": [0, 0, 1], "total": [0, 1, 3]}.items():
        reach = stats.norm.ppf(0.9) * np.sqrt(weights @ inverse @ weights * squares / 27)
        assert found[name] == pytest.approx(
            estimates @ weights + reach * np.array([-1, 1]), abs=2 * share * reach
        )


def scipy_interval(chi_squared, best, index):
    """The profile interval of one entry of a vector, in logarithms."""
    logs = np.log(best)

    def excess(value):
        others = minimize(
            lambda rest: chi_squared(np.exp(np.insert(rest, index, value))),
            np.delete(logs, index), method="BFGS", options={"gtol": 1e-3, "eps": 1e-7},
        )  # fmt: skip
        return others.fun - chi_squared(best) - CHI2

    ends = []
    for sign in (-1, 1):
        step = 0.01
        while excess(logs[index] + sign * step) < 0:
            step *= 3
        ends.append(brentq(excess, logs[index], logs[index] + sign * step, xtol=1e-6))
    return np.exp(ends)


def sir_states(beta, gamma, size, infected, times):
    def rates(x, _):
        return [-beta * x[0] * x[1] / size, beta * x[0] * x[1] / size - gamma * x[1]]

    return odeint(rates, [size - infected, infected], times, rtol=1e-12, atol=1e-9).T


def assert_agree(found, expected):
    assert found == pytest.approx(expected, abs=0.002 * np.ptp(expected))


def test_the_profiles_of_school_agree_with_scipy():
    result = school().solve()
    found, (beta, gamma) = colloc.intervals(result, workers=1), result.estimates.values()

    def chi_squared(p):
        infected = sir_states(*p, 763, 3, np.arange(14))[1]
        return np.sum((infected - boarding_school()["in_bed"]) ** 2) / (result.objective / 12)

    assert_agree(found["beta"], scipy_interval(chi_squared, [beta, gamma], 0))
    assert_agree(found["gamma"], scipy_interval(chi_squared, [beta, gamma], 1))
    assert_agree(
        found["R0"],
        scipy_interval(lambda p: chi_squared([p[0] * p[1], p[1]]), [beta / gamma, gamma], 0),
    )
    threshold = 763 * gamma / beta
    assert found.derived["in_bed.peak"] == pytest.approx(
        763 - threshold * (1 + np.log(760 / threshold)), rel=1e-6
    )
    assert (
        found["in_bed.peak_day"][0] < found.derived["in_bed.peak_day"] < found["in_bed.peak_day"][1]
    )
    assert found.warnings == []


def test_the_profiles_of_niamey_agree_with_scipy(reference):
    result = colloc.load(reference / "cases/niamey.toml").solve()
    found, cases = colloc.intervals(result, derived=[], workers=1), result.series["cases"].observed

    def chi_squared(p):
        susceptible = sir_states(p[0], 0.6, 769454, p[2], np.arange(len(cases) + 1))[0]
        return -2 * stats.poisson.logpmf(cases, -p[1] * np.diff(susceptible)).sum()

    for index, name in enumerate(result.estimates):
        assert_agree(
            found[name], scipy_interval(chi_squared, list(result.estimates.values()), index)
        )


def decay(rate, **parameters):
    return colloc.fit(
        colloc.Model({"x": f"-({rate})*x"}),
        {"t": TIMES, "x": 5 * np.exp(-0.8 * TIMES) + NOISE},
        time="t",
        observe={"x": "x"},
        parameters=parameters,
        initial={"x": positive()},
    )


@pytest.mark.parametrize(
    ("rate", "guesses"),
    [
        ("a*b", (1, 1)),
        ("a*b", (5, 0.1)),
        ("a - b", (2, 1)),
        ("a + b", (1, 1)),
        ("a/b", (1, 1)),
        ("a*b/c", (1, 2, 3)),
    ],
)
def test_a_default_fit_says_which_combination_alone_is_fixed(rate, guesses):
    result = decay(
        rate, **{name: positive(guess) for name, guess in zip("abc", guesses, strict=False)}
    )
    assert result.warnings == [f"The data fix {rate}, not each. Fix or bound one of them."]
    assert result.standard_errors["a"] == result.standard_errors["b"] == np.inf
    assert result.standard_errors["x(0)"] < 0.1
    assert str(result).count("not fixed") == len(guesses)


@pytest.mark.parametrize("kind", ["wald", "profile", "bootstrap"])
def test_no_kind_gives_a_tight_interval_for_an_open_factor(kind):
    found = colloc.intervals(
        decay("a*b", a=positive(), b=positive()),
        kind,
        derived=["a*b", "a/b"],
        samples=40,
        workers=1,
    )
    assert found["a"][0] < 1e-3
    assert found["a"][1] == np.inf
    assert 0.7 < found["a*b"][0] < found["a*b"][1] < 0.9
    assert found["a/b"][1] == np.inf


def test_a_profile_that_meets_a_bound_says_so():
    free = colloc.intervals(decay("k", k=positive()), workers=1)["k"]
    bound = free[0] + 0.25 * np.ptp(free)
    found = colloc.intervals(decay("k", k=Free(1, bound)), workers=1)
    assert found["k"] == pytest.approx([bound, free[1]], rel=1e-3)
    assert found.profiles["k"].verdicts == ("bound", "closed")
    assert found.warnings[0].startswith("The data bound k from above only")


def test_a_leap_at_the_bound_itself_is_no_end():
    """Every a above 0 fits equally well, and a = 0 does not fit at all."""
    days = np.arange(8.0)
    result = colloc.fit(
        colloc.Model({"x": "a*b*x"}), {"t": days, "y": days + 1},
        time="t", observe={"y": "x"}, parameters={"a": positive(), "b": positive()},
        initial={"x": 1},
    )  # fmt: skip
    assert colloc.intervals(result, workers=1).profiles["a"].verdicts == ("bound", "open")


def test_a_rate_that_is_only_known_to_be_fast_is_bounded_on_one_side():
    result = colloc.fit(
        colloc.Model({"y": "-k*y", "x": "k*y - 0.8*x"}),
        {"t": TIMES[1:], "x": (5 * np.exp(-0.8 * TIMES) + NOISE)[1:]},
        time="t", start=0, observe={"x": "x"}, parameters={"k": positive()},
        initial={"y": 5, "x": 0},
    )  # fmt: skip
    found = colloc.intervals(result, workers=1)
    assert 5 < found["k"][0] < found["k"][1] == np.inf
    assert "from below only" in found.warnings[0]


def test_a_profile_that_finds_a_better_optimum_says_so_and_moves_there():
    """Two wells with a low ridge between them, at k = -1 and, a little deeper, at k = 1."""
    result = colloc.fit(
        colloc.Model({"x": "0.01*(k^2 - 1)", "y": "0.01*k"}),
        {"t": TIMES, "x": 0 * TIMES, "y": 0.01 * TIMES},
        time="t",
        observe={
            "x": {"value": "x", "noise": "normal", "sigma": 0.1},
            "y": {"value": "y", "noise": "normal", "sigma": 0.3},
        },
        parameters={"k": Free(-1)}, initial={"x": 0, "y": 0}, search=False,
    )  # fmt: skip
    assert result.estimates["k"] < 0
    found = colloc.intervals(result, workers=1)
    assert "found a better optimum" in found.warnings[0]
    assert found.result.estimates["k"] == pytest.approx(1, abs=1e-3)
    assert found["k"][0] < -1 < 1 < found["k"][1]


def test_a_saved_result_gives_the_same_intervals(tmp_path):
    result = colloc.fit(
        SIR, boarding_school(), time="date", observe={"in_bed": {"value": "I", "noise": "negbin"}},
        parameters={"N": 763, "beta": positive(), "gamma": Free(1, 0, varies="switch", at=Free(8))},
        initial={"S": "N - I", "I": 3, "R": 0}, bounds={"I": (0, 763)},
    )  # fmt: skip
    colloc.save(result, tmp_path / "result.json")
    again = colloc.load_result(tmp_path / "result.json")
    assert again.standard_errors == result.standard_errors
    assert again.problem.evaluate(again.estimates) == pytest.approx(result.objective, rel=1e-6)
    live, saved = (colloc.intervals(one, "wald") for one in (result, again))
    assert np.shape(saved["gamma"]) == (2, 2)
    assert saved["R0"] == pytest.approx(live["R0"])


def test_the_command_prints_intervals():
    run = CliRunner().invoke(app, "fit examples/school.toml --intervals profile --workers 1 --json")
    answer = json.loads(run.stdout)
    assert answer["intervals"]["beta"] == pytest.approx([1.6433, 1.7584], abs=1e-3)
    assert (answer["interval_kind"], answer["interval_level"]) == ("profile", 0.95)
    assert answer["standard_errors"]["beta"] == pytest.approx(0.03, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"kind": "profil"}, "Did you mean 'profile'"),
        ({"level": 95}, "probability"),
        ({"derived": ["beta/gama"]}, "Did you mean 'gamma'"),
        ({"worker": 2}, "Did you mean 'workers'"),
        ({"kind": "bootstrap", "samples": 3}, "20 or more"),
    ],
)
def test_bad_requests_are_named(options, words):
    with pytest.raises(colloc.InputError, match=words):
        colloc.intervals(school().solve(), **options)


def test_a_fit_that_failed_has_no_intervals():
    failed = school().solve(mesh=(1, 5), refine=False, raise_on_failure=False)
    assert failed.standard_errors == {}
    with pytest.raises(colloc.InputError, match="not converged"):
        colloc.intervals(failed)
