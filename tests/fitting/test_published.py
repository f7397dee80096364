"""Fits whose best values are known from elsewhere."""

import json

import numpy as np
import pytest

import colloc
from problems.tables import sir_table, sis_table
from tests.helpers import SCHOOL_OBJECTIVE, positive, school

SCHEMES = ["lg", "lgr", "lgl"]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_school(scheme):
    result = school().solve(scheme=scheme)
    assert result.objective == pytest.approx(SCHOOL_OBJECTIVE, rel=1e-6)
    assert result.estimates == pytest.approx({"beta": 1.6998, "gamma": 0.446866}, rel=1e-5)
    assert result.warnings == []


@pytest.mark.parametrize(
    "case", ["school", "seird", "gasoil", "methanol", "pinene", "marine", "lorenz"]
)
def test_reference_cases(reference, case):
    expected = json.loads((reference / "cases/expected.json").read_text())[case]
    result = colloc.load(reference / f"cases/{case}.toml").solve()
    assert result.objective == pytest.approx(expected["objective"], rel=1e-5)
    assert result.estimates == pytest.approx(expected["estimates"], rel=2e-3, abs=1e-8)
    assert set(result.on_bounds) == {k for k, v in expected["estimates"].items() if v == 0}


def fit_paper_table(model, table, parameters, initial, scheme):
    bounds = dict.fromkeys(initial, (0, 1))
    result = colloc.fit(
        model, table, time="t", observe={"I": "I"},
        parameters=parameters, initial=initial, bounds=bounds, scheme=scheme,
    )  # fmt: skip
    values = result.trajectory.values
    assert np.abs(values.sum(axis=1) - 1).max() < 1e-10
    assert ((values >= 0) & (values <= 1)).all()
    return result.estimates


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("beta", "best"), [(4, 4.00028), (5, 5.00001), (6, 5.99931)])
def test_the_papers_sir_tables(beta, best, scheme):
    odes = {"S": "-beta*S*I + mu - mu*S", "I": "beta*S*I - (gamma + mu)*I", "R": "gamma*I - mu*R"}
    parameters, initial = {"beta": positive(), "gamma": 3, "mu": 1}, {"S": 0.9, "I": 0.1, "R": 0}
    found = fit_paper_table(
        colloc.Model(odes, conserve=1), sir_table(beta), parameters, initial, scheme
    )
    assert found["beta"] == pytest.approx(best, abs=6e-6)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_papers_sis_table(scheme):
    sis = colloc.Model(flows={"infection": ("S", "I", "beta*S*I"), "cure": ("I", "S", "gamma*I")})
    parameters, initial = {"beta": positive(), "gamma": positive()}, {"S": 0.99, "I": 0.01}
    found = fit_paper_table(sis, sis_table(), parameters, initial, scheme)
    assert found == pytest.approx({"beta": 5.00015, "gamma": 4.00012}, abs=6e-6)
