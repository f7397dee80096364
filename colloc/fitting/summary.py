"""A result as a short table of text."""

import textwrap
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from colloc.fitting.result import FitResult

_WIDTH = 88
_MOST_OPTIMA = 5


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
        *_optima(result),
        *(textwrap.fill(f"Warning: {w}", _WIDTH, subsequent_indent="  ") for w in result.warnings),
    ]
    return "\n".join(lines)


def _optima(result: "FitResult") -> list[str]:
    if result.multistart is None:
        return []
    starts, optima = result.multistart.starts, result.optima
    verified = sum(len(optimum.starts) for optimum in optima)
    lines = [
        "",
        f"{verified} of {len(starts)} starts converged, to these optima:",
        "  objective        starts  estimates",
    ]
    for optimum in optima[:_MOST_OPTIMA]:
        estimates = ", ".join(f"{name}={value:.4g}" for name, value in optimum.estimates.items())
        estimates = textwrap.shorten(estimates, _WIDTH - 27, placeholder=" ...")
        lines.append(f"  {optimum.objective:<16.9g} {len(optimum.starts):<7} {estimates}")
    more = len(optima) - _MOST_OPTIMA
    return lines + [f"  and {more} more"] * (more > 0)
