"""The manual's figures, other than those that a test of their subject already computes."""

from functools import partial

import numpy as np
import pytest
from scipy.stats import binomtest

import colloc
from benchmarks import coverage, forecasts
from benchmarks.cases import Case
from problems.models import sir
from problems.optima import OPTIMA
from tests.figures import check, check_errors, number, sentence, table, tables
from tests.helpers import school


def coverages():
    """By noise and kind of interval: the outbreaks, the failures, and the shares for β and γ."""
    shown = table("uncertainty.md", "Outbreaks", labels=2)
    return {label: list(map(number, row)) for label, row in shown.items()}


def scores():
    return table("uncertainty.md", "WIS", labels=2)


@pytest.mark.slow
@pytest.mark.parametrize("noise", ["normal", "negbin"])
@pytest.mark.parametrize(("kind", "outbreaks"), [("wald", 60), ("profile", 10)])
def test_the_first_outbreaks_are_a_likely_sample_of_the_coverage(noise, kind, outbreaks):
    hits = np.sum([coverage.covers(noise, one, [kind])[kind] for one in range(outbreaks)], axis=0)
    for count, share in zip(hits, coverages()[f"{noise}, {kind}"][2:], strict=True):
        assert binomtest(count, outbreaks, share).pvalue > 0.01


def test_the_summaries_of_the_coverage_follow_from_its_table():
    rows = coverages()
    profiles = np.array([row for label, row in rows.items() if label.endswith("profile")])
    shown = sentence("README.md", "in [# to #]") + sentence("README.md", "of # generated outbreaks")
    check(shown, [profiles[:, 2:].min(), profiles[:, 2:].max(), profiles[0, 0]])
    shares = np.array(list(rows.values()))[:, 2:]
    check(sentence("limits.md", "[# to # of trials]"), [shares.min(), shares.max()])


# Ebola under a changing rate is left out: it takes longer than these three together.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("outbreak", "rate"),
    [("Influenza", "Constant"), ("Influenza", "Changing"), ("Ebola", "Constant")],
)
def test_the_scores_of_a_backtest(outbreak, rate, reference):
    problem = getattr(forecasts, outbreak.lower())(
        reference / "data", forecasts.RATES[rate.lower()]
    )
    found = colloc.backtest(problem, workers=1)
    *weeks, whole = found.scores
    assert found.failures == {}
    ending = {"Influenza": "size 10.", "Ebola": "changing one."}[outbreak]
    counts = sentence("uncertainty.md", f"{ending} # origins and # forecasts")
    check(counts, [len(found.origins), whole["forecasts"]])
    # Rounding can change which draws are accepted, and so move a model's scores a little.
    for label, prefix, slack in ((f"{rate} rate", "", 0.03), ("Last value", "baseline_", 0)):
        shown = scores()[f"{outbreak}, {label}"]
        check(shown[:5], [row[f"{prefix}wis"] for row in (whole, *weeks)], rel=slack)
        check(shown[5:], [whole[f"{prefix}coverage_{level}"] for level in (50, 95)], margin=slack)


def test_the_summary_of_the_backtests_follows_from_their_table():
    rows = {label: np.array(list(map(number, row))) for label, row in scores().items()}
    gains = 1 - (rows["Influenza, Changing rate"] / rows["Influenza, Last value"])[1:4]
    check(sentence("uncertainty.md", "beats it, by # to # up to three"), [min(gains), max(gains)])
    held = [row[-1] for label, row in rows.items() if label.endswith("rate")]
    check(
        sentence("uncertainty.md", "hold # to # of the rows; on influenza the baseline's hold #"),
        [min(held), max(held), rows["Influenza, Last value"][-1]],
    )
    for label, row in rows.items():
        assert rows[f"{label.split(',')[0]}, Last value"][0] <= row[0]


def test_the_readme_adds_up_the_successes_of_the_comparison():
    headings = ["Case", "colloc", "SciPy", "Careful SciPy", "pyPESTO"]
    counts, _ = (rows[1:] for rows in tables("performance.md") if rows[0][:5] == headings)
    ours, plain, _, pypesto = np.sum(
        [[int(cell.split()[0]) for cell in row[1:]] for row in counts], axis=0
    )
    check(sentence("README.md", "From # random guesses"), [ours])
    shown = sentence("README.md", "SciPy found it # times, and pyPESTO with AMICI #")
    check(shown, [plain, pypesto])


def test_the_number_of_cases_in_the_petab_suite(reference):
    cases = len(list((reference / "petab" / "suite").glob("*/*_solution.yaml")))
    for page in ("README.md", "petab.md"):
        check(sentence(page, "All # cases of the"), [cases])


def test_the_first_fit_in_words():
    fit = school().solve()
    check(
        sentence("first-fit.md", "1/γ = # days, and one case caused # to # others"),
        [1 / fit.estimates["gamma"], *colloc.intervals(fit, workers=1)["R0"]],
    )
    check(sentence("README.md", "integration to # by default"), [fit.verification.tolerance])


@pytest.mark.parametrize(
    ("setting", "call"),
    [
        ("starts, a bootstrap's samples, and draws", lambda n: school().solve(starts=n)),
        ("workers", lambda n: school().solve(starts=2, workers=n)),
        ("The nodes of colloc.grid", partial(colloc.grid, "lg")),
    ],
)
def test_a_limit_on_a_size(setting, call):
    limit = table("limits.md", "Limit")[setting][0]
    with pytest.raises(colloc.InputError, match=f"the limit is {limit}"):
        call(int(number(limit)) + 1)


def test_the_figures_of_the_grids():
    for kind, (least,) in table("methods.md", "Least `n`", columns=["Least `n`"]).items():
        assert len(colloc.grid(kind.strip('"'), int(least)).nodes) == int(least)
        with pytest.raises(colloc.InputError):
            colloc.grid(kind.strip('"'), int(least) - 1)
    shown = sentence("methods.md", "their sum by # at 40 points and by # at 60")
    check_errors(shown, [abs(colloc.grid("uniform", n).weights.sum() - 2) for n in (40, 60)])


def test_the_optimum_of_the_chaotic_case(reference):
    shown = table("performance.md", "It reaches")["lorenz"]
    check(shown[3:4], [Case(reference / "cases" / "lorenz.toml").best])


def test_the_error_on_the_brachistochrone():
    """The other errors of that table are measured against YAPSS, which CI does not install."""
    known, shown = OPTIMA["brachistochrone"], table("performance.md", "Its error")
    error = abs(known.problem().solve().objective / known.objective - 1)
    check_errors(shown["Brachistochrone"][3:4], [error])


def test_the_evaluations_of_evolution():
    (generations,) = sentence("performance.md", "for # generations")
    options = {"generations": int(generations), "tolerance": -1}
    found = school().solve(method="evolution", options=options, raise_on_failure=False)
    check(table("performance.md", "Evaluations")["school"][:1], [found.solver.evaluations])


@pytest.mark.parametrize("method", ["poisson", "clock", "gillespie"])
def test_the_mean_of_the_stochastic_runs(method):
    start, rates = {"S": 990, "I": 10, "R": 0}, {"beta": 0.4, "gamma": 0.1}
    runs = colloc.simulate_runs(sir, 100, initial=start, parameters=rates, method=method)
    shown = table("performance.md", "Mean recovered")[f"colloc, {method}"]
    check(shown[-1:], [runs["R"][:, -1].mean()])
