"""The figures of the study."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

import colloc
from problems.studies._common import Row, column
from problems.studies.countries._data import OBSERVE, Series
from problems.studies.countries._ways import WAYS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Runs = Mapping[tuple[str, str], Sequence[colloc.Window]]
FORECAST_DAYS = 21
_COLOURS = dict(zip(WAYS, ("#E69F00", "#009E73", "#CC79A7", "#0072B2"), strict=True))
_PER = 1e5


def draw_means(rows: list[Row], measure: str, title: str, figure: "Figure") -> None:
    """A measure for each country and way, beside the paper's."""
    axes, names = figure.subplots(), list(dict.fromkeys(row["country"] for row in rows))
    for place, (way, colour) in enumerate(_COLOURS.items()):
        if own := [row for row in rows if row["way"] == way]:
            x = np.array([names.index(row["country"]) for row in own]) + 0.17 * (place - 1.5)
            axes.plot(x, column(own, measure), "o", color=colour, ms=9, label=WAYS[way].label)
            axes.plot(x, column(own, f"papers_{measure}"), "s", color=colour, ms=11, mfc="none")
    if any(row[f"papers_{measure}"] for row in rows):
        best = " (its best, beside collocation)" if measure == "discrepancy" else ""
        axes.plot([], [], "ks", mfc="none", ms=11, label="The paper's" + best)
    axes.set_xticks(range(len(names)), names)
    axes.set(title=title, xlim=(-0.5, len(names) - 0.5))
    if measure == "discrepancy":
        axes.set_yscale("log")
    figure.legend(loc="outside lower center", ncols=5)


def draw_delays(series: Mapping[str, Series], figure: "Figure") -> None:
    """The cosine at each shift."""
    panels = figure.subplots(1, 2, sharey=True)
    for name, one in series.items():
        for axes, found in zip(panels, one.delays, strict=True):
            [line] = axes.plot(found.shifts, found.cosines, label=name)
            axes.plot(found.delay, found.cosine, "o", color=line.get_color())
    panels[0].set(title="The ill, against daily deaths", xlabel="Delay, days", ylabel="Cosine")
    panels[1].set(title="Daily recoveries, against the ill", xlabel="Delay, days")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)


def draw_forecasts(
    chosen: Sequence[tuple[str, int]], series: Mapping[str, Series], runs: Runs, figure: "Figure"
) -> None:
    """Fits to some windows of the prepared data, and their forecasts."""
    figure.set_size_inches(max(10, 3.9 * len(chosen)), 9)
    panels = figure.subplots(3, len(chosen), sharex="col", squeeze=False)
    for stack, (name, number) in zip(panels.T, chosen, strict=True):
        for way, colour in _COLOURS.items():
            if WAYS[way].raw or (name, way) not in runs:
                continue
            window = runs[name, way][number]
            stack[0].set_title(f"{name}, from {window.start}")
            if (fit := window.result) is None or not window.final:
                continue
            end = float(fit.clock.elapsed(window.end))
            within, ahead = np.arange(end + 1), np.linspace(end, end + FORECAST_DAYS)
            fitted, forecast = fit.states(within), window.forecast(fit.clock.times(ahead))
            rows = series[name].prepared.between(window.start, fit.clock.times(ahead)[-1])
            for axes, (measured, state) in zip(stack, OBSERVE.items(), strict=True):
                if not axes.lines:
                    days = rows.times - fit.clock.origin
                    axes.plot(days, _PER * rows[measured], "k.", ms=4, label="Data", zorder=3)
                axes.plot(within, _PER * fitted[state], color=colour, label=WAYS[way].label)
                axes.plot(ahead, _PER * forecast[state], "--", color=colour)
        stack[-1].set_xlabel("Day")
    for axes, measured in zip(panels[:, 0], OBSERVE, strict=True):
        axes.set_ylabel(f"{measured.capitalize()} per 100,000")
    panels[0, 0].plot([], [], "k--", label="Forecast")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
