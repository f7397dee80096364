import csv
import io
import json
from statistics import NormalDist

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import colloc
from colloc import Free, InputError, Measured
from colloc.cli.app import app
from colloc.inference.forecasting.past import as_of
from colloc.inference.forecasting.scoring import last_value, weighted_interval_score
from problems.models import sir

LINE = colloc.Model(odes={"x": "b"})
STEADY = colloc.Model(flows={"arrival": (None, "X", "rate")})
T = np.arange(10.0)
Y = 2 + 0.5 * T + np.random.default_rng(0).normal(0, 0.3, 10)


def line(y=Y, slope=None, observe="x"):
    return colloc.FitProblem(
        LINE,
        {"t": T, "y": y},
        time="t",
        observe={"y": observe},
        parameters={"b": slope or Free(1)},
        initial={"x": Free(1)},
    )


def counts(dates, values, name="cases", rate=None, **keys):
    return colloc.FitProblem(
        STEADY,
        {"date": dates, name: values},
        time="date",
        observe={name: {"incidence": "arrival", "noise": "poisson", **keys}},
        parameters={"rate": rate or Free(1, lower=0)},
        initial={"X": 0},
    )


def weeks(count):
    return np.datetime64("2024-01-01") + 7 * np.arange(count)


def regression(t, noise):
    """The textbook centre and 95% half-width of a fitted line, or with `noise` of a new datum."""
    slope, level = np.polyfit(T, Y, 1)
    variance = np.sum((Y - level - slope * T) ** 2) / 8
    leverage = 0.1 + (t - T.mean()) ** 2 / np.sum((T - T.mean()) ** 2)
    return level + slope * t, stats.t.ppf(0.975, 8) * np.sqrt(variance * (leverage + noise))


@pytest.fixture(scope="module")
def fitted_line():
    return line().solve()


def test_the_band_of_a_line_is_the_textbook_one(fitted_line):
    t = np.array([12.0, 0.0, 4.5])
    found, (centre, half) = colloc.bands(fitted_line, t, draws=3000), regression(t, 0)
    for band in (found.states["x"], found.fitted["y"]):
        assert np.abs((band.lower - centre) / half + 1).max() < 0.12
        assert np.abs((band.upper - centre) / half - 1).max() < 0.12
    assert (found.warnings, found.rates, found.effective_r) == ([], {}, None)


def test_the_forecast_of_a_line_is_the_textbook_prediction_interval(fitted_line):
    one = colloc.forecast(fitted_line, 3, levels=[0.025, 0.975], draws=3000).series["", "y"]
    centre, half = regression(one.t, 1)
    assert one.t.tolist() == [10, 11, 12]
    assert np.abs((one.quantiles.T - centre) / half - [[-1], [1]]).max() < 0.08


def test_bands_take_a_bootstraps_samples(fitted_line):
    samples = np.column_stack([np.linspace(0, 1, 101), np.zeros(101)])
    band = colloc.bands(fitted_line, [2], level=0.9, samples=samples).states["x"]
    assert (band.lower, band.upper) == (pytest.approx([0.1]), pytest.approx([1.9]))


def test_a_band_keeps_within_the_bounds():
    result = line(slope=Free(0.1, upper=0.45)).solve()
    band = colloc.bands(result, [1e6]).states["x"]
    assert 0.3 < band.lower[0] / 1e6 < band.upper[0] / 1e6 < 0.45001


def test_a_flat_direction_is_warned_of_and_does_not_widen_what_the_data_fix():
    y = 10 * np.exp(0.2 * T) * np.random.default_rng(1).lognormal(0, 0.05, 10)

    def band(gamma):
        result = colloc.fit(
            colloc.Model(odes={"x": "(beta - gamma)*x"}),
            {"t": T, "y": y},
            time="t",
            observe={"y": {"value": "x", "noise": "lognormal", "sigma": 0.05}},
            parameters={"beta": Free(0.5, lower=0), "gamma": gamma},
            initial={"x": 10},
        )
        found = colloc.bands(result, [9])
        return found.fitted["y"], found.warnings

    (flat, warnings), (fixed, none) = band(Free(0.3, lower=0)), band(0.3)
    assert "do not fix beta, gamma" in warnings[0]
    assert not none
    assert flat.upper - flat.lower == pytest.approx(fixed.upper - fixed.lower, rel=0.3)


def test_draws_follow_a_narrow_valley_that_curves_in_the_chart():
    names = [f"x{index}" for index in range(12)]
    observe = {name: {"value": name, "noise": "normal", "sigma": 0.1} for name in names}
    observe["all"] = {"value": " + ".join(names), "noise": "normal", "sigma": 1e-3}
    result = colloc.fit(
        colloc.Model(odes=dict.fromkeys(names, "0")),
        {"t": [0, 1], "all": [12, 12], **{name: [1, 1] for name in names}},
        time="t",
        observe=observe,
        initial=dict.fromkeys(names, Free(1, lower=0)),
    )
    widths = [band.upper - band.lower for band in colloc.bands(result, [1]).states.values()]
    assert np.mean(widths) == pytest.approx(2 * 1.96 * 0.1 * (11 / 24) ** 0.5, rel=0.06)


def test_counts_are_forecast_by_period_and_date_as_the_closed_form_has_it():
    values = [68, 75, 61, 80]
    found = colloc.forecast(counts(weeks(4), values, "=cases").solve(), 2, draws=2000)
    rows = list(csv.DictReader(io.StringIO(found.csv().decode())))
    assert len(rows) == 46
    assert list(rows[-1].values())[:-1] == [
        "2024-01-28", "'=cases", "2", "", "2024-02-05", "2024-02-11", "quantile", "0.99",
    ]  # fmt: skip
    # A Poisson count whose mean has a gamma law is negative binomial.
    expected = stats.nbinom.ppf(found.levels, sum(values), 4 / 5)
    assert np.abs(found.series["", "=cases"].quantiles - expected).max() <= 1


@pytest.mark.parametrize(
    ("dates", "keys", "expected"),
    [
        (["2023-10-01", "2023-11-01", "2023-12-01", "2024-01-01"], {}, "2024-02-01"),
        (
            ["2023-10-31", "2023-11-30", "2023-12-31", "2024-01-31"],
            {"period_ends": True},
            "2024-02-29",
        ),
    ],
)
def test_monthly_rows_go_on_by_the_calendar(dates, keys, expected):
    result = counts(dates, [31000, 30000, 31000, 31000], **keys).solve()
    (row,) = colloc.forecast(result, 1, levels=[0.5]).rows()
    assert (row["target_date"], row["target_end_date"]) == (expected, "2024-02-29")
    assert row["value"] == pytest.approx(29000, rel=0.01)


@pytest.mark.parametrize("smooth", [0.2, None])
def test_a_smoothed_rate_walks_on_and_another_is_held(smooth):
    rate = Free(1e5, lower=0, varies="constant", every=7, smooth=smooth)
    result = counts(weeks(4), [7e5] * 4, rate=rate).solve()
    found = colloc.forecast(result, 4, levels=[NormalDist().cdf(z) for z in (-1, 1)], draws=1500)
    widths = np.diff(np.log(found.series["", "cases"].quantiles)).ravel() / 2
    assert widths == pytest.approx((smooth or 0) * np.sqrt([1, 2, 3, 4]), rel=0.1, abs=0.003)
    assert any("held" in warning for warning in found.warnings) == (smooth is None)


@pytest.mark.parametrize(
    ("infected", "scale"),
    [(3400, 0.005), (Free(3400, lower=1), 0.005), (3400, Free(0.005, lower=0.004, upper=0.006))],
)
def test_a_smoothed_rate_continues_the_data_whatever_else_is_estimated(infected, scale):
    admissions = [45, 61, 51, 76, 97, 230, 360, 434, 631, 804, 987, 1633]  # California, 2023
    beta = Free(0.38, lower=0, varies="linear", every=14, smooth=0.07)
    result = colloc.fit(
        sir,
        {"t": 7 * np.arange(12), "y": admissions},
        time="t",
        observe={"y": {"incidence": "infection", "noise": "negbin", "size": 100, "scale": scale}},
        parameters={"beta": beta, "gamma": 1 / 3, "N": 39e6},
        initial={"S": "N - I", "I": infected, "R": 0},
    )
    medians = [row["value"] for row in colloc.forecast(result, levels=[0.5], draws=100).rows()]
    assert medians == pytest.approx([2200, 3000, 3900, 4700], rel=0.25)


def test_weekday_factors_are_forecast_and_keep_their_sum():
    factors = np.array([1.2, 1.2, 1.1, 1, 1, 0.8, 0.7])
    days = np.datetime64("2024-01-01") + np.arange(21)
    result = counts(days, 1000 * np.tile(factors, 3), weekday=True).solve()
    one = colloc.forecast(result, 7, levels=[0.5]).series["", "cases"]
    assert one.quantiles.ravel() == pytest.approx(1000 * factors, rel=0.01)
    band = colloc.bands(result, [1]).states["X"]
    assert band.upper - band.lower == pytest.approx(2 * 1.96 * 1000 / 21000**0.5, rel=0.2)


def test_each_data_set_has_its_own_bands_forecast_and_scores():
    sets = {
        "north": colloc.Dataset({"t": T, "y": Y}),
        "south": colloc.Dataset({"t": T[:8] + 2, "y": Y[:8] + 50}),
    }
    problem = colloc.FitProblem(
        LINE, sets, time="t", observe={"y": "x"}, parameters={"b": Free(1)}, initial={"x": Free(1)}
    )
    result = problem.solve()
    assert colloc.bands(result, [0]).datasets["south"].states["x"].median == pytest.approx(
        52, abs=0.5
    )
    rows = colloc.forecast(result, 1, levels=[0.5]).rows()
    assert {row["location"]: row["value"] for row in rows} == pytest.approx(
        {"north": 7, "south": 56}, abs=0.5
    )
    trials = colloc.backtest(problem, 1, origins=[6], draws=50).trials
    assert [(one.target_date, one.observed) for one in trials] == [("7", Y[7]), ("7", Y[5] + 50)]


def test_the_score_agrees_with_a_calculation_by_hand():
    # y = 12. The 80% interval [2, 10] scores 8 + 10·2 = 28, and the 50% one [4, 7] scores 3 + 4·5.
    by_hand = (0.5 * 7 + 0.1 * 28 + 0.25 * 23) / 2.5
    levels, quantiles = np.array([0.1, 0.25, 0.5, 0.75, 0.9]), np.array([2, 4, 5, 7, 10])
    assert weighted_interval_score(levels, quantiles, 12) == pytest.approx(by_hand)


def test_the_baseline_walks_from_the_last_value():
    found = last_value(
        np.array([7, 5, 3]), 2, np.array([0.1, 0.5, 0.9]), np.random.default_rng(0), 0
    )
    assert found.tolist() == [[1, 3, 5], [0, 3, 7]]


def test_a_backtest_sees_nothing_later():
    def trials(later):
        random, change = np.random.default_rng(2), np.where(np.arange(10) > 5, later, 1)
        columns = {
            name: random.poisson(mean, 10) * change**power
            for name, mean, power in (("a", 700, 1), ("b", 70, 2), ("c", 70, 1), ("push", 100, 1))
        }
        flow = {"incidence": "arrival"}
        problem = colloc.FitProblem(
            colloc.Model(flows={"arrival": (None, "X", "rate*push")}),
            {"date": weeks(10), **columns},
            time="date",
            observe={
                "a": flow | {"weight": "balance", "noise": "normal"},
                "b": flow | {"weight": "balance", "noise": "normal", "scale": 0.1},
                "c": flow | {"noise": "negbin", "scale": 0.1},
            },
            parameters={
                "push": Measured("push"),
                "rate": Free([1] * 4, 0, varies="linear", knots=[0, 21, 49, 63], smooth=0.1),
            },
            initial={"X": 0},
        )
        return colloc.backtest(problem, 2, origins=["2024-02-05"], draws=50).trials

    first, second = trials(1), trials(2)
    assert [one.target_date for one in first[:2]] == ["2024-02-12", "2024-02-19"]
    for one, other in zip(first, second, strict=True):
        assert one.observed != other.observed
        assert one.quantiles.tolist() == other.quantiles.tolist()
        assert one.baseline.tolist() == other.baseline.tolist()


def test_a_later_switch_is_left_out_of_the_past():
    statement = line(slope=Free([1, 2], varies="switch", at=6))._layout.parts[""].statement
    assert as_of({"": statement}, 5)[""].parameters["b"] == Free(1)
    assert as_of({"": statement}, 7)[""].parameters["b"].varies == "switch"


def test_a_failed_date_is_reported_and_the_rest_go_on():
    found = colloc.backtest(line(), 2, origins=[0, 5, 8], draws=50, workers=1)
    assert list(found.failures) == ["0"]
    assert "No forecast from 0" in str(found)
    assert [(row["horizon"], row["forecasts"]) for row in found.scores] == [
        (1, 2),
        (2, 1),
        ("all", 3),
    ]


@pytest.mark.slow
def test_a_backtest_does_not_depend_on_the_workers():
    one, two = (colloc.backtest(line(), draws=50, workers=count) for count in (1, 2))
    assert one.rows() == two.rows()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: colloc.forecast(fit, 0), "horizon"),
        (lambda fit: colloc.forecast(fit, 10**6), "counts rows"),
        (lambda fit: colloc.forecast(fit, levels=[50]), "levels"),
        (lambda fit: colloc.forecast(fit.problem), "result of a fit"),
        (lambda fit: colloc.bands(fit, [-1]), "before t = 0"),
        (lambda fit: colloc.bands(fit, samples=[[1.0], [2.0]]), "rows of 2"),
        (lambda fit: colloc.backtest(fit), "result.problem"),
        (lambda fit: colloc.backtest(fit.problem, origins=[9]), "before the last"),
        (lambda fit: colloc.backtest(fit.problem, origins=["2024-01-01"]), "expected a number"),
        (lambda fit: colloc.backtest(fit.problem, worker=2), "workers"),
    ],
)
def test_bad_input_is_named(fitted_line, call, message):
    with pytest.raises(InputError, match=message):
        call(fitted_line)


def test_the_command_forecasts_and_backtests_a_saved_result(fitted_line, tmp_path):
    colloc.save(fitted_line, saved := tmp_path / "result.json")

    def run(*flags):
        return CliRunner().invoke(app, ["forecast", str(saved), "--json", *flags])

    document = json.loads(run("--horizon", "2", "--out", str(tmp_path)).stdout)
    assert document["status"] == "converged"
    assert [row["value"] for row in document["forecast"]] == pytest.approx(
        [row["value"] for row in colloc.forecast(fitted_line, 2).rows()], rel=1e-4
    )
    document = json.loads(run("--backtest", "--origin", "6", "--out", str(tmp_path)).stdout)
    assert document["scores"][-1]["forecasts"] == 3
    assert {"forecast.csv", "forecast.png", "backtest.csv", "scores.csv", "backtest.png"} < {
        file.name for file in tmp_path.iterdir()
    }
    assert run("--origin", "6").exit_code == 2
