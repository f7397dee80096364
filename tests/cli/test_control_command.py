import json
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import colloc
from colloc.cli.app import app
from tests.control_results import EXAMPLES, solved

CAR = "rocket_car.toml"


@pytest.fixture(autouse=True)
def examples(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def answer(*arguments):
    done = run(*arguments, "--json")
    return done.exit_code, json.loads(done.stdout)


def test_it_prints_one_object_and_writes_its_files():
    code, found = answer("control", CAR, "--out", "out", "--max-points", "900")
    assert (code, found["status"]) == (0, "converged")
    assert found["estimates"] == pytest.approx({"end": 7})
    assert found["switches"] == pytest.approx([2, 5])
    assert found["arcs"][1]["active"] == ["bounds.v"]
    assert found["constraints"]["bounds.v"]["multiplier"] == pytest.approx(-1.5, rel=1e-4)
    assert colloc.load_result("out/result.json").objective == found["objective"]
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert f"<pre>colloc control {CAR} --max-points 900</pre>" in page


def test_it_prints_the_result():
    assert run("control", CAR).stdout == f"{solved('car')}\n"


def test_a_policy_is_compared_with_doing_nothing_and_tried_on_draws():
    code, found = answer("control", "school_policy.toml", "--draws", "60", "--seed", "2")
    assert (code, found["reliability"]["draws"]) == (0, 60)
    assert [period["start"] for period in found["policy"]["distancing"]] == list(range(0, 28, 2))
    assert found["baseline"]["constraints"]["bounds.I"]["most"] > 250


def test_an_infeasible_problem_exits_with_1():
    text = Path(CAR).read_text(encoding="utf-8")
    Path(CAR).write_text(text.replace("{ lower = 0 }", "4"), encoding="utf-8")
    code, found = answer("control", CAR)
    assert (code, found["status"]) == (1, "infeasible")


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        (["fit", CAR], "`colloc control`"),
        (["forecast", CAR], "`colloc control`"),
        (["simulate", CAR], "`colloc control`"),
        (["control", "school.toml"], "`colloc fit`"),
        (["forecast", "car.json"], "result of a control problem"),
        (["simulate", "car.json"], "result of a control problem"),
        (["control", "car.json"], "is a saved result"),
        (["control", CAR, "--scheme", "radau"], "scheme"),
        (["control", CAR, "--mesh", "many"], "--mesh"),
        (["control", CAR, "--max-points", "0"], "max_points"),
        (["control", "school_policy.toml", "--draws", "-1"], "draws"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(arguments, phrase):
    colloc.save(solved("car"), "car.json")
    code, found = answer(*arguments, "--out", "out")
    assert (code, found["status"]) == (2, "bad_input")
    assert phrase in found["message"]
    assert not Path("out").exists()


@pytest.mark.parametrize(("name", "objective"), [("capacity", 8.98052), ("lander", 8.2462113)])
def test_a_reference_case_reaches_its_objective(reference, name, objective):
    code, found = answer("control", str(reference / "cases" / "control" / f"{name}.toml"))
    assert (code, found["objective"]) == (0, pytest.approx(objective, rel=1e-5))


def test_several_starts_record_their_seed():
    code, found = answer("control", CAR, "--starts", "2", "--seed", "5")
    assert (code, found["solver"]["seed"]) == (0, 5)
    assert found["objective"] == pytest.approx(solved("car").objective, rel=1e-5)
    assert found["solver"]["rounds"] > solved("car").solver.rounds
