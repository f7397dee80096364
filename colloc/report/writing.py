"""`write_report`: a result, its tables, its figures and its page, in one folder."""

import os
from pathlib import Path

from colloc.control.problem import ControlResult
from colloc.errors import InputError
from colloc.files import PathLike, write_files
from colloc.fitting.problem import FitResult
from colloc.inference.intervals.result import Intervals
from colloc.report.control.folder import report_files as control_files
from colloc.report.fit.folder import report_files as fit_files
from colloc.report.rendering import PAGE


def write_report(
    result: FitResult | ControlResult, folder: PathLike, intervals: Intervals | None = None
) -> Path:
    """Write a result, its tables as CSV, its figures and one HTML page: all the files, or none.

    Returns the path of the page. `intervals` are for a fit; if their profiles found a better
    optimum, the report is of that one.
    """
    if not isinstance(result, FitResult | ControlResult):
        raise InputError(f"write_report: expected a result, not a {type(result).__name__}.")
    if not (isinstance(folder, str | os.PathLike) and os.fspath(folder)):
        raise InputError(f"folder: expected the path of a folder, not {folder!r}.")
    if isinstance(result, FitResult):
        files = fit_files(result if intervals is None else _fit_of(intervals, result), intervals)
    elif intervals is None:
        files = control_files(result)
    else:
        raise InputError("intervals: they go with a fit, and this is a control problem's result.")
    write_files({Path(folder) / name: content for name, content in files.items()})
    return Path(folder) / PAGE


def _fit_of(intervals: object, result: FitResult) -> FitResult:
    if not isinstance(intervals, Intervals):
        raise InputError(
            f"intervals: expected what colloc.intervals returns, not a {type(intervals).__name__}."
        )
    own = intervals.result
    if own.problem is not result.problem and own.estimates != result.estimates:
        raise InputError("intervals: they belong to another fit. Pass their own, intervals.result.")
    return own
