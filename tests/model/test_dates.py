"""A date in an expression is the model's t at that date, wherever an expression is read."""

import json
from datetime import date

import numpy as np
import pytest
from typer.testing import CliRunner

import colloc
from colloc import Free
from colloc.cli.app import app
from problems.tables import boarding_school
from tests.helpers import SIR, positive

DAYS = np.arange(13)
DATES = np.datetime64("2024-02-25") + DAYS
# 1 March is t = 5. From then on the decay is half as fast.
DECAYED = np.exp(-0.2 * (DAYS - np.maximum(DAYS - 5, 0) / 2))
SLOWED = "-k*x*where(t < 2024-03-01, 1, 0.5)"


def stated(rate=SLOWED, times=DATES, **changes):
    return {
        "model": colloc.Model({"x": rate}),
        "data": {"day": times, "y": DECAYED},
        "time": "day",
        "observe": {"y": "x"},
        "parameters": {"k": positive()},
        "initial": {"x": 1},
    } | changes


@pytest.fixture(scope="module")
def slowed():
    return colloc.fit(**stated())


def test_the_closing_of_the_school():
    rate = "where(t < 1978-01-27, 1, 0.5)*beta*S*I/N"
    result = colloc.fit(
        SIR.extend(flows={"infection": ("S", "I", rate)}),
        boarding_school(),
        time="date",
        observe={"in_bed": "I"},
        parameters={"N": 763, "beta": positive(), "gamma": positive()},
        initial={"S": "N - I", "I": 3, "R": 0},
    )
    assert result.estimates["beta"] == pytest.approx(1.659, abs=5e-4)
    assert colloc.r0(result) == pytest.approx(1.659 / result.estimates["gamma"], rel=5e-3)
    assert r"t < \text{1978-01-27}" in result.model.latex()


@pytest.mark.parametrize(
    "changes",
    [
        {"rate": "-k*x*where(t-2024-02-29T12:00 < 0.5, 1, 0.5)"},
        {"rate": "-r*x", "parameters": {"k": Free(1), "r": "where(t < 2024-03-01, k, k/2)"}},
        {"initial": {"x": "2024-02-26 - 2024-02-25"}},
        {"rate": "-k*x", "observe": {"y": "x*exp(0.1*max(t - 2024-03-01, 0))"}},
        {"observe": {"y": {"value": "x", "scale": "2024-02-26"}}},
        {"rate": "-k*x", "parameters": {"k": Free(1, varies="switch", at="2024-02-28 + 2")}},
    ],
    ids=["time of day", "parameter", "initial", "observation", "scale", "switch"],
)
def test_every_place_of_a_fit(changes, tmp_path):
    colloc.save(colloc.fit(**stated(**changes)), tmp_path / "fit.json")
    again = colloc.load_result(tmp_path / "fit.json").problem.solve()
    assert np.ravel(again.estimates["k"])[0] == pytest.approx(0.2, rel=1e-5)


def test_each_data_set_counts_from_its_own_start(slowed):
    late = colloc.Dataset({"day": DATES[2:], "y": DECAYED[2:]}, initial={"x": DECAYED[2]})
    data = {"all": colloc.Dataset(stated()["data"]), "late": late}
    both = colloc.fit(**stated(data=data, parameters=slowed.parameters | {"k": Free(1)}))
    assert both.objective < 1e-10
    assert [one.parameters["2024-03-01"] for one in both.datasets.values()] == [5, 3]


@pytest.mark.parametrize("closed", [None, "2024-03-01", date(2024, 3, 1)])
def test_a_date_stays_in_place_from_window_to_window(closed):
    named = {"rate": SLOWED.replace("2024-03-01", "closed")} if closed else {}
    parameters = {"k": positive()} | ({"closed": closed} if closed else {})
    windows = colloc.fit_windows(windows=4, **stated(parameters=parameters, **named))
    assert [one.result.estimates["k"] for one in windows] == pytest.approx([0.2] * 3, rel=1e-4)


def test_what_is_made_from_a_fit(slowed):
    run = colloc.simulate(slowed.model, DAYS, initial={"x": 1}, parameters=slowed.parameters)
    assert run["x"] == pytest.approx(DECAYED, rel=1e-5)
    found = colloc.intervals(slowed, "wald", derived={"loss": "k*2024-02-28"})
    assert found.derived["loss"] == pytest.approx(0.6, rel=1e-5)


def test_a_simulation_file_takes_the_dates_of_a_result(slowed, tmp_path):
    file, saved = tmp_path / "run.toml", tmp_path / "fit.json"
    file.write_text(f'model.odes.x = "{SLOWED}"\nparameters.k = {{ guess = 1 }}\ninitial.x = 1\n')
    colloc.save(slowed, saved)
    ran = CliRunner().invoke(app, ["simulate", str(file), "--result", str(saved), "--json"])
    assert json.loads(ran.stdout)["summary"]["x"]["end"] == pytest.approx(DECAYED[-1], rel=1e-5)
    assert CliRunner().invoke(app, ["simulate", str(file)]).exit_code == 2


def test_a_control_problem(slowed, tmp_path):
    # The horizon is t = 12 to 16, and 10 March is t = 14.
    result = colloc.solve_control(
        fit=slowed,
        horizon={"length": 4},
        controls={"u": {"guess": "t - 2024-03-10"}},
        parameters={"due": date(2024, 3, 10)},
        constraints={"late": {"path": "u - t + 2024-03-09", "lower": 0}},
        minimize={"running": "(u - t + due)^2", "final": "t - 2024-03-11"},
        draws=0,
    )
    colloc.save(result, tmp_path / "policy.json")
    again = colloc.load_result(tmp_path / "policy.json").problem.solve(draws=0)
    assert [result.objective, again.objective] == pytest.approx([5, 5], rel=1e-5)


def test_a_date_needs_data_with_dates():
    model, message = colloc.Model({"x": SLOWED}), r"model\.odes\.x: 2024-03-01 is a date"
    values = {"initial": {"x": 1}, "parameters": {"k": 1}}
    with pytest.raises(colloc.InputError, match=message):
        colloc.FitProblem(**stated(times=DAYS))
    with pytest.raises(colloc.InputError, match=message):
        colloc.simulate(model, DAYS, **values)
    with pytest.raises(colloc.InputError, match=message):
        colloc.ControlProblem(model, horizon=1, minimize={"final": "x"}, **values)


@pytest.mark.parametrize(
    "text", ["2024-02-30", "2023-11-31", "31/01/2024", "t - 2024-3-1", "3/15/24 - t", "1.03.2024"]
)
def test_what_only_looks_like_a_date_is_refused(text):
    with pytest.raises(colloc.InputError, match=r"(no|like a) date"):
        colloc.Model({"x": text})


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2000 - 10 - 10", 1980),
        ("1000-10-10", 980),
        ("2000-50-25", 1925),
        ("2000-5-3", 1992),
        ("1/5/2000", 1e-4),
        ("2*t - 2*t - 1 / 5 / 2000", -1e-4),
    ],
)
def test_arithmetic_stays_arithmetic_when_printed_too(text, value):
    printed = colloc.Model({"x": text}).equations().removeprefix("x' = ")
    run = colloc.simulate(colloc.Model({"x": printed}), [1], initial={"x": 0})
    assert run["x"] == pytest.approx([value])


def test_a_result_that_was_solved_with_a_subtraction_keeps_it(tmp_path):
    file = tmp_path / "fit.json"
    result = colloc.fit(**stated("-k*x", DAYS, initial={"x": "(2000 - 10 - 10)/1980"}))
    colloc.save(result, file)
    file.write_text(file.read_text().replace("2000 - 10 - 10", "2000-10-10"))
    again = colloc.load_result(file).problem
    assert again.evaluate(result.estimates) == pytest.approx(result.objective, rel=1e-4)
