"""What the site adds to pages that are written to be read as plain Markdown."""

import re
from pathlib import Path

from mkdocs.structure.files import File

README = Path(__file__).parents[2] / "README.md"
PUBLIC_NAME = re.compile(r"`((?:colloc|problems)\.[\w.]+)`")


def on_files(files, config):
    """The README is the home page."""
    text = README.read_text(encoding="utf-8")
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
    directives = "".join(f"\n::: {name}\n" for name in PUBLIC_NAME.findall(section))
    return PUBLIC_NAME.sub(r"[`\1`](#\1)", section) + directives + "\n"
