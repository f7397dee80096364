"""Each dependency does its part. `.ci/run` also runs these on the lowest versions allowed."""

import json
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import colloc
from colloc.cli.app import app
from tests.commands import commands
from tests.helpers import SCHOOL_OBJECTIVE

EXAMPLES = Path(__file__).parents[1] / "examples"


def run(*words):
    done = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def answer(*words):
    return json.loads(run(*words, "--json"))


def test_every_command_has_its_help():
    for name in commands():
        assert "Usage" in run(*name.split()[1:], "--help")


def test_a_missing_argument_is_a_usage_error():
    assert CliRunner().invoke(app, ["fit"], catch_exceptions=False).exit_code == 2


def test_a_fit_with_its_report(tmp_path):
    flags = "--intervals", "profile", "--workers", 2, "--out", tmp_path
    found = answer("fit", EXAMPLES / "school.toml", *flags)
    assert found["objective"] == pytest.approx(SCHOOL_OBJECTIVE, rel=1e-6)
    assert "beta" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_control_problem(tmp_path):
    assert (
        answer("control", EXAMPLES / "rocket_car.toml", "--out", tmp_path)["status"] == "converged"
    )
    assert (tmp_path / "report.html").exists()


def test_a_forecast(tmp_path):
    found = answer("forecast", EXAMPLES / "school.toml", "--horizon", 1, "--out", tmp_path)
    assert {row["target_date"] for row in found["forecast"]} == {"1978-02-05"}
    assert (tmp_path / "forecast.png").exists()


# A large text file goes through the parser of pandas.
@pytest.mark.parametrize(("name", "rows"), [("a.csv", 3), ("a.csv", 70_000), ("a.xlsx", 3)])
def test_a_table(name, rows, tmp_path):
    frame = pd.DataFrame({"date": pd.date_range("1970-01-01", periods=rows), "cases": range(rows)})
    (frame.to_csv if name.endswith("csv") else frame.to_excel)(tmp_path / name, index=False)
    table = colloc.read_table(tmp_path / name, "date")
    assert table.times.tolist() == table["cases"].tolist() == list(range(rows))


def test_a_legacy_encoding_and_epidemiological_weeks(tmp_path):
    heading = "Число заболевших за неделю"
    (file := tmp_path / "a.csv").write_bytes(
        f"MMWR week;{heading}\n2024-W01;3\n2024-W02;5\n".encode("cp1251")
    )
    table = colloc.read_table(file, "MMWR week")
    assert table[heading].tolist() == [3, 5]
    assert table.times[0] == (pd.Timestamp("2023-12-31") - pd.Timestamp(0)).days


def test_the_petab_example():
    problem = colloc.load(EXAMPLES / "petab" / "problem.yaml")
    assert problem.solve().objective < problem.evaluate()
