"""`compare`, against likelihoods worked out with scipy.stats."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import colloc
from colloc import Free

DECAY = colloc.Model(odes={"x": "-k*x"})
TIMES = np.arange(25.0)
COUNTS = np.random.default_rng(3).negative_binomial(20, 20 / (20 + 900 * np.exp(-0.1 * TIMES)))


def fit(values=COUNTS, k=None, **keys):
    return colloc.fit(
        DECAY,
        {"t": TIMES[: len(values)], "y": values},
        time="t",
        observe={"y": {"value": "x", **keys}},
        parameters={"k": k or Free(0.2, lower=0)},
        initial={"x": Free(800, lower=0)},
    )


def test_the_table_matches_scipy():
    results = {n: fit(noise=n) for n in ("squares", "normal", "lognormal", "poisson", "negbin")}
    m = {name: result.fitted("y") for name, result in results.items()}
    s = {name: result.datasets[""]._spread("y") for name, result in results.items()}
    level = np.sqrt(np.mean((COUNTS - m["squares"]) ** 2))
    logs = [
        stats.norm.logpdf(COUNTS, m["squares"], level),
        stats.norm.logpdf(COUNTS, m["normal"], s["normal"]),
        stats.lognorm.logpdf(COUNTS, s["lognormal"], scale=m["lognormal"]),
        stats.poisson.logpmf(COUNTS, m["poisson"]),
        stats.nbinom.logpmf(COUNTS, s["negbin"], s["negbin"] / (s["negbin"] + m["negbin"])),
    ]
    logs, counts = np.sum(logs, axis=1), np.array([3, 3, 3, 2, 3])
    aic, bic = 2 * counts - 2 * logs, np.log(25) * counts - 2 * logs
    odds = np.exp(-aic / 2)
    expected = counts, logs, aic, bic, aic - aic.min(), bic - bic.min(), odds / odds.sum()
    table = colloc.compare(results)
    found = [list(vars(table.models[name]).values()) for name in results]
    assert np.transpose(found) == pytest.approx(np.array(expected), abs=1e-3)
    assert table.best == list(results)[aic.argmin()]
    assert f"{aic.min():.2f}" in str(table).splitlines()[1]
    assert [row["aic"] for row in table.rows()] == pytest.approx(np.sort(aic), abs=1e-3)
    assert table.csv().decode().splitlines()[1].startswith(f"{table.best},")


def test_the_scale_of_the_weights_of_squares_does_not_matter():
    table = colloc.compare({"a": fit(), "b": fit(weight=7)})
    assert table.models["a"].aic == pytest.approx(table.models["b"].aic)


@pytest.mark.parametrize("noise", ["squares", "negbin"])
def test_stiff_smoothing_counts_as_one_constant(noise):
    k = Free(0.1, lower=0, varies="linear", every=6, smooth=1e-5)
    table = colloc.compare({"constant": fit(noise=noise), "smooth": fit(k=k, noise=noise)})
    constant, smooth = table.models["constant"], table.models["smooth"]
    assert smooth.parameters == pytest.approx(3, abs=0.02)
    assert smooth.log_likelihood == pytest.approx(constant.log_likelihood, abs=0.01)
    assert "smoothing" in table.warnings[0]


def test_unfixed_parameters_count_and_are_named():
    table = colloc.compare({"plain": fit(), "scaled": fit(scale=Free(0.5, lower=0))})
    assert table.models["scaled"].delta_aic == pytest.approx(2, abs=1e-3)
    assert "scaled: the data do not fix" in table.warnings[0]


@pytest.mark.parametrize(
    ("first", "second", "reason"),
    [
        ({}, {"values": COUNTS[:20]}, "25 rows against 20"),
        ({}, {"values": COUNTS + 1}, "values of y differ"),
        ({"noise": "poisson"}, {"noise": "poisson", "weight": 2}, "different weights"),
        ({"noise": "poisson"}, {"noise": "normal", "sigma": 0.5}, "less than one count"),
        ({"values": COUNTS + 0.5, "noise": "poisson"}, {"values": COUNTS + 0.5}, "not whole"),
    ],
)
def test_what_cannot_be_compared_is_refused(first, second, reason):
    with pytest.raises(colloc.InputError, match=reason):
        colloc.compare({"a": fit(**first), "b": fit(**second)})


def test_only_several_converged_results_are_taken():
    good = fit()
    for results, reason in [
        ([good, good], "by name"),
        ({"a": good}, "two or more"),
        ({"a": good, "b": 3}, "b should be the result"),
        ({"a": good, "b": replace(good, status="failed")}, "b is not converged"),
    ]:
        with pytest.raises(colloc.InputError, match=reason):
            colloc.compare(results)
