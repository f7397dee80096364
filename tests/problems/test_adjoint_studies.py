import numpy as np
import pytest

import colloc
from problems import studies
from problems.studies.adaptive._data import generated_region, read_regions
from tests.figures import check, check_errors, sentence, table


def test_adjoint_recovers_the_truth_and_agrees_with_collocation():
    result = studies.adjoint()
    errors = {row["by"]: row["error"] for row in result.tables["recovery"]}
    assert errors["points, quasi-Newton"] < 1e-4
    assert errors["points, steepest"] < errors["paper"]
    squares = np.reshape([row["squares"] for row in result.tables["seasons"]], (3, 3))
    assert squares[:, 0] == pytest.approx(squares[:, 2], rel=1e-5)
    assert result.status == "converged"
    assert "generated" in result.notes[0]
    shown = table("studies.md", "Misfit and descent").values()
    for figures, row in zip(shown, result.tables["recovery"], strict=True):
        (check_errors if row["error"] < 1e-6 else check)(figures[:1], [row["error"]])
        if row["evaluations"]:
            check(figures[1:], [row["evaluations"]], rel=0.6)  # rounding decides the last restart


@pytest.mark.slow
def test_adjoint_fits_the_three_seasons(reference):
    result = studies.adjoint(reference / "data" / "flunews_russia_2015_2019.csv")
    assert result.status == "converged"
    shown = table("studies.md", "Season")
    assert {row["season"] for row in result.tables["seasons"]} == shown.keys()
    for row in result.tables["seasons"]:
        if "integral" not in row["by"]:
            check(shown[row["season"]], [row["beta"], row["gamma"], row["R0"]])


@pytest.mark.parametrize("file", ["", "covid_russia_regions_2020.csv"])
def test_the_moscow_weights_are_the_published_ones(reference, file):
    moscow, _ = read_regions(reference / "data" / file)
    assert moscow.means[:2] == pytest.approx([135025.415, 73481.408], abs=1e-3)
    assert moscow.balanced == pytest.approx([0.015468, 0.02842, 1], rel=2e-4)
    check(sentence("studies.md", "for Moscow #, # and #, as published"), moscow.balanced)


def test_the_loss_is_the_weighted_squares_of_the_14_day_increases():
    region, weights = generated_region(), [0.1, 0.5, 2]
    problem = region.problem(weights)
    squares = ((region.modelled(problem, None) - region.increases) ** 2).sum(axis=1)
    assert problem.evaluate() == pytest.approx(squares @ weights)


def test_adaptive_names_a_missing_day_and_the_valid_weights(tmp_path):
    cases = tmp_path / "cases.csv"
    cases.write_text("date,region,confirmed,recovered,deaths\n2020-03-08,Moscow,5,1,1\n")
    with pytest.raises(colloc.InputError, match="first on 2020-03-09"):
        studies.adaptive(cases)
    with pytest.raises(colloc.InputError, match="balanced"):
        studies.adaptive(weights=["balance"])


@pytest.mark.slow
def test_adaptive_reaches_the_known_discrepancies(reference):
    result = studies.adaptive(reference / "data", weights=["unit"], optimisers=["evolution"])
    moscow, samara = (row["polished_discrepancy"] for row in result.tables["fits"])
    assert result.status == "converged"
    assert moscow <= 0.29
    assert samara <= 0.145
    shown = table("studies.md", "Swarm", labels=2)
    for row in result.tables["fits"]:
        searched, _, polished = shown[f"{row['region']}, All 1"]
        check([searched], [row["discrepancy"]], rel=0.03)  # rounding can steer a random search
        check([polished], [row["polished_discrepancy"]])
    days = [row["t_g"] for row in result.tables["estimates"]]
    check(sentence("studies.md", "the switch falls on day # in Moscow and # in Samara"), days)
