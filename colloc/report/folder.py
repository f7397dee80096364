"""`write_report`: a fit's result, tables, figures and page, in one folder."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from colloc.errors import InputError, SolveError
from colloc.files import PathLike, write_files
from colloc.fitting.result import FitResult
from colloc.formats.saved import result_bytes
from colloc.inference.confidence import Intervals
from colloc.report.fit_plot import draw_fit
from colloc.report.flow_diagram import draw_flows
from colloc.report.page import Picture, page_bytes
from colloc.report.profile_plot import draw_profiles
from colloc.report.residual_plot import draw_residuals
from colloc.report.style import figure_bytes
from colloc.report.tables import estimate_rows, fitted_rows, trajectory_rows
from colloc.report.waterfall import draw_waterfall
from colloc.rows import as_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAGE = "report.html"


def write_report(result: FitResult, folder: PathLike, intervals: Intervals | None = None) -> Path:
    """Write a fit, its tables as CSV, its figures and one HTML page: all the files, or none.

    Returns the path of the page. If the profiles of `intervals` found a better optimum, the
    report is of that one.
    """
    if not isinstance(result, FitResult):
        raise InputError(f"write_report: expected a fit's result, not a {type(result).__name__}.")
    if not (isinstance(folder, str | os.PathLike) and os.fspath(folder)):
        raise InputError(f"folder: expected the path of a folder, not {folder!r}.")
    if intervals is not None:
        result = _fit_of(intervals, result)
    files = report_files(result, intervals)
    write_files({Path(folder) / name: content for name, content in files.items()})
    return Path(folder) / PAGE


def report_files(
    result: FitResult, intervals: Intervals | None, command: str | None = None
) -> dict[str, bytes]:
    """The contents of each file, by name. The page shows `command` as the way to repeat it."""
    pictures, omissions = {}, []
    for name, draw in _drawings(result, intervals).items():
        try:
            figure = draw(managed=False)
        except (InputError, SolveError) as error:  # the rest is still worth having
            omissions.append(f"{name}.png was left out: {error}")
        else:
            pictures[name] = Picture(figure_bytes(figure), figure.get_figwidth())
    files = {
        "result.json": result_bytes(result, intervals),
        "estimates.csv": as_csv(estimate_rows(result, intervals)),
        "fitted.csv": as_csv(fitted_rows(result)),
        "trajectory.csv": as_csv(trajectory_rows(result)),
        **{f"{name}.png": picture.png for name, picture in pictures.items()},
    }
    return {PAGE: page_bytes(result, intervals, pictures, omissions, list(files), command), **files}


def _drawings(result: FitResult, intervals: Intervals | None) -> dict[str, Callable[..., "Figure"]]:
    drawings: dict[str, Callable[..., Figure]] = {"fit": partial(draw_fit, result)}
    if result.converged:
        drawings["residuals"] = partial(draw_residuals, result)
    if intervals and intervals.profiles:
        drawings["profiles"] = partial(draw_profiles, intervals)
    if result.multistart:
        drawings["waterfall"] = partial(draw_waterfall, result.multistart)
    if result.model.flows:
        drawings["model"] = partial(draw_flows, result.model)
    return drawings


def _fit_of(intervals: object, result: FitResult) -> FitResult:
    if not isinstance(intervals, Intervals):
        raise InputError(
            f"intervals: expected what colloc.intervals returns, not a {type(intervals).__name__}."
        )
    own = intervals.result
    if own.problem is not result.problem and own.estimates != result.estimates:
        raise InputError("intervals: they belong to another fit. Pass their own, intervals.result.")
    return own
