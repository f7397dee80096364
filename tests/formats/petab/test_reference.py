"""The PEtab test suite, and published problems."""

import shutil

import numpy as np
import pytest
import yaml

import colloc
from tests import figures
from tests import petab_files as files
from tests.helpers import integrate


def published(reference, author):
    return next((reference / "petab" / "problems").glob(f"{author}*/*.yaml"))


def table(file, pattern, column):
    return np.array([float(row[column]) for row in files.rows(next(file.parent.glob(pattern)))])


@pytest.mark.parametrize("case", [f"{number:04}" for number in range(1, 21)])
def test_suite(case, reference):
    file = reference / "petab" / "suite" / case / f"_{case}.yaml"
    solution = yaml.safe_load(file.with_name(f"_{case}_solution.yaml").read_text())
    problem, expected = colloc.load(file), table(file, "_simulations.tsv", "simulation")
    assert -problem.evaluate() == pytest.approx(solution["llh"], abs=solution["tol_llh"])
    assert files.simulated(problem) == pytest.approx(expected, abs=solution["tol_simulations"])


@pytest.mark.parametrize("author", ["Bertozzi", "Boehm", "Crauste", "Giordano", "Rahman"])
def test_simulated_tables(author, reference):
    file = published(reference, author)
    expected = table(file, "simulat*.tsv", "simulation")
    problem = colloc.load(file)
    found = files.simulated(problem)
    assert found == pytest.approx(expected, rel=1e-4, abs=1e-12)
    objective, difference = figures.table("petab.md", "`--evaluate`")[author]
    figures.check([objective], [problem.evaluate()], rel=1e-8)
    compared = abs(expected) > 1e-12
    figures.check_errors([difference], [abs(found[compared] / expected[compared] - 1).max()])


def test_boehm_s_likelihood(reference):
    assert colloc.load(published(reference, "Boehm")).evaluate() == pytest.approx(
        138.221997, abs=1e-5
    )


def test_armistead_declares_a_package_that_it_does_not_use(reference):
    problem = colloc.load(published(reference, "Armistead"))
    assert problem.evaluate() == pytest.approx(-301.9162, abs=1e-4)


def test_crauste_s_likelihood_is_that_of_an_independent_integration(reference):
    """AMICI's tests record 190.965219. Integrations at a tolerance of 1e-8 differ about as much."""
    file = published(reference, "Crauste")
    problem = colloc.load(file)
    p = problem.guesses

    def rates(_, x):
        naive, early, late, _, pathogen = x
        primed = p["delta_NE"] * naive * pathogen
        killing = p["mu_PE"] * early + p["mu_PL"] * late + p["mu_P"]
        return [
            -p["mu_N"] * naive - primed,
            primed + early * (p["rho_E"] * pathogen - p["mu_EE"] * early - p["delta_EL"]),
            p["delta_EL"] * early - late * (p["mu_LL"] * late + p["mu_LE"] * early + p["delta_LM"]),
            p["delta_LM"] * late,
            pathogen * (p["rho_P"] * pathogen - killing),
        ]

    days, expected = integrate(rates, [8090, 0, 0, 0, 1], np.arange(29)), 0.0
    names = [f"observable_{one}" for one in ("Naive", "EarlyEffector", "LateEffector", "Memory")]
    for row in files.rows(next(file.parent.glob("measurement*"))):
        model, sigma = (
            days[names.index(row["observableId"]), int(row["time"])],
            float(row["noiseParameters"]),
        )
        expected += ((model - float(row["measurement"])) / sigma) ** 2 / 2
        expected += np.log(2 * np.pi * sigma**2) / 2
    assert problem.evaluate() == pytest.approx(expected, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "author", ["Bertozzi", "Brannmark", "Crauste", "Fujita", "Rahman", "Sneyd", "Zheng"]
)
def test_a_plain_fit_is_verified_and_no_worse_than_the_nominal_values(author, reference):
    problem = colloc.load(published(reference, author))
    result = problem.solve()
    assert result.objective <= problem.evaluate() + 1e-5
    assert result.objective == pytest.approx(problem.evaluate(result.estimates), abs=1e-4)


@pytest.mark.slow
def test_thirty_starts_reach_boehm_s_optimum_with_the_nominal_values_spoiled(reference, tmp_path):
    file = published(reference, "Boehm")
    shutil.copytree(file.parent, tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile)
    parameters = next(tmp_path.glob("parameters*"))
    rows = [
        row | {"nominalValue": "1e5"} if row["estimate"] == "1" else row
        for row in files.rows(parameters)
    ]
    parameters.write_text(files.tsv(map(" ".join, [rows[0], *(row.values() for row in rows)])))
    result = colloc.load(tmp_path / file.name).solve(starts=30)
    assert result.objective == pytest.approx(138.222, abs=1e-3)
    ends = [one.objective for one in result.multistart.starts if one.status == "converged"]
    assert sum(end < result.objective + 0.01 for end in ends) >= 5
