"""A result as a short table of text."""

import textwrap
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from colloc.fitting.result import FitResult

_WIDTH = 88


def summary(result: "FitResult") -> str:
    """The verdict, the estimates, and anything that the reader should know."""
    width = max(len(name) for name in ["objective", *result.estimates])
    rows = [
        f"  {name:<{width}}  {value:<13.7g}"
        + (f"on its {result.on_bounds[name]} bound" if name in result.on_bounds else "")
        for name, value in result.estimates.items()
    ]
    solver, count = result.solver, sum(len(one.times) for one in result.series.values())
    lines = [
        textwrap.fill(f"{result.status}. {result.message}", _WIDTH),
        "",
        *(row.rstrip() for row in rows),
        f"  {'objective':<{width}}  {result.objective:.9g}",
        "",
        f"{count} observations; {solver.scheme.upper()} collocation on {solver.mesh}.",
        *(textwrap.fill(f"Warning: {w}", _WIDTH, subsequent_indent="  ") for w in result.warnings),
    ]
    return "\n".join(lines)
