import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import colloc
from colloc.cli.app import app

EXAMPLES = Path(__file__).parents[2] / "examples"
PROMISED = {"status", "objective", "estimates", "warnings"}


@pytest.fixture(autouse=True)
def school(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path / "school.toml"


def fit(*arguments):
    return CliRunner().invoke(app, ["fit", *arguments], catch_exceptions=False)


def assert_refused(run, *phrases):
    answer = json.loads(run.stdout)
    assert (run.exit_code, answer["status"]) == (2, "bad_input")
    assert answer.keys() >= PROMISED
    assert answer["message"] in run.stderr
    for phrase in phrases:
        assert phrase in answer["message"]
    assert not Path("out").exists()


def test_a_fit_prints_one_object_and_writes_its_files():
    run = fit("school.toml", "--json", "--out", "out/school")
    answer = json.loads(run.stdout)
    assert (run.exit_code, answer["status"]) == (0, "converged")
    assert answer["estimates"] == pytest.approx({"beta": 1.6998, "gamma": 0.44687}, rel=1e-4)
    assert colloc.load_result("out/school/result.json").objective == answer["objective"]
    assert Path("out/school/fit.png").read_bytes().startswith(b"\x89PNG")


def test_refinement_stops_at_the_most_points_allowed():
    run = fit("school.toml", "--json", "--mesh", "2x4", "--max-points", "10")
    answer = json.loads(run.stdout)
    assert (run.exit_code, answer["status"]) == (1, "mesh_limit")
    assert sum(answer["solver"]["mesh"]["points"]) <= 10


@pytest.mark.slow
def test_the_command_in_the_report_gives_the_same_answer():
    options = ["--intervals", "wald", "--level", "0.9", "--seed", "3", "--mesh", "8x12"]
    first = fit("school.toml", "--json", "--out", "out", "--no-refine", *options)
    page = Path("out/report.html").read_text(encoding="utf-8")
    command = page.partition("<pre>")[2].partition("</pre>")[0].split()
    assert command[:2] == ["colloc", "fit"]
    assert json.loads(fit(*command[2:], "--json").stdout) == json.loads(first.stdout)


def test_starts_and_intervals_share_a_folder_to_resume_from():
    options = ["--starts", "3", "--intervals", "profile", "--workers", "1", "--resume", "kept"]
    first, again = (json.loads(fit("school.toml", "--json", *options).stdout) for _ in range(2))
    kept = " ".join(entry.name.lower() for entry in Path("kept").iterdir())
    assert "starts" in kept
    assert "profiles" in kept
    assert again["intervals"] == first["intervals"]


@pytest.mark.parametrize(("option", "value"), [("--level", "95"), ("--samples", "3")])
def test_bad_options_of_intervals_are_refused_before_the_file_is_read(option, value):
    assert_refused(fit("missing.toml", "--json", option, value), option[2:], value)


def test_intervals_of_a_failed_fit_are_said_to_be_missing():
    run = fit("school.toml", "--mesh", "1x5", "--no-refine", "--intervals", "wald", "--json")
    assert "No wald intervals" in json.loads(run.stdout)["warnings"][-1]


def test_a_coarse_mesh_ends_with_status_1():
    run = fit("school.toml", "--mesh", "1x5", "--no-refine", "--json")
    assert run.exit_code == 1
    assert json.loads(run.stdout)["status"] != "converged"


def test_evaluate_fits_nothing():
    answer = json.loads(fit("school.toml", "--evaluate", "--json").stdout)
    assert answer.keys() >= PROMISED
    assert (answer["status"], answer["estimates"]) == ("evaluated", {"beta": 1, "gamma": 1})


@pytest.mark.parametrize(
    ("old", "new", "phrases"),
    [
        ("[observe]", "[observed]", ["Did you mean 'observe'"]),
        ("time =", "tme =", ["data: unknown key", "Did you mean 'time'"]),
        ("in_bed =", "inbed =", ["observe", "Did you mean 'in_bed'"]),
        ("gamma*I", "gama*I", ["model.flows.recovery", "'gamma'"]),
        ("guess = 1,", "guess = -1,", ["parameters.beta", "outside its bounds"]),
        ("R = 0", "", ["'R' has no initial value"]),
        ("school.csv", "empty.csv", ["empty.csv", "is empty"]),
        ("school.csv", "schol.csv", ["Did you mean 'school.csv'"]),
        ("gamma*I", "gamma*I/R", ["model.flows.recovery", "finite"]),
        ("gamma*I", "open('out', 'w')", ["model.flows.recovery"]),
        ("gamma*I", "(" * 200 + "gamma*I" + ")" * 200, ["model.flows.recovery", "100 levels"]),
        ("N = 763", "N = ", ["not valid TOML", "line"]),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_input_gets_one_message(school, old, new, phrases):
    Path("empty.csv").write_text("date,in_bed\n")
    school.write_text(school.read_text().replace(old, new))
    run = fit("school.toml", "--json", "--out", "out")
    assert_refused(run, "school.toml", *phrases)
    assert run.stderr.count("\n") == 1


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ("", "Missing argument"),
        ("scool.toml", "Did you mean 'school.toml'"),
        (".", "cannot be read"),
        ("binary.toml", "not a text file"),
        ("school.toml --sheme lg", "--scheme"),
        ("school.toml --scheme lgx", "unknown"),
        ("school.toml --tolerance small", "--tolerance"),
        ("school.toml --tolerance nan", "tolerance"),
        ("school.toml --mesh 20", "1x20"),
        ("school.toml --mesh 0x5", "mesh"),
        ("school.toml --out school.csv/x", "is a file"),
        ("school.toml --evaluate --out out", "fits nothing"),
    ],
)
def test_bad_arguments_get_one_object_too(arguments, phrase):
    Path("binary.toml").write_bytes(bytes(range(256)))
    assert_refused(fit("--json", *arguments.split()), phrase)


def test_a_failed_write_keeps_the_old_files():
    Path("old/fit.png").mkdir(parents=True)
    Path("old/result.json").write_text("before")
    assert_refused(fit("school.toml", "--json", "--out", "old"), "fit.png", "folder")
    assert {entry.name for entry in Path("old").iterdir()} == {"fit.png", "result.json"}
    assert Path("old/result.json").read_text() == "before"


def test_greek_names_survive_an_ascii_terminal(school):
    text = school.read_text().replace("beta =", '"β" =').replace("beta", "β")
    school.write_text(text, encoding="utf-8")
    run = subprocess.run(
        [sys.executable, "-c", "from colloc.cli.app import main; main()", "fit", "school.toml"],
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
    )
    assert (run.returncode, run.stderr) == (0, b"")
    assert run.stdout.startswith(b"converged")
    assert b"\\u03b2" in run.stdout
