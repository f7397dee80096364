"""`write_report`: a fit's result, tables, figures and page, in one folder."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from numpy.linalg import LinAlgError

from colloc.errors import InputError, SolveError
from colloc.files import PathLike, write_files
from colloc.fitting.result import FitResult
from colloc.formats.saved import result_bytes
from colloc.inference.bands import Bands, bands
from colloc.inference.confidence import Intervals
from colloc.report.band_panels import draw_band_panels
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
_MOST_UNKNOWNS_UNASKED = 30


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
    (found, band_notes), pictures = _bands(result, intervals), {}
    for name, draw in _drawings(result, intervals, found).items():
        figure = draw(managed=False)
        pictures[name] = Picture(figure_bytes(figure), figure.get_figwidth())
    files = {
        "result.json": result_bytes(result, intervals),
        "estimates.csv": as_csv(estimate_rows(result, intervals)),
        "fitted.csv": as_csv(fitted_rows(result)),
        "trajectory.csv": as_csv(trajectory_rows(result)),
        **{f"{name}.png": picture.png for name, picture in pictures.items()},
    }
    page = page_bytes(result, intervals, pictures, band_notes, list(files), command)
    return {PAGE: page, **files}


def _bands(result: FitResult, intervals: Intervals | None) -> tuple[Bands | None, list[str]]:
    """The bands, if they can be had, and what the reader should know about them."""
    if result.curvature is None:
        return None, []
    # Draws cost many times the fit with many unknowns, or if each switches on its own day.
    system = result.problem.layout.misfit.system
    if not intervals and (len(system.unknowns) > _MOST_UNKNOWNS_UNASKED or system.switch_days):
        return None, ["Bands take long for this fit, so they are drawn only with intervals."]
    level, samples = (intervals.level, intervals.samples) if intervals else (0.95, None)
    # A bootstrap's fits stay put where the data fix nothing, which would look like certainty.
    samples = None if result.curvature.unfixed.any() else samples
    try:
        found = bands(result, level=level, seed=result.solver.seed, samples=samples)
    except (InputError, SolveError, LinAlgError) as error:  # the rest is still worth having
        return None, [f"No bands could be drawn: {error}"]
    return found, found.warnings


def _drawings(
    result: FitResult, intervals: Intervals | None, found: Bands | None
) -> dict[str, Callable[..., "Figure"]]:
    drawings: dict[str, Callable[..., Figure]] = {"fit": partial(draw_fit, result)}
    if result.converged:
        drawings["residuals"] = partial(draw_residuals, result)
    if intervals and intervals.profiles:
        drawings["profiles"] = partial(draw_profiles, intervals)
    if found:
        drawings["bands"] = partial(draw_band_panels, result, found)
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
