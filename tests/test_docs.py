"""The manual's Python blocks run, a page at a time, and its links lead somewhere."""

import re
import shutil
from pathlib import Path

import pytest
from matplotlib import pyplot

import colloc

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    """Each block, moved down to its line of the page so that tracebacks point there."""
    text = page.read_text(encoding="utf-8")
    for found in re.finditer(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        yield "\n" * text.count("\n", 0, found.start(1)) + found[1]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    pyplot.close("all")


@every_page
def test_python_blocks_run(page, folder):
    namespace = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), namespace)


def test_the_problem_file_of_the_manual_converges(folder):
    file = folder / "examples" / "manual.toml"
    file.write_text(next(blocks(ROOT / "docs" / "problem-files.md", "toml")), encoding="utf-8")
    assert colloc.load(file).solve().converged


@every_page
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
