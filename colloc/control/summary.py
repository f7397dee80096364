"""A control result as a short table of text."""

import textwrap
from typing import TYPE_CHECKING

from colloc.control.tables import Table, notes, tables

if TYPE_CHECKING:
    from colloc.control.result import ControlResult

_WIDTH = 88


def summary(result: "ControlResult") -> str:
    """The verdict, the tables, and anything that the reader should know."""
    lines = [textwrap.fill(f"{result.status}. {result.message}", _WIDTH)]
    for table in tables(result):
        lines += ["", *[textwrap.fill(table.title, _WIDTH)] * bool(table.title), *_aligned(table)]
    remarks, warnings = notes(result)
    lines += ["", *(textwrap.fill(remark, _WIDTH) for remark in remarks)]
    lines += [textwrap.fill(f"Warning: {w}", _WIDTH, subsequent_indent="  ") for w in warnings]
    return "\n".join(lines)


def _aligned(table: Table) -> list[str]:
    """Columns. While they are too wide together, the widest is narrowed and its cells wrap."""
    rows = [table.heads] * bool(table.heads) + table.rows
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    while sum(widths) + 2 * len(widths) > _WIDTH:
        widths[widths.index(max(widths))] -= 1
    lines = []
    for row in rows:
        cells = [textwrap.wrap(cell, width or 1) for cell, width in zip(row, widths, strict=True)]
        for index in range(max(map(len, cells))):
            parts = ["".join(cell[index : index + 1]) for cell in cells]
            lines.append(("  " + "  ".join(map(str.ljust, parts, widths))).rstrip())
    return lines
