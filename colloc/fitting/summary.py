"""A result as a short table: as text, and as HTML for a notebook."""

import math
import textwrap
from itertools import combinations

import numpy as np

from colloc.display import WIDTH, Cells, as_html, paragraph, warning_lines
from colloc.errors import first_few
from colloc.fitting.findings import Findings

_MOST_OPTIMA, _MOST_CORRELATIONS, _MOST_ORIGINS = 5, 3, 4


def summary(result: Findings) -> str:
    """The verdict, the estimates, and anything that the reader should know."""
    width = max(len(name) for name in ["objective", *result.estimates])
    rows = [
        textwrap.fill(
            _shown(result, name),
            WIDTH,
            initial_indent=f"  {name:<{width}}  ",
            subsequent_indent=" " * (width + 4),
        )
        for name in result.estimates
    ]
    solver = result.solver
    count = sum(len(one.times) for fit in result.datasets.values() for one in fit.series.values())
    lines = [paragraph(f"{result.status}. {result.message}"), "", *(row.rstrip() for row in rows)]
    lines.append(f"  {'objective':<{width}}  {result.objective:.9g}")
    if result.prior is not None:
        lines.append(f"  {'prior':<{width}}  {result.prior:.9g}")
    lines.append("")
    if result._curvature:
        lines.append(paragraph(f"± is one standard error. {_correlations(result)}"))
    lines.append(f"{count} observations; {solver.scheme.upper()} collocation on {solver.mesh}.")
    if origins := _origins(result):
        lines.append(paragraph(origins))
    if solver.evaluations:
        lines.append(f"Found by {solver.method} in {solver.evaluations} evaluations.")
    return "\n".join([*lines, *_optima(result), *warning_lines(result.warnings)])


def result_html(result: Findings) -> str:
    """The verdict, the estimates with their standard errors, and the warnings."""
    rows = []
    for name, value in result.estimates.items():
        errors = np.ravel(result.standard_errors.get(name, np.full(np.size(value), np.nan)))
        note = f"on its {result.on_bounds[name]} bound" if name in result.on_bounds else ""
        for index, (one, error) in enumerate(zip(np.ravel(value), errors, strict=True)):
            spread = (
                "not fixed" if error == math.inf else "" if math.isnan(error) else f"{error:.3g}"
            )
            label = f"{name}[{index}]" if isinstance(value, list) else name
            rows.append([label, f"{one:.7g}", spread, note])
    rows.append(["objective", f"{result.objective:.9g}", "", ""])
    if result.prior is not None:
        rows.append(["prior", f"{result.prior:.9g}", "", ""])
    heads = ["name", "estimate", "standard error", ""]
    message = f"{result.message} {_origins(result)}".rstrip()
    return as_html(f"{result.status}.", message, [Cells("", heads, rows)], result.warnings)


def _origins(result: Findings) -> str:
    """Where t = 0 is in the data, unless the model's t is the data's own time."""
    times = {
        name: f"{fit.time} = " * (not fit.clock.dated) + fit.clock.label(0)
        for name, fit in result.datasets.items()
    }
    if not any(fit.clock.dated or fit.clock.origin for fit in result.datasets.values()):
        return ""
    places = [*set(times.values())]
    if len(places) > 1:
        places = [f"{time} for {name}" for name, time in times.items()]
    return f"The initial state (model time 0) is at {first_few(places, _MOST_ORIGINS)}."


def _shown(result: Findings, name: str) -> str:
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


def _correlations(result: Findings) -> str:
    pairs = [
        (first, second, row[second])
        for (first, row), (second, _) in combinations(result.correlations.items(), 2)
    ]
    strongest = sorted(pairs, key=lambda pair: -abs(pair[2]))[:_MOST_CORRELATIONS]
    text = "; ".join(f"{first} and {second} {value:+.2f}" for first, second, value in strongest)
    title = "Strongest correlations" if len(pairs) > len(strongest) else "Correlations"
    return f"{title}: {text}." if pairs else ""


def _numbers(value: float | list[float], digits: int) -> str:
    return " ".join(f"{one:.{digits}g}" for one in (value if isinstance(value, list) else [value]))


def _optima(result: Findings) -> list[str]:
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
        estimates = textwrap.shorten(estimates, WIDTH - 27, placeholder=" ...")
        lines.append(f"  {optimum.objective:<16.9g} {len(optimum.starts):<7} {estimates}")
    if len(optima) > _MOST_OPTIMA:
        lines.append(f"  and {len(optima) - _MOST_OPTIMA} more")
    return lines
