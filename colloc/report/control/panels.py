"""What the pictures of a control result share: panels over one time axis, phases and a legend."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from colloc.control.problem import ControlResult
from colloc.data.clock import Clock
from colloc.report.style import COLOURS, GREY, literal, new_figure, noting_rest, short, tidy
from colloc.report.time_axis import clock_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PANELS = 24
_MOST_SWITCHES = 24


class Panels:
    """A figure with a panel for each label. `place` maps the model's t to their shared axis."""

    def __init__(self, result: ControlResult, labels: list[str], *, managed: bool) -> None:
        self._result, count = result, len(labels)
        self._columns = columns = 1 if count <= 4 else 2 if count <= 12 else 3
        rows = math.ceil(count / columns)
        self._figure = new_figure((7, 8, 11)[columns - 1], 1.6 * rows + 1.3, managed=managed)
        self.axes: list[Axes] = []
        clock = result.clock or Clock()
        self.place = clock.times
        for index, label in enumerate(labels):
            shared = self.axes[0] if index else None
            axes = self._figure.add_subplot(rows, columns, index + 1, sharex=shared)
            axes.set_ylabel(short(label, 16))
            if index + columns >= count:
                name = "date" if clock.dated else "time" if clock.origin else "t"
                clock_axis(axes, clock, name, result.end - result.start)
                axes.tick_params(axis="x", labelsize="small" if clock.dated else None)
            else:
                axes.tick_params(labelbottom=False)
            tidy(axes)
            self.axes.append(axes)
        self.axes[0].set_xlim(*self.at(result.start, result.end))

    def at(self, *times: float) -> Any:
        """Where these times are on the axis."""
        return self.place(np.array(times))

    def finish(self, title: str, left_out: int = 0) -> "Figure":
        """Mark the switches and the phases, and add the legend and the title."""
        result, figure = self._result, self._figure
        starts = [phase.start for phase in result.phases.values()][1:]
        switches = [time for time in result.switches if time not in starts]
        marks = [(starts, "-", "new phase")]
        if len(switches) <= _MOST_SWITCHES:
            marks.append((switches, ":", "switch"))
        for axes in self.axes:
            axes.grid(visible=False, axis="x")
            for times, style, label in marks:
                for place in self.at(*times):
                    axes.axvline(place, color=GREY, linewidth=0.8, linestyle=style, label=label)
        for axes in self.axes[: self._columns] if starts else []:
            self._name_phases(axes)
        shown = {
            label: handle
            for axes in self.axes
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        if shown:
            figure.legend(
                shown.values(), shown.keys(), loc="outside lower center", ncols=min(len(shown), 4),
                frameon=False, fontsize="small",
            )  # fmt: skip
        figure.align_ylabels()
        title = noting_rest(title, left_out, "more panels")
        figure.suptitle(literal(title), color="black" if result.converged else COLOURS[1])
        return figure

    def _name_phases(self, axes: "Axes") -> None:
        span = self._result.end - self._result.start
        for name, phase in self._result.phases.items():
            # A name gets about as many letters as its phase has room for.
            room = int((phase.end - phase.start) / span * (80 if self._columns == 1 else 44))
            axes.annotate(
                short(name, max(room, 6)), (self.at((phase.start + phase.end) / 2)[0], 1),
                xycoords=("data", "axes fraction"), xytext=(0, 3), textcoords="offset points",
                ha="center", va="bottom", fontsize="small", color=GREY,
            )  # fmt: skip


def verdict(result: ControlResult) -> str:
    """The first words of a title."""
    return "Verified optimum" if result.converged else f"Not converged ({result.status})"
