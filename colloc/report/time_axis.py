"""The horizontal axis of panels over time."""

from typing import TYPE_CHECKING, Any

import numpy as np

from colloc.arrays import Floats
from colloc.data.clock import Clock
from colloc.fitting.dataset_fit import DatasetFit
from colloc.report.style import literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def time_axis(fit: DatasetFit, axes: "Axes") -> Any:
    """Set up the horizontal axis for this fit's times; returns the map from t to that axis."""
    clock_axis(axes, fit.clock, fit.time, fit.trajectory.times[-1])
    return fit.clock.times


def clock_axis(axes: "Axes", clock: Clock, label: str, span: float) -> None:
    """Label the horizontal axis, and give it dates if the clock has them."""
    axes.set_xlabel(literal(label))
    if clock.dated:
        from matplotlib import dates

        locator = dates.AutoDateLocator(minticks=3, maxticks=7, interval_multiples=span > 90)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        formatter = dates.ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
        # Ticks that are days name their month, and the corner gives the year.
        formatter.formats[2] = formatter.zero_formats[2] = "%d %b"
        formatter.offset_formats[2] = "%Y"
        axes.xaxis.set_major_formatter(formatter)


def dense_times(fit: DatasetFit) -> Floats:
    """Evenly many times between all nodes, which follow the solution wherever it is fast."""
    nodes = fit.trajectory.times
    return np.interp(np.linspace(0, 1, 4 * len(nodes) + 800), np.linspace(0, 1, len(nodes)), nodes)
