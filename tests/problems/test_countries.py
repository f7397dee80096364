import pytest

import colloc
from problems.indicators import covid_indicators
from problems.models import covid_undetected
from problems.studies.countries import _data, _paper, countries
from tests.figures import check, sentence, table


def shown(column):
    return table("studies.md", "Delays", columns=[column])


def test_the_delays_of_the_real_data(reference):
    tables = _data.read(reference / "data")
    for name, country in _paper.COUNTRIES.items():
        found = [one.delay for one in _data.prepare(tables[name], country).delays]
        check(shown("Delays")[name], [*found, *country.delays])


def test_the_indicators_agree_with_the_next_generation_matrix_and_the_final_size():
    rates = {"a_e": 0.3, "a_i": 0.1, "kappa": 0.05, "rho": 0.1, "beta": 0.07, "mu": 0.01}
    rates |= {"gamma_e": 0, "gamma_i": 0}
    start = dict.fromkeys(covid_undetected.states, 0) | {"S": 990, "E": 10}
    true = colloc.simulate(covid_undetected, [0, 5, 10, 2000], initial=start, parameters=rates)
    fit = colloc.fit(
        covid_undetected, {"t": [0, 5, 10], "I": true["I"][:3]}, time="t", observe={"I": "I"},
        initial=start, parameters=rates | {"a_e": colloc.Free(0.2)},
    )  # fmt: skip
    found = covid_indicators(fit)
    assert found["r0"] == pytest.approx(colloc.r0(fit))
    assert found["fatality"] == pytest.approx(true["D"][-1] / (1000 - true["S"][-1]))
    assert found["danger"] == pytest.approx(0.3 * 0.01 * found["fatality"], rel=1e-4)


def test_a_file_without_the_countries_is_refused(tmp_path):
    (path := tmp_path / "one.csv").write_text("date,country,confirmed\n2021-01-01,Peru,1\n")
    with pytest.raises(colloc.InputError, match="none of the countries"):
        countries(path)
    with pytest.raises(colloc.InputError, match="ways: expected some of"):
        countries(ways="newton")


@pytest.mark.slow
def test_generated_data_give_back_their_delays_and_their_fault(tmp_path):
    study = countries(ways=["algorithm_3", "collocation"])
    [delays] = study.tables["delays"]
    assert (delays["ill"], delays["recovered"]) == (4, 9)
    statuses = [row["status"] for row in study.tables["windows"] if row["way"] == "collocation"]
    assert statuses == ["converged"] * 5 + ["flagged"]
    assert "generated" in study.notes[0]
    for name in study.figures:
        assert colloc.plot(study, tmp_path / "figure.png", kind=name).axes


@pytest.mark.slow
def test_collocation_beats_the_papers_best_in_each_country(reference):
    study = countries(reference / "data" / _data.FILE, ways="collocation")
    assert study.status == "converged"
    assert [row["country"] for row in study.tables["summary"]] == list(shown("Delays"))
    for row in study.tables["summary"]:
        mean = row["discrepancy" if row["country"] == "Denmark" else "with_flagged"]
        assert mean < row["papers_discrepancy"], row["country"]
        check(shown("Collocation")[row["country"]], [row["discrepancy"]], rel=0.02)
        # Ψ and the greatest R₀ are not identifiable, so rounding moves them.
        check(shown("Its mean lg Ψ")[row["country"]], [row["lg_danger"]], margin=0.4)

    means = {row["country"]: row["with_flagged"] for row in study.tables["summary"]}
    check(sentence("studies.md", "collocation's mean is #"), [means["Denmark"]], rel=0.02)
    check(sentence("studies.md", "its mean is still #"), [means["Kazakhstan"]], rel=0.02)
    r0 = [row["r0"] for row in study.tables["windows"] if row["status"] != "flagged"]
    check(sentence("studies.md", "R₀ runs from # to #"), [min(r0), max(r0)], rel=0.5)
    russia, *others = (row["forecast"] for row in study.tables["summary"])
    misses = sentence("studies.md", "a median of # in Russia, and of # to # elsewhere")
    check(misses, [russia, min(others), max(others)], rel=0.05)


@pytest.mark.slow
def test_the_papers_algorithms_in_russia(reference):
    ways = [f"algorithm_{number}" for number in (1, 2, 3)]
    study = countries(reference / "data", only="Russia", ways=ways)
    for number, row in enumerate(study.tables["summary"], start=1):
        found = row["discrepancy"], row["papers_discrepancy"]
        check(shown(f"Algorithm {number}")["Russia"], found, rel=0.05)
