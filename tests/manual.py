"""The manual's pages and their snippets. `docs/architecture.md` gives the rules for a snippet."""

import re
import shlex
import tomllib
from contextlib import redirect_stdout
from dataclasses import dataclass
from io import StringIO
from math import isclose
from pathlib import Path

from typer.testing import CliRunner

import colloc
from colloc.cli.app import app
from colloc.formats.fit_file import read_fit

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SNIPPET = re.compile(
    r"^(?:<!-- (?P<mark>[^\n]*) -->\n)?```(?P<language>\w*)\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n(?P<output>.*?)^```\n)?",
    re.MULTILINE | re.DOTALL,
)
_NUMBER = r"[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?"


@dataclass
class Snippet:
    page: Path
    line: int
    mark: str
    language: str
    code: str
    output: str | None

    def __str__(self):
        return f"{self.page.name}, line {self.line}"

    def run(self, namespace):
        """Runs it in the current folder, and returns what it printed."""
        if self.language == "sh":
            return "".join(map(_run_command, self.code.splitlines()))
        with redirect_stdout(StringIO()) as printed:
            if self.language == "toml":
                _load(self.code)
            else:
                # Moved down to its line of the page, so that tracebacks point there.
                exec(compile("\n" * self.line + self.code, str(self.page), "exec"), namespace)
        return printed.getvalue()


def snippets(page):
    text = page.read_text(encoding="utf-8")
    return [
        Snippet(
            page,
            text.count("\n", 0, found.start("code")),
            **found.groupdict() | {"mark": found["mark"] or ""},
        )
        for found in SNIPPET.finditer(text)
    ]


def prose(page):
    return SNIPPET.sub("", page.read_text(encoding="utf-8"))


def shows(shown, printed):
    """Whether a page's output is the printed one, but for spacing, rounding and `...`."""
    shown, printed = (" ".join(text.split()) for text in (shown, printed))
    numbers = re.findall(_NUMBER, shown)
    pattern = ".*?".join(
        f"((?>{_NUMBER}))".join(map(re.escape, re.split(_NUMBER, part.strip())))
        for part in shown.split("...")
    )
    found = re.fullmatch(pattern, printed)
    return bool(found) and all(map(_agree, numbers, found.groups()))


def _agree(shown, printed):
    # A verification's error is anything below the tolerance, and differs between processors.
    share = 1e-3 if "." in shown else 1e-6
    return isclose(float(shown), float(printed), rel_tol=share, abs_tol=1e-6)


def _run_command(line):
    program, *arguments = shlex.split(line, comments=True)
    assert program == "colloc", f"Mark this block as not run, with the reason: {line}"
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == 0, f"{line}\n{done.output}"
    return done.stdout


def _load(text):
    tables = tomllib.loads(text)
    if not (named := re.match(r"# (\S+\.toml)\n", text)):
        read_fit(_read(Path("examples/school.toml")) | tables, Path("examples"))
        return
    file = Path(named[1])
    if file.exists():
        assert tables == _read(file), f"The manual's copy of {file} differs from it."
    else:
        file.write_text(text, encoding="utf-8")
    (colloc.collect if "sources" in tables else colloc.load)(file)


def _read(file):
    return tomllib.loads(file.read_text(encoding="utf-8"))
