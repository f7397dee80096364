"""Panels for the parameters that change in time, and for the effective reproduction number."""

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from colloc.arrays import Floats
from colloc.errors import InputError
from colloc.fitting.dataset_fit import DatasetFit
from colloc.model.reproduction import effective_r
from colloc.report.style import COLOURS, GREY, literal, short, tidy
from colloc.report.time_axis import dense_times, time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

EFFECTIVE_R = "effective reproduction number"

#: For each data set, the times and the values of one curve.
Curves = dict[str, tuple[Floats, Floats]]


def changing_rates(fits: Mapping[str, DatasetFit]) -> dict[str, Curves]:
    """The curves to draw, by their label. There are none if every rate is constant."""
    panels: dict[str, Curves] = {}
    for key, fit in fits.items():
        times = dense_times(fit)
        values = fit.parameters_at(times)
        changing = [name for name in fit.model.parameters if np.ndim(values[name])]
        for name in changing:
            panels.setdefault(name, {})[key] = times, values[name]
        with suppress(InputError):  # a model without infection has no such number
            if changing:
                panels.setdefault(EFFECTIVE_R, {})[key] = times, effective_r(fit, times)
    return {
        label: curves
        for label, curves in sorted(panels.items(), key=lambda item: item[0] == EFFECTIVE_R)
        if curves
    }


def draw_rate(axes: "Axes", label: str, curves: Curves, fits: Mapping[str, DatasetFit]) -> None:
    """One panel, with a line for each data set."""
    first = next(iter(fits.values()))
    time_axis(first, axes)
    for index, (key, (times, values)) in enumerate(curves.items()):
        clock = fits[key].clock if fits[key].clock.dated == first.clock.dated else first.clock
        axes.plot(clock.times(times), values, color=COLOURS[index % len(COLOURS)], label=short(key))
    if label == EFFECTIVE_R:
        axes.axhline(1, color=GREY, linewidth=1, linestyle="--")
    if 1 < len(curves) <= len(COLOURS):
        axes.legend(frameon=False, fontsize="small")
    axes.set_ylabel("effective R" if label == EFFECTIVE_R else literal(label))
    tidy(axes)
