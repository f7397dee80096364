"""Every command's help has an example that works, and comes without the numerical libraries."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from colloc.cli.app import app
from tests.commands import commands

EXAMPLES = Path(__file__).parents[2] / "examples"
COMMANDS = commands()
HEAVY = {
    "numpy",
    "casadi",
    "scipy",
    "pandas",
    "matplotlib",
    "joblib",
    "httpx",
    "jinja2",
    "problems",
}


def examples(name):
    shown = CliRunner().invoke(app, [*name.split()[1:], "--help"]).stdout
    block = re.search(r"Examples?:\n((?: +colloc .*\n)+)", shown)
    return [shlex.split(line) for line in block[1].splitlines()] if block else []


@pytest.mark.parametrize("name", COMMANDS)
def test_each_help_has_an_example_of_its_command(name):
    found = examples(name)
    assert found
    assert all(" ".join(words).startswith(name) for words in found)


@pytest.mark.slow
def test_the_examples_run(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples", ignore=shutil.ignore_patterns("*.sqlite"))
    monkeypatch.chdir(tmp_path)
    for words in dict.fromkeys(tuple(words) for name in COMMANDS for words in examples(name)):
        done = CliRunner().invoke(app, words[1:])
        assert done.exit_code == 0, (words, done.output)


def imported_by(*arguments):
    script = (
        "import atexit, sys; from colloc.cli.app import main; "
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr)); main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True
    )
    return set(done.stderr.split())


@pytest.mark.parametrize("arguments", ["--help", "--version", "fit --help", "data show --help"])
def test_help_imports_no_heavy_library(arguments):
    modules = imported_by(*arguments.split())
    assert "colloc.cli.app" in modules
    assert not modules & HEAVY


def test_a_fit_without_out_imports_no_report():
    modules = imported_by("fit", str(EXAMPLES / "school.toml"))
    assert "colloc.fitting" in modules
    assert not modules & {"colloc.report", "colloc.control", "matplotlib", "jinja2"}
