import runpy
from pathlib import Path

import pytest

import colloc

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_script_reaches_the_answer_that_it_asserts(script, tmp_path, monkeypatch):
    assert "\nassert " in script.read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")


@pytest.mark.parametrize("file", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.name)
def test_problem_file_converges(file):
    assert colloc.load(file).solve().converged
