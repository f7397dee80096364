import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import colloc
from colloc.cli.app import app
from colloc.formats.data_section import read_data
from colloc.formats.draft.toml_text import comment, entry
from problems.models import MODELS
from tests.helpers import integrate, sir_rates

SCHOOL = Path(__file__).parents[2] / "examples" / "school.csv"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copy(SCHOOL, tmp_path)
    monkeypatch.chdir(tmp_path)


def init(*arguments):
    return CliRunner().invoke(app, ["init", *map(str, arguments)], catch_exceptions=False)


def drafted(table, *arguments, model="sir"):
    if isinstance(table, dict):
        pd.DataFrame(table).to_csv("table.csv", index=False)
        table = "table.csv"
    run = init(table, "--model", model, "--out", "fits/first.toml", *arguments)
    assert run.exit_code == 0, run.output
    return tomllib.loads(Path("fits/first.toml").read_text(encoding="utf-8"))


def solved():
    return colloc.load("fits/first.toml").solve()


def test_it_writes_here_and_names_the_next_command():
    run = init("school.csv", "--model", "sir")
    assert run.output.endswith("Wrote school-sir.toml\nNext: colloc fit school-sir.toml\n")
    assert "# 'in_bed' is taken as current cases" in Path("school-sir.toml").read_text()


@pytest.mark.parametrize("model", MODELS)
def test_every_ready_model_converges_on_the_school(model):
    drafted("school.csv", model=model)
    assert solved().converged


def test_columns_named_for_compartments_give_the_population():
    rows = {
        "t": range(5),
        "S": [97, 90, 70, 60, 58],
        "I": [3, 8, 20, 11, 4],
        "R": [0, 2, 10, 29, 38],
    }
    document = drafted(rows)
    assert (list(document["observe"]), document["parameters"]["N"]) == (["I"], 100)


@pytest.mark.parametrize(
    ("column", "key", "unit", "days"),
    [("x", "cumulative", "day", 1), ("y", "incidence", "week", 7), ("active", "value", "t", 2)],
)
def test_each_kind_of_series_is_recognised_and_gives_the_truth(column, key, unit, days):
    times = np.arange(0, 141, days)
    s, i, _ = integrate(sir_rates(0.35, 0.2, 1e6), [1e6 - 100, 100, 0], times)
    values = {"x": 1e6 - s, "y": np.append(-np.diff(s), np.nan), "active": i}[column]
    document = drafted({unit: times // days, column: values}, "--from", 0)
    assert key in document["observe"][column]
    estimates = solved().estimates
    assert [estimates["beta"], estimates["N"]] == pytest.approx([0.35 * days, 1e6], rel=1e-3)


def test_the_largest_wave_is_chosen_and_negative_counts_are_listed():
    day = np.arange(200)
    cases = np.round(200 / np.cosh((day - 40) / 10) ** 2 + 900 / np.cosh((day - 140) / 15) ** 2)
    cases[150] = -5
    data = drafted({"day": day, "cases": cases})["data"]
    assert 55 < data["from"] < 100
    assert "negative at 150 (-5)" in read_data(data, Path("fits")).warnings[0]


def test_a_total_that_is_given_up_is_cut_before_its_collapse():
    day = np.arange(200)
    total = np.where(day < 80, np.round(1e4 / (1 + np.exp((50 - day) / 8))), 0)
    document = drafted({"day": day, "recovered": total})
    assert document["observe"]["recovered"]["cumulative"] == "recovery"
    assert document["data"]["until"] == 79


def test_flags_choose_and_names_stay_text():
    name, region = 'β "cases" \\ [x] # {y}', 'a"b=c'
    rows = {"day": [*range(6)] * 2, "area": [region] * 6 + ["b"] * 6, "cases": [1, 4, 2] * 4}
    rows[name] = [1, 3, 9, 12, 5, 2] * 2
    flags = ["--where", f"area={region}", "--column", name, "--kind", "current"]
    document = drafted(rows, *flags, "--population", 50)
    assert document["data"] == {"file": "../table.csv", "time": "day", "where": {"area": region}}
    assert document["observe"] == {name: {"value": "I"}}
    assert document["parameters"]["N"] == 50
    assert solved().converged


@given(st.text())
def test_any_text_survives_in_toml(text):
    assert tomllib.loads(f"{comment(text)}\n{entry(text, [text], text)}") == {text: [text]}


def test_no_file_is_replaced_unasked():
    Path("mine.toml").write_text("mine")
    arguments = ["school.csv", "--model", "sir", "--out"]
    assert "--force" in init(*arguments, "mine.toml").output
    assert Path("mine.toml").read_text() == "mine"
    assert init(*arguments, "mine.toml", "--force").exit_code == 0
    assert "[model]" in Path("mine.toml").read_text()
    assert "the table itself" in init(*arguments, "school.csv", "--force").output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--model", "siir"], "Did you mean 'sir'"),
        (["--model", "sir", "--column", "in_bad"], "Did you mean 'in_bed'"),
        (["--model", "sir", "--kind", "totl"], "Did you mean 'total'"),
        (["--model", "sir", "--population", "10"], "less than 'in_bed'"),
        (["--model", "sir", "--population", "nan"], "above 0"),
        (["--model", "sir", "--until", "1978-01-23"], "4 rows or more"),
    ],
)
def test_bad_input_writes_nothing(arguments, message):
    run = init("school.csv", *arguments)
    assert (run.exit_code, list(Path().glob("*.toml"))) == (2, [])
    assert message in run.output


@pytest.mark.parametrize(
    "table",
    [
        "plague_eyam_1666.csv",
        "flunews_russia_2015_2019.csv",
        "as_published/time_series_covid19_deaths_global.csv --where Country/Region=Armenia",
    ],
)
def test_real_outbreaks_converge(reference, table):
    name, *flags = table.split()
    drafted(reference / "data" / name, *flags)
    assert solved().converged
