"""What modellers write by hand or by spreadsheet, and other tools read."""

import numpy as np
import pytest

import colloc
from tests import petab_files as files
from tests.petab_files import MEASUREMENTS, OBSERVABLES, PARAMETERS, sbml, species

X = 2 * np.exp(-0.5 * np.array([1, 2]))


def test_a_formula_may_name_another_observable(tmp_path):
    observables = [OBSERVABLES, "y 2*shifted^2 shifted", "shifted min(x,inf)+1 1"]
    problem = files.load(tmp_path, observables=observables)
    misses = (2 * (X + 1) ** 2 - [1, 0.7]) / (X + 1)
    expected = np.sum(misses**2 + np.log(2 * np.pi * (X + 1) ** 2)) / 2
    assert problem.evaluate() == pytest.approx(expected)


def test_spaces_around_cells_and_truths_for_flags(tmp_path):
    file = files.write(
        tmp_path,
        observables=[OBSERVABLES, "y scale*x 1"],
        parameters=[PARAMETERS, "k lin 0 1 5.00E-01 TRUE", "scale lin 0 9 3 FALSE"],
    )
    for table in tmp_path.glob("*.tsv"):
        table.write_text(table.read_text().replace("\t", " \t ").replace("\n", " \n"))
    problem = colloc.load(file)
    assert problem.guesses == {"k": 0.5}
    assert files.simulated(problem) == pytest.approx(3 * X)


def test_a_column_that_was_meant_to_count_gets_a_warning(tmp_path):
    header = MEASUREMENTS + " preEquilibrationConditionId noiseDistribution datasetId"
    problem = files.load(tmp_path, measurements=[header, "y c 1 1 c laplace first"])
    slip, older = problem.warnings
    assert "PEtab reads preequilibrationConditionId" in slip
    assert "noiseDistribution in the observable table" in older


def test_a_species_without_an_initial_value_starts_at_zero(tmp_path):
    kinds = [species("A", ""), species("x", "")]
    model = sbml({"k": 0.5}, kinds, [({"A": 1}, {"x": 1}, "k*A")])
    problem = files.load(tmp_path, model, conditions=["conditionId A", "c 2"])
    assert files.simulated(problem) == pytest.approx(2 - X)
    assert problem.warnings == ["The model gives no initial value for x, so 0 is taken."]


@pytest.mark.parametrize("power", ["A^h", "A*sqrt(A)"])
def test_a_fractional_power_of_a_species_that_is_absent_or_dies_out(power, tmp_path):
    reactions = [({"A": 1}, {}, "k*A"), ({"A": 1}, {"A": 1, "x": 1}, f"15*{power}")]
    model = sbml({"k": 1, "h": 1.5}, [species("A"), species("x")], reactions)
    rows = [f"y given {t} {-np.expm1(-15 * t)}" for t in (0.1, 40)]
    problem = files.load(
        tmp_path,
        model,
        conditions=["conditionId A", "control 0", "given 1"],
        observables=[OBSERVABLES, "y x 0.01"],
        measurements=[MEASUREMENTS, "y control 40 0", *rows],
        parameters=[PARAMETERS, "k log10 1 100 20 1"],
    )
    assert files.simulated(problem) == pytest.approx([0, -np.expm1(-3) / 2, 0.5])
    assert problem.solve().estimates["k"] == pytest.approx(10, rel=1e-5)


def test_an_observed_rule_need_not_be_defined_at_the_start(tmp_path):
    model = sbml({"k": 0.5, "x": 0}, rules={"x": "k/time"})
    assert files.simulated(files.load(tmp_path, model)) == pytest.approx([0.5, 0.25])


@pytest.mark.parametrize(
    ("formula", "expected"),
    [("x^(1/3)", 2 ** (1 / 3)), ("(1/2)*x", 1), ("x*exp(1/2)", 2 * np.e**0.5), ("x*(-1/2)", -1)],
)
def test_a_fraction_in_brackets(formula, expected, tmp_path):
    tables = {
        "observables": [files.OBSERVABLES, f"y {formula} (1/2)"],
        "measurements": [files.MEASUREMENTS, "y c 0 1"],
    }
    assert files.simulated(files.load(tmp_path, **tables)) == pytest.approx([expected])
