"""`plot`: the usual picture of anything that has one."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from colloc.control.result import ControlResult
from colloc.errors import InputError, require_known
from colloc.files import PathLike, write_files
from colloc.fitting.multistart import Multistart
from colloc.fitting.result import FitResult
from colloc.inference.forecasting.backtest import Backtest
from colloc.inference.forecasting.forecast import Forecast
from colloc.inference.intervals.confidence import Intervals
from colloc.model.definition import Model
from colloc.model.stochastic.runs import Runs
from colloc.report.control.evidence_plot import draw_evidence
from colloc.report.control.solution_plot import draw_solution
from colloc.report.fit.profile_plot import draw_profiles
from colloc.report.fit.residual_plot import draw_residuals
from colloc.report.fit.solution_plot import draw_fit
from colloc.report.fit.waterfall_plot import draw_waterfall
from colloc.report.flow_diagram import draw_flows
from colloc.report.forecast_plot import draw_backtest, draw_forecast
from colloc.report.runs_plot import draw_runs
from colloc.report.sparsity_plot import draw_sparsity
from colloc.report.style import figure_bytes
from colloc.transcription.nlp import Nlp

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DRAWINGS: dict[type, Callable[..., "Figure"]] = {
    FitResult: draw_fit,
    ControlResult: draw_solution,
    Intervals: draw_profiles,
    Multistart: draw_waterfall,
    Forecast: draw_forecast,
    Backtest: draw_backtest,
    Runs: draw_runs,
    Model: draw_flows,
    Nlp: draw_sparsity,
}
_KINDS: dict[str, tuple[type, Callable[..., "Figure"]]] = {
    "fit": (FitResult, draw_fit),
    "residuals": (FitResult, draw_residuals),
    "control": (ControlResult, draw_solution),
    "evidence": (ControlResult, draw_evidence),
}
Result = FitResult | ControlResult


def plot(
    subject: Result | Intervals | Multistart | Forecast | Backtest | Runs | Model | Nlp,
    path: PathLike | None = None,
    *,
    kind: str | None = None,
) -> "Figure":
    """Draw a fit, a control result, a multistart's waterfall, runs, a model or an NLP.

    With a `path` (.png, .jpg, .pdf or .svg) the figure is saved there. Without one it is left to
    pyplot: a notebook shows it, and so does `matplotlib.pyplot.show()`. For a fit,
    `kind="residuals"` draws the checks of its residuals. For a control result, `kind="evidence"`
    draws the costates, the multipliers, the Hamiltonian and the mesh.
    """
    suffix = "png" if path is None else Path(path).suffix.lower().lstrip(".")
    require_known(str(path), "image format", [suffix], ["png", "pdf", "svg", "jpg"])
    drawings = _DRAWINGS
    if kind is not None:
        require_known("plot", "kind", [kind], _KINDS)
        needed, drawing = _KINDS[kind]
        if not isinstance(subject, needed):
            problem = "a fit" if needed is FitResult else "a control problem"
            raise InputError(f"plot: kind={kind!r} needs the result of {problem}.")
        drawings = {needed: drawing}
    draw = next((draw for shown, draw in drawings.items() if isinstance(subject, shown)), None)
    if draw is None:
        raise InputError(
            f"plot: expected a result, a model or an NLP, not a {type(subject).__name__}."
        )
    figure = draw(subject, managed=path is None)
    if path is not None:
        write_files({Path(path): figure_bytes(figure, suffix)})
    return figure
