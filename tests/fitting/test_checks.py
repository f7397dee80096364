"""Residuals, and the warnings that they raise."""

import numpy as np
import pytest
from scipy import stats

import colloc
from colloc import Free
from colloc.objective.noise import NOISES
from tests import figures

DECAY = colloc.Model(odes={"x": "-k*x"})
TIMES = np.linspace(0, 10, 60)
MEAN = 500 * np.exp(-0.3 * TIMES)


def fit(values, times=TIMES, **keys):
    return colloc.fit(
        DECAY,
        {"t": times, "y": values},
        time="t",
        observe={"y": {"value": "x", **keys}},
        parameters={"k": Free(0.2, lower=0)},
        initial={"x": Free(400, lower=0)},
    )


def drawn(noise, spread=1.0, mean=MEAN, seed=0):
    return NOISES[noise].sample(mean, spread, np.random.default_rng(seed))


def wandering(seed=0):
    shocks = np.random.default_rng(seed).normal(0, 5, len(TIMES) + 7)
    return MEAN + np.convolve(shocks, np.ones(8) / 8**0.5, "valid")


@pytest.mark.parametrize(
    ("noise", "law"),
    [("poisson", stats.poisson), ("negbin", lambda m: stats.nbinom(2.5, 2.5 / (2.5 + m)))],
)
def test_quantile_residuals_match_scipy_far_into_the_tails(noise, law):
    y, m = np.array([0.0, 0, 3, 40, 150]), np.array([0.1, 60, 3.3, 35, 4])
    share = np.random.default_rng(1).random(5)
    below = law(m).cdf(y - 1) + share * law(m).pmf(y)
    above = law(m).sf(y) + (1 - share) * law(m).pmf(y)
    expected = np.where(below < 0.5, stats.norm.ppf(below), stats.norm.isf(above))
    found = NOISES[noise].normal_scores(y, m, 2.5, np.random.default_rng(1))
    assert found == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("noise", ["normal", "lognormal", "poisson", "negbin"])
def test_scores_are_standard_normal_even_for_small_means(noise):
    mean = np.geomspace(0.01, 100, 4000)
    scores = NOISES[noise].normal_scores(
        drawn(noise, 0.7, mean), mean, 0.7, np.random.default_rng(5)
    )
    assert stats.kstest(scores, "norm").pvalue > 0.01


@pytest.mark.parametrize(
    ("truth", "keys", "cure"),
    [
        (("negbin", 10), {"noise": "poisson"}, 'noise = "negbin"'),
        (("negbin", 10), {"noise": "negbin", "size": 200}, "leave `size` out"),
        (("normal", 5), {"noise": "normal", "sigma": 2}, "leave `sigma` out"),
        (("lognormal", 0.2), {"noise": "lognormal", "sigma": 0.1}, "leave `sigma` out"),
    ],
)
def test_overdispersion_is_reported_and_its_cure_works(truth, keys, cure):
    values = drawn(*truth)
    (warning,) = fit(values, **keys).warnings
    assert "y are overdispersed" in warning
    assert cure in warning
    assert fit(values, noise=truth[0]).warnings == []


def test_the_dispersion_is_pearsons():
    result = fit(drawn("negbin", 30), noise="poisson")
    pearson = np.sum(result.residuals["y"] ** 2 / result.fitted("y")) / 58
    assert f" {pearson:.1f} times" in result.warnings[0]


def test_a_low_weight_already_allows_for_more_noise():
    assert fit(drawn("normal", 5), noise="normal", sigma=1, weight=1 / 25).warnings == []


@pytest.mark.parametrize("noise", ["squares", "normal"])
def test_correlated_residuals_are_reported(noise):
    result = fit(wandering(), noise=noise)
    r = result.residuals["y"]
    (warning,) = result.warnings
    assert f"y are correlated ({r[1:] @ r[:-1] / (r @ r):.2f} " in warning
    assert "too narrow" in warning


def test_only_the_data_set_at_fault_is_named():
    tables = {"north": drawn("normal", 5), "south": wandering()}
    result = colloc.fit(
        DECAY,
        {name: colloc.Dataset({"t": TIMES, "y": y}) for name, y in tables.items()},
        time="t",
        observe={"y": "x"},
        parameters={"k": Free(0.2, lower=0)},
        initial={"x": 500},
    )
    (warning,) = result.warnings
    assert "of y[south] are correlated" in warning


@pytest.mark.parametrize("form", ["{!r}", "{:.0f}", "{:.2f}", "{:.2g}", "{:.4g}"])
@pytest.mark.parametrize("keys", [{}, {"noise": "normal", "sigma": 0.01}, {"noise": "poisson"}])
def test_exact_and_rounded_data_raise_nothing(form, keys):
    times = np.linspace(0, 40, 400)
    values = [float(form.format(value)) for value in (500 * np.exp(-0.3 * times)).tolist()]
    assert fit(values, times, **keys).warnings == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("noise", "spread", "start", "rows", "series"),
    [
        ("squares", 5, 500, 15, 1),
        ("squares", 5, 500, 100, 1),
        ("normal", 5, 500, 30, 1),
        ("lognormal", 0.3, 500, 30, 1),
        ("poisson", None, 500, 30, 1),
        ("poisson", None, 5, 60, 1),
        ("negbin", 2, 500, 30, 1),
        ("poisson", None, 500, 30, 6),
    ],
)
def test_false_alarms_are_rare(noise, spread, start, rows, series):
    # Fits to a handful of counts are slow, so there are fewer of them.
    times, draws, alarms = np.linspace(0, 10, rows), 300 if start > 5 else 85, 0
    random, keys = np.random.default_rng(2), {"value": "x", "noise": noise}
    if parameter := NOISES[noise].parameter:
        keys[parameter] = spread
    for _ in range(draws):
        mean = start * np.exp(-0.3 * times)
        table = {f"y{i}": NOISES[noise].sample(mean, spread, random) for i in range(series)}
        result = colloc.fit(
            DECAY,
            {"t": times, **table},
            time="t",
            observe=dict.fromkeys(table, keys),
            parameters={"k": Free(0.3, lower=0)},
            initial={"x": Free(start, lower=0)},
        )
        alarms += any("too narrow" in warning for warning in result.warnings)
    assert alarms <= 0.025 * draws
    if start == 5:
        figures.check(figures.sentence("results.md", "were none in # `poisson` fits"), [draws])
        assert alarms == 0
    else:
        heading = f"`{noise}`" + {"squares": ", 15 or 100 rows"}.get(noise, "")
        heading += ", six series" * (series == 6)
        (shown,) = figures.table("results.md", "`negbin`", labels=0, columns=[heading]).values()
        figures.check(shown, [alarms, alarms / draws][: len(shown)])
