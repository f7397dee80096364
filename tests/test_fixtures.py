"""Saved results and a store from format version 1, which every later version must open whole."""

import csv
import hashlib
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import colloc
from tests.helpers import integrate, sir_rates

FIXTURES = Path(__file__).parent / "fixtures" / "format_1"
CHECKSUMS = {
    "control.json": "7008a8948908e9ba",
    "likelihood_fit.json": "0217da3e0dc65230",
    "petab_fit.json": "a595071a3aecd63d",
    "plain_fit.json": "18a135319cbd6cd1",
    "store.sqlite": "44b4f0033b91cfcf",
}
FITS = ["plain_fit.json", "likelihood_fit.json", "petab_fit.json"]
IN_BED = [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]
DAYS = np.arange(14.0)


@pytest.fixture(autouse=True)
def _advice():
    """pytest shows this with any failure here."""
    print("Users keep files like these. A failure needs a migration, not new fixtures.")


def opened(name):
    return colloc.load_result(FIXTURES / name)


def close(expected):
    return pytest.approx(expected, rel=1e-5, abs=1e-7)


def test_the_fixtures_are_unchanged():
    for name, checksum in CHECKSUMS.items():
        assert hashlib.sha256((FIXTURES / name).read_bytes()).hexdigest().startswith(checksum), name


def test_a_plain_fit():
    result = opened("plain_fit.json")
    assert result.estimates == close({"beta": 1.699799, "gamma": 0.4468659})
    assert result.standard_errors == pytest.approx({"beta": 0.0298, "gamma": 0.0151}, abs=1e-4)
    assert result.series["in_bed"].observed.tolist() == IN_BED
    assert [optimum.starts for optimum in result.optima] == [[0, 1, 2]]

    ill = integrate(sir_rates(*result.estimates.values(), 763), [760, 3, 0], np.arange(21))[1]
    assert result.states(np.arange(21))["I"] == close(ill)
    assert result.at("1978-01-27")["I"] == close(ill[5])
    assert result.objective == close(np.sum((ill[:14] - IN_BED) ** 2))

    found = colloc.intervals(result, "wald")
    assert found["beta"] == pytest.approx([1.64143, 1.75817], rel=1e-3)
    assert result.problem.solve().estimates == pytest.approx(result.estimates, rel=1e-4)


def test_a_likelihood_with_a_changing_rate_and_two_data_sets():
    result = opened("likelihood_fit.json")
    found = result.estimates
    assert found["beta"] == pytest.approx([1.659, 1.867, 1.745], abs=1e-3)
    assert (found["gamma"], result.objective) == close((0.5540047, 90.4659076))

    def course(size, ill):
        def rates(t, x):
            return sir_rates(np.interp(t, [0, 7, 14], found["beta"]), found["gamma"], size)(t, x)

        return integrate(rates, [size - ill, ill, 0], DAYS)

    school, simulated = result.datasets["school"], result.datasets["simulated"]
    ill, new = course(763, 3)[1], -np.diff(course(500, found["I(0)[simulated]"])[0])[:12]
    assert school.fitted("in_bed") == close(ill)
    assert simulated.fitted("new") == close(new)
    size = found["in_bed.size[school]"]
    assert result.objective == close(
        -stats.nbinom.logpmf(IN_BED, size, size / (size + ill)).sum()
        - stats.poisson.logpmf(simulated.series["new"].observed, new).sum()
        + np.sum((np.diff(np.log(found["beta"])) / 0.3) ** 2) / 2
    )

    coming = colloc.forecast(result, 3, levels=[0.01, 0.99], draws=100).series["school", "in_bed"]
    lower, upper = coming.quantiles.T
    assert coming.t.tolist() == [14, 15, 16]
    assert (lower <= school.fitted("in_bed", coming.t)).all()
    assert (school.fitted("in_bed", coming.t) <= upper).all()


def test_a_petab_fit_with_a_prior_and_a_steady_start(tmp_path):
    result = opened("petab_fit.json")
    expected = {"k_on": 0.3047412, "k_off": 0.1941338, "scale": 49.45651, "sigma": 0.5844956}
    assert result.estimates == close(expected)
    assert result.objective == close(14.1109203)
    k_on, k_off, scale, _ = (result.estimates[name] for name in expected)
    assert result.prior == close(-stats.norm.logpdf(np.log10(k_off), -0.6, 0.2))

    def steady(ligand):
        return k_on * ligand / (k_on * ligand + k_off)

    for name, ligand in (("low after rest", 0.5), ("high after rest", 3)):
        fit = result.datasets[name]
        left = np.exp(-(k_on * ligand + k_off) * fit.series["signal"].times)
        assert fit.fitted("signal") == close(
            scale * (steady(0.1) * left + steady(ligand) * (1 - left))
        )

    # The prior and the steady state are part of the problem, and not only of its answer.
    assert result.problem.solve().estimates == pytest.approx(expected, rel=1e-3)
    colloc.save(result, tmp_path / "parameters.tsv")
    lines = (tmp_path / "parameters.tsv").read_text(encoding="utf-8").splitlines()
    row = list(csv.DictReader(lines, delimiter="\t"))[1]
    assert (float(row["nominalValue"]), row["objectivePriorParameters"]) == (k_off, "-0.6;0.2")


@pytest.mark.parametrize("name", FITS)
def test_a_fit_keeps_its_problem_and_its_uncertainty(name):
    result = opened(name)
    assert result.converged
    assert result.problem.evaluate(result.estimates) == close(result.objective)
    found = colloc.intervals(result, "wald", derived=[])
    for key in result.estimates.keys() - {"beta"}:
        assert found[key][0] < result.estimates[key] < found[key][1] < np.inf


def test_a_policy_built_on_a_fit():
    result = opened("control.json")
    starts, ends, levels = np.array(result.policy["distancing"]).T
    assert (starts.tolist(), ends[-1]) == ([0, 2, 4, 6, 8, 10], 12)
    assert levels == pytest.approx([0.0337, 0.2466, 0.6056, 0.532, 0.3439, 0.0627], abs=1e-4)
    assert result.objective == close(2 * levels @ levels)
    assert result.controls(starts + 1)["distancing"] == close(levels)

    beta, gamma = result.problem.fit.estimates.values()
    assert (beta, gamma) == close((1.699799, 0.4468659))
    state = [760, 3, 0]
    for end, level in zip(ends, levels, strict=True):
        state = integrate(sir_rates((1 - level) * beta, gamma, 763), state, [2])[:, 0]
        assert list(result.states(end).values()) == close(state)
    assert result.at("1978-02-03")["I"] == close(state[1])

    limit = result.constraints["bounds.I"]
    assert (limit.most, limit.multiplier) == close((120, -0.0267113))
    assert result.baseline.constraints["bounds.I"].most == close(295.216)
    assert (result.reliability.draws, result.reliability.holds) == (60, {"bounds.I": 16 / 60})
    assert result.problem.solve(draws=0).objective == close(result.objective)


@pytest.mark.parametrize("name", [*FITS, "control.json"])
def test_a_result_is_printed_drawn_and_saved_again(name, tmp_path):
    result = opened(name)
    assert str(result).startswith("converged. Verified")
    assert any(axes.lines for axes in colloc.plot(result, tmp_path / "figure.svg").axes)
    colloc.save(result, tmp_path / name)
    assert str(colloc.load_result(tmp_path / name)) == str(result)


def test_a_store_with_two_sources_and_a_revision(tmp_path):
    # A copy, since a migration may change the file that it opens.
    store = colloc.Store(shutil.copy(FIXTURES / "store.sqlite", tmp_path / "cases.sqlite"))
    assert {one["region"]: one["sources"] for one in store.regions()} == {
        "North": ["ministry", "newspaper"],
        "South": ["ministry"],
    }
    assert store.table("North")["cases"].tolist() == [3, 5, 9, 15, 22]
    assert store.table("North", "2024-02-07")["cases"].tolist() == [3, 5, 9, 14, 22]
    assert store.table("South")["deaths"].tolist() == [0, 0, 0]
    (revised,) = [one for one in store.history() if one["previous"] is not None]
    assert (revised["date"], revised["previous"], revised["value"]) == ("2024-02-04", 14, 15)
    assert revised["collected"] == "2024-02-08T00:00:00Z"
    assert [(one["value"], one["other_value"]) for one in store.disagreements()] == [(15, 16)]

    (tmp_path / "late.csv").write_text("day,cases\n2024-02-06,30\n", encoding="utf-8")
    (tmp_path / "sources.toml").write_text(
        'store = "cases.sqlite"\n[sources.late]\nfile = "late.csv"\ntime = "day"\n'
        'region = "North"\ncolumns = ["cases"]\n',
        encoding="utf-8",
    )
    assert colloc.collect(tmp_path / "sources.toml").status == "collected"
    assert store.table("North")["cases"].tolist() == [3, 5, 9, 15, 22, 30]
