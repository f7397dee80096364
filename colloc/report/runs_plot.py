"""Simulated runs: a panel for each state and flow, with bands and a few single runs."""

from typing import TYPE_CHECKING

import numpy as np

from colloc.report.style import COLOURS, GREY, literal, new_figure, noting_rest, tidy
from colloc.stochastic.runs import Runs

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_RUNS_SHOWN = 10
_MOST_PANELS = 24


def draw_runs(runs: Runs, *, managed: bool) -> "Figure":
    """The states, then each flow's total in a period."""
    names = runs.names[:_MOST_PANELS]
    columns = min(len(names), 2 if len(names) == 4 else 3)
    rows = -(-len(names) // columns)
    figure = new_figure(max(3.8 * columns, 7.5), 2.7 * rows + 0.9, managed=managed)
    for index, name in enumerate(names):
        _panel(figure.add_subplot(rows, columns, index + 1), runs, name)
    left_out = len(runs.names) - len(names)
    figure.suptitle(noting_rest(runs._title, left_out, "more series"))
    if runs.deterministic:
        handles, labels = figure.axes[0].get_legend_handles_labels()
        figure.legend(handles, labels, loc="outside lower center", ncols=5, frameon=False)
    return figure


def _panel(axes: "Axes", runs: Runs, name: str) -> None:
    values, is_state = runs[name], name in runs.states
    times, colour = runs.times[: values.shape[1]], COLOURS[0 if is_state else 1]
    if centre := runs.deterministic:
        for level, alpha in ((0.95, 0.18), (0.5, 0.35)):
            lower, upper = runs.band(name, level)
            label = f"{level:.0%} of runs"
            axes.fill_between(times, lower, upper, color=colour, alpha=alpha, lw=0, label=label)
        lines = axes.plot(times, values[:_RUNS_SHOWN].T, color=GREY, lw=0.5, alpha=0.5)
        lines[0].set_label("Single runs")
        axes.plot(times, np.median(values, axis=0), color=colour, lw=1.8, label="Median")
        axes.plot(times, centre[name][0], "k--", lw=1.2, label="Deterministic")
    else:
        axes.plot(times, values[0], color=colour, lw=1.8)
    axes.set_title(literal(name if is_state else f"{name}, per period of {runs.times[1]:g}"))
    axes.set_xlabel("t")
    tidy(axes)
