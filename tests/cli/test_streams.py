"""What every command does with users' control characters, and when output or memory fails."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import colloc
from colloc.cli.app import app

EXAMPLES = Path(__file__).parents[2] / "examples"
SCHOOL = str(EXAMPLES / "school.toml")


@pytest.fixture(params=["full", "closed pipe"])
def broken(request):
    if request.param == "closed pipe":
        reader, writer = os.pipe()
        os.close(reader)
    elif Path("/dev/full").exists():
        writer = os.open("/dev/full", os.O_WRONLY)
    else:
        pytest.skip("there is no /dev/full")
    yield writer
    os.close(writer)


def run_into(output, errors, *words, unbuffered=""):
    return subprocess.run(
        [sys.executable, "-c", "from colloc.cli.app import main; main()", *words],
        stdout=output, stderr=errors, text=True, check=False,
        env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
    )  # fmt: skip


@pytest.mark.skipif(os.name != "posix", reason="Windows reports a closed pipe differently")
@pytest.mark.parametrize(
    ("words", "unbuffered"),
    [(["fit", SCHOOL, "--json"], ""), (["--version"], "1"), (["--help"], ""), (["fit", "-h"], "1")],
)
def test_output_that_cannot_be_written_is_one_line(broken, words, unbuffered):
    done = run_into(broken, subprocess.PIPE, *words, unbuffered=unbuffered)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert line.startswith("error: the output cannot be written: ")
    assert run_into(broken, broken, "--version").returncode == 2


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("Error in call:\nstd::bad_alloc")])
def test_a_lack_of_memory_is_one_line(monkeypatch, error):
    def solve(*_, **__):
        raise error

    monkeypatch.setattr(colloc.FitProblem, "solve", solve)
    for command in (["fit"], ["forecast", "--backtest", "--workers", "1"]):
        run = CliRunner().invoke(app, [*command, SCHOOL, "--json"], catch_exceptions=False)
        (line,) = run.stderr.splitlines()
        assert (run.exit_code, json.loads(run.stdout)["status"]) == (2, "bad_input")
        assert "not enough memory" in line


@pytest.mark.parametrize(
    "line",
    [
        "fit p.toml",
        "forecast p.toml --draws 50 --out out",
        "forecast p.toml --draws 50 --backtest --origin 1978-02-01",
        "forecast p.toml --reference-date 1970-01-01",
        "simulate p.toml",
        "data show school.csv",
    ],
)
def test_control_characters_in_names_are_spelt_out(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = (EXAMPLES / "school.csv").read_text().replace("in_bed", "x\x1b[31m\x9bred")
    text = Path(SCHOOL).read_text().replace("in_bed", r'"x\u001b[31m\u009bred"')
    text = text.replace("I = 3", "I = { guess = 3, lower = 0 }")  # one for each data set, by name
    Path("school.csv").write_text(table, encoding="utf-8")
    Path("p.toml").write_text(text + '\n[datasets."n\\u001b]0;T\\u0007"]\n[datasets.b]\n')
    run = CliRunner().invoke(app, line.split(), catch_exceptions=False, color=True)
    printed = run.stdout + run.stderr
    assert r"\x1b" in printed
    assert not set(printed) & set("\x1b\x07\x9b")
