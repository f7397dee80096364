import ast
import re
import runpy
from pathlib import Path

import jupytext
import matplotlib.pyplot as plt
import pytest

import colloc

COURSE = Path(__file__).parents[1] / "examples" / "course"
LESSONS = sorted(COURSE.glob("*.py"))
each_lesson = pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)


def test_readme_lists_every_lesson_in_order():
    linked = re.findall(r"\]\((\w+\.py)\)", (COURSE / "README.md").read_text(encoding="utf-8"))
    assert linked
    assert linked == [lesson.name for lesson in LESSONS]


@each_lesson
def test_lesson_runs_headless_and_shows_its_figures(lesson, tmp_path, monkeypatch):
    shown = []

    def show():
        for number in plt.get_fignums():
            plt.figure(number).canvas.draw()
            shown.append(number)
        plt.close("all")

    plt.close("all")
    monkeypatch.setattr(plt, "show", show)
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(lesson), run_name="__main__")
    assert shown
    assert not plt.get_fignums()
    assert not list(tmp_path.iterdir())


@each_lesson
def test_lesson_is_a_notebook_that_asserts_and_ends_with_an_exercise(lesson):
    notebook = jupytext.read(lesson)
    assert notebook.metadata.kernelspec.name == "python3"
    first, last = notebook.cells[0], notebook.cells[-1]
    assert first.cell_type == last.cell_type == "markdown"
    assert first.source.startswith(f"# {lesson.name.partition('_')[0]}. ")
    assert "## Exercise" in last.source
    # A cell boundary inside a statement would pass as a script and fail in Jupyter.
    cells = [ast.parse(cell.source) for cell in notebook.cells if cell.cell_type == "code"]
    assert any(isinstance(node, ast.Assert) for cell in cells for node in ast.walk(cell))


@each_lesson
def test_lesson_uses_only_public_names(lesson):
    source = lesson.read_text(encoding="utf-8")
    assert "from colloc" not in source
    assert set(re.findall(r"\bcolloc\.(\w+)", source)) <= set(colloc.__all__)
