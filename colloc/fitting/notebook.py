"""Results as HTML for a notebook. Every piece of text is escaped here."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from colloc.fitting.result import FitResult


def result_html(result: "FitResult") -> str:
    """The verdict, the estimates with their standard errors, and the warnings."""
    rows = []
    for name, value in result.estimates.items():
        errors = np.ravel(result.standard_errors.get(name, np.full(np.size(value), np.nan)))
        note = f"on its {result.on_bounds[name]} bound" if name in result.on_bounds else ""
        for index, (one, error) in enumerate(zip(np.ravel(value), errors, strict=True)):
            spread = "not fixed" if error == math.inf else f"{error:.3g}" * (not math.isnan(error))
            label = f"{name}[{index}]" if isinstance(value, list) else name
            rows.append([label, f"{one:.7g}", spread, note])
    rows.append(["objective", f"{result.objective:.9g}", "", ""])
    heads = ["name", "estimate", "standard error", ""]
    return table_html(f"{result.status}.", result.message, heads, rows, result.warnings)


def table_html(
    title: str, remark: str, heads: Sequence[str], rows: Iterable[Sequence[str]],
    warnings: Iterable[str],
) -> str:  # fmt: skip
    """A table between its title and its warnings."""

    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    notes = "".join(f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in warnings)
    # The classes keep MathJax from reading a $ in a user's name as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(title)}</b> {escape(remark)}</p>'
        f"<table><thead>{line('th', heads)}</thead><tbody>{body}</tbody></table>{notes}</div>"
    )
