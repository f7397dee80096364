"""A control result as it prints, and as a notebook shows it."""

from colloc.control.findings import Findings
from colloc.control.tables import tables
from colloc.display import as_html, paragraph, warning_lines, wrapped_columns

_UNRELIABLE = 0.9


def summary(result: Findings) -> str:
    """The verdict, the tables, and anything that the reader should know."""
    lines = [paragraph(f"{result.status}. {result.message}")]
    for table in tables(result):
        lines += ["", *wrapped_columns(table)]
    lines += ["", *map(paragraph, _remarks(result)), *warning_lines(all_warnings(result))]
    return "\n".join(lines)


def result_html(result: Findings) -> str:
    """What `print` shows, with real tables."""
    status, warnings = f"{result.status}.", all_warnings(result)
    return as_html(status, result.message, tables(result), warnings, _remarks(result))


def all_warnings(result: Findings) -> list[str]:
    """Those of the solve, and then those of the draws."""
    of_draws = result.reliability.warnings if result.reliability else []
    return [*result.warnings, *of_draws]


def _remarks(result: Findings) -> list[str]:
    meshes = "; ".join(
        f"{name}: {phase.mesh}" if name else str(phase.mesh)
        for name, phase in result.phases.items()
    )
    remarks = [f"{result.solver.scheme.upper()} collocation on {meshes}."]
    if not result.converged:
        remarks.insert(0, "These are the values at which the solve stopped, not an answer.")
    if result.reliability and result.reliability.all_hold < _UNRELIABLE:
        remarks.insert(0, "An optimum leaves no margin. For a safer policy, tighten the limits.")
    return remarks
