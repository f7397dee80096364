"""The picture of a fit: each series' data and model, over its residuals."""

import math
from typing import TYPE_CHECKING

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.dataset_fit import DatasetFit, series_of
from colloc.fitting.problem import FitResult
from colloc.model.printing import to_text
from colloc.objective.series import INCIDENCE
from colloc.report.fit.rates_plot import changing_rates, draw_rate
from colloc.report.style import COLOURS, GREY, literal, new_figure, short, tidy
from colloc.report.time_axis import dense_times, time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LONGEST_TITLE = 58


def draw_fit(result: FitResult, *, managed: bool) -> "Figure":
    """One panel for each series, and below them one for each rate that changes."""
    panels = [(key, name) for key, fit in result.datasets.items() for name in series_of(fit)]
    rates, count = changing_rates(result.datasets), len(panels)
    columns = 2 if count == 4 else min(count, max(3, math.isqrt(count)))
    rows, rate_rows = math.ceil(count / columns), math.ceil(len(rates) / columns)
    height = (4.6 if count == 1 else 3.5) * rows + 1.9 * rate_rows
    figure = new_figure(7 if count == 1 else 4.2 * columns, height, managed=managed)
    # One flat grid keeps the panels of neighbouring series in line.
    ratios = (3, 1) * rows + (1.6,) * rate_rows
    cells = figure.add_gridspec(len(ratios), columns, height_ratios=ratios, wspace=0.05)
    for index, (key, name) in enumerate(panels):
        fit, (row, column) = result.datasets[key], divmod(index, columns)
        above = figure.add_subplot(cells[2 * row, column])
        below = figure.add_subplot(cells[2 * row + 1, column], sharex=above)
        above.tick_params(which="both", labelbottom=False)
        above.set_title(short(key), fontsize="medium")
        _draw_series(fit, name, above, below)
        # Where every column has its state's name, one legend says it all.
        if index == 0 or (key == panels[0][0] and to_text(series_of(fit)[name].expression) != name):
            above.legend(frameon=False, fontsize="small", loc="best")
    for index, (label, curves) in enumerate(rates.items()):
        row, column = divmod(index, columns)
        shared = figure.axes[0] if count == 1 else None
        draw_rate(
            figure.add_subplot(cells[2 * rows + row, column], sharex=shared),
            label,
            curves,
            result.datasets,
        )
    figure.align_ylabels()
    figure.suptitle(literal(_title(result)), color="black" if result.converged else COLOURS[1])
    return figure


def _draw_series(fit: DatasetFit, name: str, above: "Axes", below: "Axes") -> None:
    one, shown, times = series_of(fit)[name], time_axis(fit, below), dense_times(fit)
    if one.weekday is not None:
        times = np.arange(one.times[0], one.times[-1] + 0.5)
    elif one.kind == INCIDENCE:
        # The curve is what a row at each time would hold, so it passes through weekly data.
        times = np.linspace(one.times[0], one.times[-1], len(times))
    if fit.clock.origin == 0 and not fit.clock.dated and _spans_decades(one.times):
        below.set_xscale("log")
        times = times[times >= one.times[one.times > 0][0] / 2]
    size = 5 if len(one.times) < 60 else 2.5
    above.plot(shown(one.times), one.observed, "o", color=GREY, markersize=size, label="data")
    label = to_text(one.expression)
    label = f"model: {label}" if label != name and len(label) < 28 else "model"
    above.plot(shown(times), fit.fitted(name, times), color=COLOURS[0], label=literal(label))
    above.set_ylabel(short(name))
    below.axhline(0, color=COLOURS[0], linewidth=1)
    below.plot(
        shown(one.times), one.observed - fit.fitted(name), "o", color=GREY, markersize=0.8 * size
    )
    below.set_ylabel("residual")
    below.margins(y=0.15)
    reach = max(np.abs(below.get_ylim()))
    below.set_ylim(-reach, reach)
    tidy(above)
    tidy(below)


def _spans_decades(times: Floats) -> bool:
    """Whether half of the data would crowd into the first fiftieth of a plain axis."""
    return bool(0 < np.median(times) < times[-1] / 50)


def _title(result: FitResult) -> str:
    verdict = "Verified fit" if result.converged else f"Not converged ({result.status})"
    plain = {name: value for name, value in result.estimates.items() if isinstance(value, float)}
    estimates = [f"{name} = {value:#.4g}".rstrip(".") for name, value in plain.items()]
    if not 0 < len(result.estimates) == len(plain) or len("".join(estimates)) > _LONGEST_TITLE:
        estimates = [f"objective {result.objective:.6g}"]
    return f"{verdict}: {', '.join(estimates)}"
