"""The waterfall plot of a multistart: each start's objective, best first."""

from typing import TYPE_CHECKING

import numpy as np

from colloc.fitting.multistart import Multistart
from colloc.report.style import COLOURS, GREY, new_figure, tidy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_IN_LEGEND = 5


def draw_waterfall(multistart: Multistart, *, managed: bool) -> "Figure":
    """A step is an optimum. Starts that were not verified have no objective, and stand on top."""
    from matplotlib.ticker import MaxNLocator

    figure = new_figure(8.5, 4.2, managed=managed)
    axes = figure.subplots()
    tidy(axes)
    optima, rank = multistart.optima, 1
    for index, optimum in enumerate(optima):
        count, listed = len(optimum.starts), index < _MOST_IN_LEGEND
        starts = "1 start" if count == 1 else f"{count} starts"
        label = f"{optimum.objective:.7g} ({starts})" if listed else None
        excess = np.full(count, max(optimum.objective - optima[0].objective, 0))
        colour = COLOURS[index] if listed else GREY
        axes.plot(rank + np.arange(count), excess, "o-", color=colour, label=label, clip_on=False)
        rank += count
    if failed := len(multistart.starts) + 1 - rank:
        axes.plot(
            rank + np.arange(failed), np.ones(failed), "x", color=GREY, clip_on=False,
            label=f"not verified ({failed})", transform=axes.get_xaxis_transform(),
        )  # fmt: skip

    gaps = [one.objective - optima[0].objective for one in optima[1:]]
    real = [gap for gap in gaps if gap > 1e-5 * abs(optima[0].objective)] or [1.0]
    axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(min(real))))
    axes.set_ylim(0, 5 * max(real))
    axes.set_xlim(0.5, len(multistart.starts) + 0.5)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="start, from best to worst", ylabel="objective above the best")
    kinds = "optimum" if len(optima) == 1 else "distinct optima"
    axes.set_title(f"{len(multistart.starts)} starts, {len(optima)} {kinds}")
    figure.legend(title="objective", frameon=False, loc="outside right upper")
    return figure
