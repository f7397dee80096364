"""The manual's snippets run and print what it shows, its links hold, and it omits no name."""

import re
import shutil
import subprocess
import sys

import pytest
from matplotlib import pyplot

from tests.commands import commands
from tests.figures import check, has_figures, tables
from tests.manual import PAGES, ROOT, prose, shows, snippets
from tests.public_names import named


def pages(which=PAGES):
    return pytest.mark.parametrize("page", which, ids=lambda p: p.relative_to(ROOT).as_posix())


@pytest.fixture
def folder(tmp_path, monkeypatch):
    stores = shutil.ignore_patterns("*.sqlite")
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=stores)
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    pyplot.close("all")


def run(page, marks):
    namespace = {"__name__": "__main__"}
    for snippet in snippets(page):
        if snippet.mark in marks:
            printed = snippet.run(namespace)
            if snippet.output:
                assert shows(snippet.output, printed), f"{snippet} now prints:\n{printed}"


@pages([page for page in PAGES if any(not one.mark for one in snippets(page))])
def test_snippets_run(page, folder):
    run(page, {""})


@pytest.mark.slow
@pages([page for page in PAGES if any(one.mark == "slow" for one in snippets(page))])
def test_slow_snippets_run(page, folder):
    run(page, {"", "slow"})


@pages()
def test_no_snippet_escapes_being_run(page):
    for snippet in snippets(page):
        assert snippet.language in ("python", "sh", "toml"), str(snippet)
        assert re.fullmatch(r"|slow|not run: .+", snippet.mark), str(snippet)
    assert re.findall(r"(?m)^ *```.*|^ {4,}colloc .*", prose(page)) == []


@pytest.mark.parametrize(
    ("printed", "same"),
    [
        ("agrees to 2e-09.\n beta   1.69981 on 14 rows\nmore\n", True),
        ("agrees to 2e-03.\n beta   1.69981 on 14 rows\n", False),
        ("agrees to 2e-09.\n beta   1.71 on 14 rows\n", False),
        ("agrees to 2e-09.\n beta   1.6998 on 15 rows\n", False),
        ("agrees to 2e-09.\n gamma  1.6998 on 14 rows\n", False),
        ("failed, but agrees to 2e-09.\n beta 1.6998 on 14 rows\n", False),
    ],
)
def test_output_may_differ_only_by_rounding(printed, same):
    assert shows("agrees to 6.6e-08.\n\n  beta  1.6998 on 14 rows\n...\n", printed) == same


# By page and by one heading, the tables whose numbers no test computes, with the reason.
UNCHECKED = {
    ("architecture.md", "Version"): "tests/test_fixtures.py guards the versions",
    ("data.md", "Cells are separated by"): "examples of a rule",
    ("studies.md", "Exit status"): "definitions",
    ("performance.md", "IPOPT"): "shares of a time",
    ("performance.md", "pyPESTO"): "comparisons, whose runs are stopped by the clock",
    ("performance.md", "Beside one"): "times",
    ("performance.md", "Formulation"): "times; test_reference.py repeats some of the fits",
    ("performance.md", "What grows"): "times and memory",
    ("performance.md", "pandas, MB"): "times and memory",
}


@pages()
def test_a_test_reads_each_table_of_figures(page):
    source = "".join(file.read_text("utf-8") for file in (ROOT / "tests").rglob("test_*.py"))
    read = re.findall(r'\btable\(\s*"([\w-]+\.md)",\s*"([^"]+)"', source)
    known = {heading for name, heading in [*read, *UNCHECKED] if name == page.name}
    unread = [rows[0] for rows in tables(page.name) if has_figures(rows) and not known & {*rows[0]}]
    assert unread == [], "Compare these with a computation: see tests/figures.py."


@pytest.mark.parametrize(
    ("figure", "right", "wrong"),
    [
        ("4,907", 4907.4, 4908),
        ("−.0051", -0.00514, 0.0051),
        ("4.2e9", 4.16e9, 4.1e9),
        ("93%", 0.934, 0.94),
    ],
)
def test_a_figure_may_differ_only_by_rounding(figure, right, wrong):
    check([figure], [right])
    with pytest.raises(AssertionError, match="The manual prints"):
        check([figure], [wrong])


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pages([*PAGES, ROOT / "examples" / "course" / "README.md"])
def test_links_lead_to_files_and_headings(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", re.sub(r"`[^`]*`", "", prose(page))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_pages_that_the_source_names_exist():
    files = [
        file for top in ("colloc", "problems", "examples") for file in (ROOT / top).rglob("*.py")
    ]
    source = "".join(file.read_text(encoding="utf-8") for file in files)
    assert {ROOT / page for page in re.findall(r"docs/[\w-]+\.md", source)} <= set(PAGES)


def test_the_readme_lists_every_page():
    listed = re.findall(r"(?m)^\| \[.*?\]\((docs/.*?)\)", prose(PAGES[0]))
    assert sorted(ROOT / page for page in listed) == PAGES[1:]


def test_the_reference_lists_each_public_name_once():
    listed = re.findall(r"`((?:colloc|problems)\.[\w.]+)`", prose(ROOT / "docs" / "reference.md"))
    assert sorted(listed) == sorted(named())


def test_the_manual_names_only_flags_that_exist():
    known = {
        flag
        for command in commands().values()
        for option in command.params
        for flag in (*option.opts, *option.secondary_opts)
    }
    spans = re.findall(r"`((?:colloc |--)[^`]*)`", "".join(map(prose, PAGES)))
    # --host is a flag of Dask's scheduler.
    assert set(re.findall(r"--[a-z-]+", " ".join(spans))) - known <= {"--help", "--host"}


@pytest.mark.slow
def test_the_site_describes_each_name_and_loads_nothing_from_the_network(tmp_path):
    pytest.importorskip("mkdocstrings", reason="`make docs` installs the site's tools")
    build = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    reference = (tmp_path / "reference.html").read_text(encoding="utf-8")
    assert [name for name in named() if f'id="{name}"' not in reference] == []
    for page in tmp_path.glob("*.html"):
        html = page.read_text(encoding="utf-8")
        assert re.findall(r'<(?:script|link|img)[^>]*="(?:https?:)?//[^>]*', html) == []
