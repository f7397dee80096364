"""A control result as HTML for a notebook. Every piece of text is escaped."""

from html import escape
from typing import TYPE_CHECKING

from colloc.control.tables import Table, notes, tables

if TYPE_CHECKING:
    from colloc.control.result import ControlResult


def result_html(result: "ControlResult") -> str:
    """What `print` shows, with real tables."""
    parts = [f"<p><b>{escape(result.status)}.</b> {escape(result.message)}</p>"]
    parts += map(_table, tables(result))
    remarks, warnings = notes(result)
    parts += [f"<p>{escape(remark)}</p>" for remark in remarks]
    parts += [f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in warnings]
    # The classes keep MathJax from reading a $ in a user's name as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _table(table: Table) -> str:
    def line(tag: str, cells: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    title = f"<p>{escape(table.title)}</p>" * bool(table.title)
    head = f"<thead>{line('th', table.heads)}</thead>" * bool(table.heads)
    return (
        f"{title}<table>{head}<tbody>{''.join(line('td', r) for r in table.rows)}</tbody></table>"
    )
