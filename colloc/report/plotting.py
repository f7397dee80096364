"""`plot`: the usual picture of anything that has one."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from colloc.control.problem import ControlResult
from colloc.errors import InputError, require_known, unknown
from colloc.files import PathLike, write_files
from colloc.fitting.multistart import Multistart
from colloc.fitting.problem import FitResult
from colloc.inference.bands import Bands
from colloc.inference.forecasting.forecast import Forecast
from colloc.inference.forecasting.trials import Backtest
from colloc.inference.intervals.result import Intervals
from colloc.model.definition import Model
from colloc.report.control.evidence_plot import draw_evidence
from colloc.report.control.solution_plot import draw_solution
from colloc.report.fit.bands_plot import draw_bands
from colloc.report.fit.profile_plot import draw_profiles
from colloc.report.fit.residual_plot import draw_residuals
from colloc.report.fit.solution_plot import draw_fit
from colloc.report.fit.waterfall_plot import draw_waterfall
from colloc.report.flow_diagram import draw_flows
from colloc.report.forecast_plot import draw_backtest, draw_forecast
from colloc.report.lecture import lecture_figure
from colloc.report.runs_plot import draw_runs
from colloc.report.sparsity_plot import draw_sparsity
from colloc.report.study import StudyResult
from colloc.report.style import figure_bytes
from colloc.stochastic.runs import Runs
from colloc.transcription.nlp import Nlp

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Drawings = Mapping[str, Callable[..., "Figure"]]

#: For each type, its figures by kind. The first is the usual one.
_FIGURES: dict[type, _Drawings] = {
    FitResult: {"fit": draw_fit, "residuals": draw_residuals},
    ControlResult: {"control": draw_solution, "evidence": draw_evidence},
    Intervals: {"profiles": draw_profiles},
    Bands: {"bands": draw_bands},
    Multistart: {"waterfall": draw_waterfall},
    Forecast: {"forecast": draw_forecast},
    Backtest: {"backtest": draw_backtest},
    Runs: {"runs": draw_runs},
    Model: {"model": draw_flows},
    Nlp: {"sparsity": draw_sparsity},
}
_OWNERS = {FitResult: "a fit", ControlResult: "a control problem"}


def plot(subject: object, path: PathLike | None = None, *, kind: str | None = None) -> "Figure":
    """Draw a result, and return the Matplotlib figure.

    Args:
        subject: The result of a fit, a control problem or a study; a fit's `multistart`, profile
            intervals, bands, forecast or backtest; stochastic runs; a model; or an NLP.
        path: Where to save the figure, as .png, .jpg, .pdf or .svg. Without one it is left to
            pyplot: a notebook shows it, and so does `matplotlib.pyplot.show()`.
        kind: Another figure than the usual one. A fit has "residuals". A control result has
            "evidence": the costates, the multipliers, the Hamiltonian and the mesh. A study has
            the names of its `figures`.
    """
    suffix = "png" if path is None else Path(path).suffix.lower().lstrip(".")
    require_known(str(path), "image format", [suffix], ["png", "pdf", "svg", "jpg"])
    drawings = _drawings(subject)
    kind = next(iter(drawings)) if kind is None else kind
    if kind not in drawings:
        for owner, name in _OWNERS.items():
            if kind in _FIGURES[owner]:
                raise InputError(f"plot: kind={kind!r} needs the result of {name}.")
        raise unknown("plot", "kind", kind, drawings)
    figure = drawings[kind](managed=path is None)
    if path is not None:
        write_files({Path(path): figure_bytes(figure, suffix)})
    return figure


def _drawings(subject: object) -> _Drawings:
    if isinstance(subject, StudyResult):
        if not subject.figures:
            raise InputError("plot: this study has no figures.")
        return {name: partial(lecture_figure, draw) for name, draw in subject.figures.items()}
    for shown, figures in _FIGURES.items():
        if isinstance(subject, shown):
            return {kind: partial(draw, subject) for kind, draw in figures.items()}
    raise InputError(f"plot: expected a result, a model or an NLP, not a {type(subject).__name__}.")
