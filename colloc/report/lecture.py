"""The look of a study's figures, applied for it so that a study needs no styling of its own."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from colloc.report.style import COLOURS, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TYPE_SIZE = 13


def lecture_figure(draw: Callable[["Figure"], None], *, managed: bool) -> "Figure":
    """A slide-shaped figure with large type and colloc's colours, drawn on by `draw`."""
    import matplotlib
    from matplotlib.rcsetup import cycler

    look: Any = {
        "font.size": _TYPE_SIZE,
        "axes.titlesize": _TYPE_SIZE + 1,
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "axes.formatter.use_mathtext": True,
        "axes.formatter.limits": (-3, 6),
        "legend.frameon": False,
        "lines.linewidth": 2,
    }
    with matplotlib.rc_context(look):
        figure = new_figure(12, 6, managed=managed)
        draw(figure)
        for axes in figure.axes:
            # Ticks are made when the figure is shown, by which time these settings are gone.
            axes.tick_params(labelsize=_TYPE_SIZE - 1)
            if axes.lines:
                axes.grid(color="#E6E6E6", linewidth=0.6)
    return figure
