"""The picture of a fit: each series' data and model, over its residuals."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.result import FitResult
from colloc.model.printing import to_text
from colloc.report.style import COLOURS, GREY, literal, new_figure, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_ESTIMATES_IN_TITLE = 4


def draw_fit(result: FitResult, *, managed: bool) -> "Figure":
    """One panel for each series."""
    count = len(result.series)
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = new_figure(
        7 if count == 1 else 4.2 * columns, (4.6 if count == 1 else 3.5) * rows, managed=managed
    )
    # One flat grid keeps the panels of neighbouring series in line.
    cells = figure.add_gridspec(2 * rows, columns, height_ratios=(3, 1) * rows, wspace=0.05)
    for index, name in enumerate(result.series):
        row, column = divmod(index, columns)
        above = figure.add_subplot(cells[2 * row, column])
        below = figure.add_subplot(cells[2 * row + 1, column], sharex=above)
        above.tick_params(which="both", labelbottom=False)
        _draw_series(result, name, above, below)
        # Where every column has its state's name, one legend says it all.
        if index == 0 or to_text(result.series[name].expression) != name:
            above.legend(frameon=False, fontsize="small", loc="best")
    figure.align_ylabels()
    figure.suptitle(literal(_title(result)), color="black" if result.converged else COLOURS[1])
    return figure


def time_axis(result: FitResult, axes: "Axes") -> Any:
    """Set up the horizontal axis for this result's times; returns the map from t to that axis."""
    axes.set_xlabel(literal(result.time))
    if result.clock.dated:
        from matplotlib import dates

        span = result.trajectory.times[-1]
        locator = dates.AutoDateLocator(minticks=3, maxticks=7, interval_multiples=span > 90)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        formatter = dates.ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
        # Ticks that are days name their month, and the corner gives the year.
        formatter.formats[2] = formatter.zero_formats[2] = "%d %b"
        formatter.offset_formats[2] = "%Y"
        axes.xaxis.set_major_formatter(formatter)
    return result.clock.times


def _draw_series(result: FitResult, name: str, above: "Axes", below: "Axes") -> None:
    one, shown = result.series[name], time_axis(result, below)
    nodes = result.trajectory.times
    # Evenly many points between all nodes follow the solution wherever it is fast.
    times = np.interp(np.linspace(0, 1, 4 * len(nodes) + 200), np.linspace(0, 1, len(nodes)), nodes)
    if result.clock.origin == 0 and not result.clock.dated and _spans_decades(one.times):
        below.set_xscale("log")
        times = times[times >= one.times[one.times > 0][0] / 2]
    size = 5 if len(one.times) < 60 else 2.5
    above.plot(shown(one.times), one.observed, "o", color=GREY, markersize=size, label="data")
    label = to_text(one.expression)
    label = f"model: {label}" if label != name and len(label) < 24 else "model"
    above.plot(shown(times), result.fitted(name, times), color=COLOURS[0], label=label)
    above.set_ylabel(literal(name))
    below.axhline(0, color=COLOURS[0], linewidth=1)
    below.plot(
        shown(one.times), one.observed - result.fitted(name), "o", color=GREY, markersize=0.8 * size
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
    estimates = [f"{name} = {value:#.4g}".rstrip(".") for name, value in result.estimates.items()]
    if not 0 < len(estimates) <= _MOST_ESTIMATES_IN_TITLE:
        estimates = [f"objective {result.objective:.6g}"]
    return f"{verdict}: {', '.join(estimates)}"
