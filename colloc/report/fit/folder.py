"""The files of a fit's report."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from numpy.linalg import LinAlgError

from colloc.errors import InputError, SolveError
from colloc.fitting.problem import FitResult, layout_of
from colloc.formats.petab.writing import petab_tables
from colloc.formats.saved.fit import result_bytes
from colloc.formats.saved.format import RESULT_FILE
from colloc.inference.bands import Bands, bands
from colloc.inference.intervals.result import Intervals
from colloc.report.fit.bands_plot import draw_bands
from colloc.report.fit.page import page_bytes
from colloc.report.fit.profile_plot import draw_profiles
from colloc.report.fit.residual_plot import draw_residuals
from colloc.report.fit.solution_plot import draw_fit
from colloc.report.fit.tables import estimate_rows, fitted_rows, trajectory_rows
from colloc.report.fit.waterfall_plot import draw_waterfall
from colloc.report.flow_diagram import draw_flows
from colloc.report.rendering import PAGE, draw_pictures
from colloc.rows import as_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_UNKNOWNS_UNASKED = 30


def report_files(
    result: FitResult, intervals: Intervals | None, command: str | None = None
) -> dict[str, bytes]:
    """The contents of each file, by name. The page shows `command` as the way to repeat it."""
    found, band_notes = _bands(result, intervals)
    pictures = draw_pictures(_drawings(result, intervals, found))
    files = {
        RESULT_FILE: result_bytes(result, intervals),
        "estimates.csv": as_csv(estimate_rows(result, intervals)),
        "fitted.csv": as_csv(fitted_rows(result)),
        "trajectory.csv": as_csv(trajectory_rows(result)),
        **petab_tables(result),
        **{f"{name}.png": picture.png for name, picture in pictures.items()},
    }
    page = page_bytes(result, intervals, pictures, band_notes, list(files), command)
    return {PAGE: page, **files}


def _bands(result: FitResult, intervals: Intervals | None) -> tuple[Bands | None, list[str]]:
    """The bands, if they can be had, and what the reader should know about them."""
    if (curvature := result._curvature) is None:
        return None, []
    # Draws cost many times the fit with many unknowns, or if each switches on its own day.
    objective = layout_of(result.problem).objective
    if not intervals and (
        len(objective.parameters.names) > _MOST_UNKNOWNS_UNASKED or len(objective.switch_days)
    ):
        return None, ["Bands take long for this fit, so they are drawn only with intervals."]
    level, samples = (intervals.level, intervals.samples) if intervals else (0.95, None)
    # A bootstrap's fits stay put where the data fix nothing, which would look like certainty.
    samples = None if curvature.unfixed.any() else samples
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
        drawings["bands"] = partial(draw_bands, found)
    if result.multistart:
        drawings["waterfall"] = partial(draw_waterfall, result.multistart)
    if result.model.flows:
        drawings["model"] = partial(draw_flows, result.model)
    return drawings
