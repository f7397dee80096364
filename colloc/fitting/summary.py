"""A result as a short table of text."""

import math
import textwrap
from itertools import combinations
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from colloc.fitting.result import FitResult

_WIDTH = 88
_MOST_OPTIMA, _MOST_CORRELATIONS = 5, 3


def summary(result: "FitResult") -> str:
    """The verdict, the estimates, and anything that the reader should know."""
    width = max(len(name) for name in ["objective", *result.estimates])
    rows = [
        textwrap.fill(
            _shown(result, name),
            _WIDTH,
            initial_indent=f"  {name:<{width}}  ",
            subsequent_indent=" " * (width + 4),
        )
        for name in result.estimates
    ]
    solver, count = (
        result.solver,
        sum(len(one.times) for fit in result.datasets.values() for one in fit.series.values()),
    )
    lines = [
        textwrap.fill(f"{result.status}. {result.message}", _WIDTH),
        "",
        *(row.rstrip() for row in rows),
        f"  {'objective':<{width}}  {result.objective:.9g}",
        *([] if result.prior is None else [f"  {'prior':<{width}}  {result.prior:.9g}"]),
        "",
        *_correlations(result),
        f"{count} observations; {solver.scheme.upper()} collocation on {solver.mesh}.",
        *[f"Found by {solver.method} in {solver.evaluations} evaluations."]
        * bool(solver.evaluations),
        *_optima(result),
        *(textwrap.fill(f"Warning: {w}", _WIDTH, subsequent_indent="  ") for w in result.warnings),
    ]
    return "\n".join(lines)


def _shown(result: "FitResult", name: str) -> str:
    value, error = result.estimates[name], result.standard_errors.get(name)
    if isinstance(value, list):
        return _numbers(value, 4) + (f" ± {_numbers(error, 2)}" if error else "")
    spread = "" if error is None else "not fixed" if error == math.inf else f"± {error:.3g}"
    clocks, note = {fit.clock for fit in result.datasets.values()}, ""
    if name in result.on_bounds:
        note = f"on its {result.on_bounds[name]} bound"
    elif name.endswith(".at") and len(clocks) == 1 and (clock := clocks.pop()).origin:
        note = f"that is, {clock.label(value)}"
    return f"{value:<14.7g}{spread:<13}{note}"


def _correlations(result: "FitResult") -> list[str]:
    pairs = [
        (first, second, row[second])
        for (first, row), (second, _) in combinations(result.correlations.items(), 2)
    ]
    strongest = sorted(pairs, key=lambda pair: -abs(pair[2]))[:_MOST_CORRELATIONS]
    text = "; ".join(f"{first} and {second} {value:+.2f}" for first, second, value in strongest)
    title = "Strongest correlations" if len(pairs) > len(strongest) else "Correlations"
    lines = ["± is one standard error." + f" {title}: {text}." * bool(pairs)] * bool(
        result._curvature
    )
    return [textwrap.fill(line, _WIDTH) for line in lines]


def _numbers(value: float | list[float], digits: int) -> str:
    return " ".join(f"{one:.{digits}g}" for one in (value if isinstance(value, list) else [value]))


def _optima(result: "FitResult") -> list[str]:
    if result.multistart is None:
        return []
    starts, optima = result.multistart.starts, result.optima
    verified = sum(len(optimum.starts) for optimum in optima)
    lines = [
        "",
        f"{verified} of {len(starts)} starts converged, to these optima"
        + (":" if result.prior is None else " of the objective with the prior added:"),
        "  objective        starts  estimates",
    ]
    for optimum in optima[:_MOST_OPTIMA]:
        estimates = ", ".join(
            f"{name}={_numbers(value, 4)}" for name, value in optimum.estimates.items()
        )
        estimates = textwrap.shorten(estimates, _WIDTH - 27, placeholder=" ...")
        lines.append(f"  {optimum.objective:<16.9g} {len(optimum.starts):<7} {estimates}")
    more = len(optima) - _MOST_OPTIMA
    return lines + [f"  and {more} more"] * (more > 0)
