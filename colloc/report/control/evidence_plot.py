"""The picture of the evidence for an optimum: costates, multipliers, Hamiltonian and mesh."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from colloc.control.problem import ControlResult
from colloc.control.statement import of_phase
from colloc.report.control.panels import MOST_PANELS, Panels, verdict
from colloc.report.control.sampling import Line, lines
from colloc.report.style import COLOURS, GREY

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class _Curve(NamedTuple):
    """A panel's contents. Against its `size`, what is zero but for rounding looks like zero."""

    name: str
    kind: str
    colour: str
    line: Line
    size: float = 0.0


def draw_evidence(result: ControlResult, *, managed: bool) -> "Figure":
    """A result whose NLP was not solved has only its mesh to show."""
    known = [curve for curve in _curves(result) if np.isfinite(curve.line[1]).any()]
    shown = known[-(MOST_PANELS - 1) :]
    panels = Panels(result, [*(curve.name for curve in shown), "points"], managed=managed)
    for axes, curve in zip(panels.axes, shown, strict=False):
        times, values = curve.line
        axes.plot(panels.place(times), values, color=curve.colour, label=curve.kind, zorder=3)
        _keep_flat(axes, curve.line, curve.size)
    _draw_mesh(result, panels, panels.axes[-1])
    contents = "the evidence" if known else "the mesh; there are no costates"
    return panels.finish(f"{verdict(result)}: {contents}", len(known) - len(shown))


def _curves(result: ControlResult) -> list[_Curve]:
    objective, states = abs(result.objective), lines(result, lambda phase: phase.states)
    curves = []
    for name, line in lines(result, lambda phase: phase.costates).items():
        peak = np.abs(np.nan_to_num(states[name][1])).max() or 1.0
        curves.append(_Curve(f"λ {name}", "costate λ", COLOURS[0], line, 1e-3 * objective / peak))
    curves += [
        _Curve(f"μ {place.partition('.')[2]}", "multiplier μ", COLOURS[3], line)
        for place, line in lines(result, lambda phase: phase.multipliers).items()
        if _is_spread_out(result, place, line)
    ]
    line, span = lines(result, lambda phase: phase._hamiltonian)["H"], result.end - result.start
    return [*curves, _Curve("H", "Hamiltonian H", COLOURS[2], line, objective / span)]


def _is_spread_out(result: ControlResult, place: str, line: Line) -> bool:
    """Whether a limit binds along an arc. One that is only touched shows as jumps in costates."""
    names = {of_phase(place, phase) for phase in result.phases} & set(result.constraints)
    whole = sum(abs(result.constraints[name].multiplier) for name in names)
    most = np.abs(np.nan_to_num(line[1])).max() * (result.end - result.start)
    return bool(0 < 1e-3 * whole < most)


def _keep_flat(axes: "Axes", line: Line, size: float) -> None:
    """A constant should look constant, and not like its rounding errors magnified."""
    low, high = np.nanmin(line[1]), np.nanmax(line[1])
    reach = 0.05 * max(abs(low), abs(high), size if np.isfinite(size) else 0)
    if high - low < reach:
        axes.set_ylim((low + high) / 2 - reach, (low + high) / 2 + reach)


def _draw_mesh(result: ControlResult, panels: Panels, axes: "Axes") -> None:
    from matplotlib.ticker import MaxNLocator

    for phase in result.phases.values():
        breaks, points = panels.at(*phase.mesh.breaks), phase.mesh.points
        axes.bar(
            breaks[:-1], points, np.diff(breaks), align="edge", color="#DDDDDD", edgecolor=GREY,
            linewidth=0.5, label="mesh interval",
        )  # fmt: skip
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
