"""What the site adds to pages that are written to be read as plain Markdown."""

import json
import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2]
PUBLIC_NAME = re.compile(r"`((?:colloc|problems)\.[\w.]+)`")


def on_files(files, config):
    """The README is the home page."""
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    text = text.replace("](examples/", "](../examples/").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=text))
    return files


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri == "reference.md":
        markdown = "".join(map(_with_docstrings, re.split(r"(?m)^(?=## )", markdown)))
    # The site does not hold the repository's other files, so a link to one becomes its path.
    return re.sub(r"\[([^\]]+)\]\(\.\./([^)]+)\)", r"\1 (`\2`)", markdown)


def _with_docstrings(section):
    """Each name in a section's table links to its signature and docstring, which follow."""
    directives = "".join(map(_directive, PUBLIC_NAME.findall(section)))
    return PUBLIC_NAME.sub(r"[`\1`](#\1)", section) + directives + "\n"


def _directive(name):
    # Classes that users only receive, such as results, have no public constructor.
    promised = (ROOT / "tests" / "public_names.txt").read_text(encoding="utf-8")
    options = {"merge_init_into_class": f"\n{name}(" in promised}
    if name.startswith("problems.studies."):
        # A study shares its name with its module, which is what mkdocstrings finds.
        options["members"] = [name.rpartition(".")[2]]
    return f"\n::: {name}\n    options: {json.dumps(options)}\n"
