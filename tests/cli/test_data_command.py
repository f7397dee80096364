import json

import pytest
from typer.testing import CliRunner

from colloc.cli.app import app


@pytest.fixture
def show(tmp_path):
    days = [day for day in range(13, 28) if day != 15]
    totals = [*range(10, 130, 10), 115, 140]
    rows = [f"{day}.01.2024;Ayr;{total};-0,5" for day, total in zip(days, totals, strict=True)]
    file = tmp_path / "towns.csv"
    file.write_text("\n".join(["Report", "Datum;town;total;change", *rows, "13.01.2024;Ely;1;."]))
    return lambda *flags: CliRunner().invoke(app, ["data", "show", str(file), *flags])


def test_show_gives_the_span_gaps_and_oddities(show):
    found = json.loads(show("--where", "town=Ayr", "--json").stdout)
    assert (found["first"], found["last"], found["period"]) == ("2024-01-13", "2024-01-27", 1)
    assert found["missing_times"] == {"count": 1, "first": ["2024-01-15"]}
    assert found["columns"]["total"]["oddities"]["falls"]["first"] == ["2024-01-26"]
    assert found["columns"]["change"]["oddities"]["negative"]["count"] == 14
    assert found["warnings"] == []


def test_show_describes_a_table_that_needs_a_choice(show):
    run = show()
    assert run.exit_code == 0
    for said in ("semicolons, decimal commas, headings in row 2", "Ayr; Ely", '"town" = "Ayr"'):
        assert said in run.stdout


@pytest.mark.parametrize("flags", [["--where", "Ayr"], ["--time", "Datun"], ["--header", "x"]])
def test_bad_flags_are_bad_input(show, flags):
    run = show(*flags, "--json")
    assert (run.exit_code, json.loads(run.stdout)["status"]) == (2, "bad_input")
