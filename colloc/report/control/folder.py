"""The files of a control result's report."""

from functools import partial

from colloc.control.problem import ControlResult
from colloc.formats.saved.control import result_bytes
from colloc.formats.saved.format import RESULT_FILE
from colloc.report.control import tables
from colloc.report.control.evidence_plot import draw_evidence
from colloc.report.control.page import page_bytes
from colloc.report.control.solution_plot import draw_solution
from colloc.report.rendering import PAGE, draw_pictures
from colloc.rows import as_csv

_TABLES = {
    "trajectory": tables.trajectory_rows,
    "controls": tables.control_rows,
    "policy": tables.policy_rows,
    "estimates": tables.estimate_rows,
    "constraints": tables.constraint_rows,
    "arcs": tables.arc_rows,
    "evidence": tables.evidence_rows,
}


def report_files(result: ControlResult, command: str | None = None) -> dict[str, bytes]:
    """The contents of each file, by name. The page shows `command` as the way to repeat it."""
    pictures = draw_pictures(
        {"control": partial(draw_solution, result), "evidence": partial(draw_evidence, result)}
    )
    rows = {name: rows_of(result) for name, rows_of in _TABLES.items()}
    files = {
        RESULT_FILE: result_bytes(result),
        **{f"{name}.csv": as_csv(table) for name, table in rows.items() if table},
        **{f"{name}.png": picture.png for name, picture in pictures.items()},
    }
    return {PAGE: page_bytes(result, pictures, list(files), command), **files}
