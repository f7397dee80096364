"""Tables keep the FluSight hub's rule: target_end_date = reference_date + horizon periods."""

import csv
from datetime import date, timedelta

import numpy as np
import pytest
from typer.testing import CliRunner

import colloc
from colloc import Dataset, Free, InputError
from colloc.cli.app import app

STEADY = colloc.Model(flows={"arrival": (None, "X", "rate")})
FLOW = {"incidence": "arrival", "noise": "poisson"}
# The last of the 8 weeks runs from Sunday 2021-01-31 to Saturday 2021-02-06.
SATURDAYS = np.datetime64("2020-12-19") + 7 * np.arange(8)


def problem(data, observe):
    return colloc.FitProblem(
        STEADY, data, time="date", observe=observe,
        parameters={"rate": Free(90, lower=0)}, initial={"X": 0},
    )  # fmt: skip


def weekly(ends, missing=1):
    """The same weeks, by their last days or by their first. The deaths are reported late."""
    deaths = np.r_[[70.0] * (8 - missing), [np.nan] * missing]
    flow = FLOW | {"period_ends": ends}
    return problem(
        {"date": SATURDAYS - (0 if ends else 6), "cases": [700] * 8, "deaths": deaths},
        {"cases": flow, "deaths": flow | {"scale": 0.1}},
    )


def forecast(stated, horizon, **options):
    return colloc.forecast(stated.solve(), horizon, levels=[0.5], draws=50, **options)


def horizons(rows, reference, days=7):
    """Those of each target, after a check of the rule."""
    found = {}
    for row in rows:
        end = date.fromisoformat(reference) + timedelta(days * int(row["horizon"]))
        assert (row["reference_date"], row["target_end_date"]) == (reference, str(end))
        found.setdefault(row["target"], set()).add(int(row["horizon"]))
    return found


@pytest.mark.parametrize("ends", [True, False])
def test_by_default_horizons_count_from_the_end_of_the_latest_week(ends):
    found = forecast(weekly(ends), 2)
    assert horizons(found.rows(), "2021-02-06") == {"cases": {1, 2}, "deaths": {0, 1}}
    assert found.warnings == []


@pytest.mark.parametrize("ends", [True, False])
@pytest.mark.parametrize(
    ("reference", "horizon", "cases", "deaths"),
    [
        ("2021-02-13", 3, {0, 1, 2, 3}, {-1, 0, 1, 2, 3}),
        (date(2021, 2, 13), 0, {0}, {-1, 0}),
        ("2021-02-06", 1, {1}, {0, 1}),
        ("2021-03-13", 1, {-1, 0, 1}, {-1, 0, 1}),
    ],
)
def test_every_series_reaches_the_horizon_from_a_given_date(
    ends, reference, horizon, cases, deaths
):
    found = forecast(weekly(ends), horizon, reference_date=reference)
    assert horizons(found.rows(), str(reference)) == {"cases": cases, "deaths": deaths}
    assert found.warnings == []


def test_the_value_of_a_row_does_not_depend_on_the_reference_date():
    days = np.arange(6.0)
    line = colloc.FitProblem(
        colloc.Model(odes={"x": "b"}), {"t": 10 + days, "y": 2 * days + 1e-4 * (-1) ** days},
        time="t", observe={"y": "x"}, parameters={"b": Free(1)}, initial={"x": 0},
    )  # fmt: skip
    rows = forecast(line, 1, reference_date=20).rows()
    assert [row["target_end_date"] for row in rows] == ["19", "20", "21"]
    assert [row["value"] for row in rows] == pytest.approx([18, 20, 22], abs=1e-2)


def test_months_count_by_the_calendar():
    months = {"date": ["2023-10-01", "2023-11-01", "2023-12-01", "2024-01-01"]}
    stated = problem(months | {"cases": [31000, 30000, 31000, 31000]}, {"cases": FLOW})
    assert forecast(stated, 1).rows()[0]["reference_date"] == "2024-01-31"
    rows = forecast(stated, 1, reference_date="2032-02-29").rows()
    assert [(row["horizon"], row["target_end_date"]) for row in rows] == [
        (-1, "2032-01-31"), (0, "2032-02-29"), (1, "2032-03-31"),
    ]  # fmt: skip


def two_sets(dates, count):
    sets = {
        "weeks": Dataset({"date": SATURDAYS, "cases": [700] * 8}),
        "other": Dataset({"date": dates, "cases": [count] * len(dates)}),
    }
    return problem(sets, {"cases": FLOW | {"period_ends": True}})


def test_days_and_weeks_share_the_end_of_a_week():
    found = forecast(two_sets(SATURDAYS[-1] + np.arange(-5, 4), 100), 1)
    weeks, days = found.rows()
    assert horizons([weeks], "2021-02-06") == {"cases": {1}}
    assert horizons([days], "2021-02-06", days=1) == {"cases": {4}}
    assert found.warnings == []


def test_weeks_that_end_on_different_days_are_warned_of():
    found = forecast(two_sets(SATURDAYS + 1, 700), 1)
    assert [(row["reference_date"], row["horizon"]) for row in found.rows()] == [
        ("2021-02-07", 1)
    ] * 2
    assert "cases in weeks" in found.warnings[0]


def test_a_date_before_the_last_row_is_warned_of():
    found = forecast(weekly(True), 2, reference_date="2021-01-30")
    assert horizons(found.rows(), "2021-01-30") == {"cases": {2}, "deaths": {1, 2}}
    assert "rows of cases that end after the reference date" in found.warnings[0]


@pytest.mark.parametrize(
    ("reference", "words"),
    [
        ("2021-02-10", "2021-02-06 and 2021-02-13.*period_ends"),
        ("2020-02-08", "which ends at 2021-02-06"),
        ("9999-12-25", "1 to 1000 rows"),
        ("Saturday", "not a time"),
        (3, "expected a date"),
    ],
)
def test_a_date_that_cannot_be_used_is_refused(reference, words):
    with pytest.raises(InputError, match=f"reference_date: .*{words}"):
        forecast(weekly(False), 3, reference_date=reference)


@pytest.mark.parametrize(("ends", "origin"), [(True, "2021-01-23"), (False, "2021-01-17")])
def test_a_backtest_keeps_the_rule(ends, origin):
    found = colloc.backtest(weekly(ends), 2, origins=[origin], draws=50)
    assert found.origins == [origin]
    assert horizons(found.rows(), "2021-01-23") == {"cases": {1, 2}, "deaths": {1}}
    assert colloc.plot(found).axes[0].collections


def test_the_command_takes_the_date(tmp_path):
    colloc.save(weekly(True).solve(), saved := tmp_path / "result.json")
    words = ["forecast", str(saved), "--reference-date", "2021-02-13", "--horizon", "1"]
    assert CliRunner().invoke(app, [*words, "--out", str(tmp_path)]).exit_code == 0
    rows = csv.DictReader((tmp_path / "forecast.csv").read_text().splitlines())
    assert horizons(rows, "2021-02-13") == {"cases": {0, 1}, "deaths": {-1, 0, 1}}
    refused = CliRunner().invoke(app, [*words, "--backtest"])
    assert (refused.exit_code, "--origin" in refused.stderr) == (2, True)
