"""The picture of profile intervals: each unknown's curve, and where it crosses the threshold."""

import math
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from colloc.errors import InputError
from colloc.inference.intervals.profile import BOUND, CLOSED, Profile
from colloc.inference.intervals.result import Intervals
from colloc.report.style import COLOURS, GREY, new_figure, noting_rest, short, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 24


def draw_profiles(intervals: Intervals, *, managed: bool) -> "Figure":
    """A panel for each unknown. The dots are the fits that were made."""
    if not intervals.profiles:
        raise InputError(
            f"plot: these {intervals.kind} intervals hold no profiles to draw. "
            'Use colloc.intervals(result, "profile").'
        )
    names = list(intervals.profiles)[:_MOST_PANELS]
    columns = min(len(names), 2 if len(names) <= 6 else 3 if len(names) <= 12 else 4)
    rows = math.ceil(len(names) / columns)
    figure = new_figure(max(3.2 * columns, 6.4), 2.3 * rows + 0.6, managed=managed)
    threshold = NormalDist().inv_cdf((1 + intervals.level) / 2) ** 2
    for index, name in enumerate(names):
        axes = figure.add_subplot(rows, columns, index + 1)
        _panel(axes, intervals.profiles[name], threshold)
        axes.set(xlabel=short(name), ylabel="rise in χ²" if index % columns == 0 else "")
    left_out = len(intervals.profiles) - len(names)
    figure.suptitle(noting_rest(f"Profiles and {100 * intervals.level:g}% intervals", left_out))
    return figure


def _panel(axes: "Axes", profile: Profile, threshold: float) -> None:
    values, rises = np.array(profile.values), np.array(profile.rises)
    tidy(axes)
    axes.locator_params(axis="x", nbins=4)
    # A profile that was followed far out crowds most of its points against zero.
    if values[0] >= 0 and values[-1] > 100 * np.median(values) > 0:
        values, rises = values[values > 0], rises[values > 0]
        axes.set_xscale("log")
    # The root of the rise is nearly straight between the few points that a profile needs.
    steps = np.linspace(0, len(values) - 1, 20 * len(values) - 19)
    between = [np.interp(steps, np.arange(len(values)), y) for y in (values, np.sqrt(rises))]
    axes.plot(between[0], between[1] ** 2, color=COLOURS[0])
    axes.plot(values, rises, "o", color=COLOURS[0], markersize=3.5)
    axes.axhline(threshold, color=GREY, linewidth=1, linestyle="--")
    for side, end, verdict in zip((0, 1), profile.ends, profile.verdicts, strict=True):
        if verdict == CLOSED:
            axes.plot([end, end], [0, threshold], color=COLOURS[1], linewidth=1.2)
        else:
            axes.text(
                0.02 + 0.96 * side, 0.95, "meets its bound" if verdict == BOUND else verdict,
                ha=("left", "right")[side], va="top", size="small", color=COLOURS[1],
                transform=axes.transAxes,
            )  # fmt: skip
    axes.set_ylim(-0.05 * threshold, 1.6 * threshold)
