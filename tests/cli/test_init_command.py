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


WAVE = np.array([3, 8, 21, 55, 140, 320, 610, 820, 730, 460, 230, 100, 40, 16])
SATURDAYS = pd.date_range("2024-01-06", periods=len(WAVE), freq="7D")


def judged(table, *arguments):
    """The entry under [observe], and the flags that the warnings name."""
    if isinstance(table, dict):
        pd.DataFrame(table).to_csv("table.csv", index=False)
        table = "table.csv"
    run = init(table, "--model", "sir", "--out", "first.toml", "--force", *arguments)
    assert run.exit_code == 0, run.output
    text = Path("first.toml").read_text(encoding="utf-8")
    warnings = " ".join(line for line in run.output.splitlines() if line.startswith("Warning"))
    flags = {flag for flag in ("--column", "--kind", "--period-ends") if flag in warnings}
    assert ("}  # CHECK\n" in text) == bool(flags)
    ((column, keys),) = tomllib.loads(text)["observe"].items()
    return column, keys, flags


@pytest.mark.parametrize(
    ("names", "chosen", "warned"),
    [
        (["SPEC_PROCESSED_NB", "ALL_INF"], "ALL_INF", False),
        (["% WEIGHTED ILI", "ILITOTAL", "TOTAL PATIENTS"], "ILITOTAL", False),
        (["percent_positive", "tests", "positive_tests"], "positive_tests", False),
        (["cases_per_100k", "deaths", "cases"], "cases", False),
        (["inf_a", "inf_b", "inf_all"], "inf_all", True),
        (["x", "y"], "x", True),
        (["tests", "y"], "y", True),
        (["tests"], "tests", True),
        (["% positive"], "% positive", True),
        (["x"], "x", False),
    ],
)
def test_cases_are_told_from_tests_and_percentages(names, chosen, warned):
    column, _, flags = judged({"day": range(len(WAVE))} | dict.fromkeys(names, WAVE))
    assert (column, "--column" in flags) == (chosen, warned)


@pytest.mark.parametrize(
    ("name", "values", "key", "warned"),
    [
        ("cases", WAVE, "incidence", True),
        ("infected", WAVE, "value", True),
        ("cases", WAVE[:7], "cumulative", True),
        ("new_cases", WAVE[:7], "incidence", False),
        ("newly_infected", WAVE, "incidence", False),
        ("deaths", WAVE, "incidence", False),
        ("daily_active", WAVE, "value", False),
        ("cumulative_weekly", WAVE.cumsum()[:7], "cumulative", False),
        ("cases", WAVE.cumsum(), "cumulative", False),
    ],
)
def test_a_guess_at_the_kind_is_a_warning(name, values, key, warned):
    table = {"day": range(len(values)), name: values}
    _, keys, flags = judged(table)
    assert (key in keys, "--kind" in flags) == (True, warned)
    assert judged(table, "--kind", "new")[2] == set()


@pytest.mark.parametrize(
    ("heading", "times", "arguments", "ends", "warned"),
    [
        *(
            (name, SATURDAYS, [], True, False)
            for name in ("week_ending", "enddate", "EDATE", "Week Ending Date", "target_end_date")
        ),
        ("week_start", SATURDAYS, [], None, False),
        ("calendar", SATURDAYS, [], None, True),
        ("date", SATURDAYS, ["--period-ends"], True, False),
        ("week_ending", SATURDAYS, ["--period-starts"], False, False),
        ("week", SATURDAYS.strftime("%G-W%V"), [], None, False),
        ("date", pd.date_range("2024-01-01", periods=len(WAVE), freq="MS"), [], None, False),
        ("date", pd.date_range("2024-01-31", periods=len(WAVE), freq="ME"), [], True, True),
    ],
)
def test_the_end_of_a_period_is_told_from_its_start(heading, times, arguments, ends, warned):
    _, keys, flags = judged({heading: times, "new_cases": WAVE}, *arguments)
    assert (keys.get("period_ends"), bool(flags)) == (ends, warned)


def test_only_new_cases_have_a_period():
    assert "--kind new" in init("school.csv", "--model", "sir", "--period-ends").output


def test_durations_give_the_rates_their_unit():
    drafted({"t": [f"{24 * day}:00:00" for day in range(len(WAVE))], "new": WAVE})
    assert "Rates are per hour" in Path("fits/first.toml").read_text().replace("\n# ", " ")


def test_a_shift_of_an_hour_leaves_new_cases_new(reference):
    drafted(reference / "field/init-hour-shift/data.csv")
    estimates = solved().estimates
    assert [estimates["N"], estimates["beta"]] == pytest.approx([50_000, 0.3], rel=1e-3)


@pytest.mark.parametrize(
    ("table", "column", "ends"),
    [
        ("FluNetInteractiveReport.csv --where Country=Germany --time SDATE", "ALL_INF", None),
        ("FluNetInteractiveReport.csv --where Country=Germany --time EDATE", "ALL_INF", True),
        ("cdc_ilinet_national.csv --weeks mmwr", "ILITOTAL", None),
        ("rki_influenza.tsv --where Region=Bayern --where Altersgruppe=00+", "Fallzahl", None),
        ("rki_nowcasting.csv", "Schätzer_Neuerkrankungen", None),
    ],
)
def test_published_files_give_their_new_cases(reference, table, column, ends):
    name, *flags = table.split()
    chosen, keys, _ = judged(reference / "data/as_published" / name, *flags)
    assert (chosen, "incidence" in keys, keys.get("period_ends")) == (column, True, ends)
