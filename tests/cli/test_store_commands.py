import json
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from colloc.cli.app import app

EXAMPLE = Path(__file__).parents[2] / "examples" / "store"


def data(*arguments):
    return CliRunner().invoke(app, ["data", *arguments], catch_exceptions=False)


def replace(name, old, new):
    Path(name).write_text(Path(name).read_text().replace(old, new))


@pytest.fixture(autouse=True)
def collected(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLE, tmp_path / "store", ignore=shutil.ignore_patterns("*.sqlite"))
    monkeypatch.chdir(tmp_path / "store")
    assert data("collect", "sources.toml", "--at", "2024-02-06").exit_code == 0


def test_the_exit_status_tells_a_failed_source_from_bad_input():
    Path("ministry.csv").unlink()
    run = data("collect", "sources.toml", "--json")
    report = json.loads(run.stdout)
    assert (run.exit_code, report["status"]) == (1, "incomplete")
    assert [bool(source["error"]) for source in report["sources"]] == [True, False]
    assert "ministry: FAILED: ministry.csv: no such file" in data("collect", "sources.toml").stdout
    run = data("regions", "case.sqlite", "--json")
    assert (run.exit_code, json.loads(run.stdout)["status"]) == (2, "bad_input")
    assert not Path("case.sqlite").exists()


def test_export_history_and_disagreements_follow_a_revision():
    replace("ministry.csv", ",14,", ",16,")
    data("collect", "sources.toml")
    now = data("export", "cases.sqlite", "north").stdout.splitlines()
    then = data("export", "cases.sqlite", "North", "--as-of", "2024-02-06").stdout.splitlines()
    assert now[0] == "region,date,cases,deaths"
    assert now[3:5] == ["North,2024-02-03,9,", "North,2024-02-04,16,1"]
    assert then[4] == "North,2024-02-04,14,1"
    (row,) = json.loads(data("history", "cases.sqlite", "--revised", "--json").stdout)["rows"]
    assert (row["previous"], row["value"], row["source"]) == (14, 16, "ministry")
    assert data("disagreements", "cases.sqlite").stdout == "None.\n"
    assert "newspaper" in data("disagreements", "cases.sqlite", "--as-of", "2024-02-06").stdout


@pytest.mark.parametrize("command", [["export", "=1+1"], ["regions"], ["history"]])
def test_a_region_is_no_formula_in_csv(command):
    replace("sources.toml", '"South"', '"=1+1"')
    data("collect", "sources.toml")
    data(command[0], "cases.sqlite", *command[1:], "--out", "out.csv")
    assert Path("out.csv").read_text().splitlines()[1].startswith("'=1+1,")


def test_out_never_overwrites_the_store():
    assert data("export", "cases.sqlite", "North", "--out", "./cases.sqlite").exit_code == 2
    assert "ministry, newspaper" in data("regions", "cases.sqlite").stdout
