"""The picture of a fit's bands: its series, its states and its changing rates, a panel each."""

import math
from typing import TYPE_CHECKING

from colloc.inference.bands import Band, Bands, DatasetBands
from colloc.report.style import COLOURS, GREY, new_figure, noting_rest, short, tidy
from colloc.report.time_axis import time_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 18
_SERIES, _RATE, _REPRODUCTION, _STATE = range(4)


def draw_bands(bands: Bands, *, managed: bool) -> "Figure":
    """Each band round its median. If there are too many, the states are the first to go."""
    panels = [(key, *panel) for key, one in bands.datasets.items() for panel in _panels(one)]
    shown = sorted(panels, key=lambda panel: panel[1])[:_MOST_PANELS]
    columns = min(len(shown), 2 if len(shown) <= 8 else 3)
    rows = math.ceil(len(shown) / columns)
    figure = new_figure(max(3.5 * columns, 7), 2.2 * rows + 0.5, managed=managed)
    for index, (key, kind, name, band) in enumerate(shown):
        axes, fit = figure.add_subplot(rows, columns, index + 1), bands.result.datasets[key]
        place, colour = time_axis(fit, axes), COLOURS[0 if kind in (_SERIES, _STATE) else 2]
        axes.fill_between(place(band.t), band.lower, band.upper, color=colour, alpha=0.25, lw=0)
        axes.plot(place(band.t), band.median, color=colour, linewidth=1.2)
        if kind == _SERIES:
            one = fit.series[name]
            size = 3 if len(one.times) < 60 else 1.2
            axes.plot(place(one.times), one.observed, "o", color=GREY, markersize=size)
        elif kind == _REPRODUCTION:
            axes.axhline(1, color=GREY, linewidth=1, linestyle="--")
        label = f"state {name}" if kind == _STATE else name
        axes.set_title(short(f"{key}: {label}" if key else label), fontsize="medium", loc="left")
        if fit.clock.dated:
            axes.tick_params(axis="x", labelsize="x-small")
        tidy(axes)
    left_out = len(panels) - len(shown)
    figure.suptitle(noting_rest(f"{100 * bands.level:g}% bands", left_out))
    return figure


def _panels(bands: DatasetBands) -> list[tuple[int, str, Band]]:
    kinds = {_SERIES: bands.fitted, _RATE: bands.rates, _STATE: bands.states}
    if bands.effective_r:
        kinds[_REPRODUCTION] = {"effective R": bands.effective_r}
    return [(kind, name, band) for kind, named in kinds.items() for name, band in named.items()]
