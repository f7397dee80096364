import csv
import json

import pytest
from typer.testing import CliRunner

import colloc
from colloc import plugins
from colloc.cli.app import app


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def study(*arguments):
    return CliRunner().invoke(app, ["study", *arguments], catch_exceptions=False)


def test_alone_it_lists_the_studies():
    names = [line.split()[0] for line in study().stdout.splitlines()]
    assert {"grids", "runge", "convergence", "sir", "sis", "sweeps"} <= set(names)
    assert list(json.loads(study("--json").stdout)["studies"]) == names


def test_it_prints_tables_and_writes_nothing(folder):
    run = study("runge")
    assert (run.exit_code, list(folder.iterdir())) == (0, [])
    assert "1.18e+05" in run.stdout


def test_out_writes_json_figures_and_csv_without_formulas(folder):
    run = study("runge", "--function", "-t^3", "--interval", "-2", "2", "--json", "--out", "out")
    answer = json.loads(run.stdout)
    assert (answer["status"], answer["warnings"]) == ("completed", [])
    assert answer == json.loads((folder / "out/study.json").read_text())
    first = next(csv.DictReader((folder / "out/epsilon.csv").read_text().splitlines()))
    assert (first["function"], answer["tables"]["epsilon"][0]["function"]) == ("'-t^3", "-t^3")
    assert float(first["lgl"]) == answer["tables"]["epsilon"][0]["lgl"]
    assert (folder / "out/epsilon.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "phrases"),
    [
        (["rugne"], ["Did you mean 'runge'?", "grids"]),
        (["grids", "--data", "a.csv"], ["takes no data", "convergence"]),
        (["sis", "--function", "t"], ["takes no function", "runge"]),
        (["runge", "--function", "open('made', 'w')"], ["unknown function 'open'"]),
        (["convergence", "--data", "absent.toml"], ["absent.toml: no such file"]),
        (["--data", "a.csv"], ["name the study"]),
    ],
)
def test_bad_input_is_refused(arguments, phrases, folder):
    run = study(*arguments, "--json", "--out", "out")
    answer = json.loads(run.stdout)
    assert (run.exit_code, answer["status"], list(folder.iterdir())) == (2, "bad_input", [])
    assert all(phrase in answer["message"] for phrase in phrases)


def test_another_packages_study_gets_its_data_and_draws_only_when_asked(monkeypatch):
    def own(data):
        tables = {"read": [{"file": data.name, "gap": float("nan")}]}
        return colloc.StudyResult("Own", tables, {"never": pytest.fail}, status="incomplete")

    monkeypatch.setattr(plugins, "offered", lambda group: {"own": own})
    run = study("own", "--data", "a.csv", "--json")
    assert run.exit_code == 1
    assert json.loads(run.stdout)["tables"] == {"read": [{"file": "a.csv", "gap": None}]}
    assert "needs --data" in study("own").stderr
