"""Ready models by name, and how they are shown."""

import json

import pytest
from typer.testing import CliRunner

import colloc
from colloc.cli.app import app
from problems.models import MODELS


def run(*arguments):
    return CliRunner().invoke(app, ["models", *arguments])


def test_every_model_is_listed():
    assert all(name in run().stdout for name in MODELS)
    assert list(json.loads(run("--json").stdout)["models"]) == list(MODELS)


def test_one_model_is_shown():
    shown = run("SIR-vital").stdout
    assert all(text in shown for text in ["I' = ", "recovery rate", "R0 = beta/(gamma + mu)"])


def test_an_unknown_model_gets_the_nearest_and_the_list():
    ended = run("seirr")
    assert ended.exit_code == 2
    assert "Did you mean 'seir'? Choose from: sir, " in ended.stderr


def test_a_problem_file_extends_a_named_model(tmp_path):
    (tmp_path / "d.csv").write_text("t,y\n0,1\n1,2\n")
    (tmp_path / "p.toml").write_text(
        'model = { name = "SIS", flows.death = { from = "I", to = "D", rate = "I" } }\n'
        'data = { file = "d.csv", time = "t" }\nobserve.y = "I"\n'
        "parameters = { beta.guess = 1, gamma = 1 }\ninitial = { S = 9, I = 1, D = 0 }\n"
    )
    assert colloc.load(tmp_path / "p.toml").model.states == ("S", "I", "D")


def test_latex_keeps_brackets_and_subscripts():
    latex = colloc.Model({"x1": "-gamma_e*(x1 - 2)/rate^2"}).latex()
    assert r"\frac{dx_{1}}{dt} &= " in latex
    assert r"{\gamma}_{e}\,\left(x_{1} - 2\right)}{\mathrm{rate}^{2}}" in latex


@pytest.mark.parametrize("name", ["sis", "covid_undetected"])
def test_the_diagram_names_every_compartment_and_flow(name, tmp_path):
    model = MODELS[name]
    figure = colloc.plot(model, tmp_path / "flows.svg")
    shown = {text.get_text().splitlines()[0] for text in figure.axes[0].texts}
    assert shown == {*model.compartments, *model.flows}
