"""How results show themselves: as text, and as HTML in a notebook."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

WIDTH = 88
# The C0 and C1 controls, the line separators, and the marks that reorder the text after them.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


@dataclass(frozen=True)
class Cells:
    """A table of text. `title` and `heads` may be empty."""

    title: str
    heads: list[str]
    rows: list[list[str]]


def printable(line: str) -> str:
    """A line with its control characters spelt out, so that a name cannot command the terminal."""
    return _CONTROLS.sub(lambda found: repr(found[0])[1:-1], line)


def paragraph(text: str, indent: str = "") -> str:
    """The text, wrapped, with `indent` before each line but the first."""
    return textwrap.fill(printable(text.replace("\n", " ")), WIDTH, subsequent_indent=indent)


def warning_lines(warnings: Iterable[str]) -> list[str]:
    """A paragraph for each warning."""
    return [paragraph(f"Warning: {one}", "  ") for one in warnings]


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Columns that are as wide as their cells."""
    rows = [list(map(printable, row)) for row in rows]
    widths = _widths(rows)
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def wrapped_columns(table: Cells) -> list[str]:
    """Indented lines. While the columns are too wide together, the widest narrows and wraps."""
    rows = [table.heads, *table.rows] if table.heads else table.rows
    rows = [list(map(printable, row)) for row in rows]
    widths = _widths(rows)
    while sum(widths) + 2 * len(widths) > WIDTH:
        widths[widths.index(max(widths))] -= 1
    lines = [paragraph(table.title)] if table.title else []
    for row in rows:
        cells = [textwrap.wrap(cell, width or 1) for cell, width in zip(row, widths, strict=True)]
        for index in range(max(map(len, cells))):
            parts = [cell[index] if index < len(cell) else "" for cell in cells]
            lines.append(("  " + "  ".join(map(str.ljust, parts, widths))).rstrip())
    return lines


def _widths(rows: Sequence[Sequence[str]]) -> list[int]:
    return [max(map(len, column)) for column in zip(*rows, strict=True)]


def as_html(
    title: str,
    message: str,
    tables: Iterable[Cells],
    warnings: Iterable[str],
    remarks: Iterable[str] = (),
) -> str:
    """A heading, the tables, the remarks and the warnings. Every piece of text is escaped."""
    parts = [f"<p><b>{escape(title)}</b> {escape(message)}</p>", *map(_html_table, tables)]
    parts += [f"<p>{escape(remark)}</p>" for remark in remarks]
    parts += [f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in warnings]
    # The classes keep MathJax from reading a $ in a user's name as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _html_table(table: Cells) -> str:
    def line(tag: str, cells: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    title = f"<p>{escape(table.title)}</p>" if table.title else ""
    head = f"<thead>{line('th', table.heads)}</thead>" if table.heads else ""
    body = "".join(line("td", row) for row in table.rows)
    return f"{title}<table>{head}<tbody>{body}</tbody></table>"
