"""Small PEtab problems, written to a folder from a few lines of text."""

import csv

import libsbml
import numpy as np

import colloc

YAML = """format_version: 1
parameter_file: parameters.tsv
problems:
- sbml_files: [model.xml]
  condition_files: [conditions.tsv]
  observable_files: [observables.tsv]
  measurement_files: [measurements.tsv]
"""
PARAMETERS = "parameterId parameterScale lowerBound upperBound nominalValue estimate"
OBSERVABLES = "observableId observableFormula noiseFormula"
MEASUREMENTS = "observableId simulationConditionId time measurement"


def _math(formula):
    tree = libsbml.parseL3Formula(formula)
    return "" if tree is None else libsbml.writeMathMLToString(tree).split("?>")[1]


def _listed(name, items):
    return f"<listOf{name}>{''.join(items)}</listOf{name}>" if items else ""


def species(name, start='initialConcentration="0"', amount=False, boundary=False, fixed=False):
    flags = f'hasOnlySubstanceUnits="{amount}" boundaryCondition="{boundary}" constant="{fixed}"'
    flags = flags.replace("True", "true").replace("False", "false")
    return f'<species id="{name}" compartment="cell" {start} {flags}/>'


def _reaction(index, used, made, law, local=None):
    def side(counts):
        return [
            f'<speciesReference species="{name}" stoichiometry="{count}" constant="true"/>'
            for name, count in counts.items()
        ]

    own = [f'<localParameter id="{key}" value="{value}"/>' for key, value in (local or {}).items()]
    return (
        f'<reaction id="r{index}" reversible="false">{_listed("Reactants", side(used))}'
        f"{_listed('Products', side(made))}"
        f"<kineticLaw>{_math(law)}{_listed('LocalParameters', own)}</kineticLaw></reaction>"
    )


def sbml(values=None, kinds=(), reactions=(), rates=None, rules=None, initial=None, **more):
    """`kinds` are species, and `more` has `size`, `functions`, `other_rules` or `events`."""
    values, rates, rules, initial = (one or {} for one in (values, rates, rules, initial))

    def constant(name):
        return f'constant="{str(name not in rates | rules).lower()}"'

    def each(tag, key, formulas):
        return [f'<{tag} {key}="{name}">{_math(one)}</{tag}>' for name, one in formulas.items()]

    every_rule = each("rateRule", "variable", rates) + each("assignmentRule", "variable", rules)
    cell = f'<compartment id="cell" size="{more.get("size", 1)}" {constant("cell")}/>'
    parts = {
        "FunctionDefinitions": each("functionDefinition", "id", more.get("functions", {})),
        "Compartments": [cell],
        "Species": kinds,
        "Parameters": [
            f'<parameter id="{name}" value="{one}" {constant(name)}/>'
            for name, one in values.items()
        ],
        "InitialAssignments": each("initialAssignment", "symbol", initial),
        "Rules": every_rule + more.get("other_rules", []),
        "Reactions": [_reaction(index, *one) for index, one in enumerate(reactions)],
        "Events": more.get("events", []),
    }
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">\n'
        f'<model id="small">{"".join(_listed(*part) for part in parts.items())}</model></sbml>'
    )


DECAY = sbml({"x": 2, "k": 0.5}, rates={"x": "-k*x"})


def tsv(lines):
    """Cells are separated by spaces, and "-" is an empty one."""
    rows = (["" if cell == "-" else cell for cell in line.split()] for line in lines)
    return "".join("\t".join(row) + "\n" for row in rows)


def write(folder, model=DECAY, **tables):
    """The path of the YAML file. Each table is a list of lines."""
    tables = {
        "conditions": ["conditionId", "c"],
        "observables": [OBSERVABLES, "y x 1"],
        "measurements": [MEASUREMENTS, "y c 1 1", "y c 2 0.7"],
        "parameters": [PARAMETERS, "k log10 0.01 100 0.5 1"],
    } | tables
    for name, lines in tables.items():
        (folder / f"{name}.tsv").write_text(tsv(lines))
    (folder / "model.xml").write_text(model)
    (folder / "problem.yaml").write_text(YAML)
    return folder / "problem.yaml"


def load(folder, model=DECAY, **tables):
    return colloc.load(write(folder, model, **tables))


def rows(file):
    return list(csv.DictReader(file.read_text("utf-8-sig").splitlines(), delimiter="\t"))


def simulated(problem):
    """The model's value for each row of the measurement table."""
    values = problem.simulate()
    return np.array([values[f"{name}[{key}]"][row] for key, name, row in problem._source["places"]])
