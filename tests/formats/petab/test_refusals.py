"""What is invalid, and what colloc lacks, is refused by name and place."""

import subprocess
import sys

import pytest

import colloc
from tests import petab_files as files
from tests.petab_files import DECAY, MEASUREMENTS, OBSERVABLES, PARAMETERS, sbml, species

VALUES = {"x": 1, "k": 1}
TRUE = '<math xmlns="http://www.w3.org/1998/Math/MathML"><true/></math>'
EVENT = (
    '<event id="dose" useValuesFromTriggerTime="true">'
    f'<trigger initialValue="false" persistent="true">{TRUE}</trigger></event>'
)
FAST = sbml(VALUES, [species("A")], [({"A": 1}, {}, "k")]).replace(
    "reversible", 'fast="true" reversible'
)
FAST = FAST.replace("version2", "version1").replace('version="2"', 'version="1"')
COMP = "http://www.sbml.org/sbml/level3/version1/comp/version1"
PORT = '<comp:port comp:id="p" comp:idRef="k"/>'


def with_comp(elements, package="comp"):
    declared = f'xmlns:comp="{COMP}" comp:required="true" level="3"'.replace("comp", package)
    return DECAY.replace('level="3"', declared).replace("</model>", f"{elements}</model>")


@pytest.mark.parametrize("package", ["comp", "distrib", "unheard_of"])
def test_a_package_that_is_declared_but_not_used_is_no_reason(package, tmp_path):
    problem = files.load(tmp_path, with_comp("", package))
    assert files.simulated(problem) == pytest.approx([1.213061, 0.735759], rel=1e-6)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (sbml(VALUES, events=[EVENT]), r"support events \('dose'\)"),
        (sbml(VALUES, rates={"x": "delay(x, 1)"}), "support delays"),
        (sbml(VALUES, rates={"x": "floor(time)"}), "support floor"),
        (sbml(VALUES, other_rules=[f"<algebraicRule>{TRUE}</algebraicRule>"]), "algebraic rules"),
        (FAST, "fast reactions"),
        (sbml(VALUES, [species("A")], [({"A": 1}, {}, "")]), "without a kinetic law"),
        (with_comp(f"<comp:listOfPorts>{PORT}</comp:listOfPorts>"), "package 'comp'"),
        (with_comp(f'<listOfPorts xmlns="{COMP}">{PORT.replace("comp:", "")}</listOfPorts>'), ""),
        (sbml(VALUES, rates={"x": "missing"}), "not valid SBML.*missing"),
        (DECAY[:-20], "not valid SBML"),
    ],
    ids=lambda value: value[:22] if len(value) < 40 else "",
)  # fmt: skip
def test_models(model, message, tmp_path):
    with pytest.raises(colloc.InputError, match=rf"model\.xml, line \d+: .*{message}"):
        files.load(tmp_path, model)


@pytest.mark.parametrize(
    ("table", "lines", "message"),
    [
        ("measurements", [MEASUREMENTS, "y c 1 1", "", "z c 1 1", "y c 2 1"], ", line 4: .*'z'"),
        ("measurements", [MEASUREMENTS, "y c 1 1", "y other 1 1"], ", line 3: .*other"),
        ("measurements", [MEASUREMENTS, "y c 1 1", "y c 2 much"], ", line 3: "),
        ("measurements", [MEASUREMENTS, "y c 1 1", "y c -1 1"], ", line 3: time"),
        ("measurements", [MEASUREMENTS, "y c soon 1"], ", line 2: .*time"),
        ("measurements", [MEASUREMENTS, "y c 1 1 1"], ", line 2: .*more cells"),
        ("measurements", [MEASUREMENTS + " preequilibrationConditionId", "y c 1 1 no"], ", line 2"),
        ("measurements", ["observableId time", "y 1"], ": .*simulationConditionId"),
        ("measurements", [MEASUREMENTS], ": .*no rows"),
        ("observables", [OBSERVABLES, "y x 1", "z x+*2 1"], ", line 3: "),
        ("observables", [OBSERVABLES, "y __import__('os') 1"], ", line 2: "),
        ("observables", [OBSERVABLES, "y x 0"], ", line 2: .*above 0"),
        ("observables", [OBSERVABLES, "y 2*z 1", "z y/2 1"], ", line 2: .*y -> z -> y"),
        ("observables", [OBSERVABLES, "y x 1", "z x*stray 1"], ", line 3: .*'stray'"),
        ("observables", [OBSERVABLES.replace(" ", ","), "y,x,1"], ", line 1: .*tabs"),
        ("conditions", ["conditionId x", "c 1", "d 2*k"], ", line 3: .*'2.k'"),
        ("conditions", ["conditionId", "1"], ", line 2: .*Invalid condition ID"),
        ("conditions", ["conditionId nothing", "c 1"], ": .*'nothing'"),
        ("conditions", ["conditionId x", "c 1", "c 2"], ", line 3: "),
        ("parameters", [PARAMETERS, "k lin 2 1 1 1"], ", line 2: .*lowerBound"),
        ("parameters", [PARAMETERS, "k lin 0 1 1 1", "stray lin 0 1 1 1"], ", line 3: .*stray"),
    ],
)
def test_tables(table, lines, message, tmp_path):
    with pytest.raises(colloc.InputError, match=rf"{table}\.tsv{message}"):
        files.load(tmp_path, **{table: lines})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version: 1", "version: 2.0.0", "PEtab version 2"),
        ("sbml_files: [model.xml]", "model_files: {m: {language: pysb}}", "PySB"),
        ("[model.xml]", "[model.xml, other.xml]", "several models"),
        ("problems:", "extensions: {sciml: {}}\nproblems:", r"extensions \(sciml\)"),
        ("parameters.tsv", "file:///parameters.tsv", "is a URL"),
        ("parameter_file", "parameters", "'parameter_file' is a required"),
        ("conditions.tsv", "condition.tsv", "Did you mean 'conditions.tsv'"),
        ("[model.xml]", "[model.xml", "not valid YAML"),
    ],
)
def test_yaml(old, new, message, tmp_path):
    file = files.write(tmp_path)
    file.write_text(files.YAML.replace(old, new))
    with pytest.raises(colloc.InputError, match=message):
        colloc.load(file)


def test_the_row_whose_noise_is_not_above_zero(tmp_path):
    with pytest.raises(colloc.InputError, match=r"measurements\.tsv, line 3: .*above 0"):
        files.load(
            tmp_path,
            observables=[OBSERVABLES, "y x noiseParameter1_y"],
            measurements=[MEASUREMENTS + " noiseParameters", "y c 1 1 0.1", "y c 2 1 0"],
        )


def test_without_the_extra_the_message_gives_the_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(colloc.InputError, match=r'pip install "\.\[petab\]"'):
        files.load(tmp_path)


def test_nothing_else_imports_the_extra():
    script = (
        "import sys, colloc, colloc.cli.app; colloc.load, colloc.save, colloc.write_report;"
        "assert not {'petab', 'libsbml', 'sympy'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
